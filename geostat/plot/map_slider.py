"""Maps of one variable, which a slider steps through. They are drawn beforehand, so they also move in a book."""

import base64
from collections.abc import Callable

import xarray as xr
from matplotlib.axes import Axes

from geostat.core.errors import InputError
from geostat.plot.canvas import drawn, new_picture
from geostat.plot.labels import Labels
from geostat.plot.widgets import Widget

_MOST_STEPS = 30


def map_slider(values: xr.DataArray, dimension: str, draw: Callable[[xr.DataArray, Axes], object]) -> Widget:
    """`draw` puts one map on the axes. All the maps share one colour scale."""
    if set(values.dims) != {dimension, "y", "x"} or values.ndim != 3:
        raise InputError(f"A slider over {dimension!r} needs that dimension, y and x; got {values.dims}.")
    if not 1 <= values.sizes[dimension] <= _MOST_STEPS:
        raise InputError(f"A slider has 1 to {_MOST_STEPS} steps; got {values.sizes[dimension]}. Select with .isel().")
    values = values.transpose(dimension, "y", "x").compute()
    low, high = values.quantile([0.005, 0.995]).values

    def pictures() -> list[str]:
        encoded = []
        for layer in values:
            figure, (axes,) = new_picture(Labels(), (1, 1), (4.4, 3.2), [(0, 0)])
            draw(layer, axes)
            axes.collections[0].set_clim(low, high)
            encoded.append(base64.b64encode(figure._repr_png_()[0]).decode())
        return encoded

    titles = [f"{dimension}: {step}" for step in values[dimension].values]
    return Widget("map_slider", {"titles": titles, "pictures": drawn(pictures)}, f"Maps with a slider for {dimension}")
