"""Where holes cut a seam: its thickness, its roof and its floor, from their directions and the seam's local dip."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from geostat.core.findings import Finding
from geostat.core.geometry.outlines import polygon_of
from geostat.core.geometry.surfaces import dip_of, dip_of_best_plane, local_slopes
from geostat.mining.drillholes.compositing import length_covered
from geostat.mining.drillholes.database import Drillholes

GRAZING_DEGREES = 10.0


def seam_intercepts(
    holes: Drillholes, plies: pd.DataFrame, fault_blocks: Sequence[shapely.Geometry] = ()
) -> pd.DataFrame:
    """A row for each hole that has `plies` (intervals of the seam), placed at their middle.

    A ply that runs dz up and (dx, dy) across, in a seam that rises by (gx, gy), has a vertical `thickness` of
    |dz - gx dx - gy dy|. The plies are added up, without the partings between them. `true_thickness` is that times
    the cosine of the `dip`, `angle` is the hole's to the seam, and `from_above` says that it entered by the roof.
    """
    cut = plies.assign(drilled=plies["to"] - plies["from"], row=plies.index).groupby("hole", as_index=False)
    cut = holes.located(cut.agg({"from": "min", "to": "max", "drilled": "sum", "row": "min"}))
    middles = cut[["x", "y", "z"]].to_numpy()
    slopes = local_slopes(middles, polygon_of(middles, fault_blocks))

    of_hole = pd.Index(cut["hole"]).get_indexer(plies["hole"])
    steps = [holes.places(plies["hole"], plies[end]) - middles[of_hole] for end in ("from", "to")]
    entry, leaving = (step[:, 2] - (step[:, :2] * slopes[of_hole]).sum(axis=1) for step in steps)
    heights = pd.DataFrame({"drop": entry - leaving, "high": np.fmax(entry, leaving), "low": np.fmin(entry, leaving)})
    by_hole = heights.assign(thickness=heights["drop"].abs()).groupby(of_hole)
    thickness, dip = by_hole["thickness"].sum(), dip_of(slopes)
    true_thickness = thickness * np.cos(np.radians(dip))
    return cut.assign(
        thickness=thickness.round(6),
        true_thickness=true_thickness.round(6),
        roof=(cut["z"] + by_hole["high"].max()).round(6),
        floor=(cut["z"] + by_hole["low"].min()).round(6),
        dip=dip,
        slope_x=slopes[:, 0],
        slope_y=slopes[:, 1],
        angle=np.degrees(np.arcsin((true_thickness / cut["drilled"]).clip(upper=1))),
        from_above=by_hole["drop"].sum() >= 0,
    )


def projected_thickness(holes: Drillholes, plies: pd.DataFrame) -> pd.Series:
    """By hole, as if the seam lay level."""
    top, bottom = (holes.places(plies["hole"], plies[end])[:, 2] for end in ("from", "to"))
    return pd.Series(np.abs(top - bottom)).groupby(plies["hole"].to_numpy()).sum()


def overall_dip(holes: Drillholes, cut: pd.DataFrame) -> float:
    """Of the plane through the middles of these intercepts or, in tight folds, their usual local one."""
    chords = holes.places(cut["hole"], cut["to"]) - holes.places(cut["hole"], cut["from"])
    plane = dip_of_best_plane(cut[["x", "y", "z"]].to_numpy(), chords / np.linalg.norm(chords, axis=1)[:, None])
    return max(plane, float(cut["dip"].median()))


def assays_outside(holes: Drillholes, seams: pd.DataFrame, variables: Sequence[str]) -> list[Finding]:
    """A finding for each assay that lies in none of the seam intervals, and so is not used."""
    assays = holes.assayed(variables)
    outside = assays[length_covered(assays, seams) < 1e-9]
    message = "It lies outside the logged seam, and is not used."
    return [
        Finding("note", "assay-outside-seam", message, holes.names["assay"], row, hole)
        for row, hole in outside["hole"].items()
    ]
