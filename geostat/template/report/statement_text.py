"""The sentences that state the resource, and the notes that go with it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import pandas as pd
import xarray as xr

from geostat.core.errors import counted, listing
from geostat.core.findings import DRAWN_CHECK, LEVEL_CHECK, Finding
from geostat.core.origins import origin_of
from geostat.core.rounding import mass, significant
from geostat.core.simulation.joint_models import JointModel
from geostat.mining.blocks.blocks import SIMULATED, Blocks
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.layouts import Layout
from geostat.mining.categories.classifier import Classifier
from geostat.mining.files.projection import system
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.plot.labels import Labels
from geostat.plot.tables.tables import RULE_NAMES
from geostat.template.report import estimate_text, mining_text, seam_text
from geostat.template.study import settings
from geostat.template.study.schema.study import Study

STATED_GROUPS = {"measured+indicated": "Measured and Indicated", "inferred": "Inferred"}
RAISED_CATEGORIES = "raised-categories"
NO_TONNES = (
    "The samples have qualities but no thickness, so this study has maps and no tonnes: nothing is classified, and "
    "there is no statement."
)


def headline(study: Study, statement: pd.DataFrame, labels: Labels) -> str:
    rows = statement[statement["domain"] == "all"].set_index("category")
    like, main = rows["tonnes"].max(), list(study.variables)[:4]
    unit, size = labels.rock_unit(like)

    def rock(tonnes: float) -> str:
        return f"{significant(tonnes / size)} {unit}"

    def described(category: str) -> str:
        row = rows.loc[category]
        grades = listing(
            f"{significant(row[name])} {labels.unit(name)} {labels.name(name)}".replace("  ", " ") for name in main
        )
        band = f"{significant(row['tonnes_p05'] / size)} to {rock(row['tonnes_p95'])}"
        varies = row["tonnes_p95"] > row["tonnes_p05"] and rock(row["tonnes_p05"]) != rock(row["tonnes_p95"])
        whose = "90 % interval" if study.resources.estimate == SIMULATED else "the realizations give"
        return rock(row["tonnes"]) + (f" ({whose} {band})" if varies else "") + (f", at {grades}" if main else "")

    if not like:
        return "No tonnes are classified: no ground that the holes support passes the cut-offs."
    measured, both, inferred = (rows.loc[name, "tonnes"] for name in ("measured", "measured+indicated", "inferred"))
    if not both:
        return f"Nothing is Measured or Indicated. Inferred resources are {described('inferred')}."
    share = (
        "None of it is Measured."
        if not measured
        else "All of it is Measured."
        if measured >= both * (1 - 1e-9)
        else f"Of this, {rock(measured)} is Measured."
    )
    rest = f"Stated apart, Inferred resources are {described('inferred')}." if inferred else "Nothing is Inferred."
    return f"Measured and Indicated resources are {described('measured+indicated')}. {share} {rest}"


def limits(deposit: Deposit, labels: Labels) -> str:
    zones_by_text = defaultdict(list)
    for part in deposit.by_zone():
        zones_by_text[mining_text.conditions(part.limits, labels.with_grades(deposit.grades))].append(part.zone)
    conditions = next(iter(zones_by_text))
    if len(zones_by_text) > 1:
        conditions = "; ".join(f"{text or 'any grade'} in {listing(names)}" for text, names in zones_by_text.items())
    rules = deposit.prospects
    blocks = "Each block in the pit" if rules.underground else "Each stope" if rules.stopes else "Each block"
    return f"{blocks} must have {conditions}." if conditions else "No cut-off is applied."


def product(study: Study, labels: Labels) -> str:
    """A sentence to follow another, or nothing."""
    if (rules := study.washing) is None:
        return ""
    targets = [f"until its {labels.name(name)} is {end:g} {labels.unit(name)}" for name, end in rules.target.items()]
    return f" The product is what floats {targets[0] if targets else f'at a density of {rules.density:g}'}."


def densities(resource: Blocks, labels: Labels) -> str:
    zones, by_zone = resource.deposit.zones.values(), estimate_text.zone_densities(resource.deposit)
    if not by_zone:
        return density(resource.layouts, labels)
    is_whole = all(len(zone.densities) == len(resource.layouts) for zone in zones)
    return f"Density is {by_zone}." if is_whole else f"{density(resource.layouts, labels)} But it is {by_zone}."


def density(layouts: Mapping[str, Layout], labels: Labels) -> str:
    domains_by_text = defaultdict(list)
    for name, layout in layouts.items():
        domains_by_text[density_of(layout, labels)].append(name)
    if len(domains_by_text) == 1:
        return f"Density is {next(iter(domains_by_text))}."
    return (
        f"Density is {'; it is '.join(f'{text} in {listing(names, 30)}' for text, names in domains_by_text.items())}."
    )


def density_of(layout: Layout, labels: Labels) -> str:
    given = layout.density
    assert given is not None
    if given.variable is None:
        return f"taken as {given.intercept:.4g} t/m³"
    if not (given.intercept or given.reciprocal):
        return "modelled from measurements"
    line = f"{given.intercept:g} {'+' if given.slope > 0 else '−'} {abs(given.slope):g} × {labels.name(given.variable)}"
    return f"1 / ({line}) t/m³" if given.reciprocal else f"{line} t/m³"


def production(annual_tonnes: float | None, is_assumed: bool) -> str:
    text = f"Production is taken as {mass(annual_tonnes or 0)} a year."
    if is_assumed:
        text += " This rate is an assumption, not a mine plan; another rate gives other categories."
    return text


def categories(study: Study, classifiers: Mapping[str, Classifier], by_domain: Mapping[str, xr.DataArray]) -> str:
    """The rule that really gave them, by domain if they differ."""
    domains_by_text = defaultdict(list)
    for name, named in by_domain.items():
        text = _rule(origin_of(named).get("rule"), classifiers.get(name), study.classification.rate_is_assumed)
        domains_by_text[text].append(name)
    if len(domains_by_text) == 1:
        return next(iter(domains_by_text))
    return " ".join(f"In {listing(names, 30)}: {text}" for text, names in domains_by_text.items())


def _rule(rule: str | None, classifier: Classifier | None, rate_is_assumed: bool) -> str:
    if rule is None:
        return "The author set the categories, so they may depart from the rule under Classification."
    if rule == "drawn":
        return "The categories were drawn, and a block has the highest that holds half of it."
    if rule == "pass":
        return "The categories follow the pass in which each block was estimated."
    if rule == "holes":
        return "The categories rest on the number of holes nearby alone."
    if rule != "confidence" or classifier is None:
        return f"The rule for the categories is: {RULE_NAMES[rule]}."
    return (
        f"Measured means that a quarter's production is known within {100 * classifier.tolerance:g} % with "
        f"{100 * classifier.probability:g} % probability, in tonnes, grade and their product, and Indicated that a "
        "year's is. Trial drilling of realizations gives the spacing that each needs, and a block has the category "
        f"that its own spacing meets. {production(classifier.annual_tonnes, rate_is_assumed)}"
    )


def raised(findings: Sequence[Finding]) -> list[str]:
    sentences = [finding.message for finding in findings if finding.code == RAISED_CATEGORIES]
    if any(finding.code == DRAWN_CHECK for finding in findings):
        sentences.append("In places they promise more than the holes support.")
    return sentences


def notes(
    study: Study, resource: Blocks, labels: Labels, findings: Sequence[Finding], mining: Sequence[str], rules: str
) -> list[str]:
    """`mining` and `rules` are the sentences on the assumptions of mining, and on the categories."""
    report, deposit = study.report, resource.deposit
    width = "at the minimum width" if deposit.prospects.width else "undiluted"
    width = "with the waste that is inside the stopes" if deposit.prospects.stopes else width
    tonnes = f"Tonnes are in situ and {width}, {estimate_text.basis(resource)}. {limits(deposit, labels)}"
    tonnes += product(study, labels)
    if labels.short_tons:
        tonnes += " A short ton (st) is 0.907 t; grades and costs keep their own units."
    doubts = [finding for finding in findings if finding.code == LEVEL_CHECK and finding.is_grave]
    return [
        *(f"{finding} Do not rely on these figures until that is explained." for finding in doubts),
        f"Effective date: {report.effective_date or 'not stated'}. Author: {report.author or 'not stated'}.",
        tonnes,
        *mining,
        f"{densities(resource, labels)} {moisture(study, labels)}",
        " ".join([rules, *raised(findings)]),
        "Figures are rounded, so totals may not add up; nor do intervals add. Inferred resources are not added to the "
        "others.",
        "Resources are not reserves, and have no demonstrated economic viability. This report claims compliance with "
        "no code.",
    ]


def uncovered(ground: Ground, layouts: Mapping[str, Layout], models: Mapping[str, JointModel]) -> list[str]:
    """What no interval of this study allows for."""
    items = [
        "Bias in drilling, sampling, core recovery or assaying.",
        "The geological interpretation: correlation between holes, faults, and the choice of domains.",
        ground.first.uncovered,
    ]
    if any(layout.density and layout.density.intercept for layout in layouts.values()):
        items.append("The density, which has no error here.")
    if any(model.options.trend is not None for model in models.values()):
        items.append("The trend, whose coefficients are the same in every realization.")
    if not all(model.options.uncertainty for model in models.values()):
        items.append("The mean, variance and variogram: parameter uncertainty is off, so the intervals are too narrow.")
    return items


def moisture(study: Study, labels: Labels) -> str:
    if study.coal:
        return f"Qualities and tonnes are at {study.coal.to_moisture:g} % moisture."
    bases = [f"{each.basis} for {labels.name(name)}" for name, each in study.variables.items() if each.basis]
    stated = (
        f"The basis is {listing(bases, 20)}."
        if bases
        else "The study states no moisture basis: qualities are as assayed."
    )
    return f"{stated} Tonnes are at the moisture of the density."


def sample_noun(samples: pd.DataFrame) -> str:
    return "composite" if {"z", "length"} <= set(samples) else "sample"


def drilling(study: Study, sampled: SampleSet) -> str:
    holes, count = sampled.samples["hole"].nunique(), len(sampled.samples)
    rests_on = counted(holes, "hole")
    if holes < count:
        places = counted(holes, "hole" if study.data.collar else "place")
        rests_on = f"{counted(count, sample_noun(sampled.samples))} from {places}"
    domains = f" in {len(sampled.domains)} domains" if len(sampled.domains) > 1 else ""
    thickness = seam_text.thickness(sampled.intercepts, settings.labels(study)) or ""
    return " ".join(filter(None, [f"The study uses {rests_on}{domains}.", thickness, coordinates(study)]))


def coordinates(study: Study) -> str:
    if not study.data.crs:
        return ""
    projection, unit = settings.projection(study), study.data.length_unit
    other = f", restated in {unit}; the GIS files are in {projection.unit_in(None)}" if projection.scale != 1 else ""
    return f"Coordinates are those of {system(study.data.crs).name}{other}."
