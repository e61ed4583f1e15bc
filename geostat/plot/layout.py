"""Placing a figure's panels from the sizes of their texts.

Matplotlib's constrained layout finds those sizes by rehearsing the drawing twice, which takes longer than the drawing.
All lengths here are inches, as they are printed.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedLocator, MaxNLocator
from matplotlib.transforms import Bbox, ScaledTranslation

from geostat.core.arrays import Array
from geostat.plot.fonts import with_fallbacks

TICK_POINTS, TICK_LENGTH, NOTE = 7, 2.5, 0.16
BAR = (0.06, 0.08)
"""A colour bar's gap from its panel, and its width."""
_LINE, _TICK, _GAP, _SMALLEST = 0.15, 0.075, 0.05, 0.3


@lru_cache(maxsize=4096)
def _letter_width(letter: str) -> float:
    font = with_fallbacks(FontProperties(family=mpl.rcParamsDefault["font.family"], size=100), letter)
    one, two = (text_to_path.get_text_width_height_descent(f"|{letter * n}|", font, False)[0] for n in (1, 2))
    return float(two - one) / 100 / 72


def text_width(text: str, points: float) -> float:
    return 1.03 * points * max(sum(map(_letter_width, line)) for line in text.split("\n"))


def _wrap(text: Text, room: float) -> float:
    """Break its lines to fit, and return its height."""
    lines: list[str] = []
    for word in text.get_text().split():
        if lines and text_width(f"{lines[-1]} {word}", float(text.get_fontsize())) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    text.set_text("\n".join(lines))
    return _LINE * len(lines)


def _ticks(axis: Axis) -> dict[float, float]:
    """The places of the labels that show, and their widths."""
    settings = axis.get_tick_params()
    if not any(settings.get(side) for side in ("labelleft", "labelbottom", "labelright")):
        return {}
    return {place: text_width(text, TICK_POINTS) for place, text in tick_texts(axis).items()}


def tick_texts(axis: Axis) -> dict[float, str]:
    places, (low, high) = axis.get_majorticklocs(), sorted(axis.get_view_interval())
    texts, slack = axis.get_major_formatter().format_ticks(list(places)), 1e-9 * (high - low)
    return {place: text for place, text in zip(places, texts, strict=True) if low - slack <= place <= high + slack}


def _thin_out(axis: Axis, ticks: dict[float, float], length: float) -> None:
    """Leave out labels along an axis that would run into one another."""
    if len(ticks) > 1 and isinstance(axis.get_major_locator(), MaxNLocator):
        apart = length * np.diff(list(ticks))[0] / np.ptp(axis.get_view_interval())
        if (step := int(np.ceil((max(ticks.values()) + _GAP) / apart))) > 1:
            axis.set_major_locator(FixedLocator(list(ticks)[(len(ticks) - 1) % step // 2 :: step]))


def _pin_label(axis: Axis, at: tuple[float, float], offset: tuple[float, float]) -> None:
    """A label with a fixed place is spared the measuring of every tick."""
    shift = ScaledTranslation(*offset, axis.figure.dpi_scale_trans)
    axis.set_label_coords(*at, transform=axis.axes.transAxes + shift)


class _Panel:
    """Its `margins` are the room that its texts need: left, right, below and above."""

    def __init__(self, axes: Axes, cell: tuple[float, float]) -> None:
        self.axes, self.across, self.up = axes, _ticks(axes.xaxis), _ticks(axes.yaxis)
        self.is_turned = bool(axes.yaxis.get_tick_params().get("rotation"))
        beside = _TICK + (0.11 if self.is_turned else max(self.up.values())) if self.up else _GAP
        under = _TICK + 0.11 * bool(self.across or axes.get_xscale() == "log")
        _pin_label(axes.yaxis, (0, 0.5), (-beside - 0.02, 0))
        _pin_label(axes.xaxis, (0.5, 0), (0, -under - 0.02))
        left = beside + _wrap(axes.yaxis.label, cell[1] - 0.1)
        right = max([0.5 * list(self.across.values())[-1] if self.across else 0, _GAP])
        for bar in axes.child_axes:
            numbers = _TICK + max(_ticks(bar.yaxis).values(), default=0) + 0.03
            _pin_label(bar.yaxis, (1, 0.5), (numbers, 0))
            _pin_label(bar.xaxis, (0.5, 0), (0, 0))
            right = sum(BAR) + numbers + _wrap(bar.yaxis.label, cell[1] - 0.2)
        below = under + _wrap(axes.xaxis.label, cell[0] - left + _GAP)
        has_a_factor = bool(axes.yaxis.get_major_formatter().get_offset())
        above = max(_wrap(_title(axes), cell[0] - left) + 0.04, 0.14 if has_a_factor else 0.07)
        self.margins = np.array([left + _GAP, right + _GAP, below + _GAP, above])
        place = axes.get_subplotspec()
        assert place is not None
        self.row, self.column = place.rowspan.start, place.colspan.start

    def fit_title(self, width: float) -> None:
        self.margins[3] = max(self.margins[3], _wrap(_title(self.axes), width + self.margins[1] - _GAP) + 0.04)

    def place(self, box: Array, page: Array) -> None:
        """`box` is its corner and its size."""
        self.axes.set_position(Bbox.from_bounds(*(box / page).ravel()))
        self.axes.set_in_layout(True)
        (width, height), tall = box[1], self.tallness()
        _thin_out(self.axes.xaxis, self.across, min(width, height / tall) if tall else width)
        if self.is_turned:
            _thin_out(self.axes.yaxis, self.up, min(height, width * tall) if tall else height)

    def tallness(self) -> float | None:
        """Of a panel at true scale."""
        return self.axes.get_data_ratio() if self.axes.get_aspect() == 1 else None


def _title(axes: Axes) -> Text:
    return axes._left_title  # type: ignore[attr-defined, no-any-return]


class PanelLayout(ConstrainedLayoutEngine):
    """For a grid of panels, with a note above and a legend below or `beside`. `cell` is the room of each.

    The figure shrinks to what it holds. If a user resizes it or adds other axes, constrained layout takes over.
    """

    def __init__(self, panels: Sequence[Axes], shape: tuple[int, int], cell: tuple[float, float]) -> None:
        super().__init__()
        self.panels, self.shape, self.cell = list(panels), shape, cell
        self.beside = self.is_placed = False
        self.panels_width = 0.0
        self._inches = np.array(panels[0].figure.bbox.size) / panels[0].figure.dpi

    def execute(self, fig: Figure) -> Any:
        self.is_placed = False
        is_resized = not np.allclose(fig.get_size_inches(), self._inches)
        if is_resized or any(each not in self.panels for each in fig.axes) or fig.get_supxlabel() or not fig.axes:
            return super().execute(fig)
        key = np.array(fig.legends[0].get_window_extent().size) / fig.dpi + 0.08 if fig.legends else np.zeros(2)
        side, legend_height = (key[0], 0.0) if self.beside else (0.0, float(key[1]))
        cell = (self.cell[0] - side / self.shape[1], self.cell[1])
        panels = [_Panel(each, cell) for each in fig.axes]
        (left, right, below, above), (width, height) = self._measured(panels, cell)
        lefts = np.cumsum(left + width + right) - right - width
        bottoms = np.cumsum((above + height + below)[::-1])[::-1] - above - height + legend_height
        titles = (lefts[each.column] + text_width(_title(each.axes).get_text(), 8.5) for each in panels)
        self.panels_width = float(max(lefts[-1] + width + right[-1], *titles))
        used = self.panels_width + side
        note = text_width(fig.get_suptitle(), 7.5) + 0.1 if fig.get_suptitle() else 0.0
        size = np.array([max(used, key[0], note), max(bottoms[0] + height + above[0] + NOTE * bool(note), key[1])])
        self._inches = np.ceil(size * fig.dpi) / fig.dpi
        fig.set_size_inches(self._inches[0], self._inches[1], forward=False)
        for each in panels:
            corner = (size[0] - used) / 2 + lefts[each.column], bottoms[each.row]
            each.place(np.array([corner, (width, height)]), size)
        for text in fig.texts:
            text.set_y(1 - 0.03 / size[1])
        self.is_placed = True
        return None

    def _measured(self, panels: list[_Panel], cell: tuple[float, float]) -> tuple[list[Array], tuple[float, float]]:
        """The margins left and right of each column and below and above each row, and the size of a panel."""
        margins, scaled = np.zeros((*self.shape, 4)), [tall for each in panels if (tall := each.tallness())]
        for each in panels:
            # Maps that are narrower than their cells draw together, and their titles must then wrap sooner.
            if len(scaled) == len(panels) > 1:
                each.fit_title(min(cell[0] - each.margins[0], (cell[1] - each.margins[2:].sum()) / min(scaled)))
            margins[each.row, each.column] = each.margins
        (left, right), (below, above) = margins.max(axis=0).T[:2], margins.max(axis=1).T[2:]
        width = max(cell[0] - float(np.mean(left + right)), _SMALLEST)
        height = max(cell[1] - float(np.mean(below + above)), _SMALLEST)
        if len(scaled) == len(panels):
            width, height = min(width, height / min(scaled)), min(height, width * max(scaled))
        return [left, right, below, above], (width, height)
