"""The page that every figure is drawn on, and the colours that mean the same everywhere."""

import base64
import io
import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, wraps
from typing import Any, ClassVar, NamedTuple, TypeVar, cast

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory
from PIL import Image

from geostat.core.errors import InputError
from geostat.plot.bare_axes import BareAxes
from geostat.plot.labels import NOTICE_COLOUR, Labels
from geostat.plot.layout import BAR, TICK_LENGTH, TICK_POINTS, PanelLayout, text_width, tick_texts
from geostat.plot.lettering import Renderer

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
CATEGORY_COLOURS = {"unclassified": "#b3b3b3", "inferred": ORANGE, "indicated": GREEN, "measured": "#084c8d"}
DOMAIN_COLOURS = (*SERIES[:6], "#8c564b", YELLOW, "#5e3c99", "#b2df8a", "#fb9a99", GREY)
WIDTH = 6.7
"""In inches, that of the printed page's text. Figures are drawn at the size at which they are printed."""
# Among other things, a dollar sign in a user's text is a dollar sign.
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "font.size": 7.5,
    "axes.titlesize": 8.5,
    "axes.titlepad": 3,
    "axes.linewidth": 0.6,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 9),
    "axes.titley": 1.0,
    "legend.frameon": False,
    "legend.borderaxespad": 0.2,
    "legend.columnspacing": 1.4,
    "legend.handlelength": 1.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.4,
    **{f"{axis}tick.labelsize": TICK_POINTS for axis in "xy"},
    **{
        f"{axis}tick.{kind}.{key}": value
        for axis, kind in (("x", "major"), ("y", "major"), ("x", "minor"))
        for key, value in (("size", TICK_LENGTH), ("pad", 2), ("width", 0.6))
    },
}
_SIDES = ("left", "right", "top", "bottom")
_OUR_TICK_SETTINGS = {*_SIDES, *(f"label{side}" for side in _SIDES), "gridOn", "rotation"}
_DPI, _SCREEN_DPI = 170, 115
Draw = TypeVar("Draw", bound=Callable[..., Any])


class _Given(NamedTuple):
    """The axes that a figure is to be drawn on. Its legend's `entries` are gathered there, if it shares a legend."""

    axes: list[Axes]
    entries: dict[str, Any] | None


_GIVEN: ContextVar[_Given | None] = ContextVar("axes to draw on", default=None)


class Picture(Figure):
    """A figure that shows itself in a notebook, without pyplot."""

    subject = caption = ""
    call: partial[Any] | None = None
    """That which drew it, with its data."""
    takes_over: ClassVar[list[Callable[["Picture"], bool]]] = []
    """A run that will show a figure in another way, or not at all, says so through this."""
    are_blank: ClassVar[bool] = False
    """A run that will show none saves the drawing of them."""
    kind_of_axes: ClassVar[type[Axes]] = Axes

    def _ipython_display_(self) -> None:
        if not any(takes(self) for takes in self.takes_over):
            self.publish()

    def publish(self, **about: Any) -> None:
        from IPython.display import display

        png, own = self._repr_png_()
        shown = {"image/png": base64.b64encode(png).decode(), "text/plain": repr(self)}
        display(shown, metadata={"image/png": own | about}, raw=True)

    def _repr_png_(self) -> tuple[bytes, dict[str, Any]]:
        """As `savefig` would, but without the rehearsal of the whole drawing that it makes for the layout."""
        image, layout = io.BytesIO(), self.get_layout_engine()
        FigureCanvasAgg(self)
        if isinstance(layout, PanelLayout):
            layout.execute(self)
            self.set_layout_engine("none")
        wide, tall = np.round(self.bbox.size).astype(int)
        canvas = Renderer(wide, tall, self.dpi)  # type: ignore[no-untyped-call]
        plain = list(self._plain_axes()) if getattr(layout, "is_placed", False) else []
        for axis, _, _ in plain:
            axis.set_visible(False)
        self.draw(canvas)
        for axis, ticks, side in plain:
            axis.set_visible(True)
            if ticks:
                canvas.draw_axis(axis, ticks, side)
        self.set_layout_engine(layout)
        pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
        Image.fromarray(pixels).convert("RGB").save(image, "png", compress_type=zlib.Z_RLE, dpi=(self.dpi, self.dpi))
        width = round(_SCREEN_DPI * self.get_figwidth())
        return image.getvalue(), {"width": width, "subject": self.subject, "caption": self.caption}

    def _plain_axes(self) -> Iterator[tuple[Any, dict[float, str], str]]:
        """Those with only ticks, labels and a name, each with its ticks and its side."""
        for axes in self.axes:
            for bar in axes.child_axes:
                yield from ((bar.yaxis, tick_texts(bar.yaxis), "right"), (bar.xaxis, {}, "bottom"))
            for axis, side in ((axes.xaxis, "bottom"), (axes.yaxis, "left")) if axes.get_xscale() == "linear" else ():
                ticks, settings = tick_texts(axis), axis.get_tick_params()
                is_ours = set(settings) <= _OUR_TICK_SETTINGS and settings.get("rotation", 0) in (
                    0,
                    90 * (side == "left"),
                )
                has_more = settings["gridOn"] or axis.get_major_formatter().get_offset() or axis.get_scale() != "linear"
                if ticks and is_ours and not has_more:
                    yield axis, ticks, side


def repeatable(draw: Draw) -> Draw:
    """The figure keeps the call that drew it, so that a report can draw it again beside those of other domains."""

    @wraps(draw)
    def drawing(*given: Any, **named: Any) -> Any:
        if Picture.are_blank:
            return Picture()
        figure = draw(*given, **named)
        if isinstance(figure, Picture) and _GIVEN.get() is None:
            figure.call = partial(drawing, *given, **named)
            # Matplotlib sets this again at any change.
            figure.stale = False
        return figure

    return cast(Draw, drawing)


def about(subject: str, figure: Figure) -> Figure:
    """Name one of a cell's several figures, so that each gets a caption of its own."""
    if isinstance(figure, Picture):
        figure.subject = subject
    return figure


def captioned(caption: str, figure: Figure | None) -> Figure | None:
    """Give a figure a caption of its own, in the place of its cell's. It is shown as text."""
    if isinstance(figure, Picture):
        figure.caption = caption
    return figure


def use_report_style() -> None:
    mpl.rcdefaults()
    mpl.rcParams.update(_STYLE)
    Picture.kind_of_axes = BareAxes


@contextmanager
def drawing_on(axes: Any, entries: dict[str, Any] | None = None) -> Iterator[None]:
    token = _GIVEN.set(_Given(list(np.ravel(axes)), entries))
    try:
        yield
    finally:
        _GIVEN.reset(token)


def drawn(draw: Callable[[], Any], ax: Any = None) -> Any:
    """What `draw` returns, in our style. With `ax`, its panels are put there, and `ax` is returned."""
    if ax is None:
        with mpl.rc_context(_STYLE if _GIVEN.get() is None else {}):
            return draw()
    with drawing_on(ax), mpl.rc_context({"text.parse_math": False}):
        draw()
    return ax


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
    count: int, labels: Labels, columns: int = 3, height: float = 1.9, width: float | None = None, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """`count` axes in rows of at most `columns`, each `height` inches high with its texts, and at most `width`."""
    count = max(count, 1)
    columns = 4 if columns == 3 and count in (7, 8) else columns
    columns = math.ceil(count / math.ceil(count / columns))
    rows = math.ceil(count / columns)
    figure: Figure
    if given := _GIVEN.get():
        axes = given.axes
        axes[:] = _given_panels(axes, count, rows, columns)
        figure = cast(Figure, axes[0].get_figure(root=True))
        if given.entries is None:
            return figure, axes
    else:
        width = WIDTH / columns if width is None else min(width, WIDTH / columns)
        places = [divmod(place, columns) for place in range(count)]
        figure, axes = new_picture(labels, (rows, columns), (width, height), places)
    for place, panel in enumerate(axes):
        for name in shared if place else ():
            getattr(panel, name)(axes[0])
        panel.tick_params(labelleft="sharey" not in shared or place % columns == 0)
        panel.tick_params(labelbottom="sharex" not in shared or place >= count - columns)
    return figure, axes


def new_picture(
    labels: Labels, shape: tuple[int, int], cell: tuple[float, float], places: Sequence[tuple[int, int]]
) -> tuple[Picture, list[Axes]]:
    """With axes at these rows and columns of a grid, each of whose cells is so many inches wide and high."""
    figure = Picture(figsize=(cell[0] * shape[1], cell[1] * shape[0] + 0.3), dpi=_DPI)
    grid = figure.add_gridspec(*shape)
    axes = [figure.add_subplot(grid[place], axes_class=Picture.kind_of_axes) for place in places]
    for panel in axes:
        panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        panel.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if labels.synthetic:
        figure.suptitle("Synthetic data", x=0.995, ha="right", fontsize=7.5, color=NOTICE_COLOUR)
    figure.set_layout_engine(PanelLayout(axes, shape, cell))
    return figure, axes


def colour_bar(axes: Axes, colours: Any, label: str, **options: Any) -> None:
    """To the right of a panel, and as wide for any size of it."""
    beside = axes.figure.dpi_scale_trans + ScaledTranslation(1, 0, cast(Any, axes.transAxes))
    place, frame = (BAR[0], 0.06, BAR[1], 0.88), blended_transform_factory(beside, axes.transAxes)
    room = axes.inset_axes(place, transform=frame, axes_class=Picture.kind_of_axes)
    options.setdefault("ticks", MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    axes.figure.colorbar(colours, cax=room, label=label, **options)


def legend(figure: Figure, handles: list[Any] | None = None, beside: bool = False) -> None:
    """One legend under all the panels, or beside them."""
    given = _GIVEN.get()
    if handles is None:
        found = {
            text: handle
            for axes in (given.axes if given else figure.axes)
            for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        handles = list(found.values())
    if given and given.entries is not None:
        given.entries.update({handle.get_label(): handle for handle in handles})
    elif handles and given:
        given.axes[0].legend(handles=handles, fontsize="small")
    elif handles:
        names = [handle.get_label() for handle in handles]
        widths = sorted((text_width(name, 7.5) + 0.4 for name in names), reverse=True)
        columns = 1 if beside else max(int((np.cumsum(widths) <= WIDTH).sum()), 1)
        columns = math.ceil(len(names) / math.ceil(len(names) / columns))
        place: Any = "outside right center" if beside else "outside lower center"
        figure.legend(handles, names, loc=place, ncols=columns)
        if isinstance(layout := figure.get_layout_engine(), PanelLayout):
            layout.beside = beside


def plain_log_ticks(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    low, high = axis.get_view_interval()
    if 0 < high < 4 * low:
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(NullLocator())
        return
    labelled = ("2", "5") if 0 < high < 60 * low else ()
    axis.set_minor_formatter(FuncFormatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in labelled else ""))
