"""Realizations that are wrong on purpose. They still honour the samples, or the first check would catch them all."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from geostat.core.arrays import Array
from geostat.core.simulation.joint import Simulation, Slab
from geostat.core.simulation.sequential import Field
from geostat.core.variograms.models import Coregionalization
from geostat.mining.blocks.averaging import Source


@lru_cache(maxsize=4)
def _simulated(simulation: Simulation, batch: int, count: int) -> list[Slab]:
    return list(simulation.slabs(batch, count))


@dataclass
class Altered:
    """`change` takes all of a small study's values of one variable, as (node, realization)."""

    simulation: Simulation
    variable: str
    change: Callable[[Array], Array]
    batch_size: int

    def slabs(self, batch: int, count: int, skip: int = 0) -> Iterator[Slab]:
        (slab,) = _simulated(self.simulation, batch, count)
        values, pinned = slab.values[self.variable], self.simulation.sweeps[-1][0].pinned
        changed = self.change(values).astype(values.dtype)
        changed[pinned] = values[pinned]
        parts = slab.values | {self.variable: changed}, slab.factors, slab.out_of_bounds
        yield Slab(slab.nodes, *({name: each[..., skip:] for name, each in part.items()} for part in parts))


def _altered(change: Callable[[Array], Array], simulation: Simulation, variable: str) -> Source:
    return Altered(simulation, variable, change, simulation.batch_size)


def _with_variance(factor: float, values: Array) -> Array:
    """By a power, which keeps a grade positive. Each realization keeps its mean."""
    powers = np.linspace(0.3, 2, 69)
    variations = np.array([np.var((raised := values**power) / raised.mean(axis=0)) for power in powers])
    raised = values ** np.interp(factor * np.var(values / values.mean(axis=0)), variations, powers)
    return np.asarray(raised * values.mean(axis=0) / raised.mean(axis=0))


def _mirrored(simulation: Simulation, variable: str) -> Source:
    grid = simulation.grid
    across = np.arange(grid.size).reshape(grid.array_shape)[..., ::-1].ravel()[simulation.cells]
    rows = np.searchsorted(simulation.cells, across).clip(max=len(across) - 1)
    return _altered(lambda values: values[rows], simulation, variable)


def _with_ranges(factor: float, simulation: Simulation, variable: str) -> Source:
    def stretched(model: Coregionalization) -> Coregionalization:
        structures = [replace(each, ranges=(np.asarray(each.ranges) * factor).tolist()) for each in model.structures]
        return replace(model, structures=structures)

    def spoilt(field: Field) -> Field:
        assert field.posterior is not None
        candidates = [replace(each, model=stretched(each.model)) for each in field.posterior.candidates]
        return replace(field, model=stretched(field.model), posterior=replace(field.posterior, candidates=candidates))

    groups = [
        replace(group, fields=[spoilt(each) for each in group.fields]) if variable in group.variables else group
        for group in simulation.groups
    ]
    return Simulation(groups, simulation.grid, simulation.cells, simulation.seed, name=simulation.name)


SPOILS: dict[str, Callable[[Simulation, str], Source]] = {
    "sound": partial(_altered, np.copy),
    **{
        f"level {100 * (factor - 1):+.0f} %": partial(_altered, partial(np.multiply, factor))
        for factor in (0.8, 0.9, 1.1, 1.2)
    },
    "variance halved": partial(_altered, partial(_with_variance, 0.5)),
    "variance doubled": partial(_altered, partial(_with_variance, 2.0)),
    "range a quarter": partial(_with_ranges, 0.25),
    "range four times": partial(_with_ranges, 4.0),
    "map mirrored": _mirrored,
}
