"""A study's zones, and the density of each domain within each."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, warn
from geostat.core.geometry.surfaces import Surface
from geostat.mining.blocks.grades import Density
from geostat.mining.blocks.zoning import Zoning
from geostat.mining.geology.densities import WHOLE, mean_densities, read_densities
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.template.study import economics, settings
from geostat.template.study.geometry_files import GeometryFiles, naming
from geostat.template.study.inputs import Inputs, file_name
from geostat.template.study.schema.base import EVERY, File, refuse_unknown
from geostat.template.study.schema.study import Study

_MOST_UNCOVERED = 0.02


@dataclass(frozen=True)
class StudyZones:
    study: Study
    inputs: Inputs
    data: SampleSet
    ground: Ground

    @cached_property
    def measured(self) -> pd.DataFrame | None:
        """The means of `data.density`."""
        if (source := self.study.data.density) is None:
            return None
        with naming("data.density"):
            measurements = read_densities(self.inputs.table(source), self.data, self.ground, self._zoning)
        return mean_densities(measurements, self.data.domains, list(self.study.zones) or [WHOLE])

    def domain_densities(self) -> dict[str, Density | None]:
        """With zones, that of the lowest stands for all until the blocks are parted among them."""
        lowest = next(reversed(self.study.zones), WHOLE)
        found = {}
        for domain in self.data.domains:
            given = settings.density(self.study, domain)
            found[domain] = given if given and given.variable else self._density(domain, lowest)
        return found

    def bounded(self) -> dict[str, dict[str, Any]]:
        """Each zone's floor and densities, as `in_zones` takes them."""
        zones = {}
        for name, floor in self._zoning.floors.items() if self._zoning else ():
            densities = {domain: self._density(domain, name) for domain in self.data.domains}
            constant = {domain: own.intercept for domain, own in densities.items() if own and not own.variable}
            zones[name] = {"above": floor, "density": constant}
        return zones

    def whole(self) -> dict[str, dict[str, Any]]:
        """With their limits and the weights of their sums."""
        zones, usual = self.bounded(), economics.weights(self.study)
        for name, keys in self.study.zones.items():
            sums = economics.weights(self.study, keys.recovery)
            zones[name]["limits"] = settings.ends_of(keys.limits)
            zones[name]["sums"] = {
                variable: weights for variable, weights in sums.items() if weights != usual[variable]
            }
        return zones

    def check(self) -> None:
        for name, keys in self.study.zones.items():
            with naming(f"zones.{name}.density"):
                refuse_unknown(set(keys.density) - {EVERY}, self.data.domains, "domain", InputError)
        for domain in self.data.domains:
            for zone in self.study.zones or [WHOLE]:
                if self._density(domain, zone) is None and (self.study.zones or self.measured is not None):
                    place = f"domain {domain}" if zone == WHOLE else f"zones.{zone} in domain {domain}"
                    measured = ", and data.density has too few measurements there" if self.study.data.density else ""
                    raise InputError(f"No density is given for {place}{measured}. Give it one, or give model.density.")
        if self._zoning:
            self._zoning.require_order(self._columns)

    def _density(self, domain: str, zone: str) -> Density | None:
        """The zone's, else the domain's, else what was measured there, else the model's."""
        of_the_zone = self.study.zones[zone].density if self.study.zones else {}
        if given := of_the_zone.get(domain) or of_the_zone.get(EVERY):
            return Density(given.intercept)
        if self.measured is not None and not settings.domain_settings(self.study, domain).density:
            mean = self.measured.set_index(["domain", "zone"]).loc[(domain, zone), "density"]
            if np.isfinite(mean):
                return Density(float(mean))
        return settings.density(self.study, domain)

    @cached_property
    def _zoning(self) -> Zoning | None:
        floors = {name: {"above": self._floor(name, keys.above)} for name, keys in self.study.zones.items()}
        return Zoning.of(floors) if floors else None

    def _floor(self, zone: str, given: File | float | None) -> Surface | float | None:
        if not isinstance(given, File):
            return given
        with naming(f"zones.{zone}.above"):
            surface = GeometryFiles(self.study, self.inputs, self.data.places).surface(given)
        covered = shapely.multipoints(surface.points[:, :2]).convex_hull.buffer(max(self.ground.blocks.cell[:2]))
        if (beyond := ~shapely.intersects_xy(covered, *self._columns.T)).mean() > _MOST_UNCOVERED:
            warn(
                "short-surface",
                f"zones.{zone}.above: {file_name(given.file)} stops short of {counted(int(beyond.sum()), 'column')} of "
                f"the model's {len(beyond):,}. They take the height of its nearest point.",
            )
        return surface

    @cached_property
    def _columns(self) -> Array:
        """Real places in plan, over the model."""
        places = self.ground.blocks.plan.centres()
        places = places[
            shapely.intersects_xy(self.ground.outline.buffer(min(self.ground.blocks.cell[:2]) / 2), *places.T)
        ]
        return np.asarray(self.ground.attitude.placed(places)[:, :2] if self.ground.attitude else places)
