"""The sentences of a report that are computed from its results."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geostat.arrays import Array
from geostat.errors import counted, listing
from geostat.geometry.discretization import Discretization
from geostat.geometry.grid import Grid
from geostat.geometry.search import Search
from geostat.plot.labels import Labels, capitalised, mass, significant
from geostat.resources.categories import NAMES
from geostat.resources.confidence import Confidence
from geostat.resources.rules import Support
from geostat.simulation.joint import Group
from geostat.study import settings
from geostat.study.ground import Ground
from geostat.study.pages.tables import RULE_NAMES, subject
from geostat.study.samples import Sampled
from geostat.study.schema.model import TrainingImage
from geostat.study.schema.study import Study, densities
from geostat.units import METRES
from geostat.validation.verdicts import Verdict
from geostat.variograms.experimental import Lags

METHODS = {
    "gaussian": "Sequential Gaussian simulation",
    "cosimulation": "Sequential Gaussian co-simulation",
    "direct": "Direct sequential simulation",
}


def sizes(values: Sequence[float]) -> str:
    return " × ".join(f"{value:,.6g}" for value in values)


def headline(study: Study, statement: pd.DataFrame, labels: Labels) -> str:
    rows = statement[statement["domain"] == "all"].set_index("category")
    like, main = rows["tonnes"].max(), list(study.variables)[:4]

    def described(category: str) -> str:
        row = rows.loc[category]
        grades = listing(
            f"{significant(row[name])} {labels.unit(name)} {labels.name(name)}".replace("  ", " ") for name in main
        )
        band = f"{mass(row['tonnes_p05'], like).split()[0]} to {mass(row['tonnes_p95'], like)}"
        fixed = row["tonnes_p95"] - row["tonnes_p05"] < 1e-6 * row["tonnes"]
        return (
            mass(row["tonnes"], like)
            + ("" if fixed else f" (90 % interval {band})")
            + (f", at {grades}" if main else "")
        )

    if not like:
        return "No tonnes are classified: no ground that the holes support passes the limits."
    measured, both, inferred = (rows.loc[name, "tonnes"] for name in ("measured", "measured+indicated", "inferred"))
    if not both:
        return (
            f"Nothing is known well enough to be Measured or Indicated. Inferred resources are {described('inferred')}."
        )
    share = (
        "None of it is Measured."
        if not measured
        else "All of it is Measured."
        if measured >= both * (1 - 1e-9)
        else f"Of this, {mass(measured, like)} is Measured."
    )
    rest = f"Stated apart, Inferred resources are {described('inferred')}." if inferred else "Nothing is Inferred."
    return f"Measured and Indicated resources are {described('measured+indicated')}. {share} {rest}"


def limits(study: Study, labels: Labels) -> str:
    parts = [
        f"{labels.name(name)} {word} {value:g} {labels.unit(name)}".strip()
        for name, limit in study.resources.limits.items()
        for word, value in (("at least", limit.min), ("at most", limit.max))
        if value is not None
    ]
    return f"Each block must have {listing(parts, 20)}." if parts else "No limit or cut-off is applied."


def density(study: Study, domains: Sequence[str], labels: Labels) -> str:
    def described(domain: str) -> str:
        given = settings.density(study, domain)
        assert given is not None
        if given.variable is None:
            return f"taken as {given.intercept:g} t/m³"
        if (given.intercept, given.slope, given.reciprocal) == (0, 1, False):
            return "simulated from measurements"
        line = (
            f"{given.intercept:g} {'+' if given.slope > 0 else '−'} "
            f"{abs(given.slope):g} × {labels.name(given.variable)}"
        )
        return f"1 / ({line}) t/m³" if given.reciprocal else f"{line} t/m³"

    texts = {domain: described(domain) for domain in domains}
    places = {text: [name for name in domains if texts[name] == text] for text in texts.values()}
    parts = [f"{text} in {listing(names, 30)}" if len(places) > 1 else text for text, names in places.items()]
    return f"Density is {'; it is '.join(parts)}."


def moisture(study: Study, labels: Labels) -> str:
    if study.coal:
        return f"Qualities and tonnes are at {study.coal.to_moisture:g} % moisture."
    bases = [f"{labels.name(name)}: {each.basis}" for name, each in study.variables.items() if each.basis]
    stated = (
        f"The stated bases are {listing(bases, 20)}."
        if bases
        else "The study states no moisture basis: qualities are as assayed."
    )
    return f"{stated} Tonnes are at the moisture of the density."


def production(study: Study) -> str:
    rules = study.classification
    assumed = (
        " This rate is an assumption, not a mine plan; another rate gives other categories."
        if rules.rate_is_assumed
        else ""
    )
    return f"Production is taken as {mass(rules.annual_tonnes or 0)} a year.{assumed}"


def rule(study: Study) -> str:
    rules = study.classification
    if rules.rule != "confidence":
        return f"The rule for the categories is: {RULE_NAMES[rules.rule]}."
    return (
        "Measured means that a quarter's production is known within "
        f"{rules.tolerance:.0%} with {rules.probability:.0%} "
        "probability, in tonnes, grade and content, and Indicated that a year's is; each also needs holes nearby."
    ).replace("%", " %")


def statement_notes(study: Study, domains: Sequence[str], labels: Labels) -> list[str]:
    report = study.report
    return [
        f"Effective date: {report.effective_date or 'not stated'}. Author: {report.author or 'not stated'}.",
        (
            "Tonnes are in situ and undiluted, the mean of "
            f"{study.simulation.realizations} realizations. {limits(study, labels)}"
        ),
        f"{density(study, domains, labels)} {moisture(study, labels)}",
        f"{rule(study)} {production(study)}",
        (
            "Figures are rounded, so totals may not add up; nor do intervals add. "
            "Inferred resources are not added to the others."
        ),
        (
            "Resources are not reserves, and have no demonstrated economic "
            "viability. This report claims compliance with no code."
        ),
    ]


def uncovered(study: Study) -> list[str]:
    """What no interval of this study allows for."""

    geometry = (
        "The domain's shape and volume, which are the same in every realization."
        if study.model.kind == "volume" and not study.model.training_image
        else "Whether the training image is like this ground."
        if study.model.training_image
        else "The boundary and the topography."
    )
    return [
        "Bias in drilling, sampling, core recovery or assaying.",
        "The geological interpretation: correlation of seams, faults, and the choice of domains.",
        geometry,
        *(
            ["The density, which is assumed rather than measured."]
            if any(each.variable is None or each.intercept for each in densities(study))
            else []
        ),
        *(["The trend, whose coefficients are the same in every realization."] if study.simulation.trend else []),
        *(
            []
            if study.simulation.parameter_uncertainty
            else ["The mean, variance and variogram: parameter uncertainty is off, so the intervals are too narrow."]
        ),
    ]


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
    reach = rules.buffer + (ground.radii[0] if ground.radii and not rules.file else 0)
    changes = (f", widened by {reach:g} {unit}" if reach else ", with no buffer") + (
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
    return f"The boundary is {source}{changes}: {significant(hectares)} ha. The topography {surface}."


def search(rules: Search, study: Study) -> str:
    parts = [f"the nearest {rules.max_samples} samples" if rules.max_samples else "all samples"]
    parts += [
        f"at most {count} from one {what}"
        for count, what in ((rules.max_per_hole, "hole"), (rules.max_per_octant, "octant"))
        if count
    ]
    parts += [f"within {sizes(given)} {study.data.length_unit}"] if (given := study.estimation.search.ranges) else []
    return ", ".join(parts + [f"and at least {rules.min_samples}"] * (rules.min_samples > 1))


def supports(rules: Sequence[Support], unit: str) -> str:
    return "; ".join(
        f"{capitalised(name)}, {counted(each.holes, 'hole')} within {each.distance:,g} {unit}"
        for name, each in zip(NAMES[:0:-1], rules, strict=True)
    )


def windows(confidence: Mapping[str, Confidence], tonnes: pd.Series, labels: Labels) -> str:
    mined = tonnes.to_numpy() >= min(0.1 * tonnes.mean(), tonnes.max())
    return " ".join(
        f"A {period}'s window is typically "
        f"{significant(np.median(each.sides[mined]), 2)} {labels.length_unit} across. Its typical "
        f"error is ±{100 * np.median(each.error[mined]):.0f} %, set by {subject(each.governing[0], labels)}."
        for period, each in confidence.items()
    )


def smoothing(before: Array, after: Array, tonnes: pd.Series) -> str:
    up, down = tonnes[after > before].sum(), tonnes[after < before].sum()
    if not up + down:
        return "Smoothing moved no tonnes."
    return (
        f"Smoothing moved {mass(up, tonnes.sum())} up and {mass(down, tonnes.sum())} down, "
        f"{100 * (up + down) / tonnes.sum():.1f} % of the tonnes within the limits."
    )


def spacings(needed: Mapping[str, float], errors: pd.DataFrame, unit: str) -> str:
    if errors.empty:
        return "The domain is too small, for its nodes, to hold a trial grid."
    words = {
        0.0: f"holes closer than {errors.index.min():.0f} {unit}, the closest grid tried",
        np.inf: f"holes no closer than {errors.index.max():.0f} {unit}, the widest grid tried",
    }
    return " ".join(
        f"{category} needs {words.get(spacing, f'a spacing of about {significant(spacing, 2)} {unit}')}."
        for category, spacing in needed.items()
    )


def failures(verdicts: Sequence[Verdict], labels: Labels) -> str | None:
    failed = [f"{each.check} ({subject(each.subject, labels)})" for each in verdicts if each.outcome == "fails"]
    return f"The realizations fail {len(failed)} of {len(verdicts)} checks: {listing(failed, 4)}." if failed else None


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


def byline(study: Study) -> str:
    date = f"Effective {study.report.effective_date}" if study.report.effective_date else None
    return " · ".join(filter(None, [study.report.author, date, "Synthetic data" * study.synthetic]))


def basis(study: Study, sampled: Sampled, ground: Ground) -> str:
    holes, domains = (
        sampled.samples["hole"].nunique(),
        f" in {len(sampled.domains)} domains" * (len(sampled.domains) > 1),
    )
    rests_on = (
        counted(holes, "hole")
        if holes == len(sampled.samples)
        else f"{counted(len(sampled.samples), 'sample')} from {holes:,} holes or points"
    )
    return f"This rests on {rests_on}{domains}. {boundary(study, ground)}"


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
            f"{100 * rules.least_sampled:.0f} % of its composite assayed."
        )
    )
    usual = f"{samples['length'].median():.3g} {study.data.length_unit}"
    return (
        f"There are {counted(int(samples['length'].count()), 'composite')}, "
        f"typically {usual} long. {ends[rules.short_ends]} {unsampled}"
    )


def reach(ground: Ground, labels: Labels) -> str | None:
    if ground.radii is None:
        return None
    return (
        f"The domain reaches {ground.radii[0]:g} {labels.length_unit} from a sample in "
        f"plan, and {ground.radii[2]:g} {labels.length_unit} in height."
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


def lags(directions: Mapping[str, Lags], labels: Labels) -> str:
    return (
        "Lags: "
        + "; ".join(f"{each.count} of {each.lag:.3g} {labels.length_unit}, {name}" for name, each in directions.items())
        + "."
    )


def simulation(study: Study, groups: Sequence[Group], nodes: int) -> str:
    neighbours = sorted({each.search.max_samples or 0 for group in groups for each in group.fields})
    return (
        f"{METHODS[study.simulation.method]} gives "
        f"{study.simulation.realizations} realizations of {nodes:,} nodes, from seed "
        f"{study.seed}, with up to {' or '.join(map(str, neighbours))} neighbours a node."
    )


def other_rules(study: Study, limits: Sequence[float], passes: Sequence[Support], lead: str) -> str:
    rules, unit = study.classification, study.data.length_unit
    return (
        f"Spacing limits: {listing(f'{each:,g}' for each in limits)} {unit}. Search "
        f"passes: {supports(passes, unit)}. Unless the study "
        f"sets them, both are a half, one and two ranges of {lead}. Kriging quality, "
        f"of {lead}: efficiency {rules.efficiencies[0]:g} and "
        f"slope {rules.slopes[0]:g} for Measured; {rules.efficiencies[1]:g} and {rules.slopes[1]:g} for Indicated."
    )
