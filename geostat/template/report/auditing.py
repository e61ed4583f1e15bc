"""The general audit, applied to one study."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from geostat.core.findings import Finding
from geostat.core.geometry.points import positions
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.rounding import mass
from geostat.core.statistics.declustering import own_samples
from geostat.core.statistics.summary import summarise
from geostat.mining.audit import slips
from geostat.mining.audit.tonnage_check import lens_by_polygons, tonnes_by_hand
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.coal import calorific_unit
from geostat.mining.files.headers import header_key
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.template.study import settings
from geostat.template.study.idle_keys import idle_findings
from geostat.template.study.inputs import Inputs
from geostat.template.study.schema.study import Study
from geostat.template.study.unused_files import unused_sheets

# Raised while the tables are read, and repeated in the audit.
OF_THE_TONNES = ("tonnes-check", "lens-by-polygons")
FROM_THE_TABLES = ("part-sum", "wrong-sums", "unassayed-length")
# By whether the body is layered.
_ADVICE = {
    True: "Look at the maps and sections, the boundary, and ground far from any hole.",
    False: "Look for blocks beyond the ends of the holes. model.distance, surfaces or elevations can bound it.",
}


def audit(
    blocks: pd.DataFrame,
    *,
    study: Study,
    inputs: Inputs,
    data: SampleSet,
    ground: Ground,
    tables: Mapping[str, str],
    findings_of: Callable[[str], list[Finding]],
    samples_by_domain: Mapping[str, pd.DataFrame],
    weights_by_domain: Mapping[str, pd.DataFrame],
    load: Callable[..., Any],
    resource: Blocks | None = None,
    totals: pd.DataFrame | None = None,
) -> list[Finding]:
    found = [finding for finding in findings_of("data") if finding.code in FROM_THE_TABLES]
    found += [*idle_findings(study, data), *unused_sheets(study, inputs), *audit_qualities(study, data.samples)]
    if "z" in data.collars:
        found += slips.collar_steps(surface_collars(data), ground.metres, tables["collar"])
    if resource is None:
        return found
    densities = {}
    for name, weights in weights_by_domain.items():
        means = summarise(samples_by_domain[name], list(weights), weights)["mean"]
        densities[name] = float(resource.layouts[name].rock(list(weights)).density.of(means))
    totals = resource.totals() if totals is None else totals
    if resource.deposit.zones:
        sums = totals.groupby("domain")[["tonnes", "volume_m3"]].sum()
        densities = (sums["tonnes"] / sums["volume_m3"]).to_dict()
    elif study.zones:
        found.append(Finding("warning", "zones-not-applied", "The study has zones, but no chapter calls `in_zones`."))
    found += audit_tonnes(data, ground, densities, totals)
    for category in study.classification.drawn if study.classification.rule == "drawn" else ():
        if not (blocks["category"] == category).any():
            message = (
                f"classification.drawn.{category} holds no block that a higher category leaves. Check where it lies."
            )
            found.append(Finding("warning", "idle-category", message))
    labels, extrapolated_tonnes = settings.labels(study), load("extrapolated")
    for domain, samples in samples_by_domain.items():
        for name, grade in resource.layouts[domain].grades.items():
            if grade.metal:
                contents = samples[name] * weights_by_domain[domain][name] * samples.get("thickness", 1.0)
                contents = contents[contents.index.isin(own_samples(samples).index)]
                found += slips.metal_in_few_samples(labels.name(name), contents, _where(domain))
        found += slips.beyond_the_holes(extrapolated_tonnes[extrapolated_tonnes["domain"] == domain], _where(domain))
    if not blocks["tonnes_within_limits"].any() and not resource.deposit.prospects.in_pit:
        message = "No block passes the cut-offs in any realization. Check each cut-off, and its unit."
        found.append(Finding("warning", "nothing-passes", message))
    return found


def audit_qualities(study: Study, samples: pd.DataFrame) -> Iterator[Finding]:
    inert = [name for name in study.variables if header_key(name) in ("ash", "moisture")]
    for name, variable in study.variables.items():
        if calorific_unit(variable.unit):
            yield from slips.calorific_value(samples, name, variable.unit, inert, settings.labels(study).title(name))
    burnable = ("fixedcarbon", "fc", "volatilematter", "vm", "volatiles")
    proximate = [*inert, *(name for name in study.variables if header_key(name) in burnable)]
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


def audit_tonnes(
    sampled: SampleSet, ground: Ground, densities: Mapping[str, float], totals: pd.DataFrame
) -> Iterator[Finding]:
    """The tonnes in place against a simple calculation. `totals` are the realizations'."""
    for whole, ways in tonnes_by_hand(sampled, ground, densities).items():
        modelled = totals.loc[totals["domain"] == whole, "tonnes"].to_numpy()
        tonnes, working = min(ways, key=lambda way: abs(way[0] - modelled.mean()))
        yield slips.tonnes_against_arithmetic(modelled, tonnes, working, _where(whole), _ADVICE[ground.first.layered])
    if ground.attitude:
        flat, complete, measured = map(mass, lens_by_polygons(sampled, ground, densities))
        message = (
            f"Polygons over the same ground, with each intercept projected on the plane, give {flat}. With the "
            f"intercepts that start or end in the lens taken as minimums, they give {complete}. Where the lens bends "
            f"out of the plane it is larger than its projection; allowing for that, as the model does, they give "
            f"{measured}."
        )
        yield Finding("note", "lens-by-polygons", message)


def _where(domain: str) -> str:
    return "" if domain == ALL_DOMAINS else f"Domain {domain}: "
