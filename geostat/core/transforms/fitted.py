"""Transforms that are fitted to samples, and then applied to or undone on any table or array."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.errors import InputError, counted, listing, require_choice, warn
from geostat.core.showing import Shown
from geostat.core.statistics.arguments import Names, Weights, checked_variables, one_weight, weight_table, with_holes
from geostat.core.transforms.chain import Transform, transformed
from geostat.core.transforms.factors import (
    DECORRELATIONS,
    Decorrelation,
    Factors,
    factor_names,
    remaining_cross_correlation,
)
from geostat.core.transforms.log_ratio import LogRatios, balance_names, closed
from geostat.core.transforms.normal_score import NormalScores, ScoreTable
from geostat.core.transforms.working_variables import Accumulation
from geostat.core.variograms.directions import suited_lags
from geostat.core.variograms.experimental import Lags

_SUM_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False, repr=False)
class Fitted(Shown):
    """A transform with the samples that it was fitted to."""

    transform: Transform
    fitted_to: pd.DataFrame
    variables: Sequence[str]
    outputs: Sequence[str]

    @property
    def samples(self) -> pd.DataFrame:
        return self.apply(self.fitted_to)

    def apply(self, values: Any) -> Any:
        return _mapped(values, self.transform.forward, self.variables, self.outputs)

    def undo(self, values: Any) -> Any:
        return _mapped(values, self.transform.inverse, self.outputs, self.variables)


def _mapped(values: Any, function: Any, old: Sequence[str], new: Sequence[str]) -> Any:
    if isinstance(values, pd.Series | xr.DataArray):
        name = require_choice(old[0] if len(old) == 1 else str(values.name), old, "variable of this transform")
        whole = values.to_frame(name) if isinstance(values, pd.Series) else values.to_dataset(name=name)
        return _mapped(whole, function, old, new)[new[0]]
    if lacking := [name for name in old if name not in values]:
        raise InputError(f"This transform needs {listing(old)}, but {listing(lacking)} is not there.")
    columns = function({name: np.asarray(values[name], dtype=float) for name in old})
    if isinstance(values, xr.Dataset):
        return values.drop_vars(old).assign({name: (values[old[0]].dims, columns[name]) for name in new})
    table = values.drop(columns=[name for name in old if name not in new]).assign(**{n: columns[n] for n in new})
    table.attrs = {key: value for key, value in values.attrs.items() if key in ("length_unit", "synthetic")}
    return table


def accumulate(samples: pd.DataFrame, grades: Names) -> pd.DataFrame:
    """The samples with grade times `thickness` in place of these grades, since that adds up over an area.

    Examples
    --------
    >>> gs.accumulate(pd.DataFrame({"thickness": [2, 0], "Au": [3, None]}), "Au")["Au"].tolist()
    [6.0, 0.0]
    """
    if not len(grades):
        return samples
    names = checked_variables(samples, grades)
    checked_variables(samples, "thickness")
    table = transformed(samples, Accumulation(names))
    table.attrs = {**samples.attrs, "accumulated": names}
    return table


def normal_scores(samples: pd.DataFrame, variables: Names, *, weights: Weights = None) -> Fitted:
    """Give each value the standard normal score of its weighted rank. Tied values share one score.

    Returns
    -------
    A transform. Its `samples` hold the scores. `apply` and `undo` take a DataFrame, a Series or an xarray object.

    Examples
    --------
    >>> scores = gs.normal_scores(pd.DataFrame({"Au": [0.1, 0.5, 9.0]}), "Au")
    >>> scores.samples["Au"].round(2).tolist(), scores.undo(pd.Series([0.0])).round(2).tolist()
    ([-0.97, 0.0, 0.97], [0.5])
    """
    names = checked_variables(samples, variables)
    shares = weight_table(samples, names, weights)
    return Fitted(NormalScores({n: ScoreTable.fit(samples[n], shares[n]) for n in names}), samples, names, names)


def log_ratios(samples: pd.DataFrame, parts: Sequence[str], *, partition: Any = None, total: float = 100.0) -> Fitted:
    """Turn parts of a whole into isometric log-ratio balances, which always turn back into parts with that sum.

    `partition` has a row of 1, -1 and 0 for each balance. By default, parts that vary together are grouped.

    Returns
    -------
    A transform, as from `normal_scores`, to `balance_1`, `balance_2` and so on. It plots the biplot.

    Examples
    --------
    >>> ratios = gs.log_ratios(pd.DataFrame({"ash": [50, 20], "coal": [50, 80]}), ["ash", "coal"], partition=[[1, -1]])
    >>> ratios.samples["balance_1"].round(2).tolist()  # ln(ash / coal) / sqrt(2)
    [0.0, -0.98]
    """
    samples = as_composition(samples, parts, total)
    ratios = LogRatios.fit(samples, parts=parts, partition=partition, total=total)
    return Fitted(ratios, samples, list(parts), balance_names(parts))


def as_composition(samples: pd.DataFrame, parts: Sequence[str], total: float) -> pd.DataFrame:
    """Sums that are off by no more than rounding are scaled to the total."""
    if len(checked_variables(samples, parts)) < 2:
        raise InputError(f"A composition needs two parts or more; got {parts!r}.")
    sums = samples[list(parts)].sum(axis=1, skipna=False)
    wrong = sums[(sums / total - 1).abs() > _SUM_TOLERANCE]
    if len(wrong):
        raise InputError(
            f"In row {wrong.index[0]} the parts add up to {wrong.iloc[0]:.6g}, not {total:g}. Mend it, give the right "
            "`total`, or add a part for the rest."
        )
    if (partial := sums.isna() & samples[list(parts)].notna().any(axis=1)).any():
        warn(
            "incomplete-composition",
            f"{counted(int(partial.sum()), 'sample')} lack a part, so their other parts are not used.",
        )
        samples = samples.assign(**{name: samples[name].mask(partial) for name in parts})
    is_closed = not ((sums / total - 1).abs() > 1e-9).any() and not (samples[list(parts)] <= 0).any(axis=None)
    return samples if is_closed else closed(samples, parts, total)


@dataclass(frozen=True, eq=False, repr=False)
class FittedFactors(Fitted):
    transform: Factors
    lags: Lags

    def remaining(self) -> xr.Dataset:
        """What is left of the cross variograms at each distance: `tau`, and the sum of their `squares`."""
        return remaining_cross_correlation([self.transform], self.fitted_to, self.lags)


def factors(
    samples: pd.DataFrame,
    variables: Sequence[str],
    *,
    method: Decorrelation = "pca",
    weights: Weights = None,
    lag: float | Lags | None = None,
    maf_distance: float | None = None,
    weigh_lags_by_pairs: bool = False,
) -> FittedFactors:
    """Turn correlated variables into uncorrelated factors of variance 1, which can be simulated one by one.

    `pca` removes the correlation at one place, `maf` also at `maf_distance`, and `msc` as far as it can at all lags.

    Returns
    -------
    A transform, as from `normal_scores`, to `factor_1`, `factor_2` and so on. It plots what is `remaining()`.

    Examples
    --------
    >>> samples = pd.DataFrame({"x": range(5), "y": 0, "cu": [1, 2, 4, 4, 7], "ni": [1, 3, 3, 5, 6]})
    >>> found = gs.factors(samples, ["cu", "ni"]).samples
    >>> abs(round(float(found["factor_1"].corr(found["factor_2"])), 9))
    0.0
    """
    names = checked_variables(samples, variables)
    require_choice(method, DECORRELATIONS, "method")
    lags = lag if isinstance(lag, Lags) else next(iter(suited_lags(with_holes(samples), lag).values()))
    options: dict[str, Any] = {"lags": lags, "maf_distance": maf_distance, "weigh_by_pairs": weigh_lags_by_pairs}
    fitted = Factors.fit(samples, one_weight(samples, names, weights), variables=names, method=method, **options)
    return FittedFactors(fitted, samples, names, factor_names(names), lags)
