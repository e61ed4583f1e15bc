"""How sure the tonnes, grade and content of a period's production are."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from geostat.core.arrays import Array, Columns, ratio
from geostat.core.compute.parallel import map_parts
from geostat.core.errors import warn
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.grades import Grade
from geostat.mining.categories.windows import Windows

PERIODS = {"quarter": 0.25, "year": 1.0}
_CHANCE_OF_A_WIDER_SPREAD = 0.1


@dataclass(frozen=True)
class Confidence:
    """For each block's window, by the worst of the quantities tested."""

    probability: Array
    """The share of realizations within the tolerance of the mean, or less if they are too few to show that."""
    error: Array
    """The relative error not passed with the required probability, from the realizations' standard deviation."""
    governing: Sequence[str]
    sides: Array


def window_quantities(
    windows: Windows, amounts: Columns, grades: Mapping[str, Grade], blocks: Array | slice = slice(None)
) -> Columns:
    """Tonnes, and each variable's grade and content, in the windows of these blocks."""
    sums = {
        name: windows.sums(amounts[name], blocks) for name in {"tonnes", *grades, *(g.support for g in grades.values())}
    }
    # Differences of running sums leave dust where a window is empty.
    empty = sums["tonnes"] <= 1e-9 * sums["tonnes"].max(initial=0)
    quantities = {"tonnes": sums["tonnes"] * ~empty}
    for name, grade in grades.items():
        quantities[f"{name} grade"] = ratio(sums[name], sums[grade.support] * ~empty)
        quantities[f"{name} content"] = sums[name] * ~empty
    return quantities


def window_confidence(
    windows: Windows,
    expected: Columns,
    pieces: Iterable[Columns],
    grades: Mapping[str, Grade],
    tolerance: float = 0.15,
    probability: float = 0.9,
) -> Confidence:
    """`expected` holds the blocks' mean amounts, and `pieces` the amounts of a few realizations at a time."""
    means = window_quantities(windows, {name: values[None] for name, values in expected.items()}, grades)
    inside, squares = np.zeros((2, len(means), len(windows.sides)))
    count = 0
    for amounts in pieces:
        count += len(amounts["tonnes"])
        for i, (name, values) in enumerate(window_quantities(windows, amounts, grades).items()):
            errors = np.nan_to_num(np.abs(ratio(values, means[name]) - 1), nan=1.0)
            inside[i] += (errors <= tolerance).sum(axis=0)
            squares[i] += np.square(errors).sum(axis=0)
    freedom = max(count - 1, 1)
    errors = special.ndtri((1 + probability) / 2) * np.sqrt(squares / freedom)
    # A share of 100 realizations is good to 3 points only, so by chance it would pass ground that falls short.
    widest = np.sqrt(squares.max(axis=0) / special.chdtri(freedom, 1 - _CHANCE_OF_A_WIDER_SPREAD))
    sure = np.minimum(inside.min(axis=0) / count, 2 * special.ndtr(tolerance / np.maximum(widest, 1e-9)) - 1)
    order = np.argsort(-np.median(errors, axis=1))
    return Confidence(sure, errors.max(axis=0), [list(means)[i] for i in order], windows.sides)


def production_confidence(
    deposit: Deposit,
    domain: str,
    annual_tonnes: float,
    variables: Sequence[str],
    *,
    height: int = 1,
    tolerance: float = 0.15,
    probability: float = 0.9,
) -> dict[str, Confidence]:
    """For a quarter's and a year's production from one domain, after limits."""
    store, grades = deposit.domains[domain], {name: deposit.grades[name] for name in variables}

    def pieces() -> Iterable[Columns]:
        return (deposit.stated(columns, variables) for _, columns in deposit.pieces(domain))

    expected: Columns = {}
    for amounts in pieces():
        expected = {
            name: expected.get(name, 0) + values.sum(axis=0) / deposit.count for name, values in amounts.items()
        }
    if expected["tonnes"].sum() < annual_tonnes:
        where = "The model" if len(deposit.domains) == 1 else f"Domain {domain}"
        warn(
            "small-deposit",
            f"{where} holds less than a year's production within the limits, so its year is the whole of it.",
        )

    def of_period(years: float) -> Confidence:
        windows = Windows(store.grid, store.cells, expected["tonnes"], years * annual_tonnes, height)
        return window_confidence(windows, expected, pieces(), grades, tolerance, probability)

    return dict(zip(PERIODS, map_parts(of_period, list(PERIODS.values()), is_local=True), strict=True))
