"""Write this folder's files: three folded gold lodes under two weathering surfaces, all synthetic.

Run as `python generate.py [FOLDER]`.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import geostat as gs
from geostat.core.arrays import Array
from geostat.synthetic import RandomField, write_tables, write_truth

STRIKE, BOTTOM, TOP = 400.0, 260.0, 420.0
DENSITIES = {"oxide": 2.0, "transition": 2.4, "fresh": 2.8}
OF_THE_LOGS = gs.Variogram([gs.Spherical(0.3, (40, 35, 5)), gs.Spherical(0.35, (160, 110, 14))], nugget=0.3)


class Lode(NamedTuple):
    """Its walls, in metres east of the folded surface that all three follow."""

    west: float
    east: float


LODES = {"Main": Lode(0, 14), "Halo": Lode(14, 26), "East": Lode(70, 80)}


def surface_east(y: Array, z: Array) -> Array:
    """It dips 65° east, and is folded about an axis down that dip."""
    return np.asarray((400 - z) / np.tan(np.radians(65)) + 22 * np.sin(2 * np.pi * y / 260))


def ground(x: Array, y: Array) -> Array:
    return np.asarray(400 + 3 * np.sin(y / 90) + 0.01 * x)


def floors(x: Array, y: Array) -> dict[str, Array]:
    oxide = ground(x, y) - 24 - 6 * np.sin(y / 55 + x / 80)
    return {"base_of_oxide": oxide, "top_of_fresh": oxide - 28 - 7 * np.cos(y / 70)}


def described(places: Array) -> pd.DataFrame:
    """The lode, the zone, the density and the gold at each place."""
    x, y, z = places.T
    across = x - surface_east(y, z)
    is_within = (y > 0) & (y < STRIKE) & (z > BOTTOM) & (z < ground(x, y))
    domain = np.select(
        [is_within & (across > west) & (across <= east) for west, east in LODES.values()], list(LODES), ""
    )
    zone = np.select([z > floor for floor in floors(x, y).values()], list(DENSITIES)[:2], "fresh")
    # The grade of Main fades into Halo, and every other wall is sharp.
    level = np.where(across < 50, np.interp(across, [6, 22], [0.7, -0.9]), 0.1)
    gold = np.exp(np.where(domain == "", -3.5, level) + field(np.column_stack([z, y, across])))
    return pd.DataFrame({"domain": domain, "zone": zone, "density": pd.Series(zone).map(DENSITIES), "au": gold})


def write_solid(path: Path, y: Array, z: Array, walls: tuple[Array, Array]) -> None:
    """Between a western and an eastern wall, each over the same lattice of y and z."""
    numbers = np.arange(2 * y.size).reshape(2, *y.shape) + 1
    sheets = [numbers[0], numbers[1].T, numbers[:, 0].T, numbers[:, -1], numbers[..., 0], numbers[..., -1].T]
    corners = [np.stack([own[:-1, :-1], own[:-1, 1:], own[1:, 1:], own[1:, :-1]], -1).reshape(-1, 4) for own in sheets]
    with path.open("w") as file:
        np.savetxt(
            file,
            np.vstack([np.stack([x, y, z], -1).reshape(-1, 3) for x in walls]),
            "v %.2f %.2f %.2f",
            header="synthetic",
        )
        np.savetxt(file, np.vstack(corners), "f %d %d %d %d")


folder = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent)
random = np.random.default_rng(28)
field = RandomField(OF_THE_LOGS, random)

# Sections 25 m apart in the south, and 50 m in the north. Every hole dips 60° west.
targets = [(y, z) for y in np.arange(12.5, 200, 25) for z in (408, 380, 352, 324, 296, 262)]
targets += [(y, z) for y in np.arange(225, STRIKE, 50) for z in (400, 355, 310, 262)]
y, z = (np.array(targets) + random.uniform(-3, 3, (len(targets), 2))).T
x = surface_east(y, z) + 40 + (400 - z) / np.tan(np.radians(60))
collar = pd.DataFrame(
    {"hole": [f"SYN-{number:03}" for number in range(1, len(x) + 1)], "x": x, "y": y, "z": ground(x, y)}
)
collar = collar.assign(max_depth=np.round((400 - z) / np.sin(np.radians(60)) + 52), dip=-60, azimuth=270).round(2)
assay = collar.loc[collar.index.repeat(collar["max_depth"].astype(int))].reset_index(drop=True)
assay["from"] = assay.groupby("hole").cumcount()
places = assay[["x", "y", "z"]].to_numpy() - np.outer(assay["from"] + 0.5, [0.5, 0, np.sin(np.radians(60))])
drilled = described(places)
assay = assay[["hole", "from"]].assign(to=assay["from"] + 1, au=drilled["au"].round(2).clip(lower=0.01))
is_weighed = random.random(len(assay)) < 0.25
measured = drilled["density"] + random.normal(0, 0.1, len(assay))

plan = gs.Grid((-70, -30), (20, 20), (16, 23)).centres()
heights = {"topography": ground(*plan.T)} | floors(*plan.T)
tables = {name: pd.DataFrame(plan, columns=["x", "y"]).assign(z=z.round(2)) for name, z in heights.items()}
tables |= {"collar": collar, "assay": assay[abs(places[:, 0] - surface_east(*places.T[1:]) - 40) < 52]}
tables["density"] = assay[["hole", "from", "to"]].assign(density=measured.round(2))[
    is_weighed & (drilled["domain"] != "")
]
tables["inferred"] = pd.DataFrame({"x": [-60, 230, 230, -60], "y": [-10, -10, 410, 410]})

y, z = np.meshgrid(np.linspace(0, STRIKE, 41), [BOTTOM, TOP])
for name, lode in LODES.items():
    write_solid(folder / f"{name}.obj", y, z, (surface_east(y, z) + lode.west, surface_east(y, z) + lode.east))
for name, (north, bottom) in {"measured": (150, 330), "indicated": (250, 300)}.items():
    y, z = np.meshgrid([10.0, north], [bottom, TOP])
    write_solid(folder / f"{name}.obj", y, z, (0 * y - 60, 0 * y + 230))

cells = gs.Grid((-40, 0, BOTTOM), (2.5, 5, 2.5), (96, 80, 64))
points = cells.centres() + random.uniform(-0.5, 0.5, (cells.size, 3)) * cells.cell
across = points[:, 0] - surface_east(*points.T[1:])
points = points[(across > 0) & (across < 80) & ((across < 26) | (across > 70))]
truth = described(points).assign(block=gs.Grid((-40, 0, BOTTOM), (5, 10, 5), (48, 40, 32)).locate(points))
truth = truth.assign(tonnes=truth["density"] * np.prod(cells.cell))[truth["domain"] != ""]
write_truth(folder, truth[["domain", "block", "tonnes", "au"]], {"au": "above"})
tables["truth_by_zone"] = truth.groupby(["domain", "zone"], as_index=False)["tonnes"].sum().round()

# Another's model, with three common faults: no cap, one density, and only the nearest four assays.
large = gs.Grid((-40, 0, BOTTOM), (10, 20, 10), (24, 20, 16))
shares = truth.groupby([large.locate(points[truth.index]), "domain"]).size() * np.prod(cells.cell) / np.prod(large.cell)
theirs = pd.DataFrame(large.centres(shares.index.get_level_values(0).to_numpy()), columns=["XC", "YC", "ZC"])
theirs = theirs.assign(
    XINC=10,
    YINC=20,
    ZINC=10,
    LODE=shares.index.get_level_values(1),
    PROPORTION=shares.clip(upper=1).round(3).to_numpy(),
)
for name in LODES:
    is_own, is_drilled = theirs["LODE"] == name, drilled["domain"] == name
    nearest = KDTree(places[is_drilled]).query(theirs.loc[is_own, ["XC", "YC", "ZC"]], 4)[1]
    theirs.loc[is_own, "AU"] = assay["au"][is_drilled].to_numpy()[nearest].mean(axis=1).round(2)
tables["their_model"] = theirs.assign(DENSITY=2.8, CLASS=np.where(theirs["YC"] < 200, "IND", "INF"))
write_tables(folder, tables)
