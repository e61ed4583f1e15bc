"""The spacing study: realizations drilled on trial grids, estimated from those holes alone, and then compared."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, Columns, ratio
from geostat.core.compute.parallel import map_parts
from geostat.core.simulation.joint_models import JointModel
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.averaging import Averaging, of_kind
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.deposit import Deposit, weighted_sum, within
from geostat.mining.blocks.layouts import Layout
from geostat.mining.blocks.simulating import averaged
from geostat.mining.categories.confidence import PERIODS, error_of, window_errors
from geostat.mining.categories.needs import Tested
from geostat.mining.categories.pattern import Pattern
from geostat.mining.categories.trial_grids import TrialGrid, trial_grids, usual_spacings

REALIZATIONS = 25
_CLASSES = 16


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
    return trial.errors(trial.blocks.deposit, tested, variogram, names, probability)[0]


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

    def errors(
        self, deposit: Deposit, tested: Tested, variogram: Variogram, variables: Sequence[str], probability: float
    ) -> tuple[pd.DataFrame, dict[str, Array]]:
        """Within the limits of this `deposit`: the errors by trial spacing, and each window's among the real holes."""
        grades = {name: deposit.grades[name] for name in variables}
        cutting = _Cutting.of(self.blocks, deposit, variables)
        truth = {period: windows.totals(cutting.true, tested.blocks) for period, windows in tested.windows.items()}
        sampled = of_kind(self.blocks.store.at_probes(), "amount")

        def errors_of(estimated: Columns, period: str) -> Array:
            """(quantity, realization, window)."""
            windows = tested.windows[period]
            sums, beside = windows.totals(estimated, tested.blocks), windows.beside(tested.blocks)
            return np.array(list(window_errors(truth[period], sums, beside, grades).values()))

        def drilled(grid: TrialGrid, rows: Array) -> list[Array]:
            weights, places = grid.weights(rows, variogram), np.searchsorted(self.probes, rows)
            kriged = {name: (weights @ values[:, places].T).T * cutting.sizes for name, values in sampled.items()}
            return map_parts(partial(errors_of, cutting.expected(kriged)), list(PERIODS), is_local=True)

        table = pd.DataFrame(columns=["holes", *PERIODS], dtype=float).rename_axis("spacing")
        for grid in self.grids:
            errors = np.concatenate([drilled(grid, rows) for rows in grid.placings], axis=2)
            worst = np.quantile(errors, probability, axis=(2, 3)).max(axis=1)
            table.loc[grid.spacing] = [grid.holes, *(grid.error_factor(variogram) * worst)]
        means = {name: values.mean(axis=0, keepdims=True) for name, values in cutting.true.items()}
        squares = {period: np.square(errors_of(means, period)).sum(axis=1).max(axis=0) for period in PERIODS}
        own = {period: error_of(sums, self.blocks.deposit.count, probability) for period, sums in squares.items()}
        return table.astype({"holes": int}), own


@dataclass(frozen=True, eq=False)
class _Cutting:
    """What the limits on grades and thickness leave of the trial's blocks. Arrays are (realization, block).

    Kriged blocks are too smooth for a cut-off. So they get what blocks that were kriged alike turned out to hold, as
    the mean of realizations would give them.
    """

    deposit: Deposit
    sizes: Array
    passing: Mapping[str, Array]
    true: Columns

    @classmethod
    def of(cls, blocks: Blocks, deposit: Deposit, variables: Sequence[str]) -> _Cutting:
        columns = {name: values.astype(float) for name, values in blocks.store.read(slice(None)).items()}
        in_place, sizes = blocks.deposit.amounts(columns, columns["tonnes"] > 0), blocks.layout.sizes
        if "uncut" in columns:
            sizes = sizes * np.nan_to_num(ratio(columns["thickness"].mean(axis=0), columns["uncut"].mean(axis=0)))
        cutting = cls(deposit, sizes, {}, {})
        amounts = cutting._with_sums(in_place)
        limits = {name: ends for name, ends in deposit.limits.items() if name in (*deposit.grades, "thickness")}
        passing = {name: within(cutting._value(name, amounts), *ends) for name, ends in limits.items()}
        kept = np.all(list(passing.values()), axis=0)
        wanted = {"tonnes", *variables, *(deposit.grades[name].support for name in variables)}
        return replace(cutting, passing=passing, true={name: amounts[name] * kept for name in wanted})

    def expected(self, kriged: Columns) -> Columns:
        amounts = self._with_sums(kriged)
        if not self.passing:
            return {name: amounts[name] for name in self.true}
        tonnes = amounts["tonnes"].clip(0)
        chance = np.ones(tonnes.shape)
        for name, passes in self.passing.items():
            classes = _classes(np.nan_to_num(self._value(name, amounts)), passes)
            chance *= _ratio_by_class(classes, tonnes * passes, tonnes)
        classes = (2 * _CLASSES * np.sqrt(chance)).astype(int)
        return {name: amounts[name] * _ratio_by_class(classes, true, amounts[name]) for name, true in self.true.items()}

    def _with_sums(self, amounts: Columns) -> Columns:
        return amounts | {name: weighted_sum(amounts, weights) for name, weights in self.deposit.derived.items()}

    def _value(self, name: str, amounts: Columns) -> Array:
        if name == "thickness":
            return ratio(amounts["volume"], self.sizes * self.deposit.metres**3)
        return self.deposit.mean_of(name, amounts)


def _classes(values: Array, passes: Array) -> Array:
    """Finest where most of the passing blocks are."""
    step, levels = values.size // 50_000 + 1, np.linspace(0, 1, _CLASSES + 1)[1:-1]
    some = values.ravel()[::step]
    edges = [np.quantile(own, levels) for own in (some, some[passes.ravel()[::step]]) if len(own)]
    return np.asarray(np.digitize(values, np.unique(np.concatenate(edges))))


def _ratio_by_class(classes: Array, above: Array, below: Array) -> Array:
    sums = [np.bincount(classes.ravel(), values.ravel()) for values in (above, below)]
    return np.asarray(np.nan_to_num(ratio(*sums))[classes])
