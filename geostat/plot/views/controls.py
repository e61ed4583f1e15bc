"""How the checks of the assays show themselves."""

import pandas as pd

from geostat.mining.checks.controls import Controls
from geostat.mining.checks.paired_bias import FEWEST_HOLES, Campaigns, is_biased
from geostat.plot import controls
from geostat.plot.labels import Labels, labels_for, length
from geostat.plot.tables.markup import Html, table
from geostat.plot.tables.tables import signed
from geostat.plot.views.view import View, view


def _percent(shares: pd.Series) -> pd.Series:
    return (100 * shares).map("{:.1f}".format).replace("nan", "–")


def _bias(rows: pd.DataFrame) -> dict[str, pd.Series]:
    headings = {"bias": "Bias (%)", "low": "From (%)", "high": "To (%)"}
    return {heading: (100 * rows[name]).map(signed) for name, heading in headings.items()}


def _failures(rows: pd.DataFrame) -> dict[str, pd.Series]:
    return {"Failures": rows["failures"], "Failure rate (%)": _percent(rows["failures"] / rows["results"])}


def accuracy(checked: Controls, labels: Labels) -> Html:
    if (rows := checked.accuracy()).empty:
        return table(rows, "", otherwise="No standards were given, so the accuracy of the assays was not checked.")
    shown = {"Variable": rows["variable"].map(labels)} | dict(rows[["standard", "results", "certified", "mean"]])
    caption = "Standards. The bias is that of the mean from the certified value, with its 95 % interval."
    return table(pd.DataFrame(shown | _bias(rows) | _failures(rows)), caption, strong=is_biased(rows))


def contamination(checked: Controls, labels: Labels) -> Html:
    if checked.blanks.empty:
        return table(checked.blanks, "", otherwise="No blanks were given, so contamination was not checked.")
    rows = checked.contamination()
    shown = {"Variable": rows["variable"].map(labels), "Results": rows["results"], "Failure limit": rows["limit"]}
    return table(pd.DataFrame(shown | {"Highest": rows["highest"]} | _failures(rows)), "Blanks.")


def precision(checked: Controls, labels: Labels) -> Html:
    if (rows := checked.precision()).empty:
        return table(rows, "", otherwise="No duplicates were given, so the precision of the assays was not checked.")
    shown = {"Variable": rows["variable"].map(labels.title)} | ({"Type": rows["kind"]} if rows["kind"].any() else {})
    shown |= {"Pairs used": rows["pairs"], "Near detection": rows["near detection"], "CV (%)": _percent(rows["cv"])}
    shown["HARD within 10 % (% of pairs)"] = _percent(rows["close"])
    caption = "Duplicates. The bias is that of the duplicates from the originals, with its 95 % interval."
    return table(pd.DataFrame(shown | _bias(rows)), caption, strong=is_biased(rows))


@view.register
def _controls(checked: Controls) -> View:
    labels = labels_for({"units": checked.units})

    def every_table() -> Html:
        parts = [tabulate(checked, labels) for tabulate in (accuracy, contamination, precision)]
        return Html(f"<div>{''.join(part.markup for part in parts)}</div>", "\n\n".join(part.plain for part in parts))

    figures = {
        "standards": lambda: controls.standards(checked.standards, labels),
        "blanks": lambda: controls.blanks(checked.blanks, labels),
        "duplicates": lambda: controls.duplicates(checked.duplicates, labels),
    }
    return View(every_table, figures)


@view.register
def _campaigns(compared: Campaigns) -> View:
    labels, rows = labels_for(compared.about), compared.table
    within = f"within {length(compared.distance)} {labels.length_unit}".strip()

    def comparisons() -> Html:
        if rows.empty:
            return table(rows, "", otherwise=f"No two groups have {FEWEST_HOLES} holes each {within} of the other.")
        shown = dict(rows[["first", "second"]].astype(str)) | {"Variable": rows["variable"].map(labels)}
        shown |= {"Pairs": rows["pairs"], labels.length("Median distance"): rows["distance"]}
        shown |= {"Mean of first": rows["first_mean"], "Mean of second": rows["second_mean"]}
        caption = (
            f"Pairs of samples {within}. The bias is that of the second group from the first; its intervals hold "
            "together with 95 % confidence. A bias in bold is over 5 %, and beyond chance."
        )
        return table(pd.DataFrame(shown | _bias(rows)), caption, strong=is_biased(rows))

    return View(comparisons, {"quantiles": lambda: controls.campaigns(compared.pairs, rows, labels)})
