"""The sentences that say what a chapter did, and what came of it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import counted, listing
from geostat.core.geometry.discretization import Discretization
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.search import Search
from geostat.core.simulation.joint import Group
from geostat.core.units import METRES
from geostat.mining.blocks.codes import NAMES
from geostat.mining.categories.confidence import Confidence
from geostat.mining.categories.rules import HolesWithin
from geostat.mining.geology.contacts import Contacts
from geostat.mining.geology.envelope import Envelope
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.wireframe import Wireframe
from geostat.plot.labels import Labels, capitalised, length, mass, significant, sizes
from geostat.plot.tables.tables import subject
from geostat.template.report import body_text
from geostat.template.study.defaults import declustering_method
from geostat.template.study.schema.model import TrainingImage
from geostat.template.study.schema.study import Study
from geostat.template.study.volume_samples import LEAST_SAMPLED

METHODS = {
    "gaussian": "Sequential Gaussian simulation",
    "cosimulation": "Sequential Gaussian co-simulation",
    "direct": "Direct sequential simulation",
}
DETAIL = "The HTML report also has supporting figures and tables, in its appendices, and every result as a file."


def grid(study: Study, ground: Ground, nodes: Mapping[str, Discretization]) -> str:
    unit, blocks = study.data.length_unit, len(np.unique(np.concatenate([each.block_cells for each in nodes.values()])))
    turned = f", on a grid turned to azimuth {study.model.azimuth:g}°" if study.model.azimuth else ""
    count = max(len(each.node_cells) for each in nodes.values())
    return (
        f"The model has {counted(blocks, 'block')} of {sizes(ground.blocks.cell)} "
        f"{unit}{turned}. Each has {sizes(ground.nodes)} nodes, "
        f"and {'the largest domain has ' if len(nodes) > 1 else 'there are '}{count:,} nodes to simulate."
    )


def boundary(study: Study, ground: Ground) -> str:
    rules, unit = study.model.boundary, study.data.length_unit
    polygons = any(each.polygon for each in study.domains.each.values())
    source = (
        "the domains' polygons" if polygons else "the given polygon" if rules.file else "the convex hull of the holes"
    )
    if ground.attitude or isinstance(ground.first, Wireframe | Contacts):
        return body_text.bounds(study, ground)
    radii = _radii(ground)
    reach = rules.buffer + (radii[0] if radii and not (rules.file or polygons) else 0)
    changes = (f", widened by {length(reach)} {unit}" if reach else ", with no buffer") + (
        f", less the ground of {counted(len(rules.exclude), 'exclusion file')}" if rules.exclude else ""
    )
    hectares = ground.outline.area * METRES[unit] ** 2 / 1e4
    surface = (
        "comes from its own file"
        if study.model.topography
        else "is interpolated between the collars"
        if ground.topography
        else "is not known"
    )
    between = study.model.elevations
    bounded = (
        f" The model lies between elevations {length(between[0])} and {length(between[1])} {unit}." if between else ""
    )
    return f"The boundary is {source}{changes}: {significant(hectares)} ha. The topography {surface}.{bounded}"


def _radii(ground: Ground) -> tuple[float, ...] | None:
    return ground.first.radii if isinstance(ground.first, Envelope) else None


def search(rules: Search, study: Study) -> str:
    parts = [f"the nearest {rules.max_samples} samples" if rules.max_samples else "all samples"]
    parts += [
        f"at most {count} from one {what}"
        for count, what in ((rules.max_per_hole, "hole"), (rules.max_per_octant, "octant"))
        if count
    ]
    parts += [f"within {sizes(given)} {study.data.length_unit}"] if (given := study.estimation.search.ranges) else []
    return ", ".join(parts + [f"and at least {rules.min_samples}"] * (rules.min_samples > 1))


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


def smoothing(before: Array, after: Array, tonnes: pd.Series) -> str:
    up, down = tonnes[after > before].sum(), tonnes[after < before].sum()
    if not up + down:
        return "Smoothing moved no tonnes."
    return (
        f"Smoothing moved {mass(up, tonnes.sum())} up and {mass(down, tonnes.sum())} down, "
        f"{100 * (up + down) / tonnes.sum():.1f} % of the tonnes within the limits."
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


def spacings(needed: Mapping[str, float], errors: pd.DataFrame, unit: str) -> str:
    if errors.empty:
        return "The domain is too small, for its nodes, to hold a trial grid."
    words = {
        0.0: f"holes closer than {errors.index.min():.0f} {unit}, the closest grid tried",
        np.inf: f"nothing closer than the widest grid tried, of {errors.index.max():.0f} {unit}",
    }
    return (
        "Before any limit, "
        + "; ".join(
            f"{category} needs {words.get(spacing, f'a spacing of about {significant(spacing, 2)} {unit}')}"
            for category, spacing in needed.items()
        )
        + "."
    )


def widening(intervals: pd.DataFrame, labels: Labels) -> str:
    """How much parameter uncertainty adds, for the quantity to which it adds most."""
    widths = intervals["± %"].unstack()
    if widths.shape[1] < 2:
        return "Parameter uncertainty is switched off, so these intervals are the textbook's, and too narrow."
    name = "tonnes" if widths.loc["tonnes"].max() > 1 else widths.max(axis=1).idxmax()
    with_it, without = widths.loc[name, ["with parameter uncertainty", "textbook"]]
    return (
        f"The 90 % interval of {labels.name(name)} is ±{with_it:.1f} % with parameter "
        f"uncertainty, and would be ±{without:.1f} % without it."
    )


def declustering(study: Study, cell: float) -> str:
    return {
        "ground": "Each sample weighs the modelled ground nearest to it.",
        "cells": f"The weights are by cells of {length(cell)} {study.data.length_unit}.",
        "polygons": "Each hole weighs the area of its polygon of influence.",
        "none": "This study does not decluster: every sample weighs the same.",
    }[declustering_method(study)]


def compositing(study: Study, samples: pd.DataFrame) -> str:
    if "length" not in samples:
        return f"There are {counted(len(samples), 'point sample')}."
    rules = study.model.composite
    ends = {
        "merge": "An end under half that length joins the composite above.",
        "keep": "Short ends are kept.",
        "spread": "The composites of each run are made equal.",
    }
    unsampled = (
        "Unsampled lengths count as zero grade."
        if rules.unsampled == "zero"
        else (
            "Unsampled lengths are ignored, and a grade needs "
            f"{100 * (rules.least_sampled or LEAST_SAMPLED):.0f} % of its composite assayed."
        )
    )
    usual = f"{samples['length'].median():.3g} {study.data.length_unit}"
    return (
        f"There are {counted(int(samples['length'].count()), 'composite')}, "
        f"typically {usual} long. {ends[rules.short_ends]} {unsampled}"
    )


def reach(ground: Ground, labels: Labels) -> str | None:
    if (radii := _radii(ground)) is None:
        return None
    return (
        f"The domain reaches {length(radii[0])} {labels.length_unit} from the sampled lengths in "
        + (f"the plane that {plane}" if (plane := getattr(ground.first, "plane", None)) else "plan")
        + f", and {length(radii[2])} {labels.length_unit} {'across it' if plane else 'in height'}."
    )


def direct_sampling(rules: TrainingImage, shape: Sequence[int], nodes: Grid, count: int) -> str:
    window = f", scanned in a window of {sizes([stop - start for start, stop in rules.window])}" if rules.window else ""
    marker = (
        f" Patterns come from within {rules.trend_tolerance:g} cells of a node's height above {listing(rules.marker)}."
        if rules.marker
        else ""
    )
    hidden = " The part set aside as the truth is hidden from the scan, from top to bottom." if rules.truth else ""
    return (
        f"There are {count} realizations of {nodes.size:,} nodes. The image has "
        f"{sizes(shape[::-1])} cells{window}. Each node matches "
        f"{rules.neighbours} neighbours at a threshold of {rules.threshold:g}, scanning up to "
        f"{100 * rules.scan_fraction:.0f} % of it.{marker}{hidden}"
    )


def simulation(study: Study, groups: Sequence[Group], nodes: int = 0) -> str:
    neighbours = sorted({each.search.max_samples or 0 for group in groups for each in group.fields})
    return (
        f"{METHODS[study.simulation.method]} gives "
        f"{study.simulation.realizations} realizations{f' of {nodes:,} nodes' * bool(nodes)}, from seed "
        f"{study.seed}, with up to {' or '.join(map(str, neighbours))} neighbours a node."
    )


def other_rules(study: Study, limits: Sequence[float], passes: Sequence[HolesWithin], lead: str) -> str:
    rules, unit = study.classification, study.data.length_unit
    return (
        f"Spacing limits: {listing(map(length, limits))} {unit}. Search "
        f"passes: {supports(passes, unit)}. Unless the study "
        f"sets them, spacing limits and search passes are a half, one and two ranges of {lead}. "
        f"Kriging quality, of {lead}: efficiency {rules.efficiencies[0]:g} and "
        f"slope {rules.slopes[0]:g} for Measured; {rules.efficiencies[1]:g} and {rules.slopes[1]:g} for Indicated."
    )
