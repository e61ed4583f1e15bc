"""The general audit, applied to one study."""

from collections.abc import Iterator

import pandas as pd

from geostat.coal import calorific_unit
from geostat.findings import Finding
from geostat.io.headers import header_key
from geostat.plot.labels import significant
from geostat.resources import audit
from geostat.statistics.summary import weighted_moments
from geostat.study import settings
from geostat.study.samples import modelled
from geostat.study.schema.study import Study
from geostat.units import METRES

# Raised while the tables are read, and repeated in the audit.
FROM_THE_TABLES = ("part-sum", "wrong-sums", "unassayed-length")


def audit_qualities(study: Study, samples: pd.DataFrame) -> Iterator[Finding]:
    inert = [name for name in study.variables if header_key(name) in ("ash", "moisture")]
    for name, variable in study.variables.items():
        if calorific_unit(variable.unit):
            yield from audit.calorific_value(samples, name, variable.unit, inert)
    proximate = [
        *inert,
        *(
            name
            for name in study.variables
            if header_key(name) in ("fixedcarbon", "fc", "volatilematter", "vm", "volatiles")
        ),
    ]
    if len(proximate) == 4 and not study.composition:
        sums = samples[proximate].sum(axis=1, skipna=False)
        for row in sums.index[(sums - 100).abs() > 0.15]:
            yield Finding(
                "warning", "part-sum", f"The parts add up to {sums[row]:.6g}, not 100.", hole=samples.loc[row, "hole"]
            )


def audit_domain(
    study: Study, domain: str, samples: pd.DataFrame, weights: pd.DataFrame, size: float, blocks: pd.DataFrame
) -> Iterator[Finding]:
    """`size` is the domain's area or volume in the study's unit, and `blocks` its rows of the block model."""
    metres, where = METRES[study.data.length_unit], "" if domain == "all" else f"Domain {domain}: "
    rock = settings.rock(study, domain, modelled(study, samples))
    means = {name: weighted_moments(samples[name], weights[name])[0] for name in weights}
    density = float(rock.density.of(means))
    if "thickness" in means:
        volume = size * means["thickness"] * metres**3
        working = (
            f"Area × thickness × density ({size * metres**2:,.0f} m² × "
            f"{significant(means['thickness'] * metres)} m × {density:.3g} t/m³)"
        )
    else:
        volume = blocks["volume_m3"].sum()
        working = f"Volume × density ({volume:,.0f} m³ × {density:.3g} t/m³)"
    yield audit.tonnes_against_arithmetic(blocks["tonnes"].sum(), volume * density, working, where)
    for name, grade in rock.grades.items():
        if grade.metal:
            yield from audit.metal_in_few_samples(
                name, samples[name] * weights[name] * samples.get("thickness", 1.0), where
            )
    yield from audit.beyond_the_holes(blocks, samples, min(study.model.block[:2]) / 2, where)
