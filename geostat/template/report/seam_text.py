"""What the report says of how the holes cut a seam."""

import pandas as pd

from geostat.core.errors import counted
from geostat.core.rounding import significant
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.picks import BARREN, COMPLETE, ERODED, MINIMUM
from geostat.mining.geology.seam import Seam
from geostat.plot.labels import Labels
from geostat.plot.tables.markup import Html, table

PUBLISHED = [
    "hole",
    "domain",
    "kind",
    "x",
    "y",
    "roof",
    "floor",
    "depth",
    "drilled",
    "thickness",
    "true_thickness",
    "minimum",
    "dip",
    "angle",
    "core_recovery",
    "counts_for",
]


def intercepts(picks: pd.DataFrame, labels: Labels) -> Html:
    """A row for each seam. A table of points has no directions, and gets none."""
    rows = {}
    for name, own in picks.groupby("domain", sort=False) if "drilled" in picks else ():
        counts, whole = own["kind"].value_counts(), own[own["thickness"] > 0]
        rows[name] = {kind: int(counts.get(kind, 0)) for kind in (COMPLETE, MINIMUM, BARREN, ERODED)} | {
            ("off the plane (°)" if labels.in_plane else "dip (°)"): round(own["dip"].mean()),
            labels.length("along the hole"): whole["drilled"].mean(),
            labels.length("across the plane" if labels.in_plane else "vertical"): whole["thickness"].mean(),
            labels.length("true"): whole["true_thickness"].mean(),
        }
    noun = "lens" if labels.in_plane else "seam"
    caption = f"Holes by what they say of the {noun}; its mean dip; and its mean thickness where they cut it."
    return table(pd.DataFrame.from_dict(rows, orient="index"), caption, index=noun.capitalize())


def thickness(picks: pd.DataFrame, labels: Labels) -> str | None:
    if "drilled" not in picks:
        return None
    whole, unit = picks[picks["thickness"] > 0], labels.length_unit
    if labels.in_plane:
        mean = f"{significant(whole['true_thickness'].mean())} {unit}"
        return f"In {counted(len(whole), 'intercept')} the mean true thickness, before declustering, is {mean}."
    return (
        f"In {counted(len(whole), 'intercept')} the mean vertical thickness, before declustering, is "
        f"{significant(whole['thickness'].mean())} {unit}. At a mean dip of {whole['dip'].mean():.0f}°, the true "
        f"thickness is {significant(whole['true_thickness'].mean())} {unit}. Tonnes use vertical thickness."
    )


def structure(ground: Ground) -> str:
    if not isinstance(ground.first, Seam):
        return (
            "The samples give no depth, so no surface can cut the seam, and all of it inside the boundary is counted."
        )
    roof = ground.first.roof
    if roof.floor:
        return "The seam reaches the surface, so its thickness is the topography's height over its floor."
    if not roof.follows_the_ground:
        return (
            "The roof is modelled as an elevation. Whatever of the seam would be above the topography is not counted."
        )
    return (
        "The roof is modelled as a depth below the topography, which fits the holes at least as well as an elevation. "
        + (
            "It dips, and the seam stops where it comes to the surface."
            if roof.can_crop_out
            else "So it never crops out."
        )
    )
