"""What more drilling would buy: the errors of estimates from trial grids, and where the next holes should go."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special
from scipy.spatial.distance import cdist

from geostat.core.arrays import Array, Columns, ratio, spread_by_weight
from geostat.core.compute.parallel import map_parts
from geostat.core.estimation.kriging import kriging_weights
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.search import Search
from geostat.core.geometry.spacing import sparse_spacing
from geostat.core.simulation.joint_models import JointModel
from geostat.core.source import code_digest
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.averaging import Averaging, of_kind
from geostat.mining.blocks.codes import INDICATED, INFERRED, MEASURED
from geostat.mining.blocks.layouts import Layout
from geostat.mining.blocks.store import held_batches
from geostat.mining.categories.confidence import PERIODS, Confidence, window_quantities
from geostat.mining.categories.rules import HolesWithin, window_height
from geostat.mining.categories.windows import Windows
from geostat.mining.files import records

_MOST_TRIAL_NODES, _MOST_TESTED_BLOCKS = 150_000, 2000
_REALIZATIONS_DRILLED = 25
_POINTS_FOR_RANKING, _CANDIDATES = 1200, 300
# A predicted error is taken to be good to about a quarter, so a block near the limit counts in part.
_DOUBT_OF_AN_ERROR = 0.25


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
    realizations: int = 25,
    seed: int = 1,
    folder: str | PathLike[str] | None = None,
) -> pd.DataFrame:
    """Drill up to 25 realizations on square grids, krige from those holes with `variogram`, and measure the errors.

    `spacings` are by default from a quarter to twice today's. A `folder` keeps the result, as that of
    `simulate_blocks` does. The other arguments are those of `Classifier`.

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
    rock = layout.rock(model.variables)
    kept = None
    if folder is not None:
        settings = [annual_tonnes, spacings and list(spacings), variables and list(variables), probability, height]
        of_the_layout = [layout.shape_digest, layout.parts, layout.name, rock]
        basis = [model.groups, model.is_centred, *of_the_layout, variogram, settings]
        kept = Path(folder, f"trial-{records.digest([basis, realizations, seed, code_digest()])[:20]}.json")
        with suppress(FileNotFoundError, records.DamagedError):
            return records.load(kept, kept.parent)
    errors = errors_by_spacing(
        Averaging(model.simulation(layout, seed), layout.parts, rock, presence=layout.presence),
        trial_grids(layout.parts, spacings or usual_spacings(sparse_spacing(model.samples))),
        variogram,
        annual_tonnes,
        list(rock.grades) if variables is None else variables,
        realizations=realizations,
        height=height or window_height(layout.blocks.cell[-1] * rock.metres),
        probability=probability,
    )
    errors = errors.rename_axis("spacing")
    if kept:
        records.save(kept, errors, kept.parent)
    return errors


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


def next_holes(
    blocks: pd.DataFrame,
    distances: Array,
    confidence: Mapping[str, Confidence],
    supports: Sequence[HolesWithin],
    errors: pd.DataFrame,
    tolerance: float,
    count: int,
) -> pd.DataFrame:
    """Vertical holes chosen one at a time, each for the most tonnes expected to rise a category given those before.

    `blocks` has x, y, `tonnes` and `code`. A window's error is taken to shrink with the local drill spacing over it,
    by the power that the trial grids show. A category also needs its holes within its distance.
    """
    if not blocks["tonnes"].sum():
        return pd.DataFrame(columns=["x", "y", "tonnes_upgraded"], dtype=float)
    rows, repeats = np.unique(spread_by_weight(blocks["tonnes"].to_numpy(), _POINTS_FOR_RANKING), return_counts=True)
    places, codes = blocks[["x", "y"]].to_numpy()[rows], blocks["code"].to_numpy()[rows]
    tonnes = repeats * blocks["tonnes"].sum() / _POINTS_FOR_RANKING
    shuffled = np.random.default_rng(0).permutation(len(places))
    candidates = np.unique(places[shuffled[:_CANDIDATES]], axis=0)
    to_candidates = np.vstack([cdist(candidates, places), np.full(len(places), np.inf)]).astype("f")
    usable = errors[errors["quarter"] > 0]
    power = (
        np.clip(np.polyfit(np.log(usable.index), np.log(usable["quarter"]), 1)[0], 0.5, 1.5) if len(usable) > 1 else 1.0
    )
    apart = cdist(places, places, "chebyshev")
    # Single precision is ample for a ranking, and twice as quick.
    in_window = {p: (apart <= sure.sides[rows] / 2) * tonnes[:, None].astype("f") for p, sure in confidence.items()}
    nearest = list(np.minimum(distances[rows], 10 * max(support.distance for support in supports)).T.astype("f"))

    def spread(near: list[Array], points: Array | slice = slice(None)) -> Array:
        return np.asarray((near[0][..., points] + near[1][..., points] + near[2][..., points]) ** float(2 * power))

    def with_each(near: list[Array]) -> list[Array]:
        """A row for each candidate, which takes its place among each point's nearest holes. The last row adds none."""
        return [np.clip(to_candidates, nearer, each) for nearer, each in pairwise([np.zeros(1, "f"), *near])]

    added = with_each(nearest)
    now = {period: spread(added) @ members for period, members in in_window.items()}
    before = {period: spreads[-1].copy() for period, spreads in now.items()}

    def expected_steps(near: list[Array]) -> Array:
        steps = np.zeros(near[0].shape, "f")
        for code, period, support in zip((MEASURED, INDICATED, INFERRED), (*PERIODS, ""), supports, strict=True):
            may_rise = (near[support.holes - 1] <= support.distance) & (codes < code)
            chance = 1.0
            if period in confidence:
                shrunk = (now[period] / before[period]).clip(0)
                error = (confidence[period].error[rows].astype("f") * np.sqrt(shrunk))[may_rise]
                chance = special.ndtr(np.log(tolerance / np.maximum(error, 1e-9)) / _DOUBT_OF_AN_ERROR)
            steps[may_rise] += chance
        return np.asarray(steps @ tonnes)

    chosen = []
    for _ in range(count):
        gains = (expected := expected_steps(added))[:-1] - expected[-1]
        best = int(gains.argmax())
        if gains[best] < 1e-4 * tonnes.sum():
            break
        chosen.append((*candidates[best], gains[best]))
        reached = np.flatnonzero(to_candidates[best] < added[2][-1])
        to_candidates[best], earlier = np.inf, spread(added, reached)
        added = with_each([each[best] for each in added])
        for period, members in in_window.items():
            now[period] += (spread(added, reached) - earlier) @ members[reached]
    return pd.DataFrame(chosen, columns=["x", "y", "tonnes_upgraded"], dtype=float)
