"""Tables of the spacing that is drilled and needed, of each category's grades, and of what is extrapolated."""

import numpy as np
import pandas as pd

from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.rounding import significant
from geostat.plot.labels import Labels, capitalised
from geostat.plot.tables.markup import Html, table
from geostat.plot.tables.table_data import Mass

_METHODS = ["composites", "nearest neighbour", "kriging"]


def spacing_text(spacing: float, tried: pd.Index) -> str:
    """A spacing that is needed. Outside the grids that were `tried`, it says so."""
    if not len(tried):
        return "–"
    if spacing >= tried.max():
        return f"{significant(spacing, 2)} or more"
    return f"under {significant(tried.min(), 2)}" if spacing < tried.min() else significant(spacing, 2)


def spacings(kinds: pd.DataFrame, tried: pd.Index, labels: Labels) -> Html:
    shown = {"Ground": kinds.index.map(capitalised), "Tonnes": [Mass(tonnes, figures=2) for tonnes in kinds["tonnes"]]}
    for column, heading in (("closest", "Drilled: closest tenth"), ("median", "Drilled: median")):
        shown[labels.length(heading)] = [significant(spacing, 2) for spacing in kinds[column]]
    for category in ("measured", "indicated"):
        shown[labels.length(f"{capitalised(category)} needs")] = [spacing_text(own, tried) for own in kinds[category]]
    caption = (
        "The drill spacing that there is, and that each category needs. Tonnes pass the cut-offs, within the drilling."
    )
    return table(pd.DataFrame(shown), caption, otherwise="No tonnes that pass the cut-offs lie between the holes.")


def grades(rows: pd.DataFrame, labels: Labels, caption: str, stated: str = "simulation") -> Html:
    """By category or by bench, as its first column has it."""
    if "category" in rows:
        shown = {"Category": rows["category"].map(capitalised)}
    else:
        shown = {labels.length("Bench"): rows["bench"].map("{:,.6g}".format)}
    shown |= {"Variable": rows["variable"].map(labels), "Holes": rows["holes"]}
    shown |= {method: rows[method] for method in _METHODS} | {stated: rows["simulation"]}
    shown["Gap (%)"] = [f"{gap:+z.1f}".replace("-", "−") if np.isfinite(gap) else "–" for gap in rows["gap"]]
    return table(pd.DataFrame(shown | {"Verdict": rows["verdict"]}), caption)


def extrapolated(rows: pd.DataFrame, labels: Labels, has_depth: bool) -> Html:
    rows = rows[rows["tonnes"] > 0]
    shown = {} if set(rows["domain"]) == {ALL_DOMAINS} else {"Domain": rows["domain"]}
    shown |= {"Category": rows["category"].map(capitalised), "Stated": rows["tonnes"].map(Mass)}
    parts = {"in plan": "Beyond the outermost holes"} | ({"in depth": "Below their ends"} if has_depth else {})
    for column, heading in parts.items():
        shown[heading] = [Mass(tonnes, figures=2) for tonnes in rows[column]]
    shown["Extrapolated (%)"] = (100 * rows[list(parts)].sum(axis=1) / rows["tonnes"]).round().astype(int)
    return table(pd.DataFrame(shown), "The stated tonnes that are extrapolated.")
