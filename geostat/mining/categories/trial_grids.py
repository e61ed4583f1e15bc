"""What closer drilling would buy: the errors of estimates from trial grids."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array, Columns, ratio, spread_by_weight
from geostat.core.compute.parallel import map_parts
from geostat.core.estimation.kriging import kriging_weights
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.search import Search
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.averaging import Averaging, of_kind
from geostat.mining.blocks.store import held_batches
from geostat.mining.categories.confidence import PERIODS, window_quantities
from geostat.mining.categories.windows import Windows

_MOST_TRIAL_NODES, _MOST_TESTED_BLOCKS = 150_000, 2000
_REALIZATIONS_DRILLED = 25


def usual_spacings(present: float) -> list[float]:
    return [factor * present for factor in (0.25, 0.4, 0.6, 0.8, 1.0, 1.5, 2.0)]


def trial_grids(nodes: Discretization, spacings: Sequence[float]) -> dict[float, Array]:
    """The nodes that vertical holes on square grids would sample, by spacing. Spacings are rounded to whole nodes."""
    grid, trials = nodes.nodes, {}
    rows, columns = np.divmod(nodes.node_cells % grid.plan.size, grid.shape[0])
    inside = nodes.nodes_inside
    for spacing in spacings:
        across, up = (max(round(spacing / cell), 2) for cell in grid.cell[:2])
        drilled = np.flatnonzero((columns % across == across // 2) & (rows % up == up // 2) & inside)
        if len(np.unique(nodes.node_cells[drilled] % grid.plan.size)) >= 3 and len(drilled) <= _MOST_TRIAL_NODES:
            trials[float(np.sqrt(across * up * grid.cell[0] * grid.cell[1]))] = drilled
    return trials


def errors_by_spacing(
    averaging: Averaging,
    trials: Mapping[float, Array],
    model: Variogram,
    annual_tonnes: float,
    variables: Sequence[str],
    *,
    realizations: int,
    height: int = 1,
    probability: float = 0.9,
) -> pd.DataFrame:
    """Drill realizations on each grid, krige their blocks from those holes alone, and compare with the realization.

    The error of a period is the one that `probability` of its windows stay within, for the worst of tonnes, grade and
    content, before any limit.
    """
    if not trials:
        return pd.DataFrame(columns=["holes", *PERIODS], dtype=float)
    nodes, probes = averaging.nodes, np.unique(np.concatenate(list(trials.values())))
    grades = {name: averaging.rock.grades[name] for name in variables}
    size = averaging.source.batch_size
    count, probing = min(realizations, size, _REALIZATIONS_DRILLED), replace(averaging, probes=probes)
    batch = xr.concat(held_batches(probing.batch, count, size, averaging.memory), "realization")
    truth = {name: batch[name].values.astype(float) for name in ("volume", "tonnes")}
    truth |= {name: np.nan_to_num(batch[name].values) * truth[grade.support] for name, grade in grades.items()}
    tonnes = truth["tonnes"].mean(axis=0)
    tested = spread_by_weight(tonnes, _MOST_TESTED_BLOCKS)
    windows = {
        p: Windows(nodes.blocks, nodes.block_cells, tonnes, years * annual_tonnes, height)
        for p, years in PERIODS.items()
    }
    true = {period: window_quantities(window, truth, grades, tested) for period, window in windows.items()}

    def worst(estimated: Columns, period: str) -> float:
        found = window_quantities(windows[period], estimated, grades, tested)
        errors = [np.abs(ratio(true[period][name], values) - 1) for name, values in found.items()]
        return float(max(np.quantile(np.nan_to_num(error, nan=1.0), probability) for error in errors))

    centroids = nodes.centroids()
    sizes = nodes.sizes
    sampled = of_kind(batch, "amount")
    if "uncut" in batch:
        sizes = sizes * np.nan_to_num(ratio(*(batch[name].values.mean(axis=0) for name in ("thickness", "uncut"))))
    flat = nodes.nodes.ndim == 2

    rows = {}
    for spacing, drilled in sorted(trials.items()):
        places = pd.DataFrame(nodes.nodes.centres(nodes.node_cells[drilled]), columns=centroids.columns)
        places["hole"] = nodes.node_cells[drilled] % nodes.nodes.plan.size
        # In 3-D the search is flattened, so that it reaches the next holes before it runs far up and down this one.
        ranges = None if flat else (1e3 * spacing, 1e3 * spacing, 2e3 * nodes.nodes.cell[2])
        weights = kriging_weights(places, centroids, model, Search(ranges=ranges, max_samples=12 if flat else 16))
        estimated = {name: (weights @ sampled[name][:, np.searchsorted(probes, drilled)].T).T * sizes for name in truth}
        errors = map_parts(partial(worst, estimated), list(PERIODS), is_local=True)
        rows[spacing] = {"holes": places["hole"].nunique(), **dict(zip(PERIODS, errors, strict=True))}
    return pd.DataFrame.from_dict(rows, orient="index")


def spacing_needed(errors: pd.Series, tolerance: float) -> float:
    """Where the error first passes the tolerance: 0 if even the closest grid fails, infinite if none does."""
    rising = errors.cummax()
    if rising.empty or not rising.iloc[0] <= tolerance < rising.iloc[-1]:
        return np.nan if rising.empty else 0.0 if tolerance < rising.iloc[0] else np.inf
    return float(np.interp(tolerance, rising, rising.index))
