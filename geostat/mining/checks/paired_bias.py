"""Whether one campaign, or one type of drilling, gives higher grades than another in the same ground."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special
from scipy.spatial import KDTree

from geostat.core.errors import InputError
from geostat.core.geometry.points import positions
from geostat.core.geometry.spacing import hole_spacing
from geostat.core.showing import Shown
from geostat.core.statistics.arguments import Names, checked_variables
from geostat.mining.drillholes.campaigns import GROUPINGS, NOT_GIVEN

MATERIAL_BIAS, FEWEST_HOLES = 0.05, 5
_RISK, _SPACINGS = 0.05, 1.25
_COMPARISON = ["grouping", "first", "second", "variable"]


def relative_bias(
    first: pd.Series, second: pd.Series, clusters: pd.Series | None = None, risk: float = _RISK
) -> dict[str, float]:
    """The second's mean over the first's, less one, with its interval. The pairs of one cluster count as one."""
    sums = pd.DataFrame({"first": first, "second": second}).groupby(first.index if clusters is None else clusters).sum()
    count, totals = len(sums), sums.sum()
    if not (totals > 0).all():
        return dict.fromkeys(("bias", "low", "high"), np.nan)
    # By the jackknife, with few degrees of freedom where a few rich clusters hold most of the metal.
    rest = (totals - sums).where(lambda left: left > 0)
    error = np.log(rest["second"] / rest["first"]).std(ddof=0, skipna=False) * np.sqrt(count - 1)
    shares = sums.sum(axis=1) / totals.sum()
    reach = special.stdtrit(max(1 / (shares**2).sum() - 1, 1), 1 - risk / 2) * error
    bias, low, high = totals["second"] / totals["first"] * np.exp([0, -reach, reach]) - 1
    return {"bias": bias, "low": low, "high": high}


def is_biased(rows: pd.DataFrame) -> pd.Series:
    """By enough to matter, and beyond chance."""
    return (rows["bias"].abs() > MATERIAL_BIAS) & (rows["low"] * rows["high"] > 0)


@dataclass(frozen=True, eq=False, repr=False)
class Campaigns(Shown):
    """`pairs` has each pair's `first_value` and `second_value`. `table` has a row for each comparison."""

    pairs: pd.DataFrame
    table: pd.DataFrame
    distance: float
    about: dict[str, object]


def of_campaigns(
    samples: pd.DataFrame, variables: Names, groups: pd.DataFrame, *, distance: float | None = None
) -> Campaigns:
    """Compare the grades of campaigns, and of drill types, on pairs of samples that are each other's nearest.

    A pair is in one domain. Two groups are compared if five holes of each have pairs. The intervals of all the
    comparisons hold together with 95 % confidence.

    Parameters
    ----------
    groups
        Each `hole` with its `campaign`, its `drill_type` or both, as `holes.drilling()` gives them.
    distance
        The most between the samples of a pair. By default it is 1.25 hole spacings, so that infill has pairs.

    Examples
    --------
    >>> twins = pd.DataFrame({"hole": range(12), "x": np.arange(12) // 2 * 50 + np.arange(12) % 2, "y": 0.0})
    >>> twins = twins.assign(drill_type=["DD", "RC"] * 6, Au=np.repeat([1, 3, 2, 5, 4, 2], 2) * ([1, 1.2] * 6))
    >>> gs.Checks.of_campaigns(twins, "Au", twins).table[["second", "bias"]].round(2).values.tolist()
    [['RC', 0.2]]
    """
    names, groupings = checked_variables(samples, variables), groups.columns.intersection(GROUPINGS)
    if "hole" not in groups or "hole" not in samples or groupings.empty:
        raise InputError("The samples need a `hole`, and the groups a `hole` and a `campaign` or a `drill_type`.")
    distance = distance or float(f"{_SPACINGS * hole_spacing(samples):.2g}")
    by_hole, found = groups.drop_duplicates("hole").set_index("hole"), []
    for grouping in groupings:
        grouped = samples.assign(group=samples["hole"].map(by_hole[grouping]))
        grouped = grouped[grouped["group"] != NOT_GIVEN]
        for name in names:
            found += [
                pairs.assign(grouping=grouping, variable=name)
                for pairs in _pairs_of_groups(grouped.dropna(subset=name), name, distance)
            ]
    pairs = pd.concat(found, ignore_index=True) if found else pd.DataFrame(columns=_COMPARISON)
    return Campaigns(pairs, _compared(pairs, len(found)), distance, dict(samples.attrs))


def _pairs_of_groups(samples: pd.DataFrame, name: str, distance: float) -> Iterator[pd.DataFrame]:
    places = positions(samples, 3 if "z" in samples else 2)
    # One more axis keeps the domains apart.
    domains = pd.factorize(samples["domain"])[0] if "domain" in samples else np.zeros(len(samples))
    places = np.column_stack([places, 2 * distance * domains])
    rows = samples.groupby("group").indices
    trees = {group: KDTree(places[own]) for group, own in rows.items()}
    for first, second in combinations(sorted(rows, key=lambda group: (-len(rows[group]), str(group))), 2):
        gaps, nearest = trees[first].query(places[rows[second]], distance_upper_bound=distance)
        near = np.flatnonzero(np.isfinite(gaps))
        mutual = near[trees[second].query(places[rows[first][nearest[near]]])[1] == near]
        sides = {"first": samples.iloc[rows[first][nearest[mutual]]], "second": samples.iloc[rows[second][mutual]]}
        if min(own["hole"].nunique() for own in sides.values()) >= FEWEST_HOLES:
            pairs = {f"{side}_hole": own["hole"].to_numpy() for side, own in sides.items()}
            pairs |= {f"{side}_value": own[name].to_numpy() for side, own in sides.items()}
            yield pd.DataFrame(pairs).assign(first=first, second=second, distance=gaps[mutual])


def _compared(pairs: pd.DataFrame, comparisons: int) -> pd.DataFrame:
    rows = []
    for keys, own in pairs.groupby(_COMPARISON, sort=False):
        holes = min(own["first_hole"], own["second_hole"], key=pd.Series.nunique)
        row = dict(zip(_COMPARISON, keys, strict=True)) | {"pairs": len(own), "holes": holes.nunique()}
        row |= {"distance": own["distance"].median()}
        row |= {f"{side}_mean": own[f"{side}_value"].mean() for side in ("first", "second")}
        rows.append(row | relative_bias(own["first_value"], own["second_value"], holes, _RISK / comparisons))
    return pd.DataFrame(rows, columns=None if rows else [*_COMPARISON, "bias", "low", "high"])
