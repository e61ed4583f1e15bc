"""The general audit, applied to one study."""

from collections.abc import Iterator, Mapping

import pandas as pd

from geostat.core.findings import Finding
from geostat.core.geometry.points import positions
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.mining.audit import slips
from geostat.mining.coal import calorific_unit
from geostat.mining.files.headers import header_key
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.plot.labels import mass
from geostat.template.report.tonnage_check import lens_by_polygons, tonnes_by_hand
from geostat.template.study import settings
from geostat.template.study.schema.study import Study

# Raised while the tables are read, and repeated in the audit.
OF_THE_TONNES = ("tonnes-check", "lens-by-polygons")
FROM_THE_TABLES = ("part-sum", "wrong-sums", "unassayed-length")
# By whether the body is layered.
_ADVICE = {
    True: "Look at the maps and sections, the boundary, and ground far from any hole.",
    False: "Look for ore beyond the ends of the holes. model.distance, surfaces or elevations can bound it.",
}


def audit_qualities(study: Study, samples: pd.DataFrame) -> Iterator[Finding]:
    inert = [name for name in study.variables if header_key(name) in ("ash", "moisture")]
    for name, variable in study.variables.items():
        if calorific_unit(variable.unit):
            yield from slips.calorific_value(samples, name, variable.unit, inert, settings.labels(study).title(name))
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


def surface_collars(sampled: SampleSet) -> pd.DataFrame:
    """With their heights above any surveyed topography, since a step that it shows is no slip."""
    collars, topography = sampled.collars.query("not underground"), sampled.topography
    return (
        collars.assign(z=collars["z"] - topography(positions(collars)))
        if topography and topography.surveyed
        else collars
    )


def audit_domain(
    study: Study, domain: str, samples: pd.DataFrame, weights: pd.DataFrame, blocks: pd.DataFrame
) -> Iterator[Finding]:
    """`blocks` are the domain's rows of the block model."""
    for name, grade in settings.grades(study).items():
        if grade.metal:
            contents = samples[name] * weights[name] * samples.get("thickness", 1.0)
            yield from slips.metal_in_few_samples(settings.labels(study).name(name), contents, _where(domain))
    yield from slips.beyond_the_holes(blocks, samples, min(study.model.block[:2]) / 2, _where(domain))


def audit_model(
    study: Study, sampled: SampleSet, ground: Ground, means: Mapping[str, Mapping[str, float]], totals: pd.DataFrame
) -> Iterator[Finding]:
    """The tonnes in place against a simple calculation. `means` are each domain's, and `totals` the realizations'."""
    for whole, ways in tonnes_by_hand(study, sampled, ground, means).items():
        modelled = totals.loc[totals["domain"] == whole, "tonnes"].to_numpy()
        tonnes, working = min(ways, key=lambda way: abs(way[0] - modelled.mean()))
        yield slips.tonnes_against_arithmetic(modelled, tonnes, working, _where(whole), _ADVICE[ground.first.layered])
    if ground.attitude:
        yield Finding("note", "lens-by-polygons", _against_flat_polygons(study, sampled, ground, means))


def _against_flat_polygons(
    study: Study, sampled: SampleSet, ground: Ground, means: Mapping[str, Mapping[str, float]]
) -> str:
    flat, whole, measured = (mass(each) for each in lens_by_polygons(study, sampled, ground, means))
    return (
        f"Polygons over the same ground, with each intercept projected on the plane, give {flat}. With the intercepts "
        f"that start or end in the lens taken as minimums, they give {whole}. Where the lens bends out of the plane "
        f"it is larger than its projection; allowing for that, as the model does, they give {measured}."
    )


def _where(domain: str) -> str:
    return "" if domain == ALL_DOMAINS else f"Domain {domain}: "
