"""The sections that say what is modelled: model and domains."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from geostat.core.units import factor, likely_unit, reciprocal_factor
from geostat.template.study.schema.base import Count, File, Names, NumberOrText, OneOrMore, Positive, Section
from geostat.template.study.schema.data import Cap, Limit
from geostat.template.study.schema.methods import OwnEstimation, VariogramModel

Window = Annotated[list[tuple[Annotated[int, Field(ge=0)], Count]], Field(min_length=3, max_length=3)]


class Density(Section):
    intercept: float = 0.0
    variable: str | None = None
    slope: float = 1.0
    reciprocal: bool = False

    @classmethod
    def _expanded(cls, given: Any) -> Any:
        if not isinstance(given, str | int | float):
            return given
        try:
            return {"intercept": float(given)}
        except ValueError:
            match = re.fullmatch(r"(\d+(?:\.\d+)?) *(\D.*)", str(given))
            if match and float(match[1]) and (inverse := reciprocal_factor(match[2], "t/m3")):
                return {"intercept": inverse / float(match[1])}
            ratio = factor(match[2], "t/m3") if match else None
            return {"intercept": float(match[1]) * ratio} if match and ratio else {"variable": given}

    @property
    def is_a_variable(self) -> bool:
        """Whether the variable is itself the density, rather than one that predicts it."""
        return bool(self.variable) and (self.intercept, self.slope, self.reciprocal) == (0, 1, False)

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        if self.variable is None and not 0.1 <= self.intercept <= 25:
            unit = likely_unit(self.intercept, "t/m3", 8, ["lb/ft3", "kg/m3"]) if self.intercept > 25 else None
            hint = f" If it is in {unit}, write `{self.intercept:g} {unit}`." if unit else ""
            raise ValueError(
                f"{self.intercept:g} is no density of rock in t/m3. Coal is about 1.4 and granite 2.7.{hint}"
            )
        return self


class Boundary(Section):
    file: File | None = None
    buffer: float = 0.0
    exclude: Annotated[list[File], OneOrMore] = []

    @classmethod
    def _expanded(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given


class Partings(Section):
    thickness: Annotated[float, Field(ge=0)] = 0.5
    values: dict[str, float]


class Composite(Section):
    length: Positive | None = None
    weight: Literal["length", "mass"] = "mass"
    unsampled: Literal["ignore", "zero"] = "ignore"
    least_sampled: Annotated[float, Field(gt=0, le=1)] | None = None
    short_ends: Literal["merge", "keep", "spread"] = "merge"
    partings: Partings | None = None


class WorkingSection(Section):
    min_thickness: Annotated[float, Field(ge=0)] = 0.0
    max_parting: Annotated[float, Field(ge=0)] = 0.0
    limits: dict[str, Limit] = {}
    parting: dict[str, float] = {}

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        if not 1 <= self.parting.get("density", 1) <= 5:
            raise ValueError("a parting's `density` is in t/m3, such as 2.2.")
        return self


class CoreRecovery(Section):
    column: str
    quality: Annotated[float, Field(ge=0, le=100)] = 95.0
    quantity: Annotated[float, Field(ge=0, le=100)] = 0.0


class Surfaces(Section):
    roof: File | None = None
    floor: File | None = None
    fault_blocks: File | None = None
    unfold: Literal["proportional", "roof", "floor", "none"] = "proportional"

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if bool(self.roof) != bool(self.floor):
            raise ValueError("give files for both `roof` and `floor`, or for neither to take them from the holes.")
        return self


class TrainingImage(Section):
    file: File | None = None
    holes: File | None = None
    shape: tuple[Count, Count, Count] | None = None
    variable: str | None = None
    codes: Annotated[dict[str, Annotated[int, Field(ge=0)]], Field(min_length=2)]
    merge: dict[int, int] = {}
    window: Window | None = None
    truth: Window | None = None
    marker: Names = []
    trend_tolerance: Positive = 3.0
    neighbours: Annotated[int, Field(ge=1, le=200)] = 24
    threshold: Annotated[float, Field(ge=0, lt=1)] = 0.01
    scan_fraction: Annotated[float, Field(gt=0, le=1)] = 0.5
    passes: Count = 2
    trial_thresholds: list[Annotated[float, Field(ge=0, lt=1)]] = [0.01, 0.1, 0.2, 0.3]

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.file) == bool(self.holes):
            raise ValueError("give the image as a `file`, or as legacy `holes` to build it from.")
        return self


class MeshFile(File):
    points: File | None = None

    @classmethod
    def _expanded(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("units"), str):
            return given | {"units": dict.fromkeys("xyz", given["units"])}
        return super()._expanded(given)


class Shell(Section):
    variable: str
    min: float


class Attitude(Section):
    dip: Annotated[float, Field(ge=0, le=90)] | None = None
    direction: Annotated[float, Field(ge=0, le=360)] | None = None

    @classmethod
    def _expanded(cls, given: Any) -> Any:
        if isinstance(given, str) and given != "auto":
            raise ValueError(f"give `auto`, or a dip and its direction as {{dip: 68, direction: 242}}; got {given!r}.")
        return {} if given == "auto" else given

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.dip is None) != (self.direction is None):
            raise ValueError("give both the `dip` and its `direction`, or write `auto`.")
        return self


class Model(Section):
    kind: Literal["seam", "volume"] = "seam"
    thickness: NumberOrText | None = None
    depth: str | None = None
    lithology: Names = []
    block: Annotated[list[Positive], Field(min_length=2, max_length=3)]
    nodes: list[Count] | None = None
    azimuth: float = 0.0
    density: Density | None = None
    basis: str | None = None
    boundary: Boundary = Boundary()
    topography: File | None = None
    composite: Composite = Composite()
    working_section: WorkingSection | None = None
    core_recovery: CoreRecovery | None = None
    surfaces: Surfaces | None = None
    distance: Annotated[list[Positive], OneOrMore, Field(min_length=1, max_length=2)] | None = None
    elevations: tuple[float, float] | None = None
    training_image: TrainingImage | None = None
    solid: MeshFile | None = None
    shell: Shell | None = None
    plane: Attitude | None = None

    @property
    def is_layered(self) -> bool:
        """A hole crosses it once, and it is mined as one layer."""
        return self.kind == "seam" or self.surfaces is not None

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        axes = 2 if self.kind == "seam" else 3
        if len(self.block) != axes or len(self.nodes or self.block) != axes:
            raise ValueError(f"in a {self.kind} model, `block` and `nodes` have {axes} numbers each.")
        shapes = ("surfaces", "distance", "training_image", "solid", "shell")
        other = shapes if self.kind == "seam" else ("thickness", "depth", "plane")
        if wrong := [key for key in other if getattr(self, key) is not None]:
            raise ValueError(f"`{wrong[0]}` has no meaning in a {self.kind} model. Remove it, or change `kind`.")
        if isinstance(self.thickness, float) and self.thickness <= 0:
            raise ValueError("a constant thickness must be above zero.")
        if self.elevations and self.elevations[0] >= self.elevations[1]:
            raise ValueError("`elevations` are the lowest and the highest, in that order.")
        given = [key for key in shapes if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"choose one of `{given[0]}` and `{given[1]}` to give the domain.")
        return self


class Domain(OwnEstimation):
    codes: Names = []
    polygon: File | None = None
    solid: MeshFile | None = None
    barren: Names = []
    density: Density | None = None
    caps: dict[str, Cap] = {}
    variograms: dict[str, VariogramModel] = {}
    factors: dict[str, VariogramModel] = {}

    @property
    def is_drawn(self) -> bool:
        """Its ground is given, so it needs no code."""
        return bool(self.polygon or self.solid)


class Contact(Section):
    between: tuple[str, str]
    soft: Annotated[float, Field(ge=0)] = 0.0
    one_way: bool = False


class Domains(Section):
    column: str | None = None
    stacked: bool | None = None
    each: dict[str, Domain] = {}
    contacts: list[Contact] = []

    @property
    def are_given(self) -> bool:
        return bool(self.column or self.each)

    @property
    def codes(self) -> dict[str, list[str]]:
        """Each listed domain's; by default its name."""
        return {name: domain.codes or [name] for name, domain in self.each.items()}

    def is_coded(self, name: str) -> bool:
        return bool(self.each[name].codes or self.column or not self.each[name].is_drawn)

    @model_validator(mode="after")
    def _not_all(self) -> Self:
        if "all" in self.each:
            raise ValueError("`all` names the sum of the domains. Give this one another name.")
        return self
