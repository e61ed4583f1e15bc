"""Where holes cut a seam: its thickness, its roof and its mean qualities."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from geostat.drillholes.compositing import Weighting, average
from geostat.drillholes.database import Drillholes
from geostat.findings import Finding, Severity
from geostat.io.headers import name_key


def seam_intercepts(
    holes: Drillholes,
    seam: pd.DataFrame,
    variables: Sequence[str],
    weighting: Weighting,
    barren: Collection[str],
    findings: list[Finding],
    name: str = "the seam",
) -> pd.DataFrame:
    """A row for each hole that cut the `seam` intervals, and for each barren hole.

    Thickness is the vertical thickness of all the hole's seam intervals, without the partings between them. A barren
    hole has zero thickness and no quality. A hole with neither is left out, since a lost log is no pinch-out.
    """
    top, bottom = (holes.places(seam["hole"], seam[end]) for end in ("from", "to"))
    plies = seam.assign(
        thickness=np.abs(top - bottom)[:, 2],
        roof=np.maximum(top, bottom)[:, 2],
        floor=np.minimum(top, bottom)[:, 2],
        logged=seam["to"] - seam["from"],
        row=seam.index,
    )
    sums = {
        "from": "min",
        "to": "max",
        "thickness": "sum",
        "roof": "max",
        "floor": "min",
        "logged": "sum",
        "row": "min",
    }
    cut = plies.groupby("hole").agg(sums)
    means, lengths = average(holes.assays, variables, seam, weighting, by=seam["hole"].to_numpy())
    cut = holes.located(cut.join(means).assign(assayed=lengths.max(axis=1)).reset_index()).drop(columns="z")
    collars = holes.collars.set_index("hole")
    cut = cut.assign(depth=(cut["hole"].map(collars["z"]) - cut["roof"]).round(6), thickness=cut["thickness"].round(6))

    def report(rows: pd.DataFrame, severity: Severity, code: str, table: str, message: str) -> None:
        for row in rows.to_dict("records"):
            text = message.format(name=name, **{key: row.get(key) for key in ("logged", "assayed", "parting")})
            findings.append(
                Finding(severity, code, text, holes.names.get(table, holes.names["assay"]), row["row"], row["hole"])
            )

    listed = {name_key(hole) for hole in barren}
    missed = holes.collars[~holes.collars["hole"].isin(cut["hole"])].assign(row=lambda table: table.index)
    is_barren = missed["hole"].map(name_key).isin(listed)
    message = "Listed as barren, but it cut {name}. Take it off the list of barren holes, or mend its log."
    report(cut[cut["hole"].map(name_key).isin(listed)], "error", "barren-with-intercept", "lithology", message)
    message = (
        "It has no intercept of {name}, and is left out. List it under data.barren if it found none (zero thickness), "
        "or under data.abandoned if it tells nothing."
    )
    report(missed[~is_barren], "warning", "no-intercept", "collar", message)
    report(
        missed[is_barren], "note", "barren-hole", "collar", "Barren: {name} has zero thickness here, and no quality."
    )
    message = (
        "It logs a length of {logged:.2f} of {name} but assays {assayed:.2f}. The assayed part stands for the whole."
    )
    report(cut[cut["assayed"] < 0.9 * cut["logged"]], "warning", "unassayed-length", "lithology", message)
    split = cut.assign(parting=cut["to"] - cut["from"] - cut["logged"]).query("parting > 1e-6")
    message = "Plies of {name} are added up; the parting between them ({parting:.3g} thick) is not counted."
    report(split, "note", "split-seam", "lithology", message)

    absent = missed.loc[is_barren, ["hole", "x", "y"]].assign(thickness=0.0)
    columns = ["hole", "x", "y", "thickness", "depth", "roof", "floor", *variables]
    return pd.concat([cut, absent]).sort_values("hole", ignore_index=True)[columns]


def assays_outside(holes: Drillholes, seams: pd.DataFrame, variables: Sequence[str]) -> list[Finding]:
    """A finding for each assay that lies in none of the seam intervals, and so is not used."""
    valued = holes.assays.dropna(subset=list(variables), how="all")
    _, inside = average(seams.assign(seam=1.0), ["seam"], valued, Weighting())
    return [
        Finding(
            "note",
            "assay-outside-seam",
            "It lies outside the logged seam, and is not used.",
            holes.names["assay"],
            row,
            hole,
        )
        for row, hole in valued.loc[inside["seam"] < 1e-9, "hole"].items()
    ]
