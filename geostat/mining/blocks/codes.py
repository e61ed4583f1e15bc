"""The categories, as the codes that blocks carry."""

from collections.abc import Mapping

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
