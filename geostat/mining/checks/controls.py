"""Whether the assays can be trusted: the accuracy, contamination and precision that control samples show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.errors import InputError
from geostat.core.showing import Shown
from geostat.core.statistics.arguments import MISSING_NUMBERS, names_of
from geostat.mining.checks.paired_bias import relative_bias
from geostat.mining.drillholes.control_tables import Analyte, read_blanks, read_duplicates, read_standards
from geostat.mining.drillholes.reading import Source, table_from

WARNING_DEVIATIONS, FAILING_DEVIATIONS, CLOSE_PAIR = 2, 3, 0.1
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Controls(Shown):
    """Each table has a row for a sample and a variable, and is empty if it was not given."""

    standards: pd.DataFrame
    blanks: pd.DataFrame
    duplicates: pd.DataFrame
    units: Mapping[str, str]

    def accuracy(self) -> pd.DataFrame:
        """By variable and standard. The `bias` is a share of the certified value, and lies from `low` to `high`."""
        rows = []
        for (variable, standard), own in self.standards.groupby(["variable", "standard"], sort=False):
            row = {"variable": variable, "standard": standard, "results": len(own)}
            row |= {"certified": own["certified"].mean(), "mean": own["value"].mean(), "failures": own["fails"].sum()}
            rows.append(row | relative_bias(own["certified"], own["value"]))
        return pd.DataFrame(rows)

    def contamination(self) -> pd.DataFrame:
        columns = {"results": ("value", "size"), "limit": ("limit", "first"), "highest": ("value", "max")}
        return self.blanks.groupby("variable", sort=False).agg(**columns, failures=("fails", "sum")).reset_index()

    def precision(self) -> pd.DataFrame:
        """By variable and kind of duplicate. `cv` is the root mean square of the pairs' coefficients of variation."""
        rows = []
        for (variable, kind), own in self.duplicates.groupby(["variable", "kind"], sort=False):
            used = own[own["is_used"]]
            half_differences = (used["original"] - used["duplicate"]).abs() / (used["original"] + used["duplicate"])
            row = {"variable": variable, "kind": kind, "pairs": len(used), "near detection": len(own) - len(used)}
            row["cv"] = np.sqrt(2 * (half_differences**2).mean())
            row["close"] = (half_differences <= CLOSE_PAIR + _ROUNDING).mean()
            rows.append(row | relative_bias(used["original"], used["duplicate"]))
        return pd.DataFrame(rows)


def of_assays(
    variables: Mapping[str, Any],
    *,
    standards: Source | None = None,
    blanks: Source | None = None,
    duplicates: Source | None = None,
    certified: Mapping[str, Mapping[str, Mapping[str, float]]] | None = None,
    blank_limits: Mapping[str, float] | None = None,
    missing: Sequence[str | float] = MISSING_NUMBERS,
) -> Controls:
    """Control charts, failure rates and precision, from tables of standards, blanks and duplicates.

    A standard fails beyond three certified standard deviations, or as the second in a row beyond two on one side.

    Parameters
    ----------
    variables
        Names, each with its unit, or with a dict of its `unit` and its `column`.
    standards, blanks, duplicates
        Paths or DataFrames, with their rows in the order of analysis.
    certified
        By standard and variable, its `value` and `sd`; unless the table has columns such as `Au_certified` and `Au_sd`.
    blank_limits
        By variable, the most that a blank may hold. The default is five times the detection limit.

    Examples
    --------
    >>> pairs = pd.DataFrame({"Au": [1.0, 2.2], "Au_dup": [1.5, 1.8]})  # they are 20 and 10 % from their means
    >>> gs.Checks.of_assays({"Au": "g/t"}, duplicates=pairs).precision()["cv"].round(3).item()
    0.224
    """
    if standards is None and blanks is None and duplicates is None:
        raise InputError("Give a table of `standards`, `blanks` or `duplicates`.")
    terms = {name: {"unit": given} if isinstance(given, str) else given for name, given in variables.items()}
    analytes = [
        Analyte(name, own.get("unit", ""), [name, *names_of(own.get("column") or [name])], len(terms) == 1, missing)
        for name, own in terms.items()
    ]
    of_standards = pd.DataFrame(columns=["variable", "standard"])
    of_blanks = pd.DataFrame(columns=["variable", "value", "limit", "fails"])
    of_duplicates = pd.DataFrame(columns=["variable", "kind"])
    if standards is not None:
        of_standards = _judged(read_standards(table_from("standards", standards), analytes, certified or {}))
    if blanks is not None:
        of_blanks = read_blanks(table_from("blanks", blanks), analytes, blank_limits or {})
        of_blanks["fails"] = of_blanks["value"] > of_blanks["limit"] * (1 + _ROUNDING)
    if duplicates is not None:
        of_duplicates = read_duplicates(table_from("duplicates", duplicates), analytes)
    return Controls(of_standards, of_blanks, of_duplicates, {analyte.name: analyte.unit for analyte in analytes})


def _judged(standards: pd.DataFrame) -> pd.DataFrame:
    deviations = ((standards["value"] - standards["certified"]) / standards["sd"]).round(9)
    side = np.sign(deviations) * (deviations.abs() > WARNING_DEVIATIONS)
    side_before = side.groupby([standards["variable"], standards["standard"]]).shift()
    fails = (deviations.abs() > FAILING_DEVIATIONS) | ((side != 0) & (side == side_before))
    return standards.assign(deviations=deviations, fails=fails)
