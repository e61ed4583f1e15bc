"""How sure the tonnes, grade and content of a period's production are."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import special

from geostat.core.arrays import Array, Columns, known_or, ratio
from geostat.core.compute.parallel import map_parts
from geostat.core.errors import warn
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.codes import INDICATED, MEASURED
from geostat.mining.blocks.grades import Grade
from geostat.mining.categories.windows import Windows

PERIODS = {"quarter": 0.25, "year": 1.0}
PERIOD_OF = {MEASURED: "quarter", INDICATED: "year"}
_CHANCE_OF_A_WIDER_SPREAD, _LEAST_SHARE = 0.1, 0.01


@dataclass(frozen=True)
class Confidence:
    """For each block's window, by the worst of the quantities tested."""

    probability: Array
    """The share of realizations within the tolerance of the mean, or less if they are too few to show that."""
    error: Array
    """The relative error not passed with the required probability, from the realizations' standard deviation."""
    governing: Sequence[str]
    sides: Array
    held: Array
    """The share of realizations within the tolerance, as counted."""


def window_errors(true: Columns, estimated: Columns, beside: Columns, grades: Mapping[str, Grade]) -> Columns:
    """The relative errors of tonnes, and of each variable's grade and content, from one domain's sums in windows.

    They are errors of the whole window, with what other domains give `beside` it. Those err too, so a domain may use
    only its own share of the variance that is allowed.
    """
    # Differences of running sums leave dust where a window is empty.
    empty = true["tonnes"] <= 1e-9 * true["tonnes"].max(initial=0)
    found, shares = {}, {}
    for name, values in estimated.items():
        whole = values + beside.get(name, 0.0)
        found[name] = ratio(true[name] * ~empty + beside.get(name, 0.0), whole)
        shares[name] = np.maximum(np.fmin(ratio(values, whole), 1), _LEAST_SHARE)
    ratios = {"tonnes": (found["tonnes"], shares["tonnes"])}
    for name, grade in grades.items():
        larger_share = np.maximum(shares[name], shares[grade.support])
        ratios[f"{name} grade"] = ratio(found[name], found[grade.support]), larger_share
        ratios[f"{name} content"] = found[name], shares[name]
    return {name: known_or(np.abs(own - 1) / np.sqrt(share), 1.0) for name, (own, share) in ratios.items()}


def error_of(squares: Array, count: int, probability: float) -> Array:
    """Not passed with this probability, from the sum of the squared errors of so many realizations."""
    return np.asarray(special.ndtri((1 + probability) / 2) * np.sqrt(squares / max(count - 1, 1)))


def window_confidence(
    windows: Windows,
    expected: Columns,
    pieces: Iterable[Columns],
    grades: Mapping[str, Grade],
    tolerance: float = 0.15,
    probability: float = 0.9,
    among: Array | bool = True,
) -> Confidence:
    """`expected` holds the blocks' mean amounts, and `pieces` the amounts of a few realizations at a time.

    Only the blocks that they are `among` are tested. The rest count as another domain's.
    """
    wanted = {"tonnes", *grades, *(grade.support for grade in grades.values())}
    means = windows.totals({name: expected[name][None] * among for name in wanted})
    rest = windows.totals({name: expected[name][None] * np.logical_not(among) for name in wanted})
    beside = {name: values + windows.beside().get(name, 0.0) for name, values in rest.items()}
    names = list(window_errors(means, means, {}, grades))
    inside, squares = np.zeros((2, len(names), len(windows.sides)))
    count = 0
    for amounts in pieces:
        count += len(amounts["tonnes"])
        sums = windows.totals({name: amounts[name] * among for name in wanted})
        for i, errors in enumerate(window_errors(sums, means, beside, grades).values()):
            inside[i] += (errors <= tolerance).sum(axis=0)
            squares[i] += np.square(errors).sum(axis=0)
    freedom = max(count - 1, 1)
    errors = error_of(squares, count, probability)
    # A share of 100 realizations is good to 3 points only, so by chance it would pass ground that falls short.
    widest = np.sqrt(squares.max(axis=0) / special.chdtri(freedom, 1 - _CHANCE_OF_A_WIDER_SPREAD))
    held = inside.min(axis=0) / count
    sure = np.minimum(held, 2 * special.ndtr(tolerance / np.maximum(widest, 1e-9)) - 1)
    order = np.argsort(-np.median(errors, axis=1))
    return Confidence(sure, errors.max(axis=0), [names[i] for i in order], windows.sides, held)


def production_windows(blocks: Blocks, annual_tonnes: float, height: int | None) -> dict[str, Windows]:
    """About the blocks of one domain: a quarter's and a year's tonnes within the limits, from all the domains."""
    known, terms = blocks.deposit.windows, (blocks.domain, annual_tonnes, height)
    if terms not in known:
        store, tonnes, beside = blocks.store, blocks.summary()["tonnes_within_limits"].to_numpy(), _elsewhere(blocks)
        known.clear()
        known[terms] = {
            period: Windows(store.grid, store.cells, tonnes, years * annual_tonnes, height, beside)
            for period, years in PERIODS.items()
        }
    return dict(known[terms])


def alone(blocks: Blocks) -> Blocks:
    """One domain, with only the expected amounts of the others. Stacked seams cover one another, so they stay."""
    deposit, name = blocks.deposit, blocks.domain

    def own(by_domain: Mapping[str, Any]) -> dict[str, Any]:
        return {name: by_domain[name]} if name in by_domain else {}

    if deposit.stacked or len(deposit.domains) == 1:
        return blocks
    by_domain = {key: own(getattr(deposit, key)) for key in ("domains", "realized", "surfaces", "places")}
    single = replace(deposit, elsewhere=_elsewhere(blocks), **cast(dict[str, Any], by_domain))
    single.summaries[name] = blocks.summary()
    return replace(blocks, deposit=single, layouts=own(blocks.layouts), models=own(blocks.models))


def _elsewhere(blocks: Blocks) -> pd.DataFrame | None:
    deposit = blocks.deposit
    others = [name for name in deposit.domains if name != blocks.domain]
    deposit.expected.update({name: _expected(blocks.of(name)) for name in others if name not in deposit.expected})
    return pd.concat([deposit.expected[name] for name in others]) if others else deposit.elsewhere


def _expected(blocks: Blocks) -> pd.DataFrame:
    """By cell, within the limits. The grades are those in place, which is near enough for a domain's share."""
    summary = blocks.summary().set_axis(blocks.store.cells).query("tonnes_within_limits > 0")
    tonnes = summary["tonnes_within_limits"]
    sizes = {"tonnes": tonnes, "volume": summary["volume_m3"] * tonnes / summary["tonnes"]}
    contents = {
        name: summary[name] * grade.support_in(summary.assign(**sizes)) for name, grade in blocks.deposit.grades.items()
    }
    return pd.DataFrame(sizes | contents).fillna(0.0)


def production_confidence(
    blocks: Blocks,
    annual_tonnes: float,
    variables: Sequence[str],
    *,
    height: int | None = None,
    tolerance: float = 0.15,
    probability: float = 0.9,
    among: Mapping[str, Array] | None = None,
) -> dict[str, Confidence]:
    """For a quarter's and a year's production about each block of one domain, after limits.

    With `among`, it is for those periods only, and each from those blocks.
    """
    deposit, windows = blocks.deposit, production_windows(blocks, annual_tonnes, height)
    grades = {name: deposit.grades[name] for name in variables}

    def pieces() -> Iterable[Columns]:
        return (deposit.stated(columns, variables) for _, columns in deposit.pieces(blocks.domain))

    expected: Columns = {}
    for amounts in pieces():
        expected = {
            name: expected.get(name, 0) + values.sum(axis=0) / deposit.count for name, values in amounts.items()
        }
    others = _elsewhere(blocks)
    if (
        blocks.summary()["tonnes_within_limits"].sum() + (0 if others is None else others["tonnes"].sum())
        < annual_tonnes
    ):
        message = "The model holds less than a year's production at the cut-offs, so its year is the whole of it."
        warn("small-deposit", message)

    periods: Mapping[str, Array | bool] = among or dict.fromkeys(PERIODS, True)

    def of_period(period: str) -> Confidence:
        return window_confidence(windows[period], expected, pieces(), grades, tolerance, probability, periods[period])

    return dict(zip(periods, map_parts(of_period, list(periods), is_local=True), strict=True))
