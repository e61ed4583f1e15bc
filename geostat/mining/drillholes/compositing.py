"""Averaging assays over intervals: whole seams, or composites of one length."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from geostat.core.arrays import Array, ratio

Unsampled = Literal["ignore", "zero"]
INTERVAL = ["hole", "from", "to"]
_MOST_SHARED = 0.1 + 1e-6


@dataclass(frozen=True)
class Weighting:
    """Assays weigh by length, times `density` (a value for each assay) unless the variable is `by_volume`."""

    density: Array | None = None
    by_volume: Collection[str] = field(default_factory=tuple)
    densities: Collection[str] = field(default_factory=tuple)
    """Variables that no rule takes as zero where they were not measured."""
    weighted_by: Mapping[str, str] = field(default_factory=dict)
    """The yield that also weighs each quality of a product."""


def integrate(assays: pd.DataFrame, amounts: Array, intervals: pd.DataFrame) -> Array:
    """The integral over each interval of amounts per unit length (a column each) that are constant along an assay."""
    totals = np.zeros((len(intervals), amounts.shape[1]))
    by_hole, spans = assays.groupby("hole").indices, assays[["from", "to"]].to_numpy()
    wanted = intervals[["from", "to"]].to_numpy()
    for hole, rows in intervals.groupby("hole").indices.items():
        if hole in by_hole:
            own = by_hole[hole][np.argsort(spans[by_hole[hole], 0])]
            running = np.cumsum(amounts[own] * np.diff(spans[own]), axis=0)
            steps = np.vstack([np.zeros(amounts.shape[1]), running.repeat(2, axis=0)[:-1]])
            for column, step in enumerate(steps.T):
                totals[rows, column] = np.diff(np.interp(wanted[rows], spans[own].ravel(), step))[:, 0]
    return totals


def assays_in(intervals: pd.DataFrame, assays: pd.DataFrame) -> pd.DataFrame:
    """The part of each `assay` that is in each `sample`, both by their rows' labels.

    Its `mass` is its length, times any `mass` that the assays give for a unit of length.
    """
    pairs, by_hole, spans = [np.zeros((2, 0), int)], assays.groupby("hole").indices, assays[["from", "to"]].to_numpy()
    wanted = intervals[["from", "to"]].to_numpy(dtype=float)
    for hole, rows in intervals.dropna(subset="from").groupby("hole").groups.items():
        rows, own = intervals.index.get_indexer(rows), by_hole.get(hole, np.zeros(0, int))
        sample, assay = np.nonzero(
            (wanted[rows, :1] < spans[own, 1] - 1e-9) & (wanted[rows, 1:] > spans[own, 0] + 1e-9)
        )
        pairs.append(np.array([rows[sample], own[assay]]))
    sample, assay = np.hstack(pairs)
    lengths = np.minimum(wanted[sample, 1], spans[assay, 1]) - np.maximum(wanted[sample, 0], spans[assay, 0])
    parts = assays.iloc[assay].reset_index(names="assay")
    shares = lengths / (spans[assay, 1] - spans[assay, 0])
    return parts.assign(sample=intervals.index[sample], mass=lengths * parts.get("mass", 1.0), share_of_assay=shares)


def length_covered(intervals: pd.DataFrame, by: pd.DataFrame) -> Array:
    return integrate(by, np.ones((len(by), 1)), intervals)[:, 0]


def average(
    assays: pd.DataFrame,
    variables: Sequence[str],
    intervals: pd.DataFrame,
    weighting: Weighting,
    by: Array | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each variable's mean and its assayed length, for each interval or, with `by`, for each group of them."""
    values = assays[list(variables)].to_numpy(dtype=float)
    present = ~np.isnan(values)
    density = np.ones(len(assays)) if weighting.density is None else weighting.density
    weights = present * np.where([name in weighting.by_volume for name in variables], 1.0, density[:, None])
    for column, name in enumerate(variables):
        if name in weighting.weighted_by:
            yields = assays[weighting.weighted_by[name]].to_numpy(dtype=float)
            weights[:, column] *= np.nan_to_num(yields)
            # A ply that yields nothing has no product to assay.
            present[:, column] = (present[:, column] & (yields > 0)) | (yields == 0)
    sums = pd.DataFrame(integrate(assays, np.hstack([np.nan_to_num(values) * weights, weights, present]), intervals))
    sums = sums.set_axis(intervals.index) if by is None else sums.groupby(by).sum()
    amounts, masses, lengths = np.hsplit(sums.to_numpy(), 3)
    # Running sums leave dust in the last digits, which would break the ties between equal assays.
    means = ratio(amounts, masses * (lengths > 1e-9) * (masses > 1e-9)).round(9)
    return pd.DataFrame(means, sums.index, list(variables)), pd.DataFrame(lengths, sums.index, list(variables))


def runs(intervals: pd.DataFrame, label: str) -> pd.DataFrame:
    """Touching intervals with the same label, joined."""
    ordered = intervals.sort_values(["hole", "from"])
    starts = (ordered[["hole", label]] != ordered[["hole", label]].shift()).any(axis=1)
    starts |= ordered["from"] > ordered["to"].shift() + 1e-6
    by_run = ordered.groupby(starts.cumsum().to_numpy())
    return by_run.agg({"hole": "first", "from": "min", "to": "max", label: "first"}).reset_index(drop=True)


def joined(intervals: pd.DataFrame) -> pd.DataFrame:
    """Touching intervals as one, whatever their labels."""
    return runs(intervals.assign(alike=True), "alike")[INTERVAL]


def logged_runs(log: pd.DataFrame) -> pd.DataFrame:
    """The runs of one code, each with its `lithology` in one spelling."""
    spellings = dict(zip(log["code"], log["lithology"], strict=True))
    by_code = runs(log, "code")
    return by_code[INTERVAL].assign(lithology=by_code["code"].map(spellings))


def outer_ends(intervals: pd.DataFrame) -> pd.DataFrame:
    """For each hole, one interval from the start of its first to the end of its last, under the first's row number."""
    ends = intervals.assign(row=intervals.index).groupby("hole").agg({"from": "min", "to": "max", "row": "min"})
    return ends.reset_index().set_index("row").rename_axis(None)


def gaps_in(spans: pd.DataFrame, intervals: pd.DataFrame) -> pd.DataFrame:
    """The parts of each hole's one span that its intervals, which do not overlap, leave uncovered."""
    inside = intervals.loc[intervals["hole"].isin(spans["hole"]), ["hole", "from", "to"]]
    edges = pd.concat([spans.assign(to=spans["from"]), inside, spans.assign(**{"from": spans["to"]})])
    edges = edges.sort_values(["hole", "from", "to"], ignore_index=True)
    gaps = pd.DataFrame({"hole": edges["hole"], "from": edges["to"], "to": edges.groupby("hole")["from"].shift(-1)})
    return gaps[gaps["to"] - gaps["from"] > 1e-6]


def cut(spans: pd.DataFrame, length: float, short_ends: Literal["merge", "keep", "spread"] = "merge") -> pd.DataFrame:
    """Pieces of one length from the top of each span.

    An end shorter than half a length joins the piece above (`merge`) or stands alone (`keep`); or all the pieces of a
    span are made equal (`spread`).
    """
    total = (spans["to"] - spans["from"]).to_numpy()
    counts = np.maximum(np.ceil(total / length - (1e-9 if short_ends == "keep" else 0.5 - 1e-9)), 1).astype(int)
    pieces = spans.iloc[np.repeat(np.arange(len(spans)), counts)].reset_index(drop=True)
    number = np.arange(len(pieces)) - np.repeat(np.cumsum(counts) - counts, counts)
    step = np.repeat(total / counts, counts) if short_ends == "spread" else length
    top = pieces["from"] + number * step
    return pieces.assign(**{"from": top, "to": pieces["to"].where(number == np.repeat(counts, counts) - 1, top + step)})


def with_partings(
    assays: pd.DataFrame, seam: pd.DataFrame, least: float, values: Mapping[str, float]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The assays with set values on the partings of `least` thickness or more, and those partings.

    A parting is what lies between two of a hole's `seam` intervals. One that was assayed keeps its assay.
    """
    gaps = gaps_in(outer_ends(seam), seam)
    thick = gaps[gaps["to"] - gaps["from"] >= max(least, 1e-6) - 1e-9].reset_index(drop=True)
    valued = assays.dropna(subset=list(values), how="all")
    thick = thick[length_covered(thick, valued) < 1e-6]
    return pd.concat([valued, thick.assign(**values)], ignore_index=True), thick


def composite(
    assays: pd.DataFrame,
    variables: Sequence[str],
    pieces: pd.DataFrame,
    weighting: Weighting,
    *,
    unsampled: Unsampled = "ignore",
    least_sampled: float = 0.5,
) -> pd.DataFrame:
    """The pieces with their grades, `length`, and the `sampled` length of the best-sampled variable.

    Unsampled lengths count as zero grade, or are ignored: then a grade needs `least_sampled` of its piece assayed.
    """
    length = pieces["to"] - pieces["from"]
    grades = _over_the_whole(
        *average(assays, variables, pieces, weighting), length, weighting, unsampled, least_sampled
    )
    return pieces.assign(length=length).join(grades)


def shares_an_assay(assays: pd.DataFrame, pieces: pd.DataFrame) -> Array:
    """Which pieces, in order down their holes, to leave out so that no two of the rest owe much to one assay.

    Much is a correlation of a tenth, were every assay independent of the next.
    """
    ends = pieces[INTERVAL].reset_index(drop=True).astype({"from": float, "to": float})
    starts = assays[INTERVAL].astype({"hole": ends["hole"].dtype, "from": float, "to": float})
    starts = starts.set_axis(["hole", "top", "bottom"], axis=1).sort_values("top")
    by_depth = ends.reset_index().sort_values("to")
    last = pd.merge_asof(by_depth, starts, left_on="to", right_on="top", by="hole", allow_exact_matches=False)
    last = last.sort_values(["hole", "from"])
    shares, kept = np.zeros(len(pieces), bool), (None, 0.0, 0.0)
    for row, hole, start, end, top, bottom in last[["index", *INTERVAL, "top", "bottom"]].itertuples(index=False):
        hole_above, weight_above, reached = kept
        overlap = (min(end, reached) - start) / (end - start)
        shares[row] = hole == hole_above and bool(reached > start) and weight_above * overlap > _MOST_SHARED
        if not shares[row]:
            kept = hole, (end - max(start, top)) / min(bottom - top, end - start), bottom
    return shares


def composite_by_hole(
    assays: pd.DataFrame,
    variables: Sequence[str],
    plies: pd.DataFrame,
    weighting: Weighting,
    *,
    unsampled: Unsampled = "ignore",
    least_sampled: float = 0.0,
) -> pd.DataFrame:
    """As `composite`, but with one row for all the plies of each hole, which is the index."""
    holes = plies["hole"].to_numpy()
    length = (plies["to"] - plies["from"]).groupby(holes).sum()
    averages = average(assays, variables, plies, weighting, by=holes)
    return _over_the_whole(*averages, length, weighting, unsampled, least_sampled)


def _over_the_whole(
    means: pd.DataFrame,
    lengths: pd.DataFrame,
    whole: pd.Series,
    weighting: Weighting,
    unsampled: Unsampled,
    least: float,
) -> pd.DataFrame:
    shares = lengths.div(whole, axis=0)
    if unsampled == "zero":
        grades = [name for name in means if name not in (*weighting.densities, *weighting.weighted_by)]
        means[grades] = (means[grades].fillna(0) * shares[grades]).round(9)
    else:
        means = means.where(shares >= least - 1e-9)
    return lengths.max(axis=1).to_frame("sampled").join(means)
