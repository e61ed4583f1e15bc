// Text from the scene is only ever set as text.
for (const root of document.querySelectorAll(".cutoffs:empty")) {
  const scene = JSON.parse(root.dataset.scene);
  // On going Back, a browser would otherwise restore a control without its data.
  const add = (parent, tag, properties = {}) => parent.appendChild(Object.assign(document.createElement(tag), { autocomplete: "off" }, properties));
  const controls = add(root, "div", { className: "viewer-controls" });
  const choice = (text, names) => {
    const select = add(add(controls, "label", { textContent: text, hidden: names.length < 2 }), "select");
    names.forEach((name) => add(select, "option", { textContent: name }));
    return select;
  };
  const [variable, domain] = [choice("Cut-off on ", scene.variables.map(({ name }) => name)), choice("Domain ", scene.domains)];
  const label = add(root, "div", { className: "stepping" });
  const [words, slider] = [add(label, "output"), add(label, "input", { type: "range", min: 0, step: 1 })];
  const table = add(add(root, "div", { className: "result-table" }), "table");
  table.setAttribute("aria-live", "polite");
  const chart = add(root, "canvas");
  chart.setAttribute("role", "img");
  chart.setAttribute("aria-label", "Tonnes against the cut-off, with their band. The table above gives the figures.");
  add(root, "p", { className: "prose notes", textContent: scene.note });

  const draw = (shown, curves, at) => {
    const [width, height, sharp] = [root.clientWidth || 340, 190, devicePixelRatio];
    Object.assign(chart, { width: width * sharp, height: height * sharp }).style.cssText = "width:100%;background:#fff";
    const pen = Object.assign(chart.getContext("2d"), { font: "12px sans-serif", fillStyle: "#222", textAlign: "right" });
    pen.scale(sharp, sharp);
    const [first, last] = [shown.cutoffs[0], shown.cutoffs.at(-1)];
    const top = Math.max(...curves.flatMap(({ tonnes }) => tonnes.flat())) || 1;
    const x = (place) => 50 + ((width - 66) * (shown.cutoffs[place] - first)) / (last - first || 1);
    const y = (tonnes) => height - 36 - ((height - 60) * tonnes) / top;
    const line = (points, strokeStyle, lineWidth = 1) => {
      Object.assign(pen, { strokeStyle, lineWidth }).beginPath();
      points.forEach((point) => pen.lineTo(...point));
      pen.stroke();
    };
    const power = 10 ** Math.floor(Math.log10(top / 4));
    const step = power * [1, 2, 5, 10].find((times) => top / (times * power) <= 5);
    for (let level = 0; level <= top; level += step) {
      line([[50, y(level)], [width - 16, y(level)]], "#ddd");
      pen.fillText(Number(level.toPrecision(6)).toLocaleString("en"), 45, y(level) + 4);
    }
    pen.fillText(last, width - 10, height - 20);
    Object.assign(pen, { textAlign: "left" }).fillText(first, 44, height - 20);
    pen.fillText(shown.quantities[0], 4, 13);
    Object.assign(pen, { textAlign: "center" }).fillText(`Cut-off: ${shown.name}`, width / 2 + 17, height - 5);
    line([[x(at), y(0)], [x(at), y(top)]], "#222");
    curves.forEach(({ tonnes }, category) => {
      const [colour, edge] = [shown.categories[category][1], (end) => tonnes.map((each, place) => [x(place), y(each[end])])];
      line([...edge(1), ...edge(2).reverse()], "#0000");
      Object.assign(pen, { fillStyle: `${colour}33` }).fill();
      line(edge(0), colour, 2);
      Object.assign(pen, { fillStyle: colour }).beginPath();
      pen.arc(...edge(0)[at], 4.5, 0, 7);
      pen.fill();
    });
  };
  const show = () => {
    const [shown, at] = [scene.variables[variable.selectedIndex], Number(slider.value)];
    const curves = shown.curves[domain.selectedIndex];
    const status = at === shown.inForce ? " (the cut-off in force)" : " (a sensitivity, not the resource)";
    words.textContent = `${shown.keeps} ${shown.texts[at]}${status}`;
    slider.setAttribute("aria-label", `Cut-off on ${shown.name}`);
    slider.setAttribute("aria-valuetext", shown.texts[at]);
    table.replaceChildren();
    const head = add(add(table, "thead"), "tr");
    add(head, "td");
    for (const [name, colour] of shown.categories) add(head, "th", { textContent: name }).style.borderBottom = `4px solid ${colour}`;
    const body = add(table, "tbody");
    shown.quantities.forEach((quantity, place) => {
      const row = add(body, "tr");
      add(row, "th", { textContent: quantity, scope: "row" });
      for (const { texts } of curves) {
        const cell = add(row, "td");
        add(cell, "strong", { textContent: texts[at][place][0] });
        add(cell, "small", { textContent: texts[at][place][1] || "\u00a0" });
      }
    });
    draw(shown, curves, at);
  };
  variable.onchange = () => {
    const { cutoffs, start } = scene.variables[variable.selectedIndex];
    Object.assign(slider, { max: cutoffs.length - 1, value: start });
    show();
  };
  slider.oninput = domain.onchange = show;
  // The book's theme would turn the page on an arrow key.
  root.onkeydown = (event) => event.stopPropagation();
  variable.onchange();
  new ResizeObserver(() => requestAnimationFrame(show)).observe(root);
}
