"""The statement, and grade-tonnage curves."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import band, ratio
from geostat.core.errors import InputError, require_choice
from geostat.core.showing import ShownData
from geostat.mining.blocks import totals
from geostat.mining.blocks.blocks import Blocks, Limits, as_blocks
from geostat.mining.blocks.codes import Categories
from geostat.mining.blocks.deposit import Deposit, at_prices, within, without_patches
from geostat.mining.blocks.grades import Grade, Keeps
from geostat.mining.blocks.prospects import OPEN_PIT, UNDERGROUND
from geostat.mining.statements import curves

Redesign = Callable[[Deposit, float], Deposit]
Cases = dict[tuple[str, float, bool], Deposit]
"""By what is varied, its level, and whether that is the base."""
_CUTOFFS, _SIDES = 12, ("above", "below")


class Statement(ShownData, pd.DataFrame):  # type: ignore[misc]
    """Whatever is selected from it is a plain DataFrame."""

    _needed = ("domain", "category", "tonnes", "tonnes_p05", "tonnes_p95")
    _metadata = ["grades", "length_unit", "dilution", "recovery"]  # noqa: RUF012
    grades: Mapping[str, Grade] = {}
    length_unit = "m"
    dilution, recovery = 0.0, 1.0

    def diluted(self, dilution: float, recovery: float = 1.0, waste: Mapping[str, float] | None = None) -> Statement:
        """As mined. Dilution is waste over ore plus waste, by mass. A grade stays only where the `waste`'s is known."""
        if not (0 <= dilution < 1 and 0 < recovery <= 1):
            raise InputError(f"Dilution and recovery are shares of 1; got {dilution!r} and {recovery!r}.")
        table = totals.diluted(self, Deposit({}, self.grades), dilution, recovery, waste or {})
        mined = as_statement(table, self.grades, self.length_unit)
        mined.dilution, mined.recovery = dilution, recovery
        return mined


class Curves(ShownData, pd.DataFrame):  # type: ignore[misc]
    _needed = ("domain", "category", "variable", "cutoff", "keeps", "tonnes", "grade", "tonnes_low", "tonnes_high")
    _metadata = ["grades", "length_unit", "limits", "level"]  # noqa: RUF012
    grades: Mapping[str, Grade] = {}
    limits: Mapping[str, Sequence[float]] = {}
    length_unit, level = "m", 0.9


class GradeTonnage(ShownData, xr.Dataset):  # type: ignore[override, no-untyped-call]
    __slots__ = ()
    _needed = ("tonnes", "grade", "cutoff")

    def _is_whole(self) -> bool:
        return super()._is_whole() and "cutoff" in self.dims and set(self.dims) <= {"cutoff", "realization"}

    def table(self) -> pd.DataFrame:
        """Over any realizations: the mean tonnes, their P05 and P95, and the grade of all those tonnes together."""
        drawn = self if "realization" in self.dims else self.expand_dims("realization")
        tonnes, grade = (drawn[name].transpose("realization", "cutoff").values for name in ("tonnes", "grade"))
        ends = dict(zip(("tonnes_p05", "tonnes_p95"), band(tonnes), strict=True)) if "realization" in self.dims else {}
        mean = ratio(np.nansum(tonnes * grade, axis=0), tonnes.sum(axis=0))
        return pd.DataFrame({"tonnes": tonnes.mean(axis=0), **ends, "grade": mean}, self.indexes["cutoff"])


def as_statement(table: pd.DataFrame, grades: Mapping[str, Grade], length_unit: str) -> Statement:
    stated = Statement(table)
    stated.grades, stated.length_unit = grades, length_unit
    return stated


def as_curves(
    table: pd.DataFrame, grades: Mapping[str, Grade], length_unit: str, limits: Limits, level: float
) -> Curves:
    found = Curves(table)
    found.grades, found.length_unit, found.limits, found.level = grades, length_unit, limits, level
    return found


def statement(
    blocks: Blocks | xr.Dataset,
    categories: Any,
    *,
    limits: Limits | None = None,
    method: str | None = None,
    zone: str | None = None,
    depths: Sequence[float] | None = None,
) -> Statement:
    """Add up the blocks by category within each realization, and give the mean with its P05 and P95.

    Blocks with one estimate are added up once. Their P05 and P95 are those of any realizations beside them.

    Parameters
    ----------
    categories
        From `classify`; with several domains, a dict of them.
    limits
        For each variable a cut-off, or a minimum and a maximum. They apply in each realization.
    method
        `open pit` or `underground`, to state one alone of a study that has both.
    zone
        To state one alone of the blocks' zones.
    depths
        To state only what lies from the first of these depths down to the second, by a seam's roof or a block's top.

    Returns
    -------
    A DataFrame with the columns of a run's statement.csv. `diluted(dilution, recovery, waste)` gives it as mined.

    Examples
    --------
    >>> pits = pd.DataFrame({"x": [0, 100, 0, 100], "y": [0, 0, 100, 100], "thickness": 2.0})
    >>> blocks = gs.resample_blocks(pits, "thickness", gs.lay_out_blocks(pits, (50, 50), density=1.5))
    >>> stated = gs.statement(blocks, gs.classify(blocks, pits, annual_tonnes=1000))
    >>> round(float(stated.set_index("category").loc["inferred", "tonnes"]))
    30000
    """
    blocks = as_blocks(blocks, limits)
    methods = [OPEN_PIT, UNDERGROUND] if blocks.deposit.prospects.underground is not None else []
    deposit = blocks.deposit
    if method:
        deposit = replace(deposit, method=require_choice(method, methods, "method of these blocks"))
    if zone:
        deposit = replace(deposit, zone=require_choice(zone, deposit.zones, "zone of these blocks"))
    if depths is not None:
        if len(depths) != 2 or not 0 <= depths[0] < depths[1]:
            raise InputError(f"Give the depths from and to, as (50, 100); got {depths!r:.60}.")
        if "overburden" not in deposit.read(next(iter(deposit.domains)), slice(0, 1)):
            raise InputError("These blocks have no depths below the surface. A study gives them those.")
        deposit = replace(deposit, depths=depths)
    table = totals.with_bands(deposit, partial(totals.statement, categories=blocks.codes(categories)))
    return as_statement(table, blocks.deposit.grades, blocks.length_unit)


def sensitivity(
    blocks: Blocks | xr.Dataset,
    categories: Any,
    *,
    cutoffs: Mapping[str, Sequence[float]] | None = None,
    prices: Sequence[float] = (),
    limits: Limits | None = None,
    shells: Mapping[float, Mapping[str, Any]] | None = None,
    redesign: Redesign | None = None,
) -> pd.DataFrame:
    """The statement of all domains together, at other cut-offs and at other prices.

    `cutoffs` are listed by variable, and each takes the place of that variable's limit; any pit stays as it is. Each of
    the `prices` multiplies every variable that is money for a tonne, while the cut-offs stay. A study gives the
    `shells` that go with them. `redesign` is the `redesigned` of any `Stopes` or `Pits`, which lays out each case anew.

    Returns
    -------
    The statement's rows for Measured plus Indicated and for Inferred, after what is `varied` (a variable, or `price`),
    its `level`, and whether that `is_base`. Where the zones have cut-offs of their own, the base has no level.

    Examples
    --------
    >>> pits = pd.DataFrame({"x": [0, 100, 0, 100], "y": [0, 0, 100, 100], "thickness": 2.0})
    >>> blocks = gs.resample_blocks(pits, "thickness", gs.lay_out_blocks(pits, (50, 50), density=1.5))
    >>> table = gs.sensitivity(blocks, gs.classify(blocks, pits, annual_tonnes=1000), cutoffs={"thickness": [2, 3]})
    >>> table.query("category == 'inferred'")["tonnes"].round().tolist()
    [30000.0, 0.0]
    """
    blocks = as_blocks(blocks, limits)
    for name in cutoffs or {}:
        require_choice(name, [*blocks.variables, *blocks.deposit.limits], "variable")
    codes = blocks.codes(categories)
    cases = _other_cases(blocks.deposit, cutoffs or {}, prices, shells or {})
    if redesign:
        cases = {key: redesign(case, key[1] if key[0] == "price" else 1.0) for key, case in cases.items()}
    return totals.with_bands(blocks.deposit, partial(_in_other_cases, codes, cases))


def _other_cases(
    base: Deposit,
    cutoffs: Mapping[str, Sequence[float]],
    prices: Sequence[float],
    shells: Mapping[float, Mapping[str, Any]],
) -> Cases:
    cases = {}
    for name, levels in cutoffs.items():
        differs_by_zone = len({tuple(part.limits.get(name, ())) for part in base.by_zone()}) > 1
        if differs_by_zone:
            cases[name, np.nan, True] = base
        low, high = base.limits.get(name, (-np.inf, np.inf))
        below = low == -np.inf and (high < np.inf or (name in base.grades and base.grades[name].keeps == "below"))
        for level in _cutoffs(levels):
            ends = (low, level) if below else (level, high)
            cases[name, level, ends == (low, high) and not differs_by_zone] = base.with_limits({name: ends})
    for factor in _cutoffs(prices) if len(prices) else ():
        shell = shells.get(factor, base.prospects.in_pit)
        cases["price", factor, factor == 1] = replace(
            at_prices(base, factor), prospects=replace(base.prospects, in_pit=shell)
        )
    if not cases:
        raise InputError("Give `cutoffs`, `prices` or both.")
    return cases


def _in_other_cases(codes: Categories, cases: Cases, base: Deposit) -> pd.DataFrame:
    """With the blocks of the `base`, which may be the realizations beside an estimate."""
    cases = {key: replace(case, domains=base.domains) for key, case in cases.items()}
    smallest, stopes = base.prospects.smallest_patch, base.prospects.stopes
    alike = {
        key: case
        for key, case in cases.items()
        if key[0] != "price" and case.prospects.stopes is stopes and not smallest
    }
    tables = dict(zip(alike, totals.at_other_limits(list(alike.values()), codes) if alike else (), strict=True))
    for key, case in cases.items():
        if key not in tables:
            (tables[key],) = totals.at_other_limits([without_patches(case, smallest) if smallest else case], codes)
    labelled = [tables[key].assign(varied=key[0], level=key[1], is_base=key[2]) for key in cases]
    return pd.concat(labelled).set_index(["varied", "level", "is_base"]).reset_index()


def curves_by_category(
    blocks: Blocks | xr.Dataset,
    categories: Any,
    cutoffs: Mapping[str, Sequence[float]],
    *,
    limits: Limits | None = None,
    keeps: Mapping[str, Keeps] | None = None,
    band: float = 0.9,
) -> Curves:
    """Grade-tonnage curves of Measured plus Indicated, of Inferred, and of the whole model, with their bands.

    `cutoffs` are listed by variable. A cut-off takes the place of its own variable's limit, and the other `limits`
    hold; the whole model has none. It `keeps` what is `above` it or `below` it. The default is below for a variable
    whose limit is a maximum, or whose name has ash, moisture, sulphur or phosphorus in it.

    Returns
    -------
    A DataFrame with the columns of a run's grade_tonnage.csv.

    Examples
    --------
    >>> pits = pd.DataFrame({"x": [0, 100, 0, 100], "y": [0, 0, 100, 100], "thickness": 2.0})
    >>> blocks = gs.resample_blocks(pits, "thickness", gs.lay_out_blocks(pits, (50, 50), density=1.5))
    >>> curves = gs.curves_by_category(blocks, gs.classify(blocks, pits, annual_tonnes=1000), {"thickness": [2, 3]})
    >>> curves.query("category == 'inferred'")["tonnes"].round().tolist()
    [30000.0, 0.0]
    """
    blocks = as_blocks(blocks, limits)
    if not isinstance(cutoffs, Mapping):
        raise InputError(f'List the cut-offs by variable, as in {{"Au": [0, 0.5, 1]}}; got {cutoffs!r:.60}.')
    depths = ["overburden"] if "overburden" in blocks.deposit.limits else []
    listed = {
        require_choice(name, [*blocks.variables, *depths], "variable"): sorted(set(_cutoffs(each)))
        for name, each in cutoffs.items()
    }
    grades = dict(blocks.deposit.grades)
    capped = {name: "below" for name, (low, _) in blocks.deposit.limits.items() if name in grades and low == -np.inf}
    for name, side in (capped | dict(keeps or {})).items():
        grades[name] = replace(
            grades[require_choice(name, grades, "grade")], keeps=cast(Keeps, require_choice(side, _SIDES, "side"))
        )
    tabulate = partial(curves.grade_tonnage, categories=blocks.codes(categories), cutoffs=listed, level=band)
    table = totals.with_bands(replace(blocks.deposit, grades=grades), tabulate)
    return as_curves(table, blocks.deposit.grades, blocks.length_unit, blocks.deposit.limits, band)


def grade_tonnage(
    grades: xr.DataArray, tonnes: Any, cutoffs: Sequence[float] | None = None, *, keeps: Keeps = "above"
) -> GradeTonnage:
    """The tonnes that each cut-off keeps, and their mean grade. A cut-off includes its own value.

    Parameters
    ----------
    grades
        Of blocks, with or without a dimension `realization`. A block that is NaN is outside the model.
    tonnes
        Of a block: a number, or an array of the blocks.
    cutoffs
        By default a dozen that span the grades.
    keeps
        `below` for an impurity.

    Returns
    -------
    A Dataset of `tonnes` and `grade` over `cutoff`, and over `realization` if the grades have it. The grade is NaN
    where nothing is kept. Its `table()` has the means over realizations.

    Examples
    --------
    >>> curve = gs.grade_tonnage(xr.DataArray([0.2, 0.5, 2.5]), tonnes=100, cutoffs=[0, 0.5])
    >>> curve["tonnes"].values.tolist(), curve["grade"].values.round(2).tolist()
    ([300.0, 200.0], [1.07, 1.5])
    """
    if isinstance(grades, xr.Dataset | Blocks | pd.DataFrame):
        raise InputError('Give the grades of one variable, as in `blocks["Au"]`.')
    grades = grades if isinstance(grades, xr.DataArray) else xr.DataArray(grades)
    try:
        if not isinstance(tonnes, xr.DataArray):
            tonnes = grades.copy(data=np.broadcast_to(np.asarray(tonnes, dtype=float), grades.shape))
        values, mass = xr.broadcast(*xr.align(grades.compute(), tonnes.compute(), join="exact"))
    except ValueError:
        raise InputError(
            f"The tonnes, of shape {np.shape(tonnes)}, are not on the grades' blocks {grades.shape}."
        ) from None
    if extra := set(values.dims) - {*grades.dims, "realization"}:
        raise InputError(f"The tonnes have the dimension {min(map(str, extra))}, which the grades lack.")
    drawn, order = "realization" in values.dims, sorted(values.dims, key=lambda dim: dim != "realization")
    count = values.sizes.get("realization", 1)
    z, weights = (each.transpose(*order).values.reshape(count, -1).astype(float) for each in (values, mass))
    if (weights < 0).any() or (np.isnan(weights) & ~np.isnan(z)).any():
        raise InputError("Every block with a grade needs tonnes of zero or more.")
    if np.isnan(z).all():
        raise InputError("No block has a grade.")
    levels = _cutoffs(np.linspace(np.nanmin(z), np.nanquantile(z, 0.99), _CUTOFFS) if cutoffs is None else cutoffs)
    above = require_choice(keeps, _SIDES, "side") == "above"
    kept = (within(z, *((level, np.inf) if above else (-np.inf, level))) for level in levels)
    sums = np.array([[weights.sum(axis=1, where=each), (weights * z).sum(axis=1, where=each)] for each in kept])
    found = {"tonnes": sums[:, 0], "grade": ratio(sums[:, 1], sums[:, 0])}
    dims = ("cutoff", "realization")[: 1 + drawn]
    return GradeTonnage(
        {name: (dims, each if drawn else each[:, 0]) for name, each in found.items()},
        {"cutoff": levels} | ({"realization": values["realization"].values} if drawn else {}),
        {"variable": str(grades.name or "grade"), "unit": grades.attrs.get("units", ""), "keeps": keeps},
    )


def _cutoffs(given: Any) -> list[float]:
    levels = np.atleast_1d(np.asarray(given, dtype=float))
    if levels.ndim != 1 or not len(levels) or np.isnan(levels).any():
        raise InputError(f"Give the cut-offs as a list of numbers; got {given!r:.60}.")
    return list(map(float, levels))
