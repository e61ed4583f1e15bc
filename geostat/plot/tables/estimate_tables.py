"""Tables of an estimate that a geologist signs: its passes, its checks, its zones, and another's model beside it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.estimation.passes import Pass
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.rounding import scaled_unit, significant
from geostat.core.units import SOLD_BY
from geostat.mining.checks.other_model import ModelAudit
from geostat.mining.checks.smoothing import Smoothing
from geostat.plot.labels import Labels, capitalised, sizes
from geostat.plot.tables.markup import Html, table
from geostat.plot.tables.table_data import Mass
from geostat.plot.tables.tables import category_name, signed

_STATED = ("measured+indicated", "inferred")


def _filled(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Without the columns that no row has anything in."""
    frame = pd.DataFrame(rows, dtype=object).fillna("")
    return frame.loc[:, (frame != "").any()]


def pass_rules(passes: Mapping[str, Sequence[Pass]], labels: Labels) -> Html:
    """`passes` are by the words for the variables that share them."""
    rows = []
    for variables, own in passes.items():
        for number, rules in enumerate(own, 1):
            rows.append(
                {
                    "Variable": variables if number == 1 else "",
                    "Pass": str(number),
                    labels.length("Ranges"): sizes(np.ravel(rules.ranges).tolist()) if rules.ranges else "any",
                    "Angles (°)": ", ".join(f"{angle:z.0f}" for angle in rules.angles).replace("360", "0")
                    if any(rules.angles)
                    else "",
                    "Samples": f"{rules.min_samples} to {rules.max_samples}",
                    "Most from a hole": rules.max_per_hole,
                    "Most in an octant": rules.max_per_octant,
                    "Fewest holes": rules.min_holes if rules.min_holes > 1 else None,
                }
            )
    return table(_filled(rows), "The search passes. A block takes the first that it satisfies.")


def pass_results(kriged: Mapping[str, xr.Dataset], sizes_of_blocks: Array, labels: Labels) -> Html:
    rows = []
    for name, estimates in kriged.items():
        blocks = estimates.to_dataframe().assign(size=sizes_of_blocks)[sizes_of_blocks > 0]
        for place, (number, own) in enumerate(blocks.groupby("pass", dropna=False)):
            means = (
                own.filter(["samples", "holes", "distance", "slope"]).mul(own["size"], axis=0).sum(min_count=1)
                / own["size"].sum()
            )
            rows.append(
                {
                    "Variable": "" if place else labels.title(name),
                    "Pass": "none" if np.isnan(number) else f"{number:.0f}",
                    "Blocks": len(own),
                    "Share (%)": f"{100 * own['size'].sum() / blocks['size'].sum():.1f}",
                    **{heading: significant(means[heading.lower()], 2) for heading in ("Samples", "Holes")},
                    labels.length("Distance"): significant(means["distance"], 2),
                    "Slope": significant(means.get("slope", np.nan), 2),
                }
            )
    caption = "What each pass estimated, with its share of the domain. The rest are means over its blocks."
    return table(pd.DataFrame(rows), caption)


def other_caps(rows: pd.DataFrame, labels: Labels) -> Html:
    if rows.empty:
        return table(rows, "")
    counted = "Assays capped" if (rows["on"] == "assays").all() else "Samples capped"
    shown = {
        "Variable": rows["variable"].map(labels.title).mask(rows["variable"].duplicated(), ""),
        "Cap": rows["cap"].map("{:.4g}".format),
        counted: rows["samples capped"],
        "Metal removed (%)": rows["content removed (%)"].map("{:z.1f}".format),
        "CV": rows["CV"],
    }
    return table(
        pd.DataFrame(shown),
        "The metal that other caps would remove, after declustering. Bold is used.",
        strong=rows["used"],
    )


def contacts(rows: pd.DataFrame, used: Sequence[str], variable: str, labels: Labels) -> Html:
    shown = {"First": rows["first"], "Second": rows["second"], "Crossings": rows["crossings"]}
    shown |= {capitalised(place): rows[place] for place in rows.filter(like=", ")}
    caption = (
        f"Mean {labels(variable)} at each contact that the holes cross, and three composites or more away from it."
    )
    return table(pd.DataFrame(shown | {"Suggests": rows["suggests"], "Used": used}), caption)


def estimated_means(checked: Smoothing, labels: Labels) -> Html:
    rows = checked.means
    if rows.empty:
        return table(rows, "", otherwise="No variable varies enough to be checked.")
    shown = {"Variable": rows["variable"].map(labels), "Estimate": rows["estimate"]}
    for method in ("composites", "nearest neighbour"):
        shown[capitalised(method)] = rows[method]
        shown[f"Against {method} (%)"] = (100 * (rows["estimate"] / rows[method] - 1)).map(signed)
    shown["Std. dev. (% of expected)"] = (100 * rows["deviation"] / rows["expected"]).map("{:.0f}".format)
    caption = "Means in place, and the blocks' spread beside that which the variogram gives real blocks of this size."
    return table(pd.DataFrame(shown), caption)


def smoothing_gaps(checked: Smoothing, labels: Labels) -> Html:
    rows = [
        {"Variable": labels(name), "Cut-off": f"{cutoff:g}"}
        | {f"{capitalised(key)} (%)": signed(gap) for key, gap in gaps.items()}
        for (name, cutoff), gaps in checked.at_the_cutoffs().iterrows()
    ]
    return table(pd.DataFrame(rows), "At each cut-off, the estimate against the discrete Gaussian model, in place.")


def _unit_of(quantity: str, largest: float, content_unit: str, labels: Labels) -> tuple[str, float]:
    """A heading for tonnes, a grade or a content, and the size of its unit."""
    name = quantity.removesuffix("_content")
    if quantity == "tonnes":
        unit, size = labels.rock_unit(largest)
        return f"{'Short tons' if labels.short_tons else 'Tonnes'} ({unit})", size
    if name == quantity:
        return labels(name), 1.0
    unit, size = scaled_unit(largest * SOLD_BY[content_unit], labels.metal_units.get(name, content_unit))
    return f"{labels.contained(name)} ({unit})", size / SOLD_BY[content_unit]


def _against_a_band(row: Mapping[str, Any], first: str, second: str, size: float) -> dict[str, str]:
    band = f"{significant(row['p05'] / size)}–{significant(row['p95'] / size)}" if np.isfinite(row["p05"]) else ""
    figures = {heading: significant(row[heading.lower()] / size) for heading in (first, second)}
    return figures | {
        "P05–P95": band,
        "Gap (%)": signed(100 * (row[first.lower()] / (row[second.lower()] or np.nan) - 1)),
    }


def beside_the_realizations(
    stated: pd.DataFrame, simulated: pd.DataFrame, names: Sequence[str], labels: Labels
) -> Html:
    own, drawn = (rows[rows["domain"] == ALL_DOMAINS].set_index("category") for rows in (stated, simulated))
    rows = []
    for category in (category for category in _STATED if own.loc[category, "tonnes"] or drawn.loc[category, "tonnes"]):
        for place, quantity in enumerate(own.filter(["tonnes", *names, *(f"{name}_content" for name in names)])):
            heading, size = _unit_of(quantity, own[quantity].max(), own.loc[category].get(f"{quantity}_unit"), labels)
            figures = {"stated": own.loc[category, quantity], "realizations": drawn.loc[category, quantity]}
            figures |= {end: drawn.loc[category, f"{quantity}_{end}"] for end in ("p05", "p95")}
            named = {"Category": "" if place else category_name(category), "Quantity": heading}
            rows.append(named | _against_a_band(figures, "Stated", "Realizations", size))
    caption = "The statement beside the realizations, in the same blocks and cut-offs. Smoothing makes most of any gap."
    return table(_filled(rows), caption)


def audited_domains(audit: ModelAudit, labels: Labels) -> Html:
    rows = audit.by_domain
    shown = {
        "Domain": rows["domain"]
        .map(lambda name: "All" if name == ALL_DOMAINS else name)
        .mask(rows["domain"].duplicated(), ""),
        "Model": rows["model"].map(capitalised),
        "Tonnes": [Mass(tonnes) if np.isfinite(tonnes) else "–" for tonnes in rows["tonnes"]],
    }
    shown |= {labels(name): rows[name] for name in audit.grades if name in rows}
    caption = "Their model beside ours and the declustered composites: in place, before any cut-off."
    return table(pd.DataFrame(shown), caption, strong=rows["model"] == "theirs")


def audited_statement(audit: ModelAudit, labels: Labels) -> Html:
    stated, rows = audit.statement, []
    if stated["category"].isin(_STATED).any():
        stated = stated[stated["category"].isin(_STATED)]
    for row, is_first in zip(stated.to_dict("records"), ~stated["category"].duplicated(), strict=True):
        quantity = row["quantity"]
        content = audit.grades[quantity.removesuffix("_content")].content if quantity != "tonnes" else None
        heading, size = _unit_of(
            quantity, stated.loc[stated["quantity"] == quantity, "theirs"].max(), content[0] if content else "", labels
        )
        named = {"Category": category_name(row["category"]) if is_first else "", "Quantity": heading}
        below = f"{100 * row['below']:.0f}" if np.isfinite(row["below"]) else ""
        rows.append(named | _against_a_band(row, "Theirs", "Ours", size) | {"Realizations below theirs (%)": below})
    caption = "Their blocks and ours, each at this study's cut-offs, in the ground of their categories."
    return table(_filled(rows), caption, otherwise="None of their blocks passes this study's cut-offs.")


def drawn(rows: pd.DataFrame, by_confidence: bool, labels: Labels) -> Html:
    shown = {"Domain": rows["domain"].mask(rows["domain"].duplicated(), "")} if rows["domain"].nunique() > 1 else {}
    shown |= {
        "Category": rows["category"].map(capitalised),
        "Stated": rows["tonnes"].map(Mass),
        labels.length("Spacing: median"): [significant(spacing, 2) for spacing in rows["spacing"]],
        labels.length("Widest tenth"): [significant(spacing, 2) for spacing in rows["widest"]],
        "Not supported (%)": (100 * rows["unsupported"] / rows["tonnes"]).map("{:.0f}".format),
    }
    rule = "the confidence rule" if by_confidence else "the holes nearby"
    caption = f"The stated categories against the drilling. What is not supported has a lower category by {rule}."
    return table(pd.DataFrame(shown), caption)


def measured_densities(rows: pd.DataFrame) -> Html:
    shown = {capitalised(name): rows[name] for name in ("domain", "zone") if set(rows[name]) != {ALL_DOMAINS}}
    shown |= {"Measurements": rows["count"], "Mean (t/m³)": rows["mean"], "Std. dev.": rows["deviation"]}
    caption = "Measured densities. With under five measurements, the zone's mean over all the domains stands in."
    return table(pd.DataFrame(shown | {"From these (t/m³)": rows["density"]}), caption)
