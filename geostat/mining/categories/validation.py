"""The grade of each category, and of each bench, by four methods side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from geostat.core.arrays import Array, ratio
from geostat.core.estimation.inverse_distance import nearest_values
from geostat.core.geometry.points import dimensions, positions
from geostat.core.geometry.spacing import HEIGHT_COUNTS, informed_spacing
from geostat.core.showing import Shown
from geostat.core.statistics.declustering import cell_weights, own_samples
from geostat.core.statistics.summary import filled_thickness
from geostat.mining.blocks.blocks import KRIGED, SIMULATED, Blocks
from geostat.mining.blocks.codes import INDICATED, INFERRED, MEASURED, NAMES
from geostat.mining.blocks.grades import Grade
from geostat.mining.categories.pattern import places_in
from geostat.mining.checks.agreement import block_weights

REFERENCES = ("composites", "nearest neighbour", "kriging")
_PERCENT_FOR_A_CATEGORY, _PERCENT_FOR_A_BENCH = 5.0, 10.0
_PLACES, _LEAST_SHARE, _FEWEST_HOLES = 100_000, 0.02, 8


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Shown):
    """Means in place, before any limit, with a row for each `variable` in each category or bench.

    A `gap` is in percent. A category's is from the median of the three other methods, and a bench's from the nearest.
    If kriging is stated, both are from the nearer of the other two.
    The benches are of Measured and Indicated ground or, if there is none, of Inferred.
    """

    by_category: pd.DataFrame
    by_bench: pd.DataFrame
    grades: Mapping[str, Grade]
    length_unit: str
    estimate: str = SIMULATED
    """What the column `simulation` holds: the stated estimate."""


def validated(
    blocks: Blocks, samples: pd.DataFrame, kriged: Mapping[str, xr.Dataset], codes: Array, variables: Sequence[str]
) -> Validation:
    means, grid = _Means(blocks, own_samples(samples), kriged, variables), blocks.layout.blocks
    # Kriging is no check of itself.
    references = list(REFERENCES[:2] if blocks.estimate == KRIGED else REFERENCES)
    by_category = means.by(np.where(codes >= INFERRED, -codes, np.nan), "category")
    by_category["category"] = [NAMES[-int(code)] for code in by_category["category"]]
    reference = (
        _nearest(by_category, references) if blocks.estimate == KRIGED else by_category[references].median(axis=1)
    )
    share = by_category["tonnes"] / by_category.groupby("variable")["tonnes"].transform("sum")
    is_tested = by_category["category"].isin([NAMES[MEASURED], NAMES[INDICATED]]) & (share >= _LEAST_SHARE)
    by_category = _judged(by_category, reference, is_tested, _PERCENT_FOR_A_CATEGORY)

    lowest = INDICATED if (codes >= INDICATED).any() else INFERRED
    heights = grid.centres(blocks.store.cells)[:, 2] if grid.ndim == 3 else np.nan
    by_bench = means.by(np.where(codes >= lowest, heights, np.nan), "bench")
    by_bench = _judged(by_bench, _nearest(by_bench, references), lowest == INDICATED, _PERCENT_FOR_A_BENCH)
    return Validation(by_category, by_bench, blocks.deposit.grades, blocks.length_unit, blocks.estimate)


def _nearest(rows: pd.DataFrame, references: list[str]) -> pd.Series:
    return rows["simulation"].clip(rows[references].min(axis=1), rows[references].max(axis=1))


def _judged(rows: pd.DataFrame, reference: pd.Series, is_tested: pd.Series | bool, limit: float) -> pd.DataFrame:
    gap = 100 * ratio(rows["simulation"] - reference, reference.abs())
    is_tested = is_tested & (rows["holes"] >= _FEWEST_HOLES) & np.isfinite(gap)
    return rows.assign(gap=gap, verdict=np.select([~is_tested, np.abs(gap) > limit], ["not tested", "fails"], "passes"))


class _Means:
    """Each method's values with their weights and their blocks, to be averaged over any groups of blocks."""

    def __init__(
        self, blocks: Blocks, samples: pd.DataFrame, kriged: Mapping[str, xr.Dataset], variables: Sequence[str]
    ) -> None:
        parts, summary = blocks.layout.parts, blocks.summary()
        stored = [name for name in blocks.variables if name not in blocks.deposit.derived]
        shares = block_weights(summary, parts, blocks.layout.rock(stored))
        places, rows = places_in(parts, _PLACES)
        targets = pd.DataFrame(places, columns=list("xyz")[: parts.nodes.ndim])
        distances, nearest = KDTree(places, balanced_tree=False).query(positions(samples)[:, : parts.nodes.ndim])
        is_in_a_block = distances <= np.linalg.norm(parts.blocks.cell) / 2
        spacing, is_flat = informed_spacing(samples), dimensions(samples) == 2
        declustered = cell_weights(samples, variables, spacing, np.inf if is_flat else spacing / HEIGHT_COUNTS)
        self._tonnes, self._weighed, every = summary["tonnes"], {}, np.arange(len(summary))
        self._holes = {}
        for name in variables:
            share, thickness = shares[name].to_numpy(), pd.Series(1.0, samples.index)
            at_places = share[rows] / np.bincount(rows)[rows]
            if is_flat and name != "thickness":
                # A seam's grade counts by the thickness of its own hole.
                thickness = filled_thickness(samples)
                known = samples.assign(thickness=thickness.where(samples[name].notna()))
                own = ratio(nearest_values(known, "thickness", targets), summary["thickness"].to_numpy()[rows])
                at_places = at_places * own
            sampled = is_in_a_block & samples[name].notna().to_numpy()
            self._holes[name] = rows[nearest[sampled]], samples["hole"][sampled].to_numpy()
            self._weighed[name] = {
                "composites": (rows[nearest], samples[name], declustered[name] * thickness * sampled),
                "nearest neighbour": (rows, nearest_values(samples, name, targets), at_places),
                "kriging": (every, kriged[name]["estimate"].values, share),
                "simulation": (every, summary[name], share),
            }

    def by(self, groups: Array, heading: str) -> pd.DataFrame:
        """`groups` has a number for each block, or NaN if it is in none."""
        tables = []
        for name, methods in self._weighed.items():
            rows, holes = self._holes[name]
            table = pd.DataFrame({"variable": name, "tonnes": self._tonnes.groupby(groups).sum()})
            table["holes"] = pd.Series(holes).groupby(groups[rows]).nunique().reindex(table.index, fill_value=0)
            for method, (rows, values, weights) in methods.items():
                sums = pd.DataFrame({"amount": np.asarray(values * weights), "weight": np.asarray(weights)})
                sums = sums.dropna().groupby(pd.Series(groups[rows])).sum()
                table[method] = sums["amount"] / sums["weight"]
            tables.append(table[table["tonnes"] > 0].rename_axis(heading).reset_index())
        columns = [heading, "variable", "tonnes", "holes", *REFERENCES, "simulation"]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns, dtype=float)
