"""What the maps and profiles of the holes and the ground show."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import shapely

from geostat.core.arrays import Array
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.outlines import cell_shares
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.horizons import Horizon
from geostat.mining.geology.layer import Unfolding
from geostat.mining.geology.picks import ERODED
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.seam import Seam
from geostat.plot.canvas import LIGHT, SERIES
from geostat.plot.labels import Labels, capitalised
from geostat.plot.maps import Layer


def holes_by_kind(sampled: SampleSet) -> dict[str, pd.DataFrame]:
    samples, collars = sampled.samples, sampled.collars
    present = samples[samples["thickness"] != 0] if "thickness" in samples else samples
    lateral = len(sampled.domains) > 1 and (present.groupby("hole")["domain"].nunique() == 1).all()
    groups = (
        {f"In {name}": present[present["domain"] == name] for name in sampled.domains}
        if lateral
        else {"Sampled": present}
    )
    kinds = {name: collars[collars["hole"].isin(rows["hole"].unique())] for name, rows in groups.items()}
    used = collars["hole"].isin(samples["hole"].unique())
    picks = sampled.intercepts
    eroded = collars["hole"].isin(picks.loc[picks["kind"] == ERODED, "hole"] if len(picks) else [])
    barren = used & ~collars["hole"].isin(present["hole"].unique())
    return kinds | {
        "Barren": collars[barren],
        "Eroded": collars[eroded],
        "No sample in the model": collars[~used & ~eroded],
    }


def geology_layer(title: str, image: Array, codes: Mapping[str, int]) -> Layer:
    """The image's codes, in order, with the first (usually waste) in grey."""
    names = {code: name for name, code in reversed(list(codes.items()))}
    colours = dict(
        zip(
            (capitalised(names[code]) for code in sorted(names)),
            (LIGHT, *SERIES[3:0:-2], *SERIES[:1], *SERIES[2:] * 5),
            strict=False,
        )
    )
    return Layer(title, np.where(image < 0, np.nan, np.searchsorted(sorted(names), image)), colours=colours)


def profiles(
    ground: Ground, labels: Labels, thickness: Mapping[str, Callable[[Array], Array]]
) -> dict[str, pd.DataFrame]:
    """Seams of these thicknesses along the west-east and south-north lines through the middle of the boundary."""
    bounds = np.reshape(ground.outline.bounds, (2, 2))
    middle = shapely.get_coordinates(ground.outline.centroid)[0]
    result = {}
    for axis, other in ((0, "northing"), (1, "easting")):
        places = np.tile(middle, (600, 1))
        places[:, axis] = np.linspace(bounds[0, axis], bounds[1, axis], 600)
        surface, (low, high), seams = ground.surface(places), ground.elevations, []
        for name, horizon in thickness.items():
            roof, inside = ground.bodies[name].bedding(places), shapely.intersects_xy(ground.outlines[name], *places.T)
            floor, roof = np.maximum(roof - horizon(places), low), np.minimum(roof, np.minimum(surface, high))
            seam = pd.DataFrame({"distance": places[:, axis], "surface": surface, "roof": roof, "floor": floor})
            seams.append(seam.assign(domain=name, roof=seam["roof"].where(inside & (roof > floor))))
        profile = pd.concat(seams)
        profile.attrs["axis"] = "xy"[axis]
        result[f"On {other} {middle[1 - axis]:,.0f} {labels.length_unit}"] = profile
    return result


def seam_thicknesses(ground: Ground, picks: pd.DataFrame) -> dict[str, Callable[[Array], Array]]:
    """Interpolated, for each seam that has a roof."""
    return {
        name: body.roof.down_to_the_floor
        or Horizon("thickness", picks.loc[picks["domain"] == name, ["x", "y", "thickness"]].dropna().to_numpy())
        for name, body in ground.bodies.items()
        if isinstance(body, Seam)
    }


def roof_layers(ground: Ground, labels: Labels) -> list[Layer]:
    """Where each seam's roof is below the ground. Domains side by side share a map."""
    plan, maps = ground.blocks.refined(ground.nodes), dict[str, Array]()
    for name, body in ground.bodies.items():
        if isinstance(body, Seam):
            cells = np.flatnonzero(cell_shares(plan, ground.outlines[name]))
            roof, title = body.roof(plan.centres(cells)), "Roof" if body.competes else f"Roof of {name}"
            roof[roof > ground.surface(plan.centres(cells)) + 1e-6] = np.nan
            maps[title] = np.fmax(maps.get(title, np.nan), plan.spread(-roof if ground.by_depth else roof, cells))
    scale = labels("depth") if ground.by_depth else labels.axis("z")
    return [Layer(title, values, scale, "cividis", contours=True) for title, values in maps.items()]


def extent_layers(ground: Ground, labels: Labels, volumes: Mapping[str, Discretization] | None = None) -> list[Layer]:
    plan = ground.blocks.plan
    shares = cell_shares(plan, ground.outline).reshape(plan.array_shape)
    inside = np.where(shares > 0, 1.0, np.nan)
    if volumes is None:
        shown = [Layer("Blocks", shares * inside, "Share inside the boundary", "Blues", (0, 1))]
    else:
        heights = sum(
            np.bincount(each.block_cells % plan.size, each.sizes, plan.size) for each in volumes.values()
        ) / np.prod(plan.cell)
        shown = [
            Layer(
                "Domain",
                np.where(heights > 0, heights, np.nan).reshape(plan.array_shape),
                labels.length("Modelled height"),
            )
        ]
    if ground.topography:
        shown.append(
            Layer(
                "Topography",
                ground.surface(plan.centres()).reshape(plan.array_shape) * inside,
                labels.axis("z"),
                "cividis",
                contours=True,
            )
        )
    return shown


def seam_layers(ground: Ground, labels: Labels, parts: int) -> list[Layer]:
    unfolding = ground.first.frame
    assert isinstance(unfolding, Unfolding)
    plan = ground.blocks.plan.refined((parts, parts))
    cells = np.flatnonzero(cell_shares(plan, ground.outline))
    roof, floor = unfolding.roof_and_floor(plan.centres(cells))
    return [
        Layer("Roof", plan.spread(roof, cells), labels.axis("z"), "cividis", contours=True),
        Layer("Thickness", plan.spread(roof - floor, cells), labels("thickness")),
    ]
