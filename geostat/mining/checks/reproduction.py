"""Whether the realizations give back the data, their histograms, their correlations and their variograms."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array, Columns, band, finite_mean, ratio
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import positions
from geostat.core.simulation.sequential import pinned_nodes
from geostat.core.statistics.summary import present, weighted_covariance, weighted_moments, weighted_quantiles
from geostat.core.transforms.normal_score import ScoreTable
from geostat.core.variograms.experimental import Lags, variogram_matrices
from geostat.core.variograms.models import Coregionalization
from geostat.mining.blocks.averaging import Probes
from geostat.mining.checks.verdicts import Verdict, sampling_limit

_LEVELS = np.linspace(0.01, 0.99, 99)


def holes_with(samples: pd.DataFrame, *variables: str) -> int:
    return int(samples.dropna(subset=list(variables))["hole"].nunique())


def spread_of(values: pd.Series) -> float:
    """The scale that differences are measured in: the standard deviation or, for a constant, its size."""
    return float(values.std(ddof=0) if values.nunique() > 1 else max(abs(values.mean()), 1.0))


def node_values(values: Columns, variables: Sequence[str], qualities: Sequence[str]) -> Columns:
    """In the order of `variables`. Where a seam is absent it has no quality."""
    present = np.where(values["thickness"] > 0, 1, np.nan) if "thickness" in values else 1
    return {name: values[name] * present if name in qualities else values[name] for name in variables}


def data_honoured(
    samples: pd.DataFrame, values: Columns, probes: Probes, grid: Grid
) -> tuple[dict[str, pd.DataFrame], list[Verdict]]:
    """In each cell that holds samples, the least and most of the realizations against the closest sample.

    A cell is left out if the sample nearest its centre, which it shows, lacks the variable.
    """
    cells = grid.locate(positions(samples))
    shown = pinned_nodes(positions(samples), grid, probes.cells)[1]
    probe = np.searchsorted(probes.cells, cells).clip(max=len(probes.cells) - 1)
    tables, verdicts = {}, []
    for name, simulated in values.items():
        at = simulated[:, probe]
        table = pd.DataFrame(
            {"sample": samples[name].to_numpy(), "least": at.min(axis=0), "most": at.max(axis=0), "cell": cells}
        )
        lacking = cells[shown[samples[name].isna().to_numpy()[shown]]]
        table = table[(probes.cells[probe] == cells) & ~np.isin(cells, lacking)].dropna()
        table["gap"] = np.maximum(table["most"] - table["sample"], table["sample"] - table["least"])
        tables[name] = table.sort_values("gap").drop_duplicates("cell")
        verdicts.append(Verdict("data honoured", name, tables[name]["gap"].max() / spread_of(samples[name]), 0.01))
    return tables, verdicts


def _quantiles(ordered: Array) -> Array:
    """As np.quantile, of values that are already in order."""
    low, share = np.divmod(_LEVELS * (len(ordered) - 1), 1)
    below, above = (ordered[np.minimum(low.astype(int) + step, len(ordered) - 1)] for step in (0, 1))
    return np.asarray(below + share * (above - below))


def histograms(
    samples: pd.DataFrame, weights: pd.DataFrame, values: Columns, probes: Probes
) -> tuple[dict[str, xr.Dataset], list[Verdict]]:
    """Quantiles of each realization against the declustered samples'.

    The histogram's measure is the largest gap between the two cumulative distributions; the Q-Q's is the mean gap
    between their quantiles, in standard deviations.
    """
    results, verdicts = {}, []
    for name, simulated in values.items():
        nodes, (data, shares) = simulated[:, probes.scattered], present(samples[name], weights[name])
        wanted, holes = weighted_quantiles(data, _LEVELS, shares), holes_with(samples, name)
        pooled = np.sort(nodes[np.isfinite(nodes)])
        found = np.array([_quantiles(np.sort(row[np.isfinite(row)])) for row in nodes if np.isfinite(row).any()])
        spread = spread_of(samples[name])
        at = wanted + 1e-5 * spread
        gap = np.abs(np.searchsorted(pooled, at) / len(pooled) - (data <= at[:, None]) @ shares).max()
        means = {"sample_mean": weighted_moments(data, shares)[0], "simulated_mean": float(pooled.mean(dtype=float))}
        results[name] = xr.Dataset(
            {"samples": ("level", wanted), "realizations": (("realization", "level"), found)}, {"level": _LEVELS}, means
        )
        verdicts.append(Verdict("histogram", name, gap, sampling_limit(0.06, 1.36, holes)))
        between_quantiles = np.abs(_quantiles(pooled) - wanted).mean() / spread
        verdicts.append(Verdict("Q-Q", name, between_quantiles, sampling_limit(0.1, 1.5, holes)))
    return results, verdicts


def correlations(
    samples: pd.DataFrame, weights: pd.DataFrame, values: Columns, probes: Probes
) -> tuple[dict[tuple[str, str], tuple[float, Array]], list[Verdict]]:
    """For each pair, the declustered correlation of the samples and that of each realization."""
    results, verdicts = {}, []
    for pair in combinations(values, 2):
        both = samples.dropna(subset=list(pair))
        if len(both) < 4 or both[list(pair)].nunique().min() < 2:
            continue
        covariance = weighted_covariance(both[list(pair)].to_numpy(), weights.loc[both.index, list(pair)].mean(axis=1))
        wanted = float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))
        a, b = (values[name][:, probes.scattered].astype(float) for name in pair)
        a, b = (each - finite_mean(each + 0 * other, axis=1)[:, None] + 0 * other for each, other in ((a, b), (b, a)))
        found = ratio(finite_mean(a * b, axis=1), np.sqrt(finite_mean(a * a, axis=1) * finite_mean(b * b, axis=1)))
        results[pair] = wanted, found[np.isfinite(found)]
        limit = sampling_limit(0.1, 2.5 * (1 - wanted**2), holes_with(samples, *pair))
        verdicts.append(Verdict("correlation", " × ".join(pair), abs(float(finite_mean(found)) - wanted), limit))
    return results, verdicts


def _simulated_variogram(first: Array, second: Array, pairs: Sequence[Array]) -> Array:
    """gamma (realization, lag)."""
    first, second = (np.ascontiguousarray(each.T) for each in (first, second))
    products = ((first[i] - first[j]) * (second[i] - second[j]) for i, j in (lag.T for lag in pairs))
    return np.column_stack([finite_mean(each) / 2 for each in products])


def _gap(found: Array, low: Array, high: Array, pairs: Array) -> float:
    """Of the median realization to a span. Single lags are erratic, so the short, middle and long ones are pooled."""
    median = band(found, 0.0)[0]
    gaps = median - median.clip(low, high)
    pooled = [abs(np.nansum(third)) for third in np.array_split(gaps * pairs, 3)]
    return float(ratio(sum(pooled), pairs[np.isfinite(gaps)].sum()))


def _curves(distance: Array, wanted: Array, found: Array) -> xr.Dataset:
    return xr.Dataset(
        {"distance": ("lag", distance), "wanted": ("lag", wanted), "realizations": (("realization", "lag"), found)}
    )


def _sampled(scores: pd.DataFrame, name: str, lags: Lags, distance: Array, nugget: float) -> Array:
    """The samples' variogram at these distances. It starts from the nugget, since short lags often have no pairs."""
    points = variogram_matrices(scores, [name], lags)
    filled = points["pairs"].values > 0
    at, gamma = np.r_[0, points["distance"].values[filled]], np.r_[nugget, points["gamma"].values[filled, 0, 0]]
    return np.asarray(np.interp(distance, at, gamma, right=np.nan))


def model_variograms(
    models: Sequence[Coregionalization],
    factors: Columns,
    probes: Probes,
    lags: Mapping[str, Lags],
    holes: int,
    scores: Mapping[str, pd.DataFrame] | None = None,
) -> tuple[dict[str, xr.Dataset], list[Verdict]]:
    """What was simulated, against its model: the mean gap over the lags, as a share of the sill.

    Conditioning draws realizations towards the variogram of the samples' `scores`, so anything between the two is no
    gap. The shortest lag is also judged alone, in percent of the model, since a wrong range shows there.
    """
    results, verdicts = {}, []
    for direction, own_lags in lags.items():
        pairs = probes.pairs(own_lags)
        steps = [probes.xyz[lag[:, 0]] - probes.xyz[lag[:, 1]] for lag in pairs]
        distance = np.array([finite_mean(np.linalg.norm(step, axis=1)) for step in steps])
        for model, name in ((joint.direct(name), name) for joint in models for name in joint.variables):
            wanted = np.array([finite_mean(model.gamma(step)) for step in steps])
            sampled = _sampled(scores[name], name, own_lags, distance, model.nugget) if scores else wanted
            low, high = np.fmin(wanted, sampled), np.fmax(wanted, sampled)
            subject = f"{name}, {direction}" if len(lags) > 1 else name
            found = _simulated_variogram(factors[name], factors[name], pairs)
            results[subject], gap = _curves(distance, wanted, found), _gap(found, low, high, np.ones(len(pairs)))
            verdicts.append(Verdict("variogram", subject, gap / model.sill, sampling_limit(0.15, 2, holes)))
            first = np.isfinite(wanted).argmax()
            short = 100 * float(ratio(_gap(found, low, high, np.eye(len(pairs))[first]), wanted[first]))
            verdicts.append(Verdict("shortest lag", subject, short, 100 * sampling_limit(0.2, 2, holes), "%"))
    return results, verdicts


def data_variograms(
    samples: pd.DataFrame,
    values: Columns,
    probes: Probes,
    lags: Lags,
    joint: Sequence[str],
    weights: pd.DataFrame | None = None,
) -> tuple[dict[tuple[str, str], xr.Dataset], list[Verdict]]:
    """Direct variograms, and cross variograms of the `joint` variables, against the samples'.

    The gap is measured in the samples' normal scores, with their variogram scaled to the declustered variance. In the
    data's units a few rich, clustered samples would rule it.
    """
    results = {}
    verdicts = []
    pairs = probes.pairs(lags)
    varying = [name for name in values if samples[name].nunique() > 2]
    shares = {name: None if weights is None else weights[name] for name in varying}
    tables = {name: ScoreTable.fit(samples[name], shares[name]) for name in varying}
    sampled = samples.assign(**{name: table.to_scores(samples[name].to_numpy()) for name, table in tables.items()})
    simulated = {name: table.to_scores(values[name]) for name, table in tables.items()}
    declustered = {name: weighted_moments(sampled[name], shares[name])[1] ** 0.5 for name in varying}
    for pair in [(name, name) for name in values] + list(combinations(joint, 2)):
        if samples[list(pair)].dropna().nunique().min() < 3:
            continue
        raw, points = (variogram_matrices(each, list(dict.fromkeys(pair)), lags) for each in (samples, sampled))
        in_units, found = (_simulated_variogram(each[pair[0]], each[pair[1]], pairs) for each in (values, simulated))
        results[pair] = _curves(raw["distance"].values, raw["gamma"].values[:, 0, -1], in_units)
        wanted = points["gamma"].values[:, 0, -1] * np.prod([declustered[n] / spread_of(sampled[n]) for n in pair])
        gap = _gap(found, wanted, wanted, points["pairs"].values) / declustered[pair[0]] / declustered[pair[1]]
        check, subject = (
            ("variogram of the data", pair[0]) if pair[0] == pair[1] else ("cross variogram", " × ".join(pair))
        )
        verdicts.append(Verdict(check, subject, gap, sampling_limit(0.2, 2.3, holes_with(samples, *pair))))
    return results, verdicts
