"""The slider of the cut-off. It shows the rows of grade_tonnage.csv as they are, and interpolates nothing."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.rounding import scaled_unit, significant
from geostat.core.units import SOLD_BY
from geostat.plot.canvas import BLUE, ORANGE
from geostat.plot.labels import Labels
from geostat.plot.tables.tables import category_name
from geostat.plot.widgets import Widget

_COLOURS = {"measured+indicated": BLUE, "inferred": ORANGE}


def cutoff_slider(
    curves: pd.DataFrame, names: Sequence[str], limits: Mapping[str, Sequence[float]], labels: Labels
) -> Widget | None:
    """`names` are the variables, in the order in which they are offered."""
    curves = curves[curves["category"].isin(_COLOURS)]
    if not curves["tonnes"].max() > 0:
        return None
    domains = [ALL_DOMAINS, *(each for each in curves["domain"].unique() if each != ALL_DOMAINS)]
    scene = {
        "domains": ["All", *domains[1:]] if len(domains) > 2 else ["All"],
        "variables": [
            _variable(curves[curves["variable"] == name], domains, limits.get(name, ()), labels) for name in names
        ],
        "note": labels.marked("P05–P95 is under each figure. The other cut-offs stay in force."),
    }
    return Widget("cutoffs", scene, "A slider for the cut-off")


def _variable(rows: pd.DataFrame, domains: list[str], limits: Sequence[float], labels: Labels) -> dict[str, Any]:
    name, keeps, cutoffs = rows["variable"].iloc[0], rows["keeps"].iloc[0], sorted(rows["cutoff"].unique())
    unit, size = labels.rock_unit(rows["tonnes"].max())
    quantities = {"tonnes": (f"{'Short tons' if labels.short_tons else 'Tonnes'} ({unit})", size)}
    quantities["grade"] = labels(name), 1.0
    for metal in (each.removesuffix("_content_unit") for each in rows if each.endswith("_content_unit")):
        held_in = rows[f"{metal}_content_unit"].iloc[0]
        sold, worth = scaled_unit(
            rows[f"{metal}_content"].max() * SOLD_BY[held_in], labels.metal_units.get(metal, held_in)
        )
        quantities |= {} if metal == name else {f"{metal}_grade": (labels(metal), 1.0)}
        quantities[f"{metal}_content"] = f"{labels.contained(metal)} ({sold})", worth / SOLD_BY[held_in]
    limit = limits[keeps == "below"] if limits else np.nan
    stated = [category for category in _COLOURS if rows.loc[rows["category"] == category, "tonnes"].max() > 0]
    return {
        "name": labels(name),
        "keeps": f"{labels.title(name)} at {'least' if keeps == 'above' else 'most'}",
        "cutoffs": [float(each) for each in cutoffs],
        "texts": [f"{each:g} {labels.unit(name)}".strip() for each in cutoffs],
        "inForce": cutoffs.index(limit) if limit in cutoffs else None,
        "start": cutoffs.index(limit) if limit in cutoffs else (len(cutoffs) - 1) * (keeps == "below"),
        "quantities": [heading for heading, _ in quantities.values()],
        "categories": [[category_name(each), _COLOURS[each]] for each in stated],
        "curves": [
            [_curve(rows[(rows["domain"] == domain) & (rows["category"] == each)], quantities) for each in stated]
            for domain in domains
        ],
    }


def _curve(rows: pd.DataFrame, quantities: Mapping[str, tuple[str, float]]) -> dict[str, Any]:
    """By cut-off: the tonnes with their band, to draw, and every quantity with its band, as text."""
    rows, ends = rows.sort_values("cutoff"), ("", "_p05", "_p95")
    values = np.array([[rows[name + end] / size for end in ends] for name, (_, size) in quantities.items()], float)
    texts = [
        [
            [significant(mean), f"{significant(low)}–{significant(high)}" if np.isfinite(low) else ""]
            if tonnes
            else ["–", ""]
            for mean, low, high in at_cutoff
        ]
        for at_cutoff, tonnes in zip(values.transpose(2, 0, 1), rows["tonnes"], strict=True)
    ]
    return {"tonnes": np.where(np.isnan(values[0]), values[0, 0], values[0]).T.tolist(), "texts": texts}
