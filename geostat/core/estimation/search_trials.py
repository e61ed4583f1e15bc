"""A search chosen by how well it predicts holes that are left out, and what more samples would do for the blocks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, finite_mean, spread_by_weight
from geostat.core.errors import InputError
from geostat.core.estimation.neighbourhoods import USUAL, Size, of_size, suited_search
from geostat.core.estimation.problems import block_offsets, block_qualities, pose, solve
from geostat.core.estimation.systems import ESTIMATE
from geostat.core.geometry.points import Points, dimensions, distinct_points, positions
from geostat.core.geometry.region import Region
from geostat.core.geometry.search import Search
from geostat.core.showing import Shown
from geostat.core.statistics.arguments import checked_variables, with_holes
from geostat.core.statistics.held_out import error_and_slope, sureness_of_gain
from geostat.core.variograms.models import UNBOUNDED, Coregionalization, Variogram

_RIVALS = (Size(48, 8, 1.0), Size(48, 8, 4.0), Size(24, 4, 2.0), Size(64, 16, 2.0))
_COUNTS = (4, 8, 16, 24, 32, 48, 64)
_MOST_TESTED, _BLOCKS, _POINTS_ALONG_A_BLOCK = 2500, 100, 3
_SURE_ENOUGH = 1.5


@dataclass(frozen=True, eq=False, repr=False)
class SearchTrials(Shown):
    best: dict[str, Search]
    tried: dict[str, list[Search]]
    errors: dict[str, pd.DataFrame]
    """A row for each search that was tried."""
    blocks: dict[str, pd.DataFrame]
    """By the number of samples: the blocks' mean slope and efficiency, and their sum of negative weights."""
    samples: pd.DataFrame


def try_searches(
    samples: pd.DataFrame,
    models: Mapping[str, Variogram],
    *,
    layout: Region | None = None,
    search: Search | None = None,
) -> SearchTrials:
    """Choose each variable's search, by kriging whole holes from the others with a few shapes and sizes.

    That of `suited_search` stands unless another beats it by more than chance would. What `search` sets is kept, and
    one with `max_samples` is used as it is.

    Returns
    -------
    The `best` search of each variable, and the `errors` of those `tried`. With a `layout` it plots the neighbourhood
    analysis: its `blocks`' slope, efficiency and negative weights against the number of samples.

    Examples
    --------
    >>> deposit = gs.synthetic.teaching_deposit(holes=400)
    >>> trials = gs.Estimators.try_searches(deposit.samples, {"grade": deposit.model})
    >>> [search.max_samples for search in trials.tried["grade"]]
    [48, 24, 64]
    """
    if not isinstance(models, Mapping):
        raise InputError(f"Give each variable's model by its name, as `infer_variograms` does; got {models!r}.")
    checked_variables(samples, list(models))
    if layout:
        layout.require_dimensions_of(samples)
    trials = SearchTrials({}, {}, {}, {}, samples)
    for name, model in models.items():
        points = distinct_points(with_holes(samples), [name], dimensions(samples))
        kriging = _Kriging(name, points, model, dimensions(samples))
        tried = _candidates(samples, model, search or Search())
        trials.tried[name] = tried
        trials.best[name], trials.errors[name] = kriging.choose(tried)
        has_sill = not any(isinstance(structure, UNBOUNDED) for structure in model.structures)
        blocks_vary = model.sill > model.nugget and samples[name].nunique() > 1
        if layout and has_sill and blocks_vary:
            trials.blocks[name] = kriging.analyse(trials.best[name], layout)
    return trials


def _candidates(samples: pd.DataFrame, model: Variogram, search: Search) -> list[Search]:
    """The usual one first."""
    sizes = [size for size in (USUAL, *_RIVALS) if size.samples < len(samples)]
    searches = [suited_search(samples, model, search), *(of_size(size, search, samples, model) for size in sizes)]
    return list(dict.fromkeys(searches))


@dataclass(frozen=True)
class _Kriging:
    name: str
    points: Points
    model: Variogram
    ndim: int

    def choose(self, searches: list[Search]) -> tuple[Search, pd.DataFrame]:
        rows = np.arange(0, len(self.points.xyz), len(self.points.xyz) // _MOST_TESTED + 1)
        values, holes = self.points.values[rows, 0], self.points.holes[rows]
        estimates = [self._left_out(search, rows) for search in searches]
        errors = pd.DataFrame([error_and_slope(values, each) for each in estimates])
        usual = estimates[0] - values
        is_better = [sureness_of_gain(each - values, usual, holes) > _SURE_ENOUGH for each in estimates]
        best = errors["RMS error"][is_better].idxmin() if any(is_better) else 0
        return searches[best], errors

    def _left_out(self, search: Search, rows: Array) -> Array:
        problem = pose(self.points, Coregionalization.of(self.name, self.model), search, None, self.ndim)
        return solve(problem, self.name, self.points.xyz[rows], self.points.holes[rows]).results[:, ESTIMATE]

    def analyse(self, search: Search, layout: Region) -> pd.DataFrame:
        """On some of the blocks, spread evenly through the ground (Vann, Jackson & Bertoli 2003)."""
        centres = positions(layout.centres().iloc[spread_by_weight(layout.sizes, _BLOCKS)], self.ndim)
        offsets = block_offsets(layout.blocks, _POINTS_ALONG_A_BLOCK, self.ndim, 0.0)
        model, used, rows = Coregionalization.of(self.name, self.model), search.most_of(len(self.points.xyz)), {}
        for count in sorted({min(count, len(self.points.xyz)) for count in (*_COUNTS, used)}):
            problem = pose(
                self.points, model, replace(search, min_samples=1, max_samples=count), None, self.ndim, offsets
            )
            results, _, weights = solve(problem, self.name, centres, weights=True)
            negative = -weights.clip(max=0).sum(axis=1)
            measures = block_qualities(problem.target_variance, results) | {"negative weights": negative}
            rows[count] = {measure: float(finite_mean(values)) for measure, values in measures.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("samples")
