"""The spacing study: realizations drilled on trial grids, estimated from those holes alone, and then compared."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from os import PathLike

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, Columns, ratio, spread_by_weight
from geostat.core.compute.parallel import map_parts
from geostat.core.simulation.joint_models import JointModel
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.averaging import Averaging, of_kind
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.deposit import Deposit, weighted_sum, within
from geostat.mining.blocks.layouts import Layout
from geostat.mining.blocks.simulating import averaged
from geostat.mining.categories.confidence import PERIODS, production_windows, window_errors
from geostat.mining.categories.needs import Needs
from geostat.mining.categories.pattern import Pattern
from geostat.mining.categories.trial_grids import TrialGrid, trial_grids, usual_spacings

REALIZATIONS = 25
_MOST_TESTED_BLOCKS, _CLASSES = 1000, 16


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

    This is before any limit; `Classifier.errors_by_spacing` does the same within the limits. `spacings` are by default
    from a third to twice today's. The other arguments are those of `Classifier`.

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
    tested = list(trial.blocks.deposit.grades) if variables is None else variables
    return trial.needs(trial.blocks, variogram, annual_tonnes, tested, height=height, probability=probability).errors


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

    def needs(
        self,
        resource: Blocks,
        variogram: Variogram,
        annual_tonnes: float,
        variables: Sequence[str],
        *,
        height: int | None = None,
        probability: float = 0.9,
        where: Array | bool = True,
    ) -> Needs:
        """`resource` gives the limits and the other domains. Windows are tested `where` there is drilling."""
        deposit, parts = resource.deposit, self.blocks.layout.parts
        grades = {name: deposit.grades[name] for name in variables}
        columns = {name: values.astype(float) for name, values in self.blocks.store.read(slice(None)).items()}
        in_place = self.blocks.deposit.amounts(columns, columns["tonnes"] > 0)
        sizes = parts.sizes
        if "uncut" in columns:
            sizes = sizes * np.nan_to_num(ratio(columns["thickness"].mean(axis=0), columns["uncut"].mean(axis=0)))
        cutting = _Cutting.of(deposit, in_place, sizes, list(grades))
        tonnes = resource.summary()["tonnes_within_limits"].to_numpy()
        if not (self.grids and (tonnes * where).any()):
            return Needs.unknown(len(tonnes))
        tested = spread_by_weight(tonnes * where, _MOST_TESTED_BLOCKS)
        windows = production_windows(resource, annual_tonnes, height)
        truth = {period: own.totals(cutting.true, tested) for period, own in windows.items()}
        sampled = of_kind(self.blocks.store.at_probes(), "amount")

        def errors_of(estimated: Columns, period: str) -> Array:
            own = windows[period]
            return np.array(
                list(window_errors(truth[period], own.totals(estimated, tested), own.beside(tested), grades).values())
            )

        errors: dict[tuple[float, str], list[Array]] = {
            key: [] for key in product([g.spacing for g in self.grids], PERIODS)
        }
        for grid in self.grids:
            factor = grid.error_factor(variogram)
            for rows in grid.placings:
                weights, places = grid.weights(rows, variogram), np.searchsorted(self.probes, rows)
                kriged = {
                    name: (weights @ values[:, places].T).T * sizes
                    for name, values in sampled.items()
                    if name in in_place
                }
                found = map_parts(partial(errors_of, cutting.expected(kriged)), list(PERIODS), is_local=True)
                for period, own in zip(PERIODS, found, strict=True):
                    errors[grid.spacing, period].append(factor * own)
        joined = {key: np.concatenate(placings, axis=1) for key, placings in errors.items()}
        holes = {grid.spacing: grid.holes for grid in self.grids}
        return Needs.of_trials(joined, holes, probability, parts.centres().to_numpy(), tested)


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
    def of(cls, deposit: Deposit, in_place: Columns, sizes: Array, variables: Sequence[str]) -> _Cutting:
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
