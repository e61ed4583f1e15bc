"""The categories, as the codes that blocks carry."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.arrays import Array

UNCLASSIFIED, INFERRED, INDICATED, MEASURED = range(4)
NAMES = ("unclassified", "inferred", "indicated", "measured")

# Inferred is never added to the others in a statement; `model` is a check of the model, not a resource.
GROUPS = {
    "measured": [MEASURED],
    "indicated": [INDICATED],
    "measured+indicated": [MEASURED, INDICATED],
    "inferred": [INFERRED],
    "unclassified": [UNCLASSIFIED],
    "model": [UNCLASSIFIED, INFERRED, INDICATED, MEASURED],
}
STATED = ("measured", "indicated", "measured+indicated", "inferred")

Categories = Mapping[str, Array]
"""For each domain, the code of each of its blocks."""


def codes_of(categories: Any) -> Array:
    """Of names, or of codes themselves; -1 for anything else."""
    numbers, seen = pd.factorize(categories, use_na_sentinel=False)
    known = range(len(NAMES)) if seen.dtype.kind in "iuf" else NAMES
    codes = [known.index(value) if value in known else -1 for value in seen.tolist()]
    return np.asarray(np.array(codes, np.int64)[numbers])
