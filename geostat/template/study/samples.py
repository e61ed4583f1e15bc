"""The keys that seam and volume studies share in making samples."""

from collections.abc import Sequence

import pandas as pd

from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.variograms.automatic import LEAST_SAMPLES
from geostat.mining.blocks.grades import Density
from geostat.mining.geology.domains import Domains
from geostat.mining.geology.horizons import RoofVariograms
from geostat.template.study import settings
from geostat.template.study.geometry_files import GeometryFiles
from geostat.template.study.schema.study import Study

_OF_ROOFS = {"depth", "interburden"}


def modelled(study: Study, samples: pd.DataFrame) -> list[str]:
    return [name for name in ("thickness", *study.variables) if name in samples]


def too_few(study: Study, samples: pd.DataFrame) -> bool:
    """For a variogram. One hole shows nothing of how values change away from it, however many samples it has."""
    return bool(samples[modelled(study, samples)].count().max() < LEAST_SAMPLES or samples["hole"].nunique() < 2)


def domains_of(study: Study, files: GeometryFiles | None = None) -> Domains:
    """Only with `files` can they assign samples by polygons."""
    return Domains(
        study.domains.codes,
        study.domains.column,
        study.model.lithology,
        files.domain_polygons() if files and study.by_polygons else {},
        {ALL_DOMAINS: study.data.barren} | {name: domain.barren for name, domain in study.domains.each.items()},
    )


def composition_of(study: Study) -> tuple[Sequence[str], float] | None:
    return (study.composition.parts, study.composition.total) if study.composition else None


def weighing_density(study: Study) -> Density | None:
    """That by which assays weigh in a composite."""
    return None if study.model.composite.weight == "length" else settings.density(study, ALL_DOMAINS)


def roof_variograms(study: Study) -> RoofVariograms:
    found = {}
    for domain in (ALL_DOMAINS, *study.domains.each):
        given = settings.given_variograms(study, domain) | settings.given_factor_variograms(study, domain)
        if of_roofs := {name: model for name, model in given.items() if name in _OF_ROOFS}:
            found[domain] = of_roofs
    return found
