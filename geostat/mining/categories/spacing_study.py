"""One domain's spacing study: how closely it is drilled, and how closely each category needs it to be."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import NamedTuple

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.categories.confidence import PERIOD_OF, production_confidence
from geostat.mining.categories.needs import KINDS, Needs, Tested
from geostat.mining.categories.pattern import Pattern
from geostat.mining.categories.rules import for_each_variable
from geostat.mining.categories.trials import REALIZATIONS, Trial

_SEED = 0


@dataclass(frozen=True)
class Terms:
    """Of the confidence rule, as `Classifier` takes them."""

    annual_tonnes: float
    variables: Sequence[str]
    tolerance: float
    probability: float
    height: int | None


class Reach(NamedTuple):
    """Of Measured and Indicated: beyond the outermost holes as a share of the spacing, and below them as a length."""

    beyond: float
    below: float


@dataclass(frozen=True, eq=False)
class SpacingStudy:
    blocks: Blocks
    pattern: Pattern
    variogram: Variogram
    terms: Terms
    spacings: Array
    """That each block is drilled at, or its quarter's production if that is wider. Infinite beyond the drilling."""
    everywhere: Array
    """Each block's own. Beyond the drilling, that of a grid whose usual gap is the block's."""
    needs: Needs
    trial: Trial | None = None
    """Kept, so that a run with another cut-off drills the same realizations again."""

    @classmethod
    def of(
        cls,
        blocks: Blocks,
        pattern: Pattern,
        variogram: Variogram,
        terms: Terms,
        reach: Reach,
        folder: str | PathLike[str] | None = None,
    ) -> SpacingStudy:
        """The variable with the fewest samples near a block sets its spacing."""
        parts, depth = blocks.layout.parts, reach.below - blocks.grid.cell[-1] / 2

        def measured(samples: pd.DataFrame) -> Array:
            own = replace(pattern, samples=samples)
            return np.array([own.spacings(parts, reach.beyond, depth), own.gaps(parts.centroids().to_numpy())])

        spacings, gaps = np.max(list(for_each_variable(measured, pattern.samples, terms.variables).values()), axis=0)
        is_drilled = np.isfinite(spacings)
        everywhere = np.where(is_drilled, spacings, np.maximum(np.sqrt(6) * gaps, spacings.min()))
        study = cls(blocks, pattern, variogram, terms, spacings, everywhere, Needs.unknown(len(spacings)))
        trial = study._trial(None, folder)
        basis = trial.blocks if trial else blocks
        tested = Tested.of(basis, terms.annual_tonnes, terms.height, is_drilled)
        if not tested.years:
            return study
        spacings = np.fmax(spacings, tested.over_a_quarter(basis, everywhere, terms.height))
        return replace(study, spacings=spacings, needs=study._needs(trial, tested), trial=trial)

    def needed(self, code: int) -> Array:
        """By each block, for Measured or for Indicated."""
        return np.asarray(self._needed_by_kind(PERIOD_OF[code])[self.needs.kinds])

    def _needed_by_kind(self, period: str) -> Array:
        """Down to a whole metre, or a tenth under 20 m. The trial is no finer, and another unit's rounding is lost."""
        metres = self.blocks.deposit.metres
        spacings = self.needs.spacings(period, self.terms.tolerance) * metres
        steps = np.where(spacings < 20, 0.1, 1.0)
        return np.asarray(np.floor(spacings / steps + 1e-6) * steps / metres)

    def errors_at(self, spacings: Sequence[float]) -> pd.DataFrame:
        if self.trial is None:
            return self.needs.errors
        tested = Tested.of(self.trial.blocks, self.terms.annual_tonnes, self.terms.height, np.isfinite(self.spacings))
        return self._needs(self._trial(spacings), tested).errors

    def kinds_of_ground(self) -> pd.DataFrame:
        rows, tonnes = {}, self.blocks.summary()["tonnes_within_limits"].to_numpy() * np.isfinite(self.spacings)
        for kind, name in enumerate(KINDS):
            weights = tonnes * (self.needs.kinds == kind)
            if weights.sum() > 0:
                drilled = np.quantile(self.spacings, (0.1, 0.5), weights=weights, method="inverted_cdf")
                needed = [self._needed_by_kind(period)[kind] for period in PERIOD_OF.values()]
                rows[name] = [weights.sum(), *drilled, *needed]
        columns = ["tonnes", "closest", "median", "measured", "indicated"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns)

    def _trial(self, spacings: Sequence[float] | None, folder: str | PathLike[str] | None = None) -> Trial | None:
        """Its seed is fixed, so that the categories do not change with the study's."""
        model, layout = self.blocks.models.get(self.blocks.domain), self.blocks.layout
        # A simulated shape has only as many realizations as the study.
        count = min(REALIZATIONS, self.blocks.deposit.count) if layout.presence else REALIZATIONS
        if model is None:
            return None
        return Trial.of(model, layout, self.pattern, spacings, count, _SEED, folder).in_place_of(self.blocks)

    def _needs(self, trial: Trial | None, tested: Tested) -> Needs:
        blocks, terms, errors = trial.blocks if trial else self.blocks, self.terms, None
        if trial is None:
            confidence = production_confidence(
                blocks, terms.annual_tonnes, terms.variables, height=terms.height, probability=terms.probability
            )
            own = {period: known.error[tested.blocks] for period, known in confidence.items()}
        elif trial.grids:
            errors, own = trial.errors(tested, self.variogram, terms.variables, terms.probability)
        else:
            return Needs.unknown(len(self.spacings))
        return Needs.of(errors, own, tested, blocks, self.everywhere)
