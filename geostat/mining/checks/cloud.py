"""Whether blocks combine their variables only in ways that the samples do."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
import shapely

from geostat.core.arrays import Array
from geostat.mining.blocks.store import Realizations
from geostat.mining.checks.reproduction import first_realizations
from geostat.mining.checks.verdicts import Verdict

_MARGIN = 0.05
_BLOCKS = 4000
_SHARE_ALLOWED = 0.02


def outside_the_cloud(
    samples: pd.DataFrame, realizations: Realizations, variables: Sequence[str]
) -> tuple[dict[tuple[str, str], pd.DataFrame], list[Verdict]]:
    """For each pair, some simulated blocks and whether each lies outside the convex hull of the samples.

    A block is an average, so it belongs inside. The limit is 2 % over the share of the samples that the hull of the
    others leaves out, which is how often a new sample would fall outside.
    """
    random = np.random.default_rng(0)
    kept = []
    for columns in first_realizations(realizations):
        if (tonnes := columns["tonnes"].ravel().astype(float)).any():
            rows = random.choice(len(tonnes), _BLOCKS // 5, p=tonnes / tonnes.sum())
            kept.append(pd.DataFrame({name: columns[name].ravel()[rows] for name in variables}))
    results, verdicts = {}, []
    for pair in combinations(variables, 2) if kept else ():
        data, blocks = samples[list(pair)].dropna().to_numpy(), pd.concat(kept)[list(pair)]
        if len(data) < 4 or not np.ptp(data, axis=0).all():
            continue
        hull = shapely.multipoints(_standardised(data, data)).convex_hull
        outside = ~shapely.contains_xy(hull.buffer(_MARGIN), *_standardised(blocks.to_numpy(), data).T)
        limit = _SHARE_ALLOWED + shapely.get_num_coordinates(hull) / len(data)
        results[pair] = blocks.assign(outside=outside)
        verdicts.append(Verdict("outside the samples' cloud", " × ".join(pair), 100 * outside.mean(), 100 * limit, "%"))
    return results, verdicts


def _standardised(values: Array, data: Array) -> Array:
    return np.asarray((values - data.mean(axis=0)) / data.std(axis=0))
