for (const place of document.querySelectorAll(".map_slider:empty")) {
  const { titles, pictures } = JSON.parse(place.dataset.scene);
  const [label, slider, title, picture] = ["label", "input", "span", "img"].map((tag) => document.createElement(tag));
  Object.assign(slider, { type: "range", min: 0, max: titles.length - 1, value: 0 });
  slider.style.cssText = "margin-right:1em;vertical-align:middle";
  picture.style.cssText = "display:block;width:520px;max-width:100%";
  slider.oninput = () => {
    title.textContent = picture.alt = titles[slider.value];
    picture.src = `data:image/png;base64,${pictures[slider.value]}`;
  };
  label.append(slider, title);
  place.append(label, picture);
  slider.oninput();
}
