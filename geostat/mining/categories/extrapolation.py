"""How much of the statement lies beyond the drilling."""

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.geometry.spacing import informed_spacing
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.codes import INDICATED, INFERRED, MEASURED, NAMES
from geostat.mining.categories.pattern import Pattern


def extrapolated(blocks: Blocks, samples: pd.DataFrame, codes: Array) -> pd.DataFrame:
    """By category: the stated `tonnes`, those outside the outermost holes `in plan`, and of the rest those `in depth`.

    These lie under the deepest sample within a hole spacing. A block counts by its middle.
    """
    pattern, grid, centres = Pattern.of(samples), blocks.layout.blocks, blocks.layout.centres().to_numpy()
    is_beyond = pattern.beyond(centres) > 1e-6
    is_below = pattern.below(centres, grid.plan, informed_spacing(samples)) > 1e-6
    tonnes = blocks.summary()["tonnes_within_limits"].to_numpy()
    parts = {"tonnes": tonnes, "in plan": tonnes * is_beyond, "in depth": tonnes * (is_below & ~is_beyond)}
    sums = pd.DataFrame({name: np.bincount(codes, own, len(NAMES)) for name, own in parts.items()}, NAMES)
    return sums.iloc[[MEASURED, INDICATED, INFERRED]].rename_axis("category")
