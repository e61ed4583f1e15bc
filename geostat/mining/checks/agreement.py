"""Whether the mean of the realizations agrees with kriging, block by block and in swaths."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import finite_mean, ratio
from geostat.core.estimation.inverse_distance import nearest_values
from geostat.mining.checks.reproduction import holes_with, size_of, spread_of
from geostat.mining.checks.verdicts import Verdict, sampling_limit

_SWATHS, _LEAST_RELIEF, _UNLIKE = 10, 0.2, 0.5


def against_kriging(
    samples: pd.DataFrame, blocks: pd.DataFrame, kriged: Mapping[str, xr.Dataset], realizations: int
) -> tuple[dict[str, pd.DataFrame], list[Verdict]]:
    """The root mean square gap over blocks, in standard deviations of the samples; and one less the correlation.

    A block that the domain seldom reaches has too few realizations for a mean, and kriging knows nothing of a thickness
    that the ground has cut. Both are left out, unless they are all there is.
    """
    tables, verdicts = {}, []
    reached = blocks.get("probability_within_limits", blocks["tonnes"] * 0 + 1)
    usual = (blocks["tonnes"] > 1e-6 * blocks["tonnes"].max()) & (reached >= 0.5 * reached.max())
    uncut = usual & (abs(blocks.get("remaining", 1.0) - 1) < 0.01)
    for name, estimates in kriged.items():
        table = pd.DataFrame({"kriged": estimates["estimate"].values, "simulated": blocks[name]})
        tables[name] = table[uncut if name == "thickness" and uncut.any() else usual].dropna()
        gap = np.sqrt(finite_mean(np.square(tables[name]["kriged"] - tables[name]["simulated"]).to_numpy()))
        limit = float(np.hypot(sampling_limit(0.4, 2.5, holes_with(samples, name)), realizations**-0.5))
        verdicts.append(Verdict("kriging agrees", name, float(gap) / spread_of(samples[name]), limit))
        # A map that is nearly flat has no highs and lows to share.
        if tables[name].std().min() > _LEAST_RELIEF * spread_of(samples[name]):
            verdicts.append(Verdict("highs and lows agree", name, 1 - tables[name].corr().iloc[0, 1], _UNLIKE))
    return tables, verdicts


def swaths(
    samples: pd.DataFrame, weights: pd.DataFrame, centroids: pd.DataFrame, tables: Mapping[str, pd.DataFrame]
) -> tuple[dict[tuple[str, str], pd.DataFrame], list[Verdict]]:
    """Means in slices along each axis.

    The measure is the gap between simulation and the declustered samples, averaged over slices by their holes, in
    percent of the mean. Its limit is their sampling error. Each table's `gaps` attribute has that to the others too.
    """
    results, verdicts = {}, []
    for name, table in tables.items():
        size = size_of(samples[name], weights[name])
        nearest = nearest_values(samples, name, centroids.loc[table.index])
        for axis in centroids:
            places = centroids.loc[table.index, axis]
            edges = np.linspace(
                places.min() - 1e-6, places.max() + 1e-6, int(np.clip(places.round(3).nunique(), 1, _SWATHS)) + 1
            )
            swath = table.assign(place=places, nearest=nearest).groupby(np.digitize(places, edges[1:-1])).mean()
            margin = (edges[1] - edges[0]) / 2
            valued = samples.assign(_weight=weights[name], _sum=weights[name] * samples[name])
            valued = valued[valued[name].notna() & valued[axis].between(edges[0] - margin, edges[-1] + margin)]
            slices = valued.groupby(np.digitize(valued[axis], edges[1:-1]))
            swath = swath.assign(samples=slices["_sum"].sum() / slices["_weight"].sum(), holes=slices["hole"].nunique())
            gaps = swath[["samples", "nearest", "kriged"]].sub(swath["simulated"], axis=0).abs()
            gaps = 100 / size * ratio(gaps.mul(swath["holes"], axis=0).sum().to_numpy(), swath["holes"].sum())
            limit = sampling_limit(0.2, 1.5, int(swath["holes"].fillna(0).mean())) * spread_of(samples[name])
            swath.attrs["gaps"] = dict(zip(("declustered samples", "nearest neighbour", "kriging"), gaps, strict=True))
            results[name, axis] = swath
            verdicts.append(Verdict("swath", f"{name} along {axis}", float(gaps[0]), 100 * limit / size, "%"))
    return results, verdicts
