// Keeps a wide table's row labels in view, and shuts the phone's drawers when a link in one is tapped.
addEventListener("DOMContentLoaded", () => {
  const pinLabels = (frame) => {
    const rows = [...frame.querySelectorAll("tr")];
    frame.querySelectorAll(".pinned").forEach((cell) => cell.classList.remove("pinned"));
    frame.classList.toggle("scrolls", frame.scrollWidth > frame.clientWidth + 1);
    if (!frame.classList.contains("scrolls") || !rows.length) return;
    const heads = [...rows[0].cells];
    const firstOfNumbers = heads.findIndex((cell) => cell.style.textAlign === "right");
    // Where not all the labels leave room for the numbers, the last ones do.
    let [first, width] = [Math.max(firstOfNumbers, 1), 0];
    const last = first;
    while (first > 0 && (first === last || width + heads[first - 1].offsetWidth < 0.62 * frame.clientWidth)) {
      width += heads[--first].offsetWidth;
    }
    for (const row of rows) {
      let left = 0;
      for (const cell of [...row.cells].slice(first, last)) {
        cell.classList.add("pinned");
        cell.style.left = `${left}px`;
        left += cell.offsetWidth;
      }
    }
  };
  const resized = new ResizeObserver((entries) => requestAnimationFrame(() => entries.forEach(({ target }) => pinLabels(target))));
  document.querySelectorAll(".result-table").forEach((frame) => resized.observe(frame));

  document.addEventListener("click", ({ target }) => {
    if (target.closest(".bd-sidebar-primary a, .bd-sidebar-secondary a, dialog a") && innerWidth < 1500) {
      document.querySelectorAll("dialog[open]").forEach((drawer) => drawer.close());
      if (innerWidth < 960) document.querySelectorAll("input.sidebar-toggle").forEach((toggle) => (toggle.checked = false));
    }
  });
});
