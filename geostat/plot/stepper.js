// Plans of realizations, or sections of blocks. Text from the scene is only ever set as text.
for (const root of document.querySelectorAll(".stepper:empty")) {
  const scene = JSON.parse(root.dataset.scene);
  // On going Back, a browser would otherwise restore a control without its data.
  const add = (parent, tag, properties = {}) => parent.appendChild(Object.assign(document.createElement(tag), { autocomplete: "off" }, properties));
  const unpack = (text, Kind = Uint8Array) => new Kind(Uint8Array.from(atob(text), (each) => each.charCodeAt(0)).buffer);
  const controls = add(root, "div", { className: "viewer-controls" });
  const choice = (text, options) => {
    const select = add(add(controls, "label", { textContent: text, hidden: options.length < 2 }), "select");
    options.forEach(({ name }) => add(select, "option", { textContent: name }));
    return select;
  };
  const [colouring, direction] = [choice("Colour by ", scene.colourings), choice("Sections ", scene.views)];
  const row = add(root, "div", { className: "stepping" });
  const words = add(row, "output");
  const button = (textContent, name, step) => {
    const onclick = () => { slider.value = Number(slider.value) + step; draw(); };
    const own = add(row, "button", { type: "button", textContent, onclick });
    own.setAttribute("aria-label", `${name} ${scene.noun.toLowerCase()}`);
    return own;
  };
  const previous = button("‹", "Previous", -1);
  const slider = add(row, "input", { type: "range", min: 0, step: 1 });
  slider.setAttribute("aria-label", scene.noun);
  const next = button("›", "Next", 1);
  const [canvas, key] = [add(root, "canvas"), add(root, "div", { className: "viewer-key" })];
  canvas.setAttribute("role", "img");
  const codes = scene.colourings.map((each) => unpack(each.codes));
  const [places, heights] = scene.places ? [unpack(scene.places, Uint16Array), unpack(scene.heights, Float32Array)] : [];
  const span = (values, keep = () => true) =>
    values.reduce(([low, high], each, i) => (keep(i) ? [Math.min(low, each), Math.max(high, each)] : [low, high]), [Infinity, -Infinity]);
  const round = (most) => [5, 2, 1].map((times) => times * 10 ** Math.floor(Math.log10(most))).find((each) => each <= most);

  // Each gives its extent, its boxes as [left, right, bottom, top, code], and its holes.
  const plan = (step, own) => {
    const [[nx, ny], [dx, dy]] = [scene.shape, scene.cell];
    const boxes = Array.from(own.subarray(step * nx * ny, (step + 1) * nx * ny), (code, i) => {
      const [x, y] = [(i % nx) * dx, Math.floor(i / nx) * dy];
      return [x, x + dx, y, y + dy, code];
    });
    return [[0, nx * dx, 0, ny * dy], boxes, scene.holes];
  };
  const section = (step, own, { across, slices }) => {
    const [along, boxes] = [1 - across, []];
    const [size, slice] = [scene.cell[along], slices[step]];
    own.forEach((code, i) => {
      const left = places[2 * i + along] * size;
      if (places[2 * i + across] === slice) boxes.push([left, left + size, heights[2 * i], heights[2 * i + 1], code]);
    });
    const [[first, last], [low, high]] = [span(places, (i) => i % 2 === along), span(heights)];
    const isNear = (hole) => Math.abs(hole[hole.length >> 1][across] / scene.cell[across] - slice - 0.5) <= 1;
    const holes = scene.holes.filter(isNear).map((hole) => hole.map((point) => [point[along], point[2]]));
    return [[first * size, (last + 1) * size, low - 0.04 * (high - low), high + 0.12 * (high - low)], boxes, holes];
  };
  const draw = () => {
    const [view, step, { keys }] = [scene.views[direction.selectedIndex], Number(slider.value), scene.colourings[colouring.selectedIndex]];
    const [[west, east, low, high], boxes, holes] = (places ? section : plan)(step, codes[colouring.selectedIndex], view);
    const [width, margin, sharp] = [root.clientWidth || 340, places ? 48 : 4, devicePixelRatio];
    const across = Math.min((width - margin - 4) / (east - west), 440 / (high - low));
    const stretch = places ? round(Math.max(1, 220 / (across * (high - low)))) : 1;
    const [up, left] = [across * stretch, (width + margin - across * (east - west)) / 2];
    const height = up * (high - low) + 56;
    Object.assign(canvas, { width: width * sharp, height: height * sharp }).style.cssText = "width:100%;background:#fff";
    const pen = Object.assign(canvas.getContext("2d"), { font: "12px sans-serif", strokeStyle: "#222" });
    pen.scale(sharp, sharp);
    const [x, y] = [(value) => left + across * (value - west), (value) => 20 + up * (high - value)];
    for (const [from, to, bottom, top, code] of boxes.filter((box) => keys[box[4]])) {
      Object.assign(pen, { fillStyle: keys[code][1] }).fillRect(x(from), y(top), across * (to - from) + 0.5, up * (top - bottom) + 0.5);
    }
    for (const hole of holes) {
      Object.assign(pen, { fillStyle: "#fff" }).beginPath();
      if (places) hole.forEach(([u, z]) => pen.lineTo(x(u), y(Math.max(low, Math.min(high, z)))));
      else { pen.arc(x(hole[0][0]), y(hole[0][1]), holes.length > 150 ? 1.3 : 2.5, 0, 7); pen.fill(); }
      pen.stroke();
    }
    const bar = round(0.4 * (east - west));
    Object.assign(pen, { fillStyle: "#222" }).fillRect(left, height - 10, across * bar, 3);
    pen.fillText(`${bar.toLocaleString("en")} ${scene.unit}`, left, height - 15);
    if (places) {
      pen.fillText(scene.height, 2, 12);
      const apart = round((high - low) / 2.5);
      for (let level = Math.ceil(low / apart) * apart; level <= high; level += apart) {
        Object.assign(pen, { textAlign: "right" }).fillText(`${Number(level.toPrecision(8))} –`, left - 2, y(level) + 4);
      }
    } else if (scene.north !== null) {
      pen.translate(x(east) - 10, height - 17);
      pen.fillText("N", -24, 6);
      pen.rotate((scene.north * Math.PI) / 180);
      pen.fill(new Path2D("M0 -12 L5 11 L0 6 L-5 11 Z"));
    }
    words.textContent = view.titles[step];
    previous.setAttribute("aria-disabled", step === 0);
    next.setAttribute("aria-disabled", step === view.titles.length - 1);
    slider.setAttribute("aria-valuetext", view.titles[step]);
    canvas.setAttribute("aria-label", view.titles[step]);
    key.replaceChildren();
    for (const [name, colour] of keys) add(key, "span", { textContent: name || "\u00a0" }).style.cssText = `flex:0 0 ${99.9 / keys.length}%;border-top:0.7em solid ${colour}`;
    add(key, "p", { textContent: (stretch > 1 ? `Vertical scale × ${stretch}. ` : "") + scene.note });
  };
  direction.onchange = () => {
    const { titles, start } = scene.views[direction.selectedIndex];
    Object.assign(slider, { max: titles.length - 1, value: start });
    draw();
  };
  slider.oninput = colouring.onchange = draw;
  // The book's theme would turn the page on an arrow key.
  root.onkeydown = (event) => event.stopPropagation();
  direction.onchange();
  new ResizeObserver(() => requestAnimationFrame(draw)).observe(root);
}
