"""Whether the blocks have the mean of the samples, and the variance that their variogram predicts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array, ratio, spread_by_weight
from geostat.core.estimation.inverse_distance import nearest_values
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.points import dimensions, in_three_dimensions
from geostat.core.statistics.summary import filled_thickness, weighted_moments
from geostat.core.variograms.models import Variogram
from geostat.mining.blocks.grades import TonnageModel
from geostat.mining.blocks.store import Realizations
from geostat.mining.checks.reproduction import first_realizations, holes_with, size_of
from geostat.mining.checks.verdicts import LEVEL, LEVEL_AGAINST_KRIGING, Verdict, sampling_limit

_PERCENT_ALLOWED = 5.0
_PAIRS = 20_000


def mass_weights(samples: pd.DataFrame, weights: pd.DataFrame, rock: TonnageModel) -> pd.DataFrame:
    """A grade's weights times the rock that each sample stands for, since that is how blocks average it."""
    values = {name: samples[name].fillna(samples[name].mean()).to_numpy() for name in weights}
    amounts = rock.amounts(values, dimensions(samples))
    return weights.assign(**{name: weights[name] * amounts[grade.support] for name, grade in rock.grades.items()})


def block_weights(blocks: pd.DataFrame, nodes: Discretization, rock: TonnageModel) -> pd.DataFrame:
    """What each block weighs in each variable's mean. Holes say nothing of a thickness that the ground has cut."""
    supports = {"tonnes": blocks["tonnes"], "volume": blocks["volume_m3"]}
    weights = pd.DataFrame({name: supports[grade.support] for name, grade in rock.grades.items()}, blocks.index)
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

    The level fails if it is 5 % outside the span from the declustered samples to nearest neighbour, with room for the
    error of a mean of so few realizations. Kriging weighs the samples otherwise, so it may differ by their spread.
    """
    rows, verdicts = {}, []
    for name in (name for name in shares if shares[name].sum() > 0):
        in_blocks = {"simulated": blocks[name].to_numpy(), "kriging": kriged[name]["estimate"].values}
        means = {key: _mean(values, shares[name].to_numpy()) for key, values in in_blocks.items()}
        means["nearest neighbour"] = _by_nearest_neighbour(samples, name, blocks, shares[name].to_numpy(), nodes)
        means["declustered samples"] = weighted_moments(samples[name], weights[name])[0]
        simulated, size = means.pop("simulated"), size_of(samples[name], weights[name])
        gaps = {key: 100 * (simulated - mean) / size for key, mean in means.items()}
        low, high = sorted([gaps["declustered samples"], gaps["nearest neighbour"]])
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
        for piece in first_realizations(realizations)
        for row in range(len(piece["tonnes"]))
    ]
    for name, simulated in zip(names, np.array(variances).T, strict=True):
        variance, found = weighted_moments(samples[name], weights[name])[1], float(np.nanmedian(simulated))
        predicted = variance * _share_between_blocks(models[name], nodes, shares[name].to_numpy())
        rows[name] = np.sqrt([variance, predicted, found])
        limit = 100 * sampling_limit(0.3, 3.5, holes_with(samples, name))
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


def _share_between_blocks(model: Variogram, nodes: Discretization, shares: Array) -> float:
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
