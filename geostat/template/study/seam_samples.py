"""A study's keys as the rules by which its seams are sampled."""

from dataclasses import replace
from typing import Literal

import pandas as pd

from geostat.core.findings import Finding
from geostat.core.geometry.planes import Plane
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.mining.geology.observation import LeastRecovery
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.seam_samples import SeamRules, seams_at_points, seams_in_holes
from geostat.mining.geology.working_sections import WorkingSection
from geostat.template.study import settings
from geostat.template.study.database import Database
from geostat.template.study.geometry_files import GeometryFiles, drilled_places
from geostat.template.study.inputs import Inputs
from geostat.template.study.samples import composition_of, domains_of, roof_variograms, weighing_density
from geostat.template.study.schema.study import Study
from geostat.template.study.unit_checks import unlikely_sizes


def seam_samples(study: Study, inputs: Inputs, database: Database, findings: list[Finding]) -> SampleSet:
    model = study.model
    holes = database.holes
    collars = holes.collars if holes else pd.DataFrame(database.points).drop_duplicates("hole")
    files = GeometryFiles(study, inputs, drilled_places(collars, holes))
    surveyed = files.topography(collars)
    rules = SeamRules(
        list(study.variables),
        domains_of(study, files),
        stacked=study.domains.stacked,
        plane=_plane(study),
        thickness=model.thickness if isinstance(model.thickness, float) else None,
        density=weighing_density(study),
        unsampled=model.composite.unsampled,
        least_sampled=model.composite.least_sampled or 0.0,
        composition=composition_of(study),
        accumulated=settings.accumulated(study),
        # Points are taken as they are, so a new variogram need not make their samples again.
        variograms=roof_variograms(study) if holes else {},
        length_unit=study.data.length_unit,
        working_section=_working_section(study),
        core_recovery=LeastRecovery(least.quality, least.quantity) if (least := model.core_recovery) else None,
    )
    if holes:
        units = {name: holes.units.get(name, variable.unit) for name, variable in study.variables.items()}
        holes = replace(holes, units=units)
        sampled = seams_in_holes(holes, rules, surveyed, findings)
    else:
        sampled = seams_at_points(database.points, database.accounts["table"].iloc[0], rules, surveyed, findings)
    findings += unlikely_sizes(study, sampled.samples, sampled.collars, has_unit=database.gives_thickness_unit)
    return replace(sampled, crs=study.data.crs)


def _working_section(study: Study) -> WorkingSection | None:
    if (given := study.model.working_section) is None:
        return None
    named = (ALL_DOMAINS, *study.domains.each) if study.makes_section_density else ()
    densities = {name: density for name in named if (density := settings.given_density(study, name))}
    limits = settings.ends_of(given.limits)
    return WorkingSection(given.min_thickness, given.max_parting, limits, given.parting, densities)


def _plane(study: Study) -> Plane | Literal["auto"] | None:
    given = study.model.plane
    if given is None:
        return None
    return "auto" if given.dip is None else Plane(given.dip, given.direction or 0)
