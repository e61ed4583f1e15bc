"""The sentences that state the resource, and the notes that go with it."""

from collections.abc import Sequence

import pandas as pd

from geostat.core.errors import counted, listing
from geostat.core.findings import LEVEL_CHECK, Finding
from geostat.mining.files.projection import system
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.plot.labels import Labels, mass, significant
from geostat.plot.tables.tables import RULE_NAMES
from geostat.template.report import mining_text, seam_text
from geostat.template.report.sentences import boundary
from geostat.template.study import settings
from geostat.template.study.bodies import body_type
from geostat.template.study.schema.study import Study, densities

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
        fixed = row["tonnes_p95"] - row["tonnes_p05"] < 1e-6 * row["tonnes"]
        return rock(row["tonnes"]) + ("" if fixed else f" (90 % interval {band})") + (f", at {grades}" if main else "")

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
        else f"Of this, {rock(measured)} is Measured."
    )
    rest = f"Stated apart, Inferred resources are {described('inferred')}." if inferred else "Nothing is Inferred."
    return f"Measured and Indicated resources are {described('measured+indicated')}. {share} {rest}"


def limits(study: Study, labels: Labels) -> str:
    parts, where = (
        mining_text.conditions(settings.limits(study), labels),
        " in the pit" * bool(study.resources.underground),
    )
    return f"Each block{where} must have {parts}." if parts else "No limit or cut-off is applied."


def density(study: Study, domains: Sequence[str], labels: Labels) -> str:
    def described(domain: str) -> str:
        given = settings.density(study, domain)
        assert given is not None
        if given.variable is None:
            return f"taken as {given.intercept:g} t/m³"
        if given.variable in settings.density_variables(study) and not (given.intercept or given.reciprocal):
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
    bases = [f"{each.basis} for {labels.name(name)}" for name, each in study.variables.items() if each.basis]
    stated = (
        f"The basis is {listing(bases, 20)}."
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


def statement_notes(
    study: Study,
    domains: Sequence[str],
    labels: Labels,
    findings: Sequence[Finding] = (),
    waste_density: float | None = None,
) -> list[str]:
    report = study.report
    return [
        *(
            f"{each} Do not rely on these figures until that is explained."
            for each in findings
            if each.code == LEVEL_CHECK
        ),
        f"Effective date: {report.effective_date or 'not stated'}. Author: {report.author or 'not stated'}.",
        (
            f"Tonnes are in situ and {'at the minimum width' if study.resources.minimum_width else 'undiluted'}, "
            f"the mean of {study.simulation.realizations} realizations. {limits(study, labels)}"
            + " A short ton (st) is 0.907 t; grades and costs keep their own units."
            * labels.short_tons
        ),
        *mining_text.notes(study, labels, waste_density),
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
    return [
        "Bias in drilling, sampling, core recovery or assaying.",
        "The geological interpretation: correlation of seams, faults, and the choice of domains.",
        body_type(study).uncovered,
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


def byline(study: Study) -> str:
    date = f"Effective {study.report.effective_date}" if study.report.effective_date else None
    return " · ".join(filter(None, [study.report.author, date, "Synthetic data" * study.synthetic]))


def basis(study: Study, sampled: SampleSet, ground: Ground) -> str:
    return f"{drilling(study, sampled)} {boundary(study, ground)}"


def sample_noun(samples: pd.DataFrame) -> str:
    return "composite" if {"z", "length"} <= set(samples) else "sample"


def drilling(study: Study, sampled: SampleSet) -> str:
    holes, noun, domains = (
        sampled.samples["hole"].nunique(),
        "hole" if study.data.collar else "place",
        f" in {len(sampled.domains)} domains" * (len(sampled.domains) > 1),
    )
    rests_on = (
        counted(holes, "hole")
        if holes == len(sampled.samples)
        else f"{counted(len(sampled.samples), sample_noun(sampled.samples))} from {counted(holes, noun)}"
    )
    thickness = seam_text.thickness(sampled.intercepts, settings.labels(study)) or ""
    return " ".join(filter(None, [f"The study uses {rests_on}{domains}.", thickness, coordinates(study)]))


def coordinates(study: Study) -> str:
    if not study.data.crs:
        return ""
    projection, unit = settings.projection(study), study.data.length_unit
    other = f", restated in {unit}; the GIS files are in {projection.unit_in(None)}" * (projection.scale != 1)
    return f"Coordinates are those of {system(study.data.crs).name}{other}."


def curve_order(study: Study, curves: pd.DataFrame) -> list[str]:
    """The variables that have curves, with the limited ones first."""
    names = dict.fromkeys([*study.resources.limits, *study.stated, "thickness"])
    return [name for name in names if name in set(curves.get("variable", ()))]
