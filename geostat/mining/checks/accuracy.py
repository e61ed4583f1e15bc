"""Cross-validation of the simulation itself: are its intervals as wide as its errors? (Deutsch 1997)"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, Columns, finite_mean
from geostat.core.compute.parallel import map_parts
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import positions
from geostat.core.simulation.joint import Group, Simulation
from geostat.core.statistics.held_out import folds_of, tested_in
from geostat.mining.checks.verdicts import Verdict, sampling_limit

LEVELS = np.linspace(0.1, 0.9, 9)
_BATCHES = 4


def left_out_realizations(
    groups: Sequence[Group], samples: pd.DataFrame, grid: Grid, seed: int
) -> dict[str, pd.DataFrame]:
    """Leave out a fifth of the holes at a time, and simulate their samples from the rest with the same models.

    For each variable: the sample's `value`, the shares of the realizations `below` it and `up_to` it, their mean as
    `estimate`, and their mean times the thickness as `accumulation`.
    """
    places = positions(samples)
    # The nodes' own cells, on a grid that reaches every sample.
    low, shape = grid.steps_to(places).min(axis=0), np.ptp(grid.steps_to(places), axis=0) + 1
    around = Grid(grid.to_world(low * grid.cell).tolist(), grid.cell, shape.tolist(), grid.azimuth)
    parts = map_parts(partial(_fold, groups, samples, around, seed), folds_of(samples))
    names = [name for group in groups if not group.is_presence for name in group.variables]
    return {
        name: pd.concat(
            [part[name] for part in parts if name in part] or [_summary(samples[name][:0], np.zeros((0, 1)))]
        )
        for name in names
    }


def _fold(
    groups: Sequence[Group], samples: pd.DataFrame, grid: Grid, seed: int, left_out: Array
) -> dict[str, pd.DataFrame]:
    hidden = set(map(tuple, positions(samples[left_out]).round(6).tolist()))
    kept_groups: list[Group] = []
    for group in groups:
        kept = np.array([tuple(place) not in hidden for place in group.fields[0].points.xyz.round(6).tolist()])
        if kept.any() and (group.absence is None or (kept_groups and kept_groups[-1].is_presence)):
            kept_groups.append(_with_samples(group, kept))
    tested = tested_in(samples, left_out)
    tested = tested[grid.locate(positions(tested)) >= 0]
    if not kept_groups or tested.empty:
        return {}
    cells, node = np.unique(grid.locate(positions(tested)), return_inverse=True)
    simulation = Simulation(kept_groups, grid, cells, seed, name="left out", sharing_a_variogram=5, pins=False)
    slabs: list[Columns] = [next(simulation.slabs(batch, simulation.batch_size)).values for batch in range(_BATCHES)]
    draws = {name: np.hstack([slab[name][node] for slab in slabs]) for name in simulation.variables}
    return {name: _summary(tested[name], draws[name], draws.get("thickness", 1.0)) for name in draws}


def _with_samples(group: Group, kept: Array) -> Group:
    fields = []
    for field in group.fields:
        points = field.points.only(kept)
        weights = None if field.direct_weights is None else field.direct_weights[kept]
        posterior = field.posterior
        if posterior and posterior.surprises is not None:
            posterior = replace(posterior, surprises=posterior.surprises[kept])
        fields.append(replace(field, points=points, direct_weights=weights, posterior=posterior))
    return replace(group, fields=fields, context={name: values[kept] for name, values in group.context.items()})


def _summary(values: pd.Series, draws: Array, thickness: Array | float = 1.0) -> pd.DataFrame:
    true, slack = values.to_numpy()[:, None], 1e-6 * np.abs(values.to_numpy()[:, None]) + 1e-12
    # The true value is one more draw, and its rank among them all is what should be uniform.
    below, up_to = (draws < true - slack).sum(axis=1), (draws <= true + slack).sum(axis=1) + 1
    shares = {"below": below / (draws.shape[1] + 1), "up_to": up_to / (draws.shape[1] + 1)}
    means = {"estimate": draws.mean(axis=1), "accumulation": (draws * thickness).mean(axis=1)}
    return pd.DataFrame({"value": values, **means, **shares}).dropna()


def coverage(table: pd.DataFrame) -> Array:
    """The share of true values inside the central interval of each of `LEVELS`.

    A value tied with draws counts in part.
    """
    below, up_to = table["below"].to_numpy()[:, None], table["up_to"].to_numpy()[:, None]
    return finite_mean(
        (np.minimum(up_to, (1 + LEVELS) / 2) - np.maximum(below, (1 - LEVELS) / 2)).clip(0) / (up_to - below)
    )


def accuracy_verdicts(tables: dict[str, pd.DataFrame], holes: int) -> list[Verdict]:
    """The measure is the mean shortfall of coverage: intervals that are too wide are cautious, not wrong."""
    limit = sampling_limit(0.06, 0.7, holes)
    return [
        Verdict("accuracy", name, float(np.maximum(LEVELS - coverage(table), 0).mean()), limit)
        for name, table in tables.items()
    ]
