// Draws boxes from back to front on a plain canvas. Text from the scene is only ever set as text.
for (const root of document.querySelectorAll(".viewer:empty")) {
  const scene = JSON.parse(root.dataset.scene);
  // On going Back, a browser would otherwise restore a control without its data.
  const add = (parent, tag, properties = {}) => parent.appendChild(Object.assign(document.createElement(tag), { autocomplete: "off" }, properties));
  const controls = add(root, "div", { className: "viewer-controls" });
  const colouring = add(add(controls, "label", { textContent: "Colour by " }), "select");
  scene.colourings.forEach(({ name }) => add(colouring, "option", { textContent: name }));
  const slider = (text, range) => add(add(controls, "label", { textContent: text }), "input", { type: "range", ...range });

  const points = [...scene.blocks.flatMap(([x, y, low, high]) => [[x, y, low], [x, y, high]]), ...scene.holes.flat()];
  const ends = (pick) => [0, 1, 2].map((axis) => points.reduce((best, point) => pick(best, point[axis]), points[0][axis]));
  const [low, high] = [ends(Math.min), ends(Math.max)];
  const centre = low.map((value, axis) => (value + high[axis]) / 2);
  const across = Math.hypot(high[0] - low[0], high[1] - low[1]) + scene.size[0];
  const fitting = Math.max(1, Math.min(20, Math.round((0.25 * across) / (high[2] - low[2] || across))));
  const stretch = slider("Vertical scale ", { min: 1, max: 20, value: fitting });
  const zoom = slider("Zoom ", { min: 10, max: 40, value: 10 });
  const canvas = add(root, "canvas", { width: 1200, height: 720, tabIndex: 0 });
  canvas.setAttribute("aria-label", "Holes and blocks in three dimensions. Drag, or use the arrow keys, to turn them.");
  canvas.style.cssText = "width:100%;touch-action:pan-y;cursor:grab;background:#fff";
  const key = add(root, "div", { className: "viewer-key" });
  const pen = canvas.getContext("2d");
  let [turn, tilt, waiting] = [0.6, 0.5, false];

  const draw = () => {
    waiting = false;
    const [sin, cos, up, level] = [Math.sin(turn), Math.cos(turn), Math.sin(tilt), Math.cos(tilt)];
    const scale = (zoom.value * 95) / across;
    const project = (x, y, z) => {
      const [east, north, height] = [x - centre[0], y - centre[1], (z - centre[2]) * stretch.value];
      const away = east * sin + north * cos;
      return [600 + scale * (east * cos - north * sin), 360 - scale * (away * up + height * level), away * level - height * up];
    };
    const trace = (corners) => {
      pen.beginPath();
      corners.forEach((corner) => pen.lineTo(...project(...corner).slice(0, 2)));
    };
    const { keys, codes } = scene.colourings[colouring.selectedIndex];
    const darker = (colour, share) => `rgb(${[1, 3, 5].map((i) => share * parseInt(colour.substr(i, 2), 16))})`;
    const palette = keys.map(([, colour]) => [1, 0.8, 0.65].map((share) => darker(colour, share)));
    const [a, b] = [(sin > 0 ? -0.5 : 0.5) * scene.size[0], (cos > 0 ? -0.5 : 0.5) * scene.size[1]];
    const drawBlock = ([x, y, bottom, top], colours) => {
      const lid = up > 0 ? top : bottom;
      const faces = [
        [[x + a, y + b, lid], [x - a, y + b, lid], [x - a, y - b, lid], [x + a, y - b, lid]],
        [[x + a, y + b, top], [x - a, y + b, top], [x - a, y + b, bottom], [x + a, y + b, bottom]],
        [[x + a, y + b, top], [x + a, y - b, top], [x + a, y - b, bottom], [x + a, y + b, bottom]],
      ];
      faces.forEach((face, side) => { trace(face); pen.fillStyle = colours[side]; pen.fill(); });
    };
    pen.clearRect(0, 0, 1200, 720);
    scene.blocks
      .map((block, i) => [project(block[0], block[1], (block[2] + block[3]) / 2)[2], i])
      .sort((first, second) => second[0] - first[0])
      .forEach(([, i]) => drawBlock(scene.blocks[i], palette[codes[i]]));
    Object.assign(pen, { strokeStyle: "#d55e00", lineWidth: 1.4 });
    for (const ring of scene.outlines) { trace(ring); pen.stroke(); }
    Object.assign(pen, { strokeStyle: scene.holes.length > 100 ? "#2228" : "#222", lineWidth: 1.2, fillStyle: "#222", font: "22px sans-serif" });
    for (const hole of scene.holes) {
      trace(hole);
      pen.stroke();
      const [x, y] = project(...hole[0]);
      pen.fillRect(x - 2, y - 2, 4, 4);
    }
    const north = turn + (scene.azimuth * Math.PI) / 180;
    const tip = [70 - 45 * Math.sin(north), 650 - 45 * Math.cos(north) * up];
    pen.beginPath(); pen.moveTo(70, 650); pen.lineTo(...tip); pen.stroke();
    pen.fillText("N", tip[0] - 8, tip[1] - 4);
    key.replaceChildren();
    for (const [name, colour] of keys) add(key, "span", { textContent: name || "\u00a0" }).style.borderTop = `0.7em solid ${colour}`;
    add(key, "p", { textContent: `Drag to turn. Holes are drawn in front. Vertical scale × ${stretch.value}. ${scene.note}` });
  };
  const move = (sideways, upward) => {
    [turn, tilt] = [turn + sideways, Math.max(-1.5, Math.min(1.5, tilt + upward))];
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  };
  canvas.onpointermove = (event) => event.buttons && move(event.movementX / 150, event.movementY / 150);
  canvas.onkeydown = (event) => {
    const step = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[event.key];
    if (step) { event.preventDefault(); event.stopPropagation(); move(...step); }
  };
  controls.oninput = () => move(0, 0);
  draw();
}
