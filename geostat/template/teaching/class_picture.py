"""The errors and the intervals of a whole class, in one figure."""

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D

from geostat.plot.canvas import BLUE, GREY, INK, RED
from geostat.plot.fonts import with_fallbacks

_TITLES = {"tonnes": "Tonnes", "metal": "Contained copper"}
_MARKS = {"90 % interval held": (BLUE, "o"), "90 % interval missed": (RED, "X"), "No interval": (GREY, "s")}


def class_picture(scores: pd.DataFrame) -> Figure:
    with mpl.rc_context({"text.parse_math": False, "font.size": 9}):
        figure = Figure(figsize=(8, 1.7 + 0.22 * len(scores)), dpi=150, layout="constrained")
        panels = figure.subplots(1, 2, sharex=True, sharey=True)
        for panel, quantity in zip(panels, _TITLES, strict=True):
            _draw_errors(panel, scores, quantity)
        names = scores["student"].where(scores["status"] == "scored", scores["student"] + " (" + scores["status"] + ")")
        font = with_fallbacks(FontProperties(), "".join(names))
        panels[0].set_yticks(np.arange(len(scores)), names, fontproperties=font)
        reach = max(*np.abs(panels[0].get_xlim()), 5)
        panels[0].set(ylim=(len(scores) - 0.5, -0.5), xlim=(-reach, reach))
        keys = [Line2D([], [], color=colour, marker=mark, label=label) for label, (colour, mark) in _MARKS.items()]
        figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
        figure.suptitle("The class against the truth (synthetic data)")
    return figure


def _draw_errors(panel: Axes, scores: pd.DataFrame, quantity: str) -> None:
    held, missed, without_interval = _MARKS.values()
    for place, row in enumerate(scores.to_dict("records")):
        colour, mark = {True: held, False: missed}.get(row[f"{quantity}_held"], without_interval)
        ends = [100 * (row[f"{quantity}_{end}"] / row[f"{quantity}_true"] - 1) for end in ("p05", "p95")]
        panel.plot(ends, [place, place], color=colour)
        panel.plot(row[f"{quantity}_error_percent"], place, color=colour, marker=mark)
    panel.axvline(0, color=INK, linewidth=0.8)
    panel.grid(axis="y", alpha=0.25)
    panel.set(title=_TITLES[quantity], xlabel="Error (% of the truth)")
