"""What seam and volume studies share in making samples: domains, twins and closure."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import shapely

from geostat.core.errors import InputError, counted, listing, suggestion
from geostat.core.findings import Finding
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.surfaces import Surface
from geostat.core.transforms.log_ratio import closed
from geostat.core.units import METRES
from geostat.core.variograms.automatic import LEAST_SAMPLES
from geostat.mining.blocks.grades import Density
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.files.headers import name_key
from geostat.mining.geology.topography import are_underground, collar_findings, through_collars
from geostat.template.study import settings
from geostat.template.study.geometry_files import GeometryFiles, drilled_places
from geostat.template.study.inputs import Inputs
from geostat.template.study.schema.study import Study


def modelled(study: Study, samples: pd.DataFrame) -> list[str]:
    return [name for name in ("thickness", *study.variables) if name in samples]


def too_few(study: Study, samples: pd.DataFrame) -> bool:
    return bool(samples[modelled(study, samples)].count().max() < LEAST_SAMPLES)


def domain_codes(study: Study, found: pd.Series, column: str) -> dict[str, set[str]]:
    """The codes, ignoring case and spaces, that make up each domain: those listed, or else each one found."""
    spellings = {name_key(code): code for code in sorted(found.unique(), reverse=True) if code}
    if not study.domains.each:
        wanted = (
            logged_codes(study.model.lithology, found, "model.lithology") if study.model.lithology else set(spellings)
        )
        if ALL_DOMAINS in wanted and len(wanted) > 1:
            raise InputError(f"{column} holds `all`, which names the sum of the domains. Rename it under domains.each.")
        return {spellings[key]: {key} for key in sorted(wanted)}
    return {
        name: logged_codes(each.codes or [name], found, f"domains.each.{name}")
        for name, each in study.domains.each.items()
    }


def domain_names(codes: Mapping[str, set[str]], found: pd.Series) -> pd.Series:
    return found.map(name_key).map({code: name for name, keys in codes.items() for code in keys})


def logged_codes(codes: Sequence[str], found: pd.Series, key: str) -> set[str]:
    known = {name_key(code) for code in found.unique()}
    for code in codes:
        if name_key(code) not in known:
            raise InputError(f"{key}: no row has the code {code!r}. {suggestion(code, found.unique())}")
    return {name_key(code) for code in codes}


def by_polygons(study: Study) -> bool:
    each = study.domains.each.values()
    return bool(each) and not study.domains.column and all(d.polygon and not (d.codes or d.solid) for d in each)


def with_domains(study: Study, inputs: Inputs, samples: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """The samples with the name of their `domain`, from their codes or from polygons. Those in none are left out."""
    if study.by_solids:
        names = samples["domain"]
    elif by_polygons(study):
        names, geometry = pd.Series(None, samples.index, object), GeometryFiles(study, inputs, samples)
        for name, each in reversed(study.domains.each.items()):
            names[shapely.intersects_xy(geometry.outline(each.polygon), samples["x"], samples["y"])] = name  # type: ignore[arg-type]
    elif "domain" in samples:
        names = domain_names(domain_codes(study, samples["domain"], str(study.domains.column)), samples["domain"])
    else:
        names = pd.Series(ALL_DOMAINS, samples.index)
    if outside := int(names.isna().sum()):
        holes = listing(samples.loc[names.isna(), "hole"].unique())
        findings.append(
            Finding("warning", "no-domain", f"{counted(outside, 'sample')} in no domain, left out: in {holes}.")
        )
    return samples.assign(domain=names)[names.notna()]


def collars_and_topography(
    study: Study, inputs: Inputs, places: pd.DataFrame, holes: Drillholes | None, findings: list[Finding]
) -> tuple[pd.DataFrame, Surface | None]:
    """Only drillholes can start underground: the z of a point in a seam is the ground's own."""
    collars, metres = places.filter(["hole", "x", "y", "z"]), METRES[study.data.length_unit]
    surveyed = GeometryFiles(study, inputs, drilled_places(collars, holes)).topography(collars)
    if "z" not in collars:
        return collars, surveyed
    below = are_underground(collars, holes.collar_dips(), surveyed, metres) if holes else False
    collars = collars.assign(underground=below)
    findings += collar_findings(collars, surveyed, metres, bool(holes and holes.collar_dips().max() > 0))
    return collars, surveyed or through_collars(collars)


def weighing_density(study: Study) -> Density | None:
    """That by which assays weigh in a composite."""
    return None if study.model.composite.weight == "length" else settings.density(study, ALL_DOMAINS)


def merge_and_close(
    study: Study, samples: pd.DataFrame, findings: list[Finding], table: str | None = None
) -> pd.DataFrame:
    """Twins averaged, compositions closed, and the rows in an order that does not depend on the files'."""
    place = ["domain", *(axis for axis in "xyz" if axis in samples)]
    samples = samples.sort_values([*place, "hole"])
    twins = samples[place].round(6).groupby(place, sort=False).ngroup()
    first = samples["hole"].groupby(twins).transform("first")
    for row, hole, other in zip(
        samples.index[twins.duplicated()], samples["hole"][twins.duplicated()], first[twins.duplicated()], strict=True
    ):
        message = f"It is at the same place as another sample ({other}). The two are averaged."
        findings.append(Finding("warning", "twin-samples", message, table, row if table else None, hole))
    if twins.duplicated().any():
        samples = samples.groupby(twins).agg(
            dict.fromkeys(samples, "first")
            | dict.fromkeys(samples.filter([*modelled(study, samples), "depth"]), "mean")
        )
    if composition := study.composition:
        samples = closed(samples, composition.parts, composition.total)
        has = samples[composition.parts].notna()
        partial = has.any(axis=1) & ~has.all(axis=1)
        for row, hole in samples.loc[partial, "hole"].items():
            message = "It lacks a part of the composition, so its other parts are not used."
            findings.append(Finding("warning", "incomplete-composition", message, table, row if table else None, hole))
        samples.loc[partial, composition.parts] = np.nan
    return samples[samples[modelled(study, samples)].notna().any(axis=1)].reset_index(drop=True)


def domain_order(study: Study, samples: pd.DataFrame, from_the_top: Sequence[str] = ()) -> list[str]:
    """As the study lists them; else from the top down, or by name. Each must have every variable."""
    names = list(study.domains.each or dict.fromkeys([*from_the_top, *sorted(samples["domain"].unique())]))
    if samples.empty:
        raise InputError("No sample is left to model. Check the findings, model.lithology and the variables' columns.")
    for domain in names:
        rows = samples[samples["domain"] == domain]
        for name in (*study.variables, *(["thickness"] if "thickness" in samples else [])):
            if not rows[name].notna().any() or (name == "thickness" and not rows[name].any()):
                where = "No sample" if domain == ALL_DOMAINS else f"No sample of domain {domain}"
                raise InputError(f"{where} has a value of {name}. Check its column, or leave it out of the study.")
    return names
