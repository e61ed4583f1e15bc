"""A quicker renderer. Figures repeat the same few texts, and setting those and the ticks is most of the drawing."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform

from geostat.core.arrays import Array
from geostat.plot.fonts import with_fallbacks
from geostat.plot.layout import TICK_LENGTH, TICK_POINTS

_MOST_TEXTS, _MARGIN = 5000, 4
_sizes: dict[tuple[Any, ...], tuple[float, float, float]] = {}
_images: dict[tuple[Any, ...], Array] = {}


@cache
def _font() -> FontProperties:
    return FontProperties(size=TICK_POINTS)


class Renderer(RendererAgg):
    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        if (key := (s, hash(prop), ismath, self.dpi)) not in _sizes:
            if len(_sizes) > _MOST_TEXTS:
                _sizes.clear()
                _images.clear()
            _sizes[key] = super().get_text_width_height_descent(s, with_fallbacks(prop, s), ismath)  # type: ignore[no-untyped-call]
        return _sizes[key]

    def draw_axis(self, axis: Axis, ticks: Mapping[float, str], side: str) -> None:
        """What the axis would draw, without the five artists that it makes for each tick."""
        along, settings, points = int(side != "bottom"), axis.get_tick_params(), self.dpi / 72
        box, outward, ink = axis.axes.bbox, 1 if side == "right" else -1, self.new_gc()
        edge = {"bottom": box.y0, "left": box.x0, "right": box.x1}[side]
        places = axis.axes.transData.transform(np.outer(list(ticks), (1, 1)))[:, along]
        length, font = TICK_LENGTH * points, _font()
        ink.set_linewidth(0.6)
        ends = np.array([[(place, edge), (place, edge + outward * length)] for place in places]).reshape(-1, 2)
        strokes = Path(ends[:, ::-1] if along else ends, [1, 2] * len(places))
        self.draw_path(ink, strokes, IdentityTransform())  # type: ignore[no-untyped-call]
        start, tall = edge + outward * (length + 2 * points), self.get_text_width_height_descent("0", font, False)[1]
        for place, text in zip(places, ticks.values(), strict=True) if settings.get(f"label{side}") else ():
            wide, angle = self.get_text_width_height_descent(text, font, False)[0], settings.get("rotation", 0)
            if side == "bottom":
                x, y = place - wide / 2, start - tall
            else:
                x, y = (start - points, place - wide / 2) if angle else (start - wide * (outward < 0), place - tall / 2)
            if not (angle and side != "bottom" and place + wide / 2 > self.height):
                self.draw_text(ink, x, self.height - y, text, font, angle)
        axis.label.draw(self)

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if ismath or angle not in (0, 90):
            super().draw_text(gc, x, y, s, with_fallbacks(prop, s), angle, ismath, mtext)  # type: ignore[no-untyped-call]
            return
        width, height, descent = (int(each) + 1 for each in self.get_text_width_height_descent(s, prop, False))
        below, key = descent + _MARGIN, (s, hash(prop), angle, self.dpi, gc.get_rgb())
        if (image := _images.get(key)) is None:
            alone = RendererAgg(width + 2 * _MARGIN, height + below + _MARGIN, self.dpi)  # type: ignore[no-untyped-call]
            ink = alone.new_gc()
            ink.set_foreground(gc.get_rgb(), isRGBA=True)
            alone.draw_text(ink, _MARGIN, height + _MARGIN, s, with_fallbacks(prop, s), 0)  # type: ignore[no-untyped-call]
            pixels = np.rot90(np.asarray(alone.buffer_rgba()), int(angle // 90))  # type: ignore[no-untyped-call]
            image = _images[key] = pixels[::-1].copy()
        left, bottom = (x - height - _MARGIN, y + _MARGIN) if angle else (x - _MARGIN, y + below)
        self.draw_image(gc, round(left), round(self.height - bottom), image)
