"""The sentences that say what a chapter did, and what came of it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.errors import counted, listing
from geostat.core.origins import origin_of
from geostat.core.rounding import mass, significant
from geostat.core.simulation.joint import Group
from geostat.mining.blocks.codes import NAMES
from geostat.mining.categories.confidence import Confidence
from geostat.mining.categories.rules import HolesWithin, search_passes
from geostat.mining.geology.images import ImageComparison
from geostat.plot.labels import Labels, capitalised, length, sizes
from geostat.plot.tables.tables import subject
from geostat.template.study.volume_samples import LEAST_SAMPLED

METHODS = {
    "gaussian": "Sequential Gaussian simulation",
    "cosimulation": "Sequential Gaussian co-simulation",
    "direct": "Direct sequential simulation",
}
DETAIL = "The HTML report also has supporting figures and tables, in its appendices, and every result as a file."


def supports(rules: Sequence[HolesWithin], unit: str) -> str:
    return "; ".join(
        f"{capitalised(name)}, {counted(each.holes, 'hole')} within {length(each.distance)} {unit}"
        for name, each in zip(NAMES[:0:-1], rules, strict=True)
    )


def windows(confidence: Mapping[str, Confidence], tonnes: pd.Series, labels: Labels) -> str:
    typical = {period: typical_window(each, tonnes) for period, each in confidence.items()}
    return " ".join(
        f"A {period}'s window is typically {significant(side, 2)} {labels.length_unit} across, with an error of "
        f"±{error:.0f} %, set by {subject(confidence[period].governing[0], labels)}."
        for period, (side, error) in typical.items()
    )


def typical_window(confidence: Confidence, tonnes: pd.Series) -> tuple[float, float]:
    """Its side, and its error in percent: their medians by tonnes."""
    weights = np.nan_to_num(np.asarray(tonnes, dtype=float)) + 1e-12
    side, error = (
        float(np.quantile(each, 0.5, weights=weights, method="inverted_cdf"))
        for each in (confidence.sides, confidence.error)
    )
    return side, 100 * error


def smoothing(before: Array, after: Array, tonnes: pd.Series, is_edited: bool = False) -> str:
    return moved_by("Smoothing and the author's changes" if is_edited else "Smoothing", before, after, tonnes)


def moved_by(cause: str, before: Array, after: Array, tonnes: pd.Series) -> str:
    up, down = tonnes[after > before].sum(), tonnes[after < before].sum()
    if not up + down:
        return f"{cause} moved no tonnes."
    return (
        f"{cause} moved {mass(up, tonnes.sum())} up and {mass(down, tonnes.sum())} down, "
        f"{100 * (up + down) / tonnes.sum():.1f} % of the tonnes that pass the cut-offs."
    )


def lacking_assays(by_variable: Mapping[str, Array], tonnes: pd.Series, labels: Labels) -> str | None:
    """Which variables support a lower category than the best sampled does, on a twentieth of the tonnes or more."""
    best = np.max(list(by_variable.values()), axis=0)
    held = {name: tonnes[codes < best].sum() for name, codes in by_variable.items()}
    parts = [f"{labels.name(name)} on {mass(each)}" for name, each in held.items() if each > 0.05 * tonnes.sum()]
    return (
        f"A lack of samples lowers the category that the holes support: for {listing(parts, 8)}. "
        "Assay more holes, or leave a variable that does not matter out of the classification."
        if parts
        else None
    )


def held(shares: pd.Series) -> str:
    periods = {"measured": "a Measured quarter", "indicated": "an Indicated year"}
    parts = [f"{periods[name]} in {100 * share:.0f} %" for name, share in shares.items()]
    return f"Of the study's realizations, these are within the tolerance: {listing(parts)}." if parts else ""


def kriging(kriged: Mapping[str, xr.Dataset], labels: Labels) -> str:
    names_by_way = defaultdict(list)
    for name, estimates in kriged.items():
        way = (
            "{kriging} {support} kriging".format_map(estimates.attrs)
            if "kriging" in estimates.attrs
            else "another method"
        )
        names_by_way[way].append(labels.name(name))
    if len(names_by_way) == 1:
        return f"The estimate is by {next(iter(names_by_way))}."
    return " ".join(f"For {listing(names)}, the estimate is by {way}." for way, names in names_by_way.items())


def declustering(weights: pd.DataFrame, labels: Labels) -> str:
    origin = origin_of(weights)
    return {
        "ground": "Each sample's weight is the share of the model that is nearest to it.",
        "cells": f"The weights are by cells of {length(origin.get('cell', 0))} {labels.length_unit}.",
        "polygons": "Each hole weighs the area of its polygon of influence.",
        "none": "This study does not decluster: every sample weighs the same.",
        None: "The weights are the author's own.",
    }[origin.get("method")]


def compositing(samples: pd.DataFrame, rules: Mapping[str, Any], labels: Labels) -> str:
    if "length" not in samples:
        return f"There are {counted(len(samples), 'point sample')}."
    ends = {
        "merge": "An end under half that length joins the composite above.",
        "keep": "Short ends are kept.",
        "spread": "The composites of each run are made equal.",
    }
    least = 100 * (rules["least_sampled"] or LEAST_SAMPLED)
    unsampled = {
        "zero": "Unsampled lengths count as zero grade.",
        "ignore": f"Unsampled lengths are ignored, and a grade needs {least:.0f} % of its composite assayed.",
    }
    return (
        f"There are {counted(int(samples['length'].count()), 'composite')}, typically {samples['length'].median():.3g} "
        f"{labels.length_unit} long. {ends[rules['short_ends']]} {unsampled[rules['unsampled']]}"
    )


def direct_sampling(options: Mapping[str, Any], compared: ImageComparison, marker: Sequence[str]) -> str:
    text = (
        f"There are {len(compared.ensemble.proportions)} realizations of {compared.grid.size:,} nodes. The image has "
        f"{sizes(options['image'].shape[::-1])} cells"
    )
    if options["window"]:
        text += f", scanned in a window of {sizes([stop - start for start, stop in options['window']])}"
    text += (
        f". Each node matches {options['neighbours']} neighbours at a threshold of {options['threshold']:g}, scanning "
        f"up to {100 * options['scan_fraction']:.0f} % of it."
    )
    if options["trend"] is not None:
        tolerance = options["trend_tolerance"]
        text += f" Patterns come from within {tolerance:g} cells of a node's height above {listing(marker)}."
    if compared.truth is not None:
        text += " The part set aside as the truth is hidden from the scan, from top to bottom."
    return text


def simulation(method: str, groups: Sequence[Group], count: int, seed: int | None) -> str:
    neighbours = sorted({field.search.max_samples or 0 for group in groups for field in group.fields})
    return (
        f"{METHODS[method]} gives {count} realizations, from seed {seed}, with up to "
        f"{' or '.join(map(str, neighbours))} neighbours a node."
    )


def other_rules(terms: Mapping[str, Any], lead: str, unit: str) -> str:
    """`terms` are those of the rules that were tried."""
    parts = []
    if "spacings" in terms:
        parts.append(f"Spacing limits: {listing(map(length, terms['spacings']))} {unit}.")
    if "radii" in terms:
        parts.append(f"Search passes: {supports(search_passes(terms['radii']), unit)}.")
    if parts:
        parts.append(
            f"Unless they are given, spacing limits and search passes are a half, one and two ranges of {lead}."
        )
    if "slopes" in terms:
        efficiencies, slopes = terms["efficiencies"], terms["slopes"]
        parts.append(
            f"Kriging quality, of {lead}: efficiency {efficiencies[0]:g} and slope {slopes[0]:g} for Measured; "
            f"{efficiencies[1]:g} and {slopes[1]:g} for Indicated."
        )
    return " ".join(parts)
