"""Write this folder's tables: three synthetic coal seams, one over another. Run as `python generate.py [FOLDER]`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import geostat as gs
from geostat.core.arrays import Array
from geostat.synthetic import RandomField, write_tables

# The mean cover (for the lower seams, interburden), thickness, ash and sulphur of each seam.
SEAMS = {"Upper": (22, 1.5, 22, 1.6), "Main": (11, 4.2, 14, 0.9), "Lower": (16, 2.3, 19, 2.2)}

folder, random = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent), np.random.default_rng(7)
places = gs.Grid((0, 0), (200, 200), (10, 8)).centres() + random.uniform(-55, 55, (80, 2))
names = [f"SYN-{number:02}" for number in range(1, 81)]


def field(reach: float, nugget: float = 0.05) -> Array:
    """Longer to the north-east, along the old channels."""
    return RandomField(gs.Variogram([gs.Spherical(1 - nugget, (reach, reach / 2.5), (50, 0, 0))], nugget), random)(
        places
    )


surface, depth, logs = 310 + 4 * field(2500, 0), places[:, 0] / 100, []
for seam, (cover, mean_thickness, mean_ash, mean_sulphur) in SEAMS.items():
    depth = (depth + cover * np.exp(0.15 * field(1600))).round(2)
    thickness = (mean_thickness + 0.8 * field(1500)).round(2)
    thickness[thickness < 0.4] = 0
    ash, moisture = mean_ash * np.exp(0.22 * field(1200, 0.15)), 24 + 2 * field(1400, 0.2)
    qualities = {
        "calorific_value": ((100 - ash - moisture) / 100 * (28 + 0.4 * field(900, 0.3))).round(2),
        "ash": ash.round(1),
        "moisture": moisture.round(1),
        "sulphur": (mean_sulphur * np.exp(0.3 * field(2500, 0.1))).round(2),
        "density": (1 / (0.8 - 0.0036 * ash) + 0.008 * random.normal(size=80)).round(3),
    }
    ply = pd.DataFrame({"hole": names, "from": depth, "to": depth + thickness, "seam": seam, **qualities})
    depth = depth + thickness
    logs.append(ply[thickness > 0])
    if seam == "Main":
        # A leaf under Main, which splits away from it to the east, and is dirty in the north.
        parting, leaf = (0.1 + (places[:, 0] / 1700) ** 3).round(2), (0.3 + places[:, 1] / 2500).round(2)
        dirty = (ash + places[:, 1] / 35).round(1)
        ply = ply.assign(**{"from": depth + parting, "to": depth + parting + leaf}, ash=dirty)
        ply["calorific_value"] = (ply["calorific_value"] * (100 - dirty - moisture) / (100 - ash - moisture)).round(2)
        logs.append(ply.assign(density=(1 / (0.8 - 0.0036 * dirty)).round(3)))
        depth = depth + parting + leaf

collars = pd.DataFrame(
    {"hole": names, "x": 41_000 + places[:, 0], "y": 72_000 + places[:, 1], "z": surface, "max_depth": depth + 5}
)
write_tables(folder, {"collar": collars.round(1), "assay": pd.concat(logs).sort_values(["hole", "from"])})
