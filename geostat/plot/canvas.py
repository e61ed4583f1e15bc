"""The page that every figure is drawn on, and the colours that mean the same everywhere."""

import io
import math
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, cast

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from PIL import Image

from geostat.errors import InputError
from geostat.plot.labels import Labels

# From Okabe and Ito's palette, which the colour-blind can tell apart.
BLUE, ORANGE, GREEN, RED, SKY, PINK, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#F0E442",
)
GREY, LIGHT, INK = "#7f7f7f", "#dcdcdc", "#222222"
SERIES = (BLUE, RED, GREEN, ORANGE, PINK, SKY, GREY, YELLOW)
CATEGORY_COLOURS = {"unclassified": LIGHT, "inferred": ORANGE, "indicated": SKY, "measured": "#084c8d"}
WIDTH = 8.4
# Among other things, a dollar sign in a user's text is a dollar sign.
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 9),
    "axes.titley": 1.0,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
}
_GIVEN: ContextVar[list[Axes] | None] = ContextVar("axes to draw on", default=None)


class Picture(Figure):
    """A figure that shows itself in a notebook, without pyplot."""

    subject = ""

    def _repr_png_(self) -> tuple[bytes, dict[str, str]]:
        """As `savefig` would, but without the rehearsal of the whole drawing that it makes for the layout."""
        canvas, image = FigureCanvasAgg(self), io.BytesIO()
        canvas.draw()  # type: ignore[no-untyped-call]
        pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
        Image.fromarray(pixels).convert("RGB").save(image, "png", compress_level=3, dpi=(self.dpi, self.dpi))
        return image.getvalue(), {"subject": self.subject}

    def _repr_html_(self) -> None:
        return None


def about(subject: str, figure: Figure) -> Figure:
    """Name one of a cell's several figures, so that each gets a caption of its own."""
    if isinstance(figure, Picture):
        figure.subject = subject
    return figure


def use_report_style() -> None:
    mpl.rcdefaults()
    mpl.rcParams.update(_STYLE)


def drawn(draw: Callable[[], Any], ax: Any = None) -> Any:
    """What `draw` returns, in our style. With `ax`, its panels are put there, and `ax` is returned."""
    token = _GIVEN.set(_GIVEN.get() if ax is None else list(np.ravel(ax)))
    try:
        with mpl.rc_context(_STYLE if _GIVEN.get() is None else {"text.parse_math": False}):
            figure = draw()
    finally:
        _GIVEN.reset(token)
    return figure if ax is None else ax


def _given_panels(given: list[Axes], count: int, rows: int, columns: int) -> list[Axes]:
    """One axes gives up its room to them all, and becomes the first."""
    if len(given) == 1 < count and (room := given[0].get_subplotspec()):
        places = room.subgridspec(rows, columns)
        given[0].set_subplotspec(places[0])
        return [given[0], *(given[0].figure.add_subplot(places[each]) for each in range(1, count))]
    if len(given) < count:
        raise InputError(f"This figure has {count} panels, but `ax` has {len(given)}. Give that many, or one.")
    return given[:count]


def panels(
    count: int, labels: Labels, columns: int = 3, height: float = 2.35, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """`count` axes in rows of at most `columns`, each `height` inches high."""
    count = max(count, 1)
    columns = 4 if columns == 3 and count in (7, 8) else columns
    columns = math.ceil(count / math.ceil(count / columns))
    rows = math.ceil(count / columns)
    if given := _GIVEN.get():
        given[:] = _given_panels(given, count, rows, columns)
        return cast(Figure, given[0].get_figure(root=True)), given
    figure = Picture(
        figsize=(WIDTH, rows * height * (1.3 if count == 1 and height < 3 else 1) + 0.45), dpi=135, layout="constrained"
    )
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for spare in axes[count:]:
        spare.remove()
    for each in axes[:count]:
        each.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        each.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if labels.synthetic:
        figure.suptitle("Synthetic data", x=0.995, ha="right", fontsize=8, color=RED)
    return figure, axes[:count]


def legend(figure: Figure, handles: list[Any] | None = None) -> None:
    """One legend under all the panels."""
    given = _GIVEN.get()
    if handles is None:
        found = {
            text: handle
            for axes in given or figure.axes
            for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        handles = list(found.values())
    if handles and given:
        given[0].legend(handles=handles, fontsize="small")
    elif handles:
        figure.legend(
            handles, [handle.get_label() for handle in handles], loc="outside lower center", ncols=min(len(handles), 5)
        )


def plain_log_ticks(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    low, high = axis.get_view_interval()
    labelled = ("2", "5") if 0 < high < 60 * low else ()
    axis.set_minor_formatter(
        FuncFormatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in labelled or 0 < high < 3 * low else "")
    )
