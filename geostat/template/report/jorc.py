"""What a run knows of the headings of JORC 2012 table 1, section 3."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from geostat.core.errors import counted, listing
from geostat.core.findings import Finding
from geostat.core.rounding import significant
from geostat.core.simulation.joint_models import JointModel
from geostat.core.statistics.capping import capped_variables
from geostat.mining.blocks.blocks import SIMULATED, Blocks
from geostat.mining.categories.classifier import Classifier
from geostat.mining.checks.verdicts import Verdict
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.pits.pits import Pits
from geostat.plot.labels import Labels, capitalised, sizes
from geostat.template.report import estimate_text, mining_text, qaqc_text, sentences, statement_text
from geostat.template.study import estimation
from geostat.template.study.schema.reporting import TOPICS
from geostat.template.study.schema.study import Study


def checklist(
    *,
    study: Study,
    labels: Labels,
    data: SampleSet,
    ground: Ground,
    resource: Blocks,
    statement: pd.DataFrame,
    findings_of: Callable[[str], list[Finding]],
    located_by_domain: Mapping[str, pd.DataFrame],
    samples_by_domain: Mapping[str, pd.DataFrame],
    model_by_domain: Mapping[str, JointModel],
    verdicts_by_domain: Mapping[str, list[Verdict]],
    classifier_by_domain: Mapping[str, Classifier],
    categories_by_domain: Mapping[str, xr.DataArray],
    pits: Pits | None = None,
) -> pd.DataFrame:
    """Facts from the run, and whether the author has answered. What neither gives stays visibly unanswered."""
    warnings = sum(finding.severity == "warning" for finding in findings_of("data"))
    outcomes = [verdict.outcome for verdicts in verdicts_by_domain.values() for verdict in verdicts]
    capped = {
        name for domain, own in samples_by_domain.items() for name in capped_variables(own, located_by_domain[domain])
    }
    methods = dict.fromkeys(sentences.METHODS[model.options.method] for model in model_by_domain.values())
    technique = f"{listing(methods or ['Resampling'])}, {resource.deposit.count} realizations, averaged to"
    if resource.estimate != SIMULATED:
        technique = f"{capitalised(estimate_text.NAMES[resource.estimate])} of"
    keys = [estimation.keys_of(study, name) for name in resource.layouts]
    searching = {
        "in search passes": any(own.passes for own in keys),
        "with high grades restricted": any(own.high_grade for own in keys),
        "with soft contacts": any(contact.soft for contact in study.domains.contacts),
    }
    ways = [way for way, is_used in searching.items() if is_used and resource.estimate != SIMULATED]
    confidence = f"The 90 % intervals are global, not local: {listing(_spreads(statement))}. Not covered: "
    confidence += " ".join(statement_text.uncovered(ground, resource.layouts, model_by_domain))
    facts = {
        "database": f"{counted(data.samples['hole'].nunique(), 'hole')} give "
        f"{counted(len(data.samples), statement_text.sample_noun(data.samples))}. Automatic checks of names, "
        f"intervals, surveys, coordinates and values raised {counted(warnings, 'warning')}. "
        f"Nothing was checked against logs or certificates. {qaqc_text.checked(study)}",
        "dimensions": _dimensions(ground, data.samples, labels),
        "techniques": f"{technique} blocks of {sizes(ground.blocks.cell)} {labels.length_unit}, and compared with "
        f"other estimators. Capped: {listing(labels.name(name) for name in resource.variables if name in capped)}."
        + (f" It is estimated {listing(ways)}." if ways else "")
        + (f" The simulation passes {outcomes.count('passes')} of {len(outcomes)} checks." if outcomes else ""),
        "moisture": statement_text.moisture(study, labels),
        "cutoffs": statement_text.limits(resource.deposit, labels),
        "mining_factors": " ".join(mining_text.notes(study, resource.deposit, pits, labels)),
        "density": statement_text.densities(resource, labels),
        "classification": statement_text.categories(study, classifier_by_domain, categories_by_domain),
        "confidence": confidence
        if statement["tonnes_p05"].notna().any()
        else "Nothing was simulated, so there is no interval.",
    }
    rows = [
        (heading, facts.get(key, ""), "See the author's account." if key in study.report.text else "Not answered.")
        for key, heading in TOPICS.items()
    ]
    columns = ["Criterion", "From the run", "From the author"]
    return pd.DataFrame(rows, columns=columns)


def _dimensions(ground: Ground, samples: pd.DataFrame, labels: Labels) -> str:
    unit = labels.length_unit
    first, second = (f"{significant(side)} {unit}" for side in np.ptp(shapely.get_coordinates(ground.outline), axis=0))
    ways = ("along strike", "up dip") if ground.attitude else ("from west to east", "from south to north")
    ranges = [
        f"{labels.name(name)} {samples[name].min():,.4g} to {samples[name].max():,.4g} {unit}"
        for name in samples.filter(["thickness", "depth"])
    ]
    if "z" in samples:
        ranges.append(f"elevation {samples['z'].min():,.0f} to {samples['z'].max():,.0f} {unit}")
    return f"The boundary spans {first} {ways[0]} and {second} {ways[1]}. In the samples: {listing(ranges)}."


def _spreads(statement: pd.DataFrame) -> list[str]:
    rows, spreads = statement.query("domain == 'all'").set_index("category"), []
    for category, name in statement_text.STATED_GROUPS.items():
        if tonnes := rows.loc[category, "tonnes"]:
            low, high = 100 * (rows.loc[category, ["tonnes_p05", "tonnes_p95"]] / tonnes - 1)
            spreads.append(f"{name} tonnes {low:+.0f} % to {high:+.0f} %".replace("-", "−"))
    return spreads
