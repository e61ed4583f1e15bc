"""A renderer that remembers its texts. Figures repeat the same few, and setting them is half of the drawing."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties

from geostat.arrays import Array

_MOST_TEXTS, _MARGIN = 5000, 4
_sizes: dict[tuple[Any, ...], tuple[float, float, float]] = {}
_images: dict[tuple[Any, ...], Array] = {}


class Renderer(RendererAgg):
    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        if (key := (s, hash(prop), ismath, self.dpi)) not in _sizes:
            if len(_sizes) > _MOST_TEXTS:
                _sizes.clear()
                _images.clear()
            _sizes[key] = super().get_text_width_height_descent(s, prop, ismath)  # type: ignore[no-untyped-call]
        return _sizes[key]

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
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)  # type: ignore[no-untyped-call]
            return
        width, height, descent = (int(each) + 1 for each in self.get_text_width_height_descent(s, prop, False))
        below, key = descent + _MARGIN, (s, hash(prop), angle, self.dpi, gc.get_rgb())
        if (image := _images.get(key)) is None:
            alone = RendererAgg(width + 2 * _MARGIN, height + below + _MARGIN, self.dpi)  # type: ignore[no-untyped-call]
            ink = alone.new_gc()
            ink.set_foreground(gc.get_rgb(), isRGBA=True)
            alone.draw_text(ink, _MARGIN, height + _MARGIN, s, prop, 0)  # type: ignore[no-untyped-call]
            pixels = np.rot90(np.asarray(alone.buffer_rgba()), int(angle // 90))  # type: ignore[no-untyped-call]
            image = _images[key] = pixels[::-1].copy()
        left, bottom = (x - height - _MARGIN, y + _MARGIN) if angle else (x - _MARGIN, y + below)
        self.draw_image(gc, round(left), round(self.height - bottom), image)
