"""The drill spacing that each category needs, in each kind of ground."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geostat.core.arrays import Array, ratio
from geostat.mining.categories.confidence import PERIODS, Confidence

KINDS = ("even", "usual", "erratic")
USUAL = KINDS.index("usual")
# Ground is of another kind if its errors are this many times those of the median window, or as much smaller.
_ANOTHER_KIND = 1.4
_WINDOWS_ROUND_A_BLOCK, _CLASSES_OF_SPACING = 8, 4


@dataclass(frozen=True, eq=False)
class Needs:
    """`errors` are those of usual ground, by spacing. Each kind's are its `factors` times those."""

    errors: pd.DataFrame
    kinds: Array
    """Of each block."""
    factors: Array

    @classmethod
    def alike(cls, errors: pd.DataFrame, blocks: int) -> Needs:
        return cls(errors.rename_axis("spacing"), np.full(blocks, USUAL, np.int8), np.ones(len(KINDS)))

    @classmethod
    def unknown(cls, blocks: int) -> Needs:
        return cls.alike(pd.DataFrame(columns=["holes", *PERIODS], dtype=float), blocks)

    @classmethod
    def of_trials(
        cls,
        errors: Mapping[tuple[float, str], Array],
        holes: Mapping[float, int],
        probability: float,
        centres: Array,
        tested: Array,
    ) -> Needs:
        """`errors` are by spacing and period: (quantity, trial, window), for the windows of the `tested` blocks."""
        by_spacing = [np.quantile(errors[spacing, "year"], probability, axis=1).max(axis=0) for spacing in holes]
        logs = np.mean([np.log(own + 1e-9) for own in by_spacing], axis=0)
        neighbours = range(1, min(_WINDOWS_ROUND_A_BLOCK, len(tested)) + 1)
        local = logs[KDTree(centres[tested]).query(centres, neighbours)[1]].mean(axis=1)
        local -= np.quantile(local[tested], 0.5, method="lower")
        kinds = np.digitize(local, np.log([1 / _ANOTHER_KIND, _ANOTHER_KIND])).astype(np.int8)
        means = ratio(*(np.bincount(kinds[tested], weights, len(KINDS)) for weights in (local[tested], None)))
        factors = np.exp(np.nan_to_num(means - means[USUAL]))

        def usual_error(own: Array) -> float:
            return float(np.quantile(own / factors[kinds[tested]], probability, axis=(1, 2)).max())

        rows = {
            spacing: {"holes": count} | {period: usual_error(errors[spacing, period]) for period in PERIODS}
            for spacing, count in holes.items()
        }
        return cls(pd.DataFrame.from_dict(rows, orient="index").rename_axis("spacing"), kinds, factors)

    @classmethod
    def of_realizations(cls, confidence: Mapping[str, Confidence], spacings: Array, tonnes: Array) -> Needs:
        """With no model to drill: from how the realizations' own errors grow with the spacing that is drilled."""
        known = np.isfinite(spacings) & (tonnes > 0)
        if not known.any():
            return cls.unknown(len(tonnes))
        table = pd.DataFrame({period: own.error**2 for period, own in confidence.items()})[known]
        table = table.assign(spacing=spacings[known] ** 2, tonnes=1.0).mul(tonnes[known], axis=0)
        ranks = pd.Series(tonnes[known], np.flatnonzero(known)).iloc[np.argsort(spacings[known])].cumsum()
        sums = table.groupby(np.ceil(_CLASSES_OF_SPACING * ranks / ranks.iloc[-1])).sum()
        errors = np.sqrt(sums.div(sums.pop("tonnes"), axis=0))
        widest = errors.iloc[[-1]] * (2 * spacings[known].max() / errors["spacing"].iloc[-1])
        return cls.alike(pd.concat([errors, widest]).set_index("spacing").assign(holes=np.nan), len(tonnes))

    def spacings(self, period: str, tolerance: float) -> Array:
        """For each kind of ground. Measured ground must also know its year."""
        errors = self.errors[list(PERIODS)].max(axis=1) if period == "quarter" else self.errors[period]
        return np.array([spacing_needed(factor * errors, tolerance) for factor in self.factors])


def spacing_needed(errors: pd.Series, tolerance: float) -> float:
    """Where the error passes the tolerance, but no wider than was tried. Towards no spacing it falls to none."""
    rising = np.concatenate([[0.0], errors.cummax()])
    return float(np.interp(tolerance, rising, np.concatenate([[0.0], errors.index])))
