"""A whole study, and the checks that span its sections."""

import re
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, field_validator, model_validator

from geostat.mining.blocks.zoning import require_one_under_another
from geostat.mining.coal import convert_calorific_value
from geostat.mining.files.headers import name_key
from geostat.template.study.schema.base import EVERY, File, Section, refuse_unknown
from geostat.template.study.schema.data import Coal, Composition, Data, Qaqc, Variable, Washing
from geostat.template.study.schema.economics import Derived
from geostat.template.study.schema.methods import Estimation, Simulation, Statistics, Variograms
from geostat.template.study.schema.model import Density, Domains, Model
from geostat.template.study.schema.reporting import Audit, Classification, Drilling, Report, Resources, Truth, Zone

FORMAT = 1
SECTION_DENSITY = "section_density"
GEOMETRY = ("thickness", "depth", "interburden")

_NAME = r"[^\W\d_]\w{0,39}"
_TAKEN = re.compile(
    r"x|y|z|dx|dy|dz|domain|category|realization|variable|cutoff|keeps|grade|tonnes|volume|volume_m3|area|hole|from|to|"
    r"length|sampled|logged|assayed|row|block|probe|code|lithology|roof|floor|top|bottom|surface|elevation|thickness|depth|"
    r"interburden|overburden|strip_ratio|product_tonnes|data|severity|table|message|(balance|factor)_\d+|"
    r".*_(p05|p95|kriged|content|content_unit|error|within_limits)"
)


def is_taken(name: str) -> bool:
    return bool(_TAKEN.fullmatch(name.lower()))


class Study(Section):
    format: int = FORMAT
    title: Annotated[str, Field(min_length=1, max_length=300)] = "Resource study"
    synthetic: bool = False
    seed: Annotated[int, Field(ge=0)] = 1
    data: Data
    variables: dict[str, Variable] = {}
    derived: dict[str, Derived] = {}
    composition: Composition | None = None
    coal: Coal | None = None
    washing: Washing | None = None
    qaqc: Qaqc = Qaqc()
    model: Model
    domains: Domains = Domains()
    zones: dict[str, Zone] = {}
    statistics: Statistics = Statistics()
    variograms: Variograms = Variograms()
    estimation: Estimation = Estimation()
    simulation: Simulation = Simulation()
    resources: Resources = Resources()
    classification: Classification = Classification()
    drilling: Drilling = Drilling()
    audit: Audit | None = None
    truth: Truth | None = None
    scenarios: dict[str, dict[str, Any]] = {}
    report: Report = Report()

    @field_validator("format")
    @classmethod
    def _known_format(cls, number: int) -> int:
        if number != FORMAT:
            raise ValueError(f"this geostat reads format {FORMAT}, not {number}. A newer file needs a newer geostat.")
        return number

    @field_validator("variables")
    @classmethod
    def _usable_names(cls, variables: dict[str, Variable]) -> dict[str, Variable]:
        for name, variable in variables.items():
            if not re.fullmatch(_NAME, name):
                raise ValueError(f"name {name!r} with letters, digits and _ only, and give its header as `column`.")
            if name in GEOMETRY:
                raise ValueError(f"a seam's {name} is modelled already. Leave it out here; `model` names its column.")
            if is_taken(name):
                raise ValueError(
                    f"{name!r} is the name of a column that the results use. Rename it, and set its `column`."
                )
            if variable.convert_from:
                convert_calorific_value(1.0, variable.convert_from, variable.unit)
        return variables

    @model_validator(mode="after")
    def _with_section_density(self) -> Self:
        """Partings of their own density make a section's vary, so it is modelled though it was not measured."""
        if self.makes_section_density:
            self.variables[SECTION_DENSITY] = Variable(unit="t/m3")
        elif self.variables.get(SECTION_DENSITY) == Variable(unit="t/m3") and self.model.working_section:
            del self.variables[SECTION_DENSITY]
        return self

    @property
    def makes_section_density(self) -> bool:
        rules, given = self.model.working_section, densities(self)
        has_its_own = rules and "density" in rules.parting
        return bool(has_its_own and given and not any(density.is_a_variable for density in given))

    @model_validator(mode="after")
    def _new_names(self) -> Self:
        for name in self.derived:
            if not re.fullmatch(_NAME, name) or is_taken(name) or name in self.variables:
                raise ValueError(f"derived: {name!r} must be letters, digits and _, and no name that is in use.")
        return self

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        own, seam = list(self.variables), self.model.kind == "seam"
        simulated = [*own, *(GEOMETRY if seam else ())]
        domains = self.domains.each.values()
        trend = self.simulation.trend
        partings = self.model.composite.partings
        stated = self.stated
        pit = self.resources.pit
        below = self.resources.underground
        in_densities = [each.variable for each in densities(self) if each.variable]
        thickness = ["thickness"] if seam else []
        in_coal = [self.coal.moisture, self.coal.density, *self.coal.rebase] if self.coal else []
        limited = [*stated, "overburden", *(["thickness", "strip_ratio"] if seam else [])]
        references: dict[str, tuple[Iterable[str], list[str]]] = {
            "composition.parts": (self.composition.parts if self.composition else [], own),
            "coal": (filter(None, in_coal), own),
            "model.density": (in_densities, own),
            "model.shell": ([self.model.shell.variable] if self.model.shell else [], own),
            "model.composite.partings.values": (partings.values if partings else [], own),
            "domains": ([name for each in domains for name in (*each.caps, *each.variograms)], simulated),
            "variograms.models": (self.variograms.models, simulated),
            "simulation.together": (self.simulation.together or [], own + thickness),
            "simulation.trend.variables": ((trend and trend.variables) or [], simulated),
            "resources.limits": (self.resources.limits, limited),
            "resources.cutoffs": (
                self.resources.cutoffs,
                [*stated, *thickness, *({"overburden"} & set(self.resources.limits))],
            ),
            "resources.waste": (self.resources.waste, own),
            "classification.variables": (self.classification.variables or [], stated),
            "derived": ([name for derived in self.derived.values() for name in (*derived.sum, *derived.metals)], own),
            "resources.pit.value": ([pit.value] if pit and pit.value else [], stated),
            "resources.underground.limits": (below.limits if below else [], stated + thickness),
            "report.metal_units": (self.report.metal_units, own),
        }
        if rules := self.model.working_section:
            references["model.working_section.limits"] = (rules.limits, own)
            references["model.working_section.parting"] = (rules.parting, [*own, "density"])
        references["variables: weighted_by"] = (filter(None, (v.weighted_by for v in self.variables.values())), own)
        sections: dict[str, Any] = {"estimation": self.estimation} | {
            f"domains.each.{name}": own for name, own in self.domains.each.items()
        }
        for key, section in sections.items():
            references[f"{key}.passes"] = (set(section.passes or ()) - {EVERY}, own + thickness)
            references[f"{key}.high_grade"] = (section.high_grade or (), own + thickness)
        for name, zone in self.zones.items():
            references[f"zones.{name}.limits"] = (zone.limits, limited)
            references[f"zones.{name}.recovery"] = (zone.recovery, own)
        for key, (names, known) in references.items():
            try:
                refuse_unknown(names, known, "variable")
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        model = self.model
        seam = self.model.kind == "seam"
        drilled = self.data.collar is not None
        parts = self.composition.parts if self.composition else []
        capped = {name for domain in self.domains.each.values() for name in domain.caps}
        accumulated = [name for name, variable in self.variables.items() if variable.accumulate]
        image, trend = model.training_image, self.simulation.trend
        by_code = [own for name, own in self.domains.codes.items() if self.domains.is_coded(name) or image]
        named = [code for own in by_code for code in own]
        codes = [{image.codes.get(code, code) if image else name_key(code) for code in own} for own in by_code]
        shared = {str(code) for first, second in combinations(codes, 2) for code in first & second}
        solids = [bool(domain.solid) for domain in self.domains.each.values()]
        problems = {
            "domains.each: a `solid` is for a volume with no surfaces, distance, training image or shell.": any(solids)
            and (seam or model.surfaces or model.distance or image or model.shell),
            "domains.each: give every domain a `solid`, or model.solid for those that have none.": any(solids)
            and not (all(solids) or model.solid),
            "domains.each: a domain with a `solid` takes no codes, and domains no `column`.": any(solids)
            and (self.domains.column or any(domain.codes for domain in self.domains.each.values())),
            "model.shell takes drillhole tables, and makes one domain. Remove `samples` or `domains`.": model.shell
            and (not drilled or self.data.samples or self.domains.are_given),
            "model.plane needs drillhole tables, whose directions give the true thickness.": model.plane
            and not drilled,
            "model.plane: polygons in plan cannot part a steep lens. Give the domains codes.": model.plane
            and any(domain.polygon for domain in self.domains.each.values()),
            "variables: name at least one variable to model.": not self.variables and not seam,
            "data: a seam study takes `samples` or drillhole tables, not both.": seam and drilled and self.data.samples,
            "model.lithology needs drillhole tables; with `samples`, name the column of `thickness`.": model.lithology
            and not drilled,
            "model.thickness is for a table of samples; with drillholes, name the seam's `lithology`.": model.thickness
            and drilled,
            "model.surfaces needs files for the roof and floor, or drillholes and the ore's codes.": (
                model.surfaces and not (model.surfaces.roof or self.names_its_ore)
            ),
            "model.composite.partings needs model.lithology, to tell the seam from its partings.": (
                model.composite.partings and (seam or not model.lithology)
            ),
            "variables: one that is `weighted_by` a yield cannot `accumulate`, or be a part of the composition.": any(
                own.weighted_by and name in (*accumulated, *parts) for name, own in self.variables.items()
            ),
            "variables: a yield, which others are `weighted_by`, has the unit %, and is weighted by no other.": any(
                by.unit != "%" or by.weighted_by
                for by in (self.variables[own.weighted_by] for own in self.variables.values() if own.weighted_by)
            ),
            "model.working_section: a parting's `density` needs a density for every domain's coal, or model.density.": (
                self.makes_section_density
                and not (model.density or all(domain.density for domain in self.domains.each.values()))
            ),
            "variables: only a seam's variables can `accumulate`.": accumulated and not seam,
            "composition: a part cannot be capped or accumulated, since the parts must keep their sum.": any(
                name in capped or name in accumulated or self.variables[name].cap for name in parts
            ),
            "simulation.trend.axes: a seam model has no z. Give x, y or both.": seam and trend and "z" in trend.axes,
            "statistics.declustering: polygons are for seam models. Use ground.": not seam
            and self.statistics.declustering == "polygons",
            f"domains.each: two domains have the code {min(shared, default='')!r}. Give it to one of them.": shared,
            "model.training_image needs logged drillholes, and domains.each to name the codes that are ore.": (
                image and not (drilled and self.domains.each and {*named, *image.marker} <= set(image.codes))
            ),
        }
        if problem := next((message for message, found in problems.items() if found), None):
            raise ValueError(problem)
        return self

    @model_validator(mode="after")
    def _can_be_stated(self) -> Self:
        if self.zones:
            require_one_under_another({name: zone.above is not None for name, zone in self.zones.items()})
        if not self.simulation.realizations and self.resources.estimate == "simulated":
            raise ValueError("simulation.realizations is 0, so nothing is simulated. Set resources.estimate to kriged.")
        if not self.simulation.realizations and self.model.training_image:
            raise ValueError("simulation.realizations is 0, but a training image gives the domains only by simulation.")
        has_passes = self.estimation.passes or any(domain.passes for domain in self.domains.each.values())
        if self.classification.rule == "pass" and not has_passes:
            raise ValueError("classification.rule is `pass`, but there are no estimation.passes.")
        return self

    @property
    def names_its_ore(self) -> bool:
        """By codes in the holes' logs."""
        by_code = self.domains.each and all(self.domains.is_coded(name) for name in self.domains.each)
        return bool(self.data.collar and (self.model.lithology or by_code))

    @property
    def stated(self) -> list[str]:
        """The variables, and then those derived from them."""
        return [*self.variables, *self.derived]

    @property
    def has_solids(self) -> bool:
        return bool(self.model.solid) or self.by_solids

    @property
    def by_solids(self) -> bool:
        return any(domain.solid for domain in self.domains.each.values())

    @property
    def by_polygons(self) -> bool:
        domains = self.domains.each.values()
        if not domains or self.domains.column:
            return False
        return all(domain.polygon and not (domain.codes or domain.solid) for domain in domains)

    @property
    def by_codes(self) -> bool:
        return self.domains.are_given and not (self.by_polygons or self.by_solids)

    @property
    def is_envelope(self) -> bool:
        """A volume that is simply the ground near its samples."""
        model = self.model
        has_a_shape = model.is_layered or self.has_solids or model.training_image or self.simulates_contacts
        return not has_a_shape

    @property
    def simulates_contacts(self) -> bool:
        model = self.model
        bounded = model.surfaces or model.distance or model.training_image or self.has_solids or self.data.samples
        drawn = any(domain.polygon for domain in self.domains.each.values())
        return model.kind == "volume" and bool(model.shell or (self.names_its_ore and not (bounded or drawn)))

    @property
    def is_walled(self) -> bool:
        return self.has_solids or self.simulates_contacts

    def files(self) -> Iterator[File]:
        return (source for _, source in _files(self))

    def other_files(self) -> dict[str, File]:
        """By their keys: all but the tables of holes and samples."""
        tables = [f"data.{role}" for role in ("samples", "collar", "survey", "assay", "lithology")]
        return {key: source for key, source in _files(self) if key not in tables}


def densities(study: Study) -> list[Density]:
    """The model's and the domains' own."""
    return list(filter(None, [study.model.density, *(domain.density for domain in study.domains.each.values())]))


def _files(value: object, key: str = "") -> Iterator[tuple[str, File]]:
    """Each with its dotted key."""
    if isinstance(value, File):
        yield key, value
    if isinstance(value, BaseModel | dict | list):
        for name, part in enumerate(value, 1) if isinstance(value, list) else dict(value).items():
            yield from _files(part, f"{key}.{name}".lstrip("."))
