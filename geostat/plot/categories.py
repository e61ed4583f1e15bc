"""How every picture shows a category: by its colour, which is pale where the ground fails a cut-off."""

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.geometry.grid import Grid
from geostat.mining.blocks.codes import NAMES, codes_of
from geostat.plot.canvas import CATEGORY_COLOURS
from geostat.plot.labels import capitalised

_PALE = {"inferred": "#fde9b8", "indicated": "#b4ead6", "measured": "#9fb8ee"}
COLOURS = {capitalised(name): colour for name, colour in CATEGORY_COLOURS.items()}
COLOURS |= {f"{capitalised(name)}, fails a cut-off": colour for name, colour in _PALE.items()}


def shades(codes: Array, passes: Array) -> Array:
    """Places in `COLOURS`."""
    return np.where(passes | (codes == 0), codes, codes + len(_PALE))


def shades_of(blocks: pd.DataFrame) -> Array:
    """Of a block model. A block is outside the limits if most of its tonnes are expected to be."""
    within = blocks.get("tonnes_within_limits", blocks["tonnes"])
    return shades(codes_of(blocks["category"]), ~(within < blocks["tonnes"] / 2).to_numpy())


def shades_in_plan(grid: Grid, cells: Array, codes: Array, tonnes: Array, within: Array) -> Array:
    """Of each column, the highest category with half a block's worth of tonnes; first among those within the limits."""
    columns, size = cells % grid.plan.size, grid.plan.size
    whole = np.bincount(columns, tonnes + 1e-12, size)
    enough = np.minimum(whole, tonnes.max(initial=0) + 1e-12) / 2

    def highest(weights: Array) -> Array:
        reached = [np.bincount(columns, weights * (codes >= code), size) >= enough for code in range(len(NAMES))]
        return np.asarray(np.sum(reached, axis=0) - 1)

    passing, in_place = highest(within + 1e-12), highest(tonnes + 1e-12)
    found = shades(np.where(passing >= 0, passing, in_place), passing >= 0)
    return np.where(whole > 0, found, np.nan).reshape(grid.plan.array_shape)


def keys_and_codes(shown: Array) -> tuple[list[list[str]], Array]:
    """For a widget: the names and colours of the categories and of any pale shades, and each block's place in them."""
    used = np.union1d(np.arange(len(NAMES)), shown)
    return [list(list(COLOURS.items())[shade]) for shade in used], np.searchsorted(used, shown)
