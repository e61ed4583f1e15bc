"""The sections that shape the result: resources, classification, drilling, truth and report."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from geostat.template.study.schema.base import (
    Count,
    File,
    ForAllOrEach,
    Names,
    OneOrMore,
    Positive,
    Section,
    Share,
    refuse_unknown,
)
from geostat.template.study.schema.data import Limit
from geostat.template.study.schema.economics import MassUnit, Pit
from geostat.template.study.schema.model import Attitude, Density, MeshFile

Rule = Literal["confidence", "spacing", "search_pass", "kriging", "usgs", "drawn", "pass"]
Category = Literal["measured", "indicated", "inferred"]

# The headings of JORC 2012 table 1, section 3, by the key under which an author answers each.
TOPICS = {
    "database": "Database integrity",
    "site_visits": "Site visits",
    "geology": "Geological interpretation",
    "dimensions": "Dimensions",
    "techniques": "Estimation and modelling techniques",
    "moisture": "Moisture",
    "cutoffs": "Cut-off parameters",
    "mining_factors": "Mining factors or assumptions",
    "metallurgical_factors": "Metallurgical factors or assumptions",
    "environmental_factors": "Environmental factors or assumptions",
    "density": "Bulk density",
    "classification": "Classification",
    "audits": "Audits or reviews",
    "confidence": "Relative accuracy and confidence",
}


class Underground(Section):
    limits: Annotated[dict[str, Limit], Field(min_length=1)]
    crown_pillar: Annotated[float, Field(ge=0)] | None = None


class Stopes(Section):
    size: tuple[Positive, Positive, Positive] | None = None
    file: MeshFile | None = None
    plane: Attitude | None = None

    @classmethod
    def _expanded(cls, given: Any) -> Any:
        given = {"file": given} if isinstance(given, str) else given
        if not isinstance(given, dict) or not isinstance(given.get("file"), str):
            return given
        of_the_file = {key: value for key, value in given.items() if key in MeshFile.model_fields}
        return {key: value for key, value in given.items() if key not in of_the_file} | {"file": of_the_file}

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if bool(self.size) == bool(self.file):
            raise ValueError("give the least `size` of the stopes to find, or a `file` of those that were designed.")
        return self


class Zone(Section):
    above: Annotated[float | File, Field(union_mode="left_to_right")] | None = None
    density: Annotated[dict[str, Density], ForAllOrEach] = {}
    limits: dict[str, Limit] = {}
    recovery: dict[str, Annotated[float, Field(ge=0, le=1)]] = {}

    @model_validator(mode="after")
    def _numbers(self) -> Self:
        if any(density.variable for density in self.density.values()):
            raise ValueError("a zone's density is a number in t/m3, or one for each domain.")
        return self


class Audit(Section):
    model: File
    columns: dict[str, str] = {}
    size: tuple[Positive, Positive, Positive] | None = None
    azimuth: float = 0.0
    origin: tuple[float, float, float] | None = None
    density: Annotated[float, Field(ge=0.3, le=8)] | None = None
    domains: dict[str, Names] = {}
    categories: dict[Category, Names] = {}

    @classmethod
    def _expanded(cls, given: Any) -> Any:
        return {"model": given} if isinstance(given, str) else given


class Resources(Section):
    estimate: Literal["simulated", "kriged", "inverse_distance"] = "simulated"
    limits: dict[str, Limit] = {}
    cutoffs: dict[str, Annotated[list[float], Field(min_length=1, max_length=100)]] = {}
    band: Share = 0.9
    dilution: Annotated[float, Field(ge=0, lt=1)] = 0.0
    recovery: Annotated[float, Field(gt=0, le=1)] = 1.0
    waste: dict[str, float] = {}
    bench: Positive | None = None
    depth_bands: Annotated[list[Positive], OneOrMore, AfterValidator(lambda depths: sorted(set(depths)))] = []
    pit: Pit | None = None
    underground: Underground | None = None
    stopes: Stopes | None = None
    minimum_width: Positive | None = None
    smallest_patch: Positive | None = None
    mined_out: Annotated[list[MeshFile], OneOrMore] = []
    waste_density: Annotated[float, Field(ge=0.5, le=8)] | None = None
    prices_are_assumed: bool = False

    @model_validator(mode="after")
    def _below_a_pit(self) -> Self:
        if self.underground and not self.pit:
            raise ValueError("`underground` is for what a `pit` leaves. With no pit, put its limits under `limits`.")
        if self.stopes and self.pit and not self.underground:
            raise ValueError("`stopes` beside a `pit` need their own cut-off. Give it under `underground.limits`.")
        return self

    @property
    def has_prospects(self) -> bool:
        return bool(self.pit or self.stopes or self.minimum_width or self.smallest_patch or self.mined_out)


class Support(Section):
    holes: Annotated[int, Field(ge=1, le=20)] | None = None
    distance: Positive | None = None


class Classification(Section):
    annual_tonnes: Positive | None = None
    rate_is_assumed: bool = False
    rule: Rule = "confidence"
    tolerance: Share = 0.15
    probability: Share = 0.9
    variables: Names | None = None
    window_height: Count | None = None
    extrapolation: Annotated[float, Field(ge=0, le=2)] = 0.5
    below_holes: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None
    measured: Support = Support()
    indicated: Support = Support()
    inferred: Support = Support()
    spacings: tuple[Positive, Positive, Positive] | None = None
    passes: tuple[Positive, Positive, Positive] | None = None
    efficiencies: tuple[float, float] = (0.5, 0.3)
    slopes: tuple[float, float] = (0.9, 0.7)
    smoothing: bool = True
    drawn: dict[Category, Annotated[list[MeshFile], OneOrMore]] = {}
    by_pass: Annotated[list[Category], OneOrMore] = []

    @model_validator(mode="after")
    def _rule_has_its_terms(self) -> Self:
        if self.rule == "drawn" and not self.drawn:
            raise ValueError("the rule `drawn` needs the categories' files, under `drawn`.")
        if self.rule == "pass" and not self.by_pass:
            raise ValueError("the rule `pass` needs each pass's category, as in `by_pass: [indicated, inferred]`.")
        return self


class Drilling(Section):
    spacings: list[Positive] | None = None
    holes: Annotated[int, Field(ge=0, le=200)] = 10


class Truth(Section):
    totals: File
    curves: File | None = None


class Report(Section):
    note: str | None = None
    author: str | None = None
    effective_date: datetime.date | None = None
    logo: File | None = None
    text: dict[str, File] = {}
    tons: Literal["metric", "short"] = "metric"
    metal_units: dict[str, MassUnit] = {}
    edition: Literal["technical", "teaching"] = "technical"
    figures: Names = []
    template: File | None = None
    earlier_run: Annotated[str, Field(min_length=1, pattern="^[^\\x00]*$")] | None = None

    @model_validator(mode="after")
    def _known_topics(self) -> Self:
        refuse_unknown(self.text, ["introduction", *TOPICS], "topic of `text`")
        if self.logo and not self.logo.file.lower().endswith((".png", ".jpg", ".jpeg")):
            raise ValueError("the logo must be a PNG or a JPEG file.")
        return self
