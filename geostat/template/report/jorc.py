"""What a run knows of the headings of JORC 2012 table 1, section 3."""

import numpy as np
import pandas as pd
import shapely

from geostat.core.errors import counted, listing
from geostat.plot.labels import significant, sizes
from geostat.template.report import mining_text, sentences, statement_text
from geostat.template.runner.chapter_run import Run
from geostat.template.study.schema.reporting import TOPICS


def checklist(run: Run) -> pd.DataFrame:
    """Facts from the run, and whether the author has answered. What neither gives stays visibly unanswered."""
    study, labels, ground, sampled = run.study, run.labels, run.load("ground"), run.load("data")
    unit, samples = labels.length_unit, sampled.samples
    warnings = sum(finding.severity == "warning" for finding in run.load("findings of data"))
    extent = [f"{significant(side)} {unit}" for side in np.ptp(shapely.get_coordinates(ground.outline), axis=0)]
    ways = ("along strike", "up dip") if study.model.plane else ("from west to east", "from south to north")
    ranges = [
        f"{labels.name(name)} {samples[name].min():,.4g} to {samples[name].max():,.4g} {unit}"
        for name in ("thickness", "depth")
        if name in samples
    ]
    ranges += [f"elevation {samples['z'].min():,.0f} to {samples['z'].max():,.0f} {unit}"] if "z" in samples else []
    verdicts = [verdict for each in run.load_each("verdicts").values() for verdict in each]
    capped = [
        labels.name(name)
        for name, each in study.variables.items()
        if each.cap or any(name in d.caps for d in study.domains.each.values())
    ]
    total = run.load("statement").set_index(["domain", "category"]).loc["all"]
    spreads = [
        (
            f"{name} tonnes {100 * (row['tonnes_p05'] / row['tonnes'] - 1):+.0f} % to "
            f"{100 * (row['tonnes_p95'] / row['tonnes'] - 1):+.0f} %"
        ).replace("-", "−")
        for name, row in (
            ("Measured and Indicated", total.loc["measured+indicated"]),
            ("Inferred", total.loc["inferred"]),
        )
        if row["tonnes"]
    ]
    facts = {
        "database": f"{counted(samples['hole'].nunique(), 'hole')} give "
        f"{counted(len(samples), statement_text.sample_noun(samples))}. Automatic checks of names, intervals, "
        f"surveys, coordinates and values raised {counted(warnings, 'warning')}. "
        "Nothing was checked against logs or certificates.",
        "dimensions": f"The boundary spans {extent[0]} {ways[0]} and {extent[1]} {ways[1]}. "
        f"In the samples: {listing(ranges)}.",
        "techniques": f"{sentences.METHODS[study.simulation.method]}, "
        f"{study.simulation.realizations} realizations, averaged to blocks of "
        f"{sizes(study.model.block)} {unit}, and compared with kriging "
        f"and simpler estimators. Capped: {listing(capped)}. "
        f"{sum(each.outcome == 'passes' for each in verdicts)} of {len(verdicts)} checks pass.",
        "moisture": statement_text.moisture(study, labels),
        "cutoffs": statement_text.limits(study, labels),
        "mining_factors": " ".join(mining_text.notes(study, labels)),
        "density": statement_text.density(study, run.domains, labels),
        "classification": f"{statement_text.rule(study)} {statement_text.production(study)}",
        "confidence": (
            f"The 90 % intervals are global, not local: {listing(spreads)}. Not "
            f"covered: {' '.join(statement_text.uncovered(study))}"
        ),
    }
    return pd.DataFrame(
        {
            "Criterion": heading,
            "From the run": facts.get(key, ""),
            "From the author": "See the author's account." if key in study.report.text else "Not answered.",
        }
        for key, heading in TOPICS.items()
    )
