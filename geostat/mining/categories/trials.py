"""The spacing study: realizations drilled on trial grids, estimated from those holes alone, and then compared."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, Columns, ratio
from geostat.core.simulation.joint_models import JointModel
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.averaging import Averaging, of_kind
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.layouts import Layout
from geostat.mining.blocks.simulating import averaged
from geostat.mining.categories.confidence import PERIODS, error_of, window_errors
from geostat.mining.categories.cutting import Cutting
from geostat.mining.categories.needs import Tested
from geostat.mining.categories.pattern import Pattern
from geostat.mining.categories.trial_grids import TrialGrid, trial_grids, usual_spacings
from geostat.mining.categories.windows import Windows

REALIZATIONS = 25


def trial_drilling(
    model: JointModel,
    layout: Layout,
    variogram: Variogram,
    *,
    annual_tonnes: float,
    spacings: Sequence[float] | None = None,
    variables: Sequence[str] | None = None,
    probability: float = 0.9,
    height: int | None = None,
    realizations: int = REALIZATIONS,
    seed: int = 1,
) -> pd.DataFrame:
    """Drill up to 25 realizations on square grids, krige from those holes with `variogram`, and measure the errors.

    This is before any limit, and by kriging alone; `Classifier.errors_by_spacing` gives the errors that set the
    categories. `spacings` are by default from a third to twice today's. The other arguments are those of
    `Classifier`.

    Returns
    -------
    For each spacing: its `holes`, and the relative error of a `quarter`'s and of a `year`'s production that is not
    passed with this probability, for the worst of tonnes, grade and content.

    Examples
    --------
    >>> deposit = gs.synthetic.teaching_deposit()
    >>> samples = deposit.samples.assign(thickness=2.0)
    >>> model = gs.fit_simulation(gs.choose_transforms(samples, ["thickness", "grade"]))
    >>> layout = gs.lay_out_blocks(samples, (100, 100), density=2.5)
    >>> errors = gs.trial_drilling(model, layout, deposit.model, annual_tonnes=1e6, spacings=[50, 200])
    >>> bool(errors["year"][50] < errors["year"][200])
    True
    """
    pattern = Pattern.of(model.samples, variogram)
    trial = Trial.of(model, layout, pattern, spacings, min(realizations, REALIZATIONS), seed)
    names = list(trial.blocks.deposit.grades) if variables is None else variables
    tested = Tested.of(trial.blocks, annual_tonnes, height)
    return trial.errors(tested, variogram, names, probability)[0]


@dataclass(frozen=True, eq=False)
class Trial:
    """Realizations of a domain, which keep what the holes of the `grids` would find at their `probes`."""

    blocks: Blocks
    grids: Sequence[TrialGrid]
    probes: Array

    @classmethod
    def of(
        cls,
        model: JointModel,
        layout: Layout,
        pattern: Pattern,
        spacings: Sequence[float] | None = None,
        count: int = REALIZATIONS,
        seed: int = 1,
        folder: str | PathLike[str] | None = None,
    ) -> Trial:
        grids = trial_grids(layout.parts, pattern, spacings or usual_spacings(pattern.samples))
        probes = np.unique(np.concatenate([[0], *(rows for grid in grids for rows in grid.placings)]))
        simulation, rock = model.simulation(layout, seed), layout.rock(model.variables)
        averaging = Averaging(simulation, layout.parts, rock, probes, layout.presence, kept=("amount",))
        basis = ["trial", simulation.groups, seed]
        return cls(averaged(averaging, layout, count, folder, basis, "batches for trial drilling"), grids, probes)

    def in_place_of(self, resource: Blocks) -> Trial:
        """With its realizations in the place of this domain's: within the same limits, and beside the same domains."""
        deposit, own = resource.deposit, self.blocks.store
        stores = {name: store.first(own.count) for name, store in deposit.domains.items()} | {resource.domain: own}
        changed = replace(deposit, domains=stores, prospects=replace(deposit.prospects, isolated={}))
        changed.summaries.update({name: rows for name, rows in resource.summaries().items() if name != resource.domain})
        return replace(self, blocks=replace(resource, deposit=changed))

    def errors(
        self, tested: Tested, variogram: Variogram, variables: Sequence[str], probability: float
    ) -> tuple[pd.DataFrame, dict[str, Array]]:
        """The errors by trial spacing, and each window's among the real holes."""
        grades = {name: self.blocks.deposit.grades[name] for name in variables}
        cutting = Cutting.of(self.blocks, variables)
        # In a small domain a block is tested several times over.
        blocks, repeated = np.unique(tested.blocks, return_inverse=True)
        truth = Windows.totals_in(tested.windows, cutting.true, blocks)
        sampled = cutting.needed_of(of_kind(self.blocks.store.at_probes(), "amount"))

        means = {name: values.mean(axis=0, keepdims=True) for name, values in cutting.true.items()}
        measures, centroids = self.blocks.layout.parts.measures, self.blocks.layout.parts.centroids()

        def errors_of(sums: Columns, period: str) -> Array:
            """(quantity, realization, window). One that is found to hold less than its period counts as a part."""
            beside = tested.windows[period].beside(blocks)
            periods = ratio(sums["tonnes"] + beside["tonnes"], truth[period]["tonnes"].mean(axis=0) + beside["tonnes"])
            errors = list(window_errors(truth[period], sums, beside, grades).values())
            return np.asarray(errors * np.sqrt(np.fmax(periods, 0))).take(repeated, axis=2)

        def by_period(estimated: Columns) -> list[Array]:
            sums = Windows.totals_in(tested.windows, estimated, blocks)
            return [errors_of(sums[period], period) for period in PERIODS]

        def drilled(grid: TrialGrid, rows: Array) -> list[Array]:
            found = {name: values[:, np.searchsorted(self.probes, rows)] for name, values in sampled.items()}
            weights = grid.weights(rows, centroids, variogram)
            return by_period(cutting.expected(found, weights, measures.indices[measures.indptr[rows]]))

        table = pd.DataFrame(columns=["holes", *PERIODS], dtype=float).rename_axis("spacing")
        for grid in self.grids:
            errors = np.concatenate([drilled(grid, rows) for rows in grid.placings], axis=2)
            worst = _quantile(errors.reshape(*errors.shape[:2], -1), probability).max(axis=1)
            table.loc[grid.spacing] = [grid.holes, *(grid.error_factor(variogram) * worst)]
        squares = dict(zip(PERIODS, np.square(by_period(means)).sum(axis=2).max(axis=1), strict=True))
        own = {period: error_of(sums, self.blocks.store.count, probability) for period, sums in squares.items()}
        return table.astype({"holes": int}), own


def _quantile(values: Array, level: float) -> Array:
    """Along the last axis. np.quantile partitions round four places where one will do, in a tenth of the time."""
    below, share = divmod(level * (values.shape[-1] - 1), 1)
    parted = np.partition(values, int(below), axis=-1)
    low, high = parted[..., int(below)], parted[..., min(int(below) + 1, values.shape[-1] - 1) :].min(axis=-1)
    return np.asarray(low + share * (high - low))
