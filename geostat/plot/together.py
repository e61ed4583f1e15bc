"""One figure of several domains, drawn from what each domain's figure would have shown."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from geostat.plot.canvas import WIDTH, Picture, drawing_on, legend, new_picture
from geostat.plot.labels import Labels
from geostat.plot.layout import PanelLayout

_TALLEST = 5.9


@dataclass(frozen=True)
class Drawing:
    """The call that draws a figure, with its data, and the room that it takes, in inches."""

    call: partial[Any]
    panels: int
    shape: tuple[int, int]
    cell: tuple[float, float]
    width: float
    caption: str
    subject: str


def drawing_of(picture: Picture) -> Drawing | None:
    """None for a figure that someone has changed since the library drew it."""
    layout = picture.get_layout_engine()
    if picture.call is None or picture.stale or not isinstance(layout, PanelLayout):
        return None
    layout.execute(picture)
    room = (len(layout.panels), layout.shape, layout.cell, layout.panels_width)
    return Drawing(picture.call, *room, picture.caption, picture.subject)


def drawn_together(by_domain: Mapping[str, Drawing], labels: Labels) -> Iterator[Picture]:
    """The domains side by side as far as they fit, and then on further pages."""
    drawings = by_domain.values()
    rows, columns = (max(drawing.shape[axis] for drawing in drawings) for axis in (0, 1))
    height = max(drawing.cell[1] for drawing in drawings)
    across = min(max(int(WIDTH // max(drawing.width for drawing in drawings)), 1), len(drawings))
    width = min(max(drawing.cell[0] for drawing in drawings), WIDTH / (across * columns))
    lines = math.ceil(len(drawings) / across)
    pages = math.ceil(lines / max(int(_TALLEST // (rows * height)), 1))
    names, on_a_page = list(by_domain), math.ceil(lines / pages) * across
    for start in range(0, len(names), on_a_page):
        page = {name: by_domain[name] for name in names[start : start + on_a_page]}
        yield _page(page, (rows, columns), min(across, len(page)), (width, height), labels)


def _page(
    by_domain: Mapping[str, Drawing], block: tuple[int, int], across: int, cell: tuple[float, float], labels: Labels
) -> Picture:
    """Each domain has a `block` of so many rows and columns."""
    places = []
    for number, drawing in enumerate(by_domain.values()):
        top, left = number // across * block[0], number % across * block[1]
        own = (divmod(panel, drawing.shape[1]) for panel in range(drawing.panels))
        places += [(top + row, left + column) for row, column in own]
    shape = (math.ceil(len(by_domain) / across) * block[0], across * block[1])
    picture, free = new_picture(labels, shape, cell, places)
    entries: dict[str, Any] = {}
    for name, drawing in by_domain.items():
        axes, free = free[: drawing.panels], free[drawing.panels :]
        with drawing_on(axes, entries):
            drawing.call()
        for panel in (panel for panel in axes if panel in picture.axes):
            title = panel.get_title("left")
            panel.set_title(f"{name}: {title}" if title else name)
    legend(picture, list(entries.values()))
    first = next(iter(by_domain.values()))
    picture.caption, picture.subject = first.caption, first.subject
    return picture
