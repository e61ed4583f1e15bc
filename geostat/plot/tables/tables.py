"""Results as the tables that a reader sees: rounded for display only, with units in the headings."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.errors import listing
from geostat.core.findings import SEVERITIES, Finding
from geostat.core.rounding import mass_unit, scaled_unit, significant
from geostat.core.units import SOLD_BY
from geostat.core.variograms.experimental import Lags
from geostat.core.variograms.models import SHAPES, Power, Variogram
from geostat.mining.blocks.codes import NAMES
from geostat.mining.blocks.grades import Grade
from geostat.mining.checks.verdicts import Verdict
from geostat.mining.statements.statements import Curves
from geostat.plot.labels import Labels, capitalised
from geostat.plot.tables.markup import Html, table
from geostat.plot.tables.table_data import Mass

RULE_NAMES = {
    "confidence": "Confidence",
    "spacing": "Drill spacing",
    "search_pass": "Search pass",
    "kriging": "Kriging quality",
    "usgs": "USGS radii",
    "holes": "Holes nearby",
    "drawn": "Drawn",
    "pass": "Estimation pass",
}
_DIRECTIONS = {"level": "horizontal"}
_CHECK_NAMES = {
    "kriging agrees": "agreement with kriging",
    "highs and lows agree": "correlation with kriging",
    "level": "global mean",
    "level against kriging": "global mean against kriging",
    "shortest lag": "variogram at the shortest lag",
    "accuracy": "accuracy of the intervals",
}


def category_name(category: str) -> str:
    return "\N{NO-BREAK SPACE}+ ".join(map(capitalised, category.split("+")))


def tonnages(frame: pd.DataFrame, labels: Labels, caption: str, first: Mapping[str, str], otherwise: str = "") -> Html:
    """Rows with tonnes, their band, grades and contents. `first` are the leading columns, with their headings."""
    if frame.empty:
        return table(frame, caption, otherwise=otherwise)
    tonnes, size = _quantities(frame, labels)["tonnes"]
    shown = _leading(frame, first) | {tonnes: _figures(frame, "tonnes", size)}
    if frame["tonnes_p05"].notna().any():
        shown["P05–P95 " + tonnes[tonnes.index("(") :]] = _bands(frame, "tonnes", size)
    shown |= {heading: _figures(frame, name, size) for name, (heading, size) in _quantities(frame, labels).items()}
    strong = frame["category"] == "measured+indicated" if "category" in frame else ()
    return table(pd.DataFrame(shown), caption, strong=frame.get("is_base", strong))


_LEADING = ("method", "zone", "domain", "category")


def statement(frame: pd.DataFrame, labels: Labels, caption: str) -> Html:
    """Under each category stands its band. Rows with no tonnes are left out, and so is a sum of one row."""
    rows = frame[frame["tonnes"] > 0]
    rows = rows[(rows["category"] != "measured+indicated") | (rows["tonnes"] != rows["tonnes"].shift())]
    if rows.empty:
        return table(rows, caption, otherwise="No tonnes are classified, so there is no statement.")
    first = {"depth_band": labels.length("Depth")} | {name: capitalised(name) for name in _LEADING}
    leading, quantities = _leading(rows, {key: first[key] for key in first if key in rows}), _quantities(rows, labels)
    means = pd.DataFrame(leading | {head: _figures(rows, name, size) for name, (head, size) in quantities.items()})
    bands = {head: _bands(rows, name, size) for name, (head, size) in quantities.items() if f"{name}_p05" in rows}
    under = pd.DataFrame(bands).assign(Category="\N{EM SPACE}P05–P95")[
        (rows["tonnes"] > 0) & rows["tonnes_p05"].notna()
    ]
    shown = pd.concat([means, under]).sort_index(kind="stable").fillna("")
    return table(shown, caption, strong=shown["Category"] == category_name("measured+indicated"))


def _leading(frame: pd.DataFrame, first: Mapping[str, str]) -> dict[str, pd.Series]:
    shown = {
        heading: frame[name].map(category_name) if name == "category" else frame[name]
        for name, heading in first.items()
    }
    if "Domain" in shown:
        shown["Domain"] = shown["Domain"].replace("all", "All")
        if frame["domain"].nunique() == 1:
            del shown["Domain"]
    return shown


def _quantities(frame: pd.DataFrame, labels: Labels) -> dict[str, tuple[str, float]]:
    """The columns of tonnes, grades and contents, each with its heading and the size of its unit."""
    unit, size = labels.rock_unit(frame["tonnes"].max())
    on_its_basis = ", ".join(filter(None, [unit, labels.basis]))
    found = {"tonnes": (f"{'Short tons' if labels.short_tons else 'Tonnes'} ({on_its_basis})", size)}
    for name in frame:
        if name.endswith("product_tonnes"):
            by = name.removesuffix("product_tonnes").rstrip("_")
            found[name] = f"Product{f' by {labels.name(by)}' if by else ''} ({on_its_basis})", size
        elif name in labels.units:
            found[name] = labels(name), 1.0
        elif name.endswith("_content"):
            metal, held_in = name.removesuffix("_content"), frame[f"{name}_unit"].iloc[0]
            unit, size = scaled_unit(frame[name].max() * SOLD_BY[held_in], labels.metal_units.get(metal, held_in))
            found[name] = f"{labels.contained(metal)} ({unit})", size / SOLD_BY[held_in]
    return found


def _figures(frame: pd.DataFrame, name: str, size: float) -> pd.Series:
    return (frame[name] / size).map(significant).mask(frame["tonnes"] == 0, "–")


def _bands(frame: pd.DataFrame, name: str, size: float) -> pd.Series:
    low, high = (_figures(frame, f"{name}_{end}", size) for end in ("p05", "p95"))
    return (low + "–" + high).mask(low == high, low).mask(frame["tonnes"] == 0, "–")


def content_scale(largest: float, unit: str) -> tuple[float, str]:
    name, size = mass_unit(largest) if unit == "t" else (unit, 1.0)
    return size, name


def findings(found: Iterable[Finding], caption: str, most: int = 4, otherwise: str = "There are no findings.") -> Html:
    """The gravest first. Those in the same words share a row, and only the first few of a kind are given."""
    kinds: dict[tuple[str, str], dict[tuple[str | None, str], list[Finding]]] = {}
    for each in sorted(found, key=lambda each: SEVERITIES.index(each.severity)):
        kinds.setdefault((each.severity, each.code), {}).setdefault((each.table, each.message), []).append(each)
    rows = []
    for (severity, _), by_words in kinds.items():
        groups = list(by_words.values())
        shown = groups[:most] if len(groups) > most + 1 else groups
        rows += [(severity, _places(alike), alike[0].message) for alike in shown]
        if left := sum(map(len, groups[len(shown) :])):
            rows.append(("", "", f"… and {left:,} more of this kind, in findings.csv."))
    frame = pd.DataFrame(rows, columns=["severity", "where", "finding"])
    return table(frame.loc[:, (frame != "").any()], caption, otherwise=otherwise)


def _places(alike: Sequence[Finding]) -> str:
    holes, rows = (list(dict.fromkeys(filter(None, (getattr(e, key) for e in alike)))) for key in ("hole", "row"))
    row = f"row{'s' * (len(rows) > 1)} {listing(rows, 5)}" if len(rows) == 1 or (rows and not holes) else ""
    return ", ".join(filter(None, [alike[0].table, row, listing(holes, 5) if holes else ""]))


def check_name(check: str) -> str:
    return _CHECK_NAMES.get(check, check)


def variograms(models: Mapping[str, Variogram], sources: Mapping[str, str], labels: Labels, caption: str) -> Html:
    rows = []
    for name, model in models.items():
        first = {"Variable": labels.title(name), "Source": sources[name], "Nugget": _sill(model.nugget)}
        for structure in model.structures or (None,):
            parts = (
                {}
                if structure is None
                else {
                    "Structure": next(key for key, kind in SHAPES.items() if type(structure) is kind).replace("_", " ")
                    + (f" {structure.exponent:g}" if isinstance(structure, Power) else ""),
                    "Sill": _sill(structure.sill),
                    labels.length("Ranges"): " × ".join(map(significant, np.ravel(structure.ranges))),
                    "Angles (°)": ", ".join(f"{angle:g}" for angle in structure.angles)
                    if any(structure.angles)
                    else "",
                }
            )
            rows.append(first | parts)
            first = dict.fromkeys(first, "")
    frame = pd.DataFrame(rows).fillna("")
    return table(frame.loc[:, (frame != "").any()], caption)


def _sill(value: float) -> str:
    """However small, since a model must be typed in again."""
    return np.format_float_positional(value, 3, fractional=False) if 1e-9 < value < 1e-4 else significant(value)


def cross_validation(results: Mapping[str, pd.DataFrame], labels: Labels) -> Html:
    rows = {
        name: {
            "samples": int(each["error"].count()),
            "mean error": each["error"].mean(),
            "RMS error": (each["error"] ** 2).mean() ** 0.5,
            "std. dev. of samples": each["value"].std(),
            "RMS standardised error": (each["standardised_error"] ** 2).mean() ** 0.5,
        }
        for name, each in results.items()
    }
    return table(
        pd.DataFrame.from_dict(rows, orient="index"),
        "Cross-validation of kriging, a hole at a time.",
        index="Variable",
        names=labels,
    )


def verdicts(results: Sequence[Verdict], labels: Labels) -> Html:
    """A row for each check that fails, and one for the closest call among those of each kind that pass."""
    rows = []
    for check in dict.fromkeys(each.check for each in results):
        alike = [each for each in results if each.check == check]
        passed = [each for each in alike if each.outcome == "passes"]
        for each in [
            *(each for each in alike if each.outcome == "fails"),
            *sorted(passed, key=lambda v: v.measure / v.limit)[-1:],
        ]:
            rows.append(
                (
                    capitalised(check_name(check)),
                    f"{len(passed)} of {len(alike)}",
                    subject(each.subject, labels),
                    *(f"{value:.1f} %" if each.unit else f"{value:.3f}" for value in (each.measure, each.limit)),
                    each.outcome,
                )
            )
    frame = pd.DataFrame(rows, columns=["check", "passed", "subject", "measure", "limit", "verdict"])
    frame.loc[frame["check"].duplicated(), ["check", "passed"]] = ""
    return table(frame, "Every failure, and the closest pass of each check.")


def levels(gaps: pd.DataFrame, labels: Labels) -> Html:
    shown = gaps.drop(columns="simulated").map(signed).rename(columns="against {} (%)".format)
    caption = "The mean of the realizations, and its gap to three other estimates, in percent of the samples' mean."
    return table(gaps[["simulated"]].join(shown), caption, index="Variable", names=labels)


def swath_gaps(slices: Mapping[tuple[str, str], pd.DataFrame], labels: Labels) -> Html:
    rows = {f"{name} along {axis}": each.attrs["gaps"] for (name, axis), each in slices.items()}
    shown = pd.DataFrame.from_dict(rows, orient="index").map("{:.1f}".format).replace("nan", "–")
    return table(
        shown.rename(columns="against {} (%)".format),
        "The realizations' typical gap in a swath, in percent of the mean.",
        index="Swaths",
        names=lambda text: capitalised(subject(text, labels)),
    )


def signed(value: float) -> str:
    return "–" if np.isnan(value) else f"{round(value, 1) + 0.0:+.1f}".replace("-", "−")


def intervals(spread: pd.DataFrame, labels: Labels) -> Html:
    frame = spread.rename_axis(["quantity", "method"]).reset_index()
    is_tonnes = frame["quantity"] == "tonnes"
    unit, size = mass_unit(frame.loc[is_tonnes, "mean"].max())
    frame.loc[is_tonnes, ["mean", "P05", "P95"]] /= size
    frame["quantity"] = (
        frame["quantity"].map(labels).mask(is_tonnes, f"Tonnes ({unit})").mask(frame["quantity"].duplicated(), "")
    )
    return table(
        frame.assign(**{"± %": frame["± %"].map("{:.1f}".format)}),
        "The whole domain in place: a check of the model, not a resource.",
    )


def in_place(spread: pd.DataFrame, labels: Labels) -> Html:
    """A column for each quantity: its mean, its band, and the band's half-width by each method."""
    methods, columns = list(spread.loc["tonnes"].index), dict[str, list[Any]]()
    for name in spread.index.unique(0):
        mean, low, high = spread.loc[(name, methods[0]), ["mean", "P05", "P95"]]
        widths = [f"±{spread.loc[(name, method), '± %']:.1f} %" for method in methods]
        if name == "tonnes":
            columns["Tonnes"] = [Mass(mean), Mass(low, high), *widths]
        else:
            columns[labels(name)] = [significant(mean), f"{significant(low)}–{significant(high)}", *widths]
    rows = ["Mean", "P05–P95", "Half-width", "Textbook's"][: 2 + len(methods)]
    caption = "The whole model in place, before any cut-off: a check, not a resource."
    return table(pd.DataFrame(columns, rows), caption, index="Figure")


def proposed(holes: pd.DataFrame, labels: Labels, metal: str | None = None) -> Html:
    shown = {
        "rank": holes["rank"],
        **{
            labels.axis(axis): holes[axis].map(lambda at: f"{at:z.0f}".replace("-", "−"))
            for axis in holes.filter([*"xyz"])
        },
        "Azimuth (°)": holes["azimuth"].astype(int),
        "Dip (°)": holes["dip"].astype(int),
    }
    shown["Expected to rise a category"] = [Mass(tonnes, figures=2) for tonnes in holes["tonnes_upgraded"]]
    if metal:
        shown[labels(metal)] = holes["grade"]
    return table(
        pd.DataFrame(shown),
        "The proposed holes, each with a place that it should pass through. The dip is below the horizontal.",
        otherwise="No single hole is expected to raise any tonnes by a category.",
    )


def public_curves(curves: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Measured plus Indicated, and Inferred apart. The whole model is no resource, and is not shown with them."""
    return {
        name: curves[(curves["domain"] == "all") & (curves["category"] == name)]
        for name in ("measured+indicated", "inferred")
    }


def subject(text: str, labels: Labels) -> str:
    if swath := re.fullmatch(r"(.+) along ([xyz])", text):
        axis = labels.axis(swath[2]).partition(" (")[0].lower()
        return f"{subject(swath[1], labels)} {'' if labels.in_plane else 'by '}{axis}"
    text = re.sub(r", level$", ", horizontal", text)
    return " ".join(
        labels.name(word.rstrip(",")) + ("," if word.endswith(",") else "")
        for word in re.sub(r"(\w+)[_ ]content\b", r"contained \1", text).split()
    )


def method_headings(frame: pd.DataFrame, grades: Mapping[str, Grade], labels: Labels) -> dict[str, str]:
    contents = {
        f"{name}_content": f"{labels.contained(name)} ({grade.content[0]})"
        for name, grade in grades.items()
        if grade.content
    }
    return {
        name: heading
        for name, heading in ({"tonnes": "Tonnes"} | {n: labels(n) for n in grades} | contents).items()
        if name in frame
    }


def methods(frame: pd.DataFrame, grades: Mapping[str, Grade], labels: Labels) -> Html:
    """Each figure has its cross-validation error beside it, in brackets."""
    shown = {"Tonnes": frame["tonnes"].map(Mass)}
    if "thickness_error" in frame:
        shown[labels.length("Thickness error")] = frame["thickness_error"]
    for name, heading in list(method_headings(frame, grades, labels).items())[1:]:
        errors = frame.get(f"{name}_error", pd.Series(np.nan, frame.index))
        shown[heading] = frame[name].map(significant) + errors.map(
            lambda error: "" if np.isnan(error) else f" ({significant(error, 2)})"
        )
    caption = "The whole domain in place, by each method. In brackets: the RMS error at holes left out."
    return table(pd.DataFrame(shown), caption, index="Method")


def in_round_figures(part: float, whole: float) -> float:
    """A sliver of a whole is not given to more places than the whole is."""
    return round(part, 3 - int(np.log10(whole))) if whole > 0 else part


def rules(codes: Mapping[str, Any], tonnes: pd.Series, chosen: str | None) -> Html:
    rows, whole = {}, tonnes.sum()
    for rule, own in codes.items():
        row: dict[str, Any] = {
            capitalised(NAMES[code]): Mass(in_round_figures(tonnes[own == code].sum(), whole)) for code in (3, 2, 1)
        }
        row["Unclassified (% of model)"] = round(100 * tonnes[own == 0].sum() / (whole or 1))
        name = RULE_NAMES.get(rule, rule)
        rows[f"{name} (used)" if rule == chosen else name] = row
    caption = "Tonnes that pass the cut-offs under each rule, before smoothing."
    return table(
        pd.DataFrame.from_dict(rows, orient="index"), caption, index="Rule", strong=[rule == chosen for rule in codes]
    )


def lags(directions: Mapping[str, Lags], labels: Labels) -> str:
    return (
        "Lags: "
        + "; ".join(
            f"{each.count} of {each.lag:.3g} {labels.length_unit}, {_DIRECTIONS.get(name, name)}"
            for name, each in directions.items()
        )
        + "."
        + (f" The plane {plane}." if (plane := next(iter(directions.values())).plane) else "")
    )


def curve_order(curves: Curves) -> list[str]:
    """The variables that have curves, with the limited ones first."""
    names = list(curves["variable"].unique()) if len(curves) else []
    return list(dict.fromkeys([*(name for name in curves.limits if name in names), *names]))
