"""Kriging and the simulation against simple methods, at holes that none of them was given."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.compute.parallel import map_parts
from geostat.core.errors import InputError
from geostat.core.estimation.in_passes import kriged_in_passes
from geostat.core.estimation.inverse_distance import inverse_distance
from geostat.core.estimation.neighbourhoods import suited_search
from geostat.core.estimation.passes import Passes, Restriction, Searching
from geostat.core.geometry.points import dimensions, distinct_points, positions
from geostat.core.geometry.search import Search
from geostat.core.showing import Shown
from geostat.core.statistics.arguments import checked_variables, with_holes
from geostat.core.statistics.held_out import error_and_slope, folds_of, sureness_of_gain, tested_in
from geostat.core.variograms.models import Variogram
from geostat.mining.checks.checks import Checks

KRIGING, SIMULATION = OURS = ("kriging", "simulation's mean")
INVERSE_DISTANCE, NEAREST, PLAIN_MEAN = SIMPLE = ("inverse distance", "nearest neighbour", "plain mean")
_SAMPLES_BY_DISTANCE = 48
# A study makes dozens of these comparisons, so a loss must be both sure and large.
_SURE_LOSS, _LARGE_LOSS = 3.0, 1.05
# Of a variable that hardly varies, only a gross loss matters.
_SHARE_OF_THE_MEAN, _GROSS_LOSS = 0.01, 1.25


class Loss(NamedTuple):
    variable: str
    method: str
    winner: str
    ratio: float


@dataclass(frozen=True, eq=False, repr=False)
class Contest(Shown):
    predictions: dict[str, pd.DataFrame]
    """For each variable, a row for each sample tested: its `hole`, its `value`, and each method's estimate."""
    samples: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """By variable and method. The `ratio` is of its RMS error to that of inverse distance."""
        rows = {}
        for name, predicted in self.predictions.items():
            methods = predicted.filter([*OURS, *SIMPLE])
            for method, estimates in methods.items():
                rows[name, method] = error_and_slope(predicted["value"].to_numpy(), estimates.to_numpy())
            # Its estimates differ only between the folds.
            rows[name, PLAIN_MEAN]["slope"] = np.nan
            for method in methods:
                rows[name, method]["ratio"] = _ratio_of_errors(predicted, method, INVERSE_DISTANCE)
        return pd.DataFrame.from_dict(rows, orient="index")

    @property
    def losses(self) -> list[Loss]:
        """Where a simple method is better than one of ours by 5 % or more, and beyond chance."""
        return [loss for name, predicted in self.predictions.items() for loss in _losses(name, predicted)]


def hold_out(
    samples: pd.DataFrame,
    models: Mapping[str, Variogram],
    *,
    searches: Mapping[str, Search] | None = None,
    means: Mapping[str, float | None] | None = None,
    passes: Mapping[str, Passes | None] | None = None,
    high_grade: Mapping[str, Restriction | None] | None = None,
    checks: Checks | None = None,
) -> Contest:
    """Predict a fifth of the holes at a time from the rest, by kriging and by three simple methods.

    Those are inverse distance squared on the nearest 48 samples, the nearest sample, and the plain mean. The models
    are not fitted again, which flatters kriging a little. At most 3,000 samples are tested.

    Parameters
    ----------
    searches, means, passes, high_grade
        Kriging's, by variable. By default it is ordinary, with `suited_search`.
    checks
        Of a simulation of the same samples. Its mean then joins the contest.

    Returns
    -------
    The `predictions`, a `table` of each method's error and slope, and any clear `losses`. It plots the errors.

    Examples
    --------
    >>> deposit = gs.synthetic.teaching_deposit(holes=200)
    >>> errors = gs.Estimators.hold_out(deposit.samples, {"grade": deposit.model}).table["RMS error"]["grade"]
    >>> bool(errors["kriging"] < errors["nearest neighbour"])
    True
    """
    if not isinstance(models, Mapping):
        raise InputError(f"Give each variable's model by its name, as `infer_variograms` does; got {models!r}.")
    checked_variables(samples, list(models))
    rows, predictions = with_holes(samples), {}
    for name, model in models.items():
        search = (searches or {}).get(name) or suited_search(samples, model)
        rules = search, (passes or {}).get(name), (high_grade or {}).get(name)
        predict = partial(_predicted, rows, name, model, rules, (means or {}).get(name))
        predicted = pd.concat(map_parts(predict, folds_of(rows), is_local=True)).dropna()
        if checks and name in checks.left_out.compared:
            predicted = _with_simulation(predicted, rows, name, checks)
        if predicted["value"].nunique() > 1:
            predictions[name] = predicted
    return Contest(predictions, samples)


def _predicted(
    samples: pd.DataFrame,
    name: str,
    model: Variogram,
    rules: tuple[Search, Passes | None, Restriction | None],
    mean: float | None,
    fold: Array,
) -> pd.DataFrame:
    kept, tested = samples[~fold].dropna(subset=name), tested_in(samples, fold).dropna(subset=name)
    predicted = pd.DataFrame({"hole": tested["hole"], "value": tested[name].astype(float)})
    if kept.empty or tested.empty:
        return predicted.assign(**dict.fromkeys((KRIGING, *SIMPLE), np.nan))
    ndim = dimensions(samples)
    searching = Searching.of(distinct_points(kept, [name], ndim), ndim, *rules)
    predicted[KRIGING] = kriged_in_passes(searching, name, model, mean, ndim, positions(tested))["estimate"]
    for method, count in ((INVERSE_DISTANCE, _SAMPLES_BY_DISTANCE), (NEAREST, 1)):
        predicted[method] = inverse_distance(kept, name, tested, search=Search(max_samples=count)).values
    predicted[PLAIN_MEAN] = kept[name].mean()
    return predicted


def _with_simulation(predicted: pd.DataFrame, samples: pd.DataFrame, name: str, checks: Checks) -> pd.DataFrame:
    """Unless it was of other samples, and so held out other holes."""
    if not np.array_equal(positions(samples), positions(checks.model.samples)):
        return predicted
    column = "accumulation" if name in samples.attrs.get("accumulated", ()) else "estimate"
    simulated = checks.left_out.compared[name].get(column, np.nan)
    joined = predicted.assign(**{SIMULATION: simulated}).dropna()
    return predicted if joined.empty else joined


def _ratio_of_errors(predicted: pd.DataFrame, method: str, rival: str) -> float:
    squares = predicted[[method, rival]].sub(predicted["value"], axis=0).pow(2).mean()
    return float(np.sqrt(squares.iloc[0] / squares.iloc[1])) if squares.iloc[1] else np.nan


def _losses(name: str, predicted: pd.DataFrame) -> Iterator[Loss]:
    errors = predicted.filter([*OURS, *SIMPLE]).sub(predicted["value"], axis=0)
    holes = predicted["hole"].to_numpy()
    for method in errors.filter(OURS):
        sure = [
            Loss(name, method, rival, _ratio_of_errors(predicted, method, rival))
            for rival in SIMPLE
            if sureness_of_gain(errors[rival].to_numpy(), errors[method].to_numpy(), holes) > _SURE_LOSS
        ]
        worst = max(sure, key=lambda loss: loss.ratio, default=None)
        if worst and worst.ratio >= _LARGE_LOSS:
            gap = np.sqrt(np.mean(errors[method] ** 2)) * (1 - 1 / worst.ratio)
            if worst.ratio >= _GROSS_LOSS or gap > _SHARE_OF_THE_MEAN * abs(predicted["value"].mean()):
                yield worst
