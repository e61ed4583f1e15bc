"""Float-sink tests: from a row for each density fraction to a sample's raw quality, its yield and its product."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, ratio
from geostat.core.errors import InputError, listing, require_choice
from geostat.core.units import is_per_volume
from geostat.mining.drillholes.compositing import INTERVAL, Weighting, average, integrate, length_covered
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.files.headers import header_key, split_unit

_HEADERS = "floatrd floatsg floatdensity floats float fraction densityfraction washdensity cutpoint cutdensity"
_LIGHTEST, _HEAVIEST, _MOST_OFF_100 = 1.0, 3.5, 2.0


@dataclass(frozen=True)
class Washing:
    """At a cut `density`, or where one quality of the product reaches its `target`.

    `column` is the header of each fraction's density.
    """

    density: float | None = None
    target: Mapping[str, float] = field(default_factory=dict)
    column: str | None = None

    def checked(self, weighted_by: Mapping[str, str]) -> "Washing":
        if len(set(weighted_by.values())) != 1:
            raise InputError(
                "Washing needs one yield, which is read from the fractions' masses, and qualities of the product that "
                "are `weighted_by` it."
            )
        if (self.density is not None) + len(self.target) != 1:
            raise InputError("Wash at one `density`, or to one `target` such as {clean_ash: 10}.")
        for name in self.target:
            require_choice(name, weighted_by, "quality of the product")
        return self


def combine_fractions(sheet: Sheet, washing: Washing) -> pd.DataFrame:
    """Leaves the sheet one row for each sample, under its first. Returns the fractions, with the masses as shares."""
    weighted_by, rows = sheet.rules.weighted_by, sheet.rows
    mass = next(iter(weighted_by.values()))
    densities = [name for name, column in sheet.rules.variables.items() if is_per_volume(column.unit)]
    sheet.rows = rows = rows.assign(cut=_cut_densities(sheet, washing.column))
    sample = rows.groupby(INTERVAL, sort=False).ngroup()
    is_first, totals = ~sample.duplicated(), rows[mass].groupby(sample).transform("sum")
    is_tested = rows[mass].notna().groupby(sample).transform("any")
    repeats = rows.duplicated([*INTERVAL, "cut"]) & rows["cut"].notna()
    sheet.report(repeats, "error", "fractions", "This sample has a fraction of this density already.")
    sheet.report(
        is_first & is_tested & ((totals - 100).abs() > _MOST_OFF_100),
        "error",
        "fractions",
        lambda row: (
            f"The fractions of {row['from']:g}–{row['to']:g} add up to {totals[row['row']]:.4g} %, not 100. "
            "Give each its own share of the sample, the sinks too, and not the cumulative yield."
        ),
    )
    fractions = rows.assign(**{mass: rows[mass] / totals}, sample=sample)[is_tested].sort_values(["sample", "cut"])
    combined = rows[is_first].drop(columns="cut")
    names = [name for name in sheet.rules.variables if name != mass]
    for number, own in fractions.groupby("sample"):
        row, shares = sample.index[is_first][number], own[mass].fillna(0).to_numpy()
        floats = _floats(own, shares, washing)
        if np.isnan(floats).any():
            tested = listing(f"{cut:g}" for cut in own["cut"][np.isfinite(own["cut"])])
            message = f"It was floated at {tested}, so it cannot be cut at {washing.density:g}."
            sheet.report(rows.index == row, "error", "fractions", message)
        for name in names:
            taken, values = floats if name in weighted_by else shares, own[name].to_numpy()
            weights = (taken / values if name in densities else taken)[taken > 0]
            combined.loc[row, name] = ratio(weights @ values[taken > 0], weights.sum())
        combined.loc[row, mass] = 100 * floats.sum()
    sheet.rows, sheet.combined = combined, len(rows) - len(combined)
    return fractions.drop(columns="sample")


def with_products(assays: pd.DataFrame, tests: Sheet) -> pd.DataFrame:
    """Each assay takes the yield and the product of the tests that it lies in, if they cover most of it."""
    weighted_by, names = tests.rules.weighted_by, list(tests.rules.variables)
    means, lengths = average(tests.rows, names, assays, Weighting(weighted_by=weighted_by))
    unused = length_covered(tests.rows, assays) < 1e-9
    tests.report(unused, "warning", "fractions", "No row of the assays lies in this sample, so it is not used.")
    return assays.join(means.where(lengths.gt((assays["to"] - assays["from"]) / 2, axis=0)))


def report_unweighted(sheet: Sheet) -> None:
    for name, by in sheet.rules.weighted_by.items():
        lacks_yield = sheet.rows[name].notna() & sheet.rows[by].isna()
        sheet.report(lacks_yield, "warning", "no-yield", f"It has {name} but no {by}, so its {name} is not used.")
        sheet.rows.loc[lacks_yield, name] = np.nan


def _cut_densities(sheet: Sheet, column: str | None) -> pd.Series:
    """The density at which each fraction floated; infinite for the sinks."""
    table = sheet.table
    known = [header for header in table.cells if header_key(split_unit(header)[0]) in _HEADERS.split()]
    if not column and len(known) != 1:
        raise InputError(
            f"Name the fractions' densities as washing.column. {table.name} has {listing(table.cells, 20)}."
        )
    cells = table.cells.loc[sheet.rows.index, table.require("fraction", column or known[0])].astype(str)
    cuts = cells.map(_cut_density)
    is_wrong = ~(cuts.between(_LIGHTEST, _HEAVIEST) | np.isinf(cuts))
    sheet.report(
        is_wrong,
        "error",
        "fractions",
        lambda row: (
            f"{cells[row['row']]!r} is no density of a fraction. Write it as 1.6, F1.60 or, for the sinks, S1.80."
        ),
    )
    return cuts.mask(is_wrong)


def _cut_density(written: str) -> float:
    text = written.strip().lower().replace(",", ".")
    numbers = [float(number) for number in re.findall(r"\d+\.?\d*", text)]
    if len(numbers) < 2 and (not text or text.startswith(("s", "+", ">")) or text.endswith(("+", "sink", "sinks"))):
        return np.inf
    return max(numbers, default=np.nan)


def _floats(fractions: pd.DataFrame, shares: Array, washing: Washing) -> Array:
    """How much of each fraction is in the product. One that the cut falls within is shared in proportion."""
    floated = np.cumsum(shares)
    if washing.density is None:
        [(name, target)] = washing.target.items()
        excess = np.append(0, np.cumsum(shares * (fractions[name].fillna(np.inf).to_numpy().clip(max=1e30) - target)))
        over = np.argmax(excess > 0)
        total = 1.0 if not over else floated[over - 1] - shares[over - 1] * excess[over] / np.diff(excess)[over - 1]
    else:
        cuts = fractions["cut"].to_numpy()
        is_floated = np.isfinite(cuts)
        heavier = np.nan if shares[~is_floated].any() else 1.0
        total = (
            np.interp(washing.density, cuts[is_floated], floated[is_floated], np.nan, heavier)
            if is_floated.any()
            else np.nan
        )
    return np.asarray(np.clip(total - (floated - shares), 0, shares))


def washability(
    fractions: pd.DataFrame, weighted_by: Mapping[str, str], within: pd.DataFrame | None, densities: pd.DataFrame | None
) -> pd.DataFrame:
    """For each `domain` of these intervals, by the `cut` density: the cumulative yield and the product's qualities.

    Each cut has the samples that were floated at it, and the last row is all that was tested.
    """
    mass, tables = next(iter(weighted_by.values())), {}
    sample = fractions.groupby(INTERVAL, sort=False).ngroup()
    sums = fractions[list(weighted_by)].mul(fractions[mass], axis=0).join(fractions[mass]).groupby(sample).cumsum()
    is_last = ~sample.duplicated(keep="last")
    cuts, tests = fractions["cut"].mask(is_last, np.inf), fractions[is_last]
    within = tests.assign(domain="all") if within is None else within.dropna(subset="from")
    for domain, own in within.groupby("domain", sort=False):
        weights = length_covered(fractions, own) * _mean_density(fractions, densities)
        weighed = sums.mul(weights, axis=0).assign(weight=weights).dropna()
        totals = weighed[weighed["weight"] > 0].groupby(cuts).sum()
        partings = own[own["kind"].eq("parting") & own["hole"].isin(tests["hole"])] if "kind" in own else own[:0]
        untested = (partings["to"] - partings["from"] - length_covered(partings, tests)) @ _mean_density(
            partings, densities
        )
        tested = weights[is_last].sum()
        table = totals[list(weighted_by)].div(totals[mass], axis=0)
        table.insert(0, mass, 100 * totals[mass] / totals["weight"] * ratio(tested, tested + untested))
        tables[domain] = table
    return pd.concat(tables, names=["domain", "cut"]).reset_index()


def _mean_density(intervals: pd.DataFrame, densities: pd.DataFrame | None) -> Array:
    if densities is None:
        return np.ones(len(intervals))
    masses = integrate(densities, densities[["mass"]].to_numpy(), intervals)[:, 0]
    return np.nan_to_num(ratio(masses, length_covered(intervals, densities)), nan=densities["mass"].median())
