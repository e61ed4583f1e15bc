"""The drill spacing that each category needs, in each kind of ground.

Trial holes are kriged, which is cruder than simulating from them, and much cruder where single holes are erratic. So
where real holes have a spacing, the errors that the realizations have among those correct the trial's.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from geostat.core.arrays import Array, ratio, spread_by_weight
from geostat.core.geometry.nearest import nearest_points
from geostat.core.geometry.points import positions
from geostat.core.geometry.spacing import HEIGHT_COUNTS
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.categories.confidence import PERIODS, production_windows
from geostat.mining.categories.pattern import moving_mean
from geostat.mining.categories.windows import Windows

KINDS = ("even", "usual", "erratic")
USUAL = KINDS.index("usual")
# Ground is of another kind if its errors are this many times the median at its spacing, or as much smaller.
_ANOTHER_KIND, _LEAST_YEARS_OF_A_KIND = 1.15, 1.5
_TESTED_BLOCKS, _WINDOWS_ROUND_A_BLOCK = 1500, 6
# Windows correct the spacings within about these logarithms of their own: first broadly, and then closely. Each time,
# the curve so far counts as so many windows.
_ALIKE_SPACINGS, _WORTH_OF_THE_TRIAL = (0.5, 0.15), 6.0
_NO_ERROR, _WEIGHT_OF_WASTE = 1e-9, 0.05


@dataclass(frozen=True, eq=False)
class Tested:
    """The `windows` of some `blocks`, each for an equal share of so many `years` of production."""

    windows: Mapping[str, Windows]
    blocks: Array
    years: float

    @classmethod
    def of(cls, resource: Blocks, annual_tonnes: float, height: int | None, where: Array | bool = True) -> Tested:
        tonnes = resource.summary()["tonnes_within_limits"].to_numpy() * where
        windows = production_windows(resource, annual_tonnes, height)
        return cls(windows, spread_by_weight(tonnes, _TESTED_BLOCKS), float(tonnes.sum() / annual_tonnes))

    def worth(self, period: str) -> float:
        """Of one of them, in windows that do not overlap."""
        return self.years / PERIODS[period] / len(self.blocks)

    def over_a_quarter(self, resource: Blocks, values: Array, height: int | None) -> Array:
        """The geometric mean about each block, over a typical quarter's window. Waste counts for little."""
        summary, cell = resource.summary(), np.array(resource.grid.cell)
        side = np.median(self.windows["quarter"].sides[self.blocks])
        sides = np.array([side, side, height * cell[-1] if height else side / HEIGHT_COUNTS])[: len(cell)]
        weights = (summary["tonnes_within_limits"] + _WEIGHT_OF_WASTE * summary["tonnes"]).to_numpy()
        logs = moving_mean(resource.layout.parts, np.log(values) * weights, weights, sides / cell / np.sqrt(12))
        return np.asarray(np.exp(logs))

    def means(self, period: str, values: Array, tonnes: Array) -> Array:
        sums, whole = self.windows[period].sums(np.array([values * tonnes, tonnes]), self.blocks)
        return np.asarray(np.maximum(sums / whole, values.min()))


@dataclass(frozen=True, eq=False)
class Needs:
    """`errors` are those of usual ground, by spacing. Each kind's are its `factors` times those."""

    errors: pd.DataFrame
    kinds: Array
    """Of each block."""
    factors: Array

    @classmethod
    def unknown(cls, blocks: int) -> Needs:
        errors = pd.DataFrame(columns=["holes", *PERIODS], dtype=float).rename_axis("spacing")
        return cls(errors, np.full(blocks, USUAL, np.int8), np.ones(len(KINDS)))

    @classmethod
    def of(
        cls, trial: pd.DataFrame | None, own: Mapping[str, Array], tested: Tested, resource: Blocks, drilled: Array
    ) -> Needs:
        """`own` are the tested windows' errors among the real holes, by period, and `drilled` each block's spacing."""
        tonnes = resource.summary()["tonnes_within_limits"].to_numpy()
        spacings = {period: tested.means(period, drilled, tonnes) for period in PERIODS}
        worth = 0.0 if trial is None else _WORTH_OF_THE_TRIAL
        if trial is None:
            ladder = np.geomspace(drilled.min() / 2, 1.5 * spacings["year"].max(), 8)
            trial = pd.DataFrame({"holes": np.nan} | dict.fromkeys(PERIODS, ladder), pd.Index(ladder, name="spacing"))

        def corrected(period: str, factors: Array | float) -> pd.Series:
            return _corrected(trial[period], spacings[period], own[period] / factors, tested.worth(period), worth)

        logs = np.log((own["year"] + _NO_ERROR) / _error_at(corrected("year", 1.0), spacings["year"]))
        kinds, factors = _kinds(logs, tested, positions(resource.layout.parts.centres()))
        errors = {period: corrected(period, factors[kinds[tested.blocks]]) for period in PERIODS}
        return cls(trial.assign(**errors), kinds, factors)

    def spacings(self, period: str, tolerance: float) -> Array:
        """For each kind of ground. Measured ground must also know its year."""
        errors = self.errors[list(PERIODS)].max(axis=1) if period == "quarter" else self.errors[period]
        return np.array([spacing_needed(factor * errors, tolerance) for factor in self.factors])


def _error_at(errors: pd.Series, spacings: Array) -> Array:
    return np.asarray(np.interp(spacings, [0, *errors.index], [0, *errors]) + _NO_ERROR)


def _corrected(trial: pd.Series, spacings: Array, errors: Array, windows: float, worth: float) -> pd.Series:
    """The errors of windows at these spacings, each of which stands for so many `windows` that do not overlap."""
    found, apart = trial, np.log(trial.index.to_numpy()[:, None] / spacings)
    for width in _ALIKE_SPACINGS:
        weights = np.exp(-0.5 * (apart / width) ** 2) + 1e-300
        squares = (errors + _NO_ERROR) ** 2 / _error_at(found, spacings) ** 2
        evidence = windows * weights.sum(axis=1)
        found = found * (weights @ squares / weights.sum(axis=1)) ** (0.5 * evidence / (evidence + worth))
    # Closer holes are never worse, and the real ones are the better evidence.
    best = int(evidence.argmax())
    return pd.concat([found.iloc[best::-1].cummin().iloc[:0:-1], found.iloc[best:].cummax()])


def _kinds(logs: Array, tested: Tested, centres: Array) -> tuple[Array, Array]:
    """Of each block, and each kind's factor: from the windows' errors over those of their spacing, as logarithms.

    They are averaged over a window's width, in height too, with one more window that is usual. So no bench stands out.
    """
    places, sides = centres[tested.blocks], tested.windows["year"].sides[tested.blocks]
    weights = tested.worth("year") * np.exp(-2 * (cdist(places, places) / sides[:, None]) ** 2)
    local = weights @ (logs - np.median(logs)) / (weights.sum(axis=1) + 1)
    local = local[nearest_points(places, centres, _WINDOWS_ROUND_A_BLOCK)[1]].mean(axis=1)
    local -= np.quantile(local[tested.blocks], 0.5, method="lower")
    kinds = np.digitize(local, np.log([1 / _ANOTHER_KIND, _ANOTHER_KIND]))
    is_slight = np.bincount(kinds[tested.blocks], minlength=len(KINDS)) * tested.worth("year") < _LEAST_YEARS_OF_A_KIND
    kinds[is_slight[kinds]] = USUAL
    counts, squares = (np.bincount(kinds[tested.blocks], own, len(KINDS)) for own in (None, np.exp(2 * logs)))
    means, windows = ratio(squares, counts), counts * tested.worth("year")
    return kinds.astype(np.int8), np.nan_to_num(means / means[USUAL], nan=1.0) ** (0.5 * windows / (windows + 1))


def spacing_needed(errors: pd.Series, tolerance: float) -> float:
    """Where the error passes the tolerance, but no wider than was tried. Towards no spacing it falls to none."""
    rising = np.concatenate([[0.0], errors.cummax()])
    return float(np.interp(tolerance, rising, np.concatenate([[0.0], errors.index])))
