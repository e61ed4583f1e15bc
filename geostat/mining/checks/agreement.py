"""Whether the blocks agree with the samples and with kriging: in mean, in variance, by place, and in pairs."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from geostat.core.arrays import Array, Columns, finite_mean, ratio, spread_by_weight
from geostat.core.estimation.inverse_distance import nearest_values
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.points import dimensions, in_three_dimensions
from geostat.core.simulation.centres import TOWARDS_KRIGING
from geostat.core.statistics.summary import filled_thickness, weighted_moments
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.grades import TonnageModel
from geostat.mining.blocks.store import Realizations
from geostat.mining.checks.reproduction import holes_with, spread_of
from geostat.mining.checks.verdicts import LEVEL, LEVEL_AGAINST_KRIGING, Verdict, sampling_limit

_PERCENT_ALLOWED = 5.0
_PAIRS = 20_000
_SWATHS, _LEAST_RELIEF, _UNLIKE = 10, 0.2, 0.5
_MARGIN = 0.05
_BLOCKS = 4000
_SHARE_ALLOWED = 0.02


def mass_weights(samples: pd.DataFrame, weights: pd.DataFrame, rock: TonnageModel) -> pd.DataFrame:
    """A grade's weights times the rock that each sample stands for, since that is how blocks average it."""
    values = {name: samples[name].fillna(samples[name].mean()).to_numpy() for name in weights}
    amounts = rock.amounts(values, dimensions(samples))
    return weights.assign(**{name: weights[name] * amounts[grade.support] for name, grade in rock.grades.items()})


def block_weights(blocks: pd.DataFrame, nodes: Discretization, rock: TonnageModel) -> pd.DataFrame:
    """What each block weighs in each variable's mean. Holes say nothing of a thickness that the ground has cut."""
    supports = {name: grade.support_in(blocks, "volume_m3") for name, grade in rock.grades.items()}
    weights = pd.DataFrame(supports, blocks.index)
    if nodes.nodes.ndim == 2:
        weights["thickness"] = nodes.sizes * (abs(blocks.get("remaining", 1.0) - 1) < 0.01)
    return weights.mul(nodes.inside, axis=0)


def levels(
    samples: pd.DataFrame,
    weights: pd.DataFrame,
    blocks: pd.DataFrame,
    shares: pd.DataFrame,
    nodes: Discretization,
    kriged: Mapping[str, xr.Dataset],
    totals: pd.DataFrame,
) -> tuple[pd.DataFrame, list[Verdict]]:
    """Each variable's mean over the blocks, and its gap in percent to three other estimates of it.

    The level fails if it is 5 % outside the span of the declustered samples, nearest neighbour and three quarters of
    the way to kriging, with room for the error of a mean of so few realizations. Kriging itself may differ by their
    spread.
    """
    rows, verdicts = {}, []
    for name in (name for name in shares if shares[name].sum() > 0):
        in_blocks = {"simulated": blocks[name].to_numpy(), "kriging": kriged[name]["estimate"].values}
        means = {key: _mean(values, shares[name].to_numpy()) for key, values in in_blocks.items()}
        means["nearest neighbour"] = _by_nearest_neighbour(samples, name, blocks, shares[name].to_numpy(), nodes)
        means["declustered samples"] = weighted_moments(samples[name], weights[name])[0]
        simulated, size = means.pop("simulated"), _size_of(samples[name], weights[name])
        gaps = {key: 100 * (simulated - mean) / size for key, mean in means.items()}
        towards = TOWARDS_KRIGING * np.nan_to_num(gaps["kriging"] - gaps["declustered samples"])
        low, _, high = sorted(
            [gaps["declustered samples"], gaps["nearest neighbour"], gaps["declustered samples"] + float(towards)]
        )
        spread = 100 * float(np.nan_to_num(totals[name].std())) / size
        limit = float(np.hypot(_PERCENT_ALLOWED, 2 * spread / len(totals) ** 0.5))
        rows[name] = {"simulated": simulated, **gaps}
        verdicts += [
            Verdict(LEVEL, name, max(low, -high, 0.0), limit, "%"),
            Verdict(LEVEL_AGAINST_KRIGING, name, abs(gaps["kriging"]), float(np.hypot(limit, 3 * spread)), "%"),
        ]
    columns = ["simulated", "declustered samples", "nearest neighbour", "kriging"]
    return pd.DataFrame.from_dict(rows, orient="index").reindex(columns=columns), verdicts


def block_variances(
    samples: pd.DataFrame,
    weights: pd.DataFrame,
    realizations: Realizations,
    shares: pd.DataFrame,
    nodes: Discretization,
    models: Mapping[str, Variogram],
) -> tuple[pd.DataFrame, list[Verdict]]:
    """Standard deviations of samples and blocks. Krige's relation predicts the blocks': what is not within them.

    The measure is the median realization's gap to that, in percent of the samples' variance.
    """
    rows, verdicts = {}, []
    names = [name for name in shares if shares[name].sum() > 0 and samples[name].nunique() > 2]
    variances = [
        [_variance(piece[name][row], piece["tonnes"][row], shares[name].to_numpy(), name) for name in names]
        for piece in _first_realizations(realizations)
        for row in range(len(piece["tonnes"]))
    ]
    for name, simulated in zip(names, np.array(variances).T, strict=True):
        variance, found = weighted_moments(samples[name], weights[name])[1], float(np.nanmedian(simulated))
        predicted = variance * share_between_blocks(models[name], nodes, shares[name].to_numpy())
        rows[name] = np.sqrt([variance, predicted, found])
        limit = 100 * sampling_limit(0.25, 2.8, holes_with(samples, name))
        verdicts.append(
            Verdict("block variance", name, 100 * float(ratio(abs(found - predicted), variance)), limit, "%")
        )
    columns = ["samples", "blocks, by the variogram", "blocks, simulated"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns), verdicts


def _by_nearest_neighbour(
    samples: pd.DataFrame, name: str, blocks: pd.DataFrame, shares: Array, nodes: Discretization
) -> float:
    """A seam's grade counts by the thickness of the same hole, as it does in polygons."""
    axes, thickness = list("xyz")[: nodes.nodes.ndim], pd.Series(1.0, samples.index)
    if len(axes) == 2 and name != "thickness":
        thickness = filled_thickness(samples)
        shares = np.nan_to_num(ratio(shares, blocks["thickness"].to_numpy()))
    places = pd.DataFrame(_places(nodes, shares)[0][:, : len(axes)], columns=axes)
    amount = (thickness * samples[name]).mask(thickness == 0, 0.0)
    held, rock = (
        nearest_values(samples.assign(**{name: values}), name, places).mean()
        for values in (amount, thickness.where(amount.notna()))
    )
    return float(ratio(held, rock))


def _mean(values: Array, shares: Array) -> float:
    known = np.isfinite(values)
    return float(ratio(shares[known] @ values[known], shares[known].sum()))


def _variance(values: Array, tonnes: Array, shares: Array, name: str) -> float:
    """Over one realization's blocks. A grade counts by this realization's own tonnes."""
    shares = shares if name == "thickness" else tonnes * (shares > 0)
    return _mean((values - _mean(values, shares)) ** 2, shares)


def share_between_blocks(model: Variogram, nodes: Discretization, shares: Array) -> float:
    """One less the mean gamma within blocks over that within the domain, from random pairs of places."""
    places = _places(nodes, shares)
    within, across = (model.gamma(places[0] - other).mean() for other in (places[1], np.roll(places[1], 1, axis=0)))
    return max(1 - float(within / across), 0.0)


def _places(nodes: Discretization, shares: Array) -> list[Array]:
    """Two random places in each of many blocks, which are drawn by their shares."""
    random, grid = np.random.default_rng(0), nodes.nodes
    members = nodes.measures.tocsr()[random.permutation(spread_by_weight(shares, _PAIRS))]
    ends = np.concatenate([[0], np.cumsum(members.data)])
    places = []
    for _ in range(2):
        drawn = random.uniform(ends[members.indptr[:-1]], ends[members.indptr[1:]])
        entries = (np.searchsorted(ends, drawn) - 1).clip(members.indptr[:-1], members.indptr[1:] - 1)
        steps = grid.indices(nodes.node_cells[members.indices[entries]]) + random.random((len(drawn), grid.ndim))
        places.append(in_three_dimensions(grid.to_world(steps * grid.cell)))
    return places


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
        size = _size_of(samples[name], weights[name])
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


def outside_the_cloud(
    samples: pd.DataFrame, realizations: Realizations, variables: Sequence[str]
) -> tuple[dict[tuple[str, str], pd.DataFrame], list[Verdict]]:
    """For each pair, some simulated blocks and whether each lies outside the convex hull of the samples.

    A block is an average, so it belongs inside. The limit is 2 % over the share of the samples that the hull of the
    others leaves out, which is how often a new sample would fall outside.
    """
    random = np.random.default_rng(0)
    kept = []
    for columns in _first_realizations(realizations):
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


def _first_realizations(realizations: Realizations) -> Iterator[Columns]:
    """The blocks of up to 25, five at a time."""
    count = min(realizations.count, 25)
    return (realizations.read(slice(start, min(start + 5, count))) for start in range(0, count, 5))


def _size_of(values: pd.Series, weights: pd.Series) -> float:
    """What gaps are a percentage of: the declustered mean or, where values of both signs cancel, their spread."""
    mean = abs(weighted_moments(values, weights)[0])
    return mean if values.min() >= 0 and mean else max(mean, spread_of(values))
