"""The sections that say what was measured: data, variables, composition and coal."""

import math
from typing import Annotated, Any, Literal, Self, get_type_hints

from pydantic import Field, field_validator, model_validator

from geostat.core.statistics.arguments import MISSING_NUMBERS
from geostat.core.units import unit_of
from geostat.mining.drillholes.rules import Repairs
from geostat.template.study.schema.base import (
    Bound,
    Crs,
    File,
    Names,
    NumberOrText,
    OneOrMore,
    Positive,
    Section,
    refuse_unknown,
)


class Data(Section):
    samples: File | None = None
    collar: File | None = None
    survey: File | None = None
    assay: File | None = None
    lithology: File | None = None
    density: File | None = None
    length_unit: Literal["m", "ft"] = "m"
    crs: Crs | None = None
    barren: Names = []
    abandoned: Names = []
    dip_down: Literal["negative", "positive"] | None = None
    dip_from: Literal["horizontal", "vertical"] | None = None
    missing: Annotated[list[NumberOrText], OneOrMore] = list(MISSING_NUMBERS)
    below_detection: Literal["half", "limit", "zero", "missing"] = "half"
    lost_core: Names | None = None
    repairs: Repairs = Repairs()

    @field_validator("length_unit", mode="before")
    @classmethod
    def _in_any_spelling(cls, given: Any) -> Any:
        return known.name.removeprefix("US ") if isinstance(given, str) and (known := unit_of(given)) else given

    @field_validator("repairs", mode="before")
    @classmethod
    def _known_repairs(cls, given: Any) -> Any:
        if isinstance(given, dict):
            refuse_unknown(given, get_type_hints(Repairs))
        return given

    @model_validator(mode="after")
    def _complete(self) -> Self:
        drilled = self.collar or self.assay or self.survey or self.lithology
        if not (self.collar and self.assay if drilled else self.samples):
            raise ValueError("give `samples` (one row a point), or both `collar` and `assay`.")
        if both := set(self.barren) & set(self.abandoned):
            raise ValueError(f"{min(both)} is listed as both barren and abandoned. It can only be one.")
        return self


class Certificate(Section):
    value: Positive
    sd: Positive


class Qaqc(Section):
    standards: File | None = None
    blanks: File | None = None
    duplicates: File | None = None
    certified: dict[str, dict[str, Certificate]] = {}
    blank_limits: dict[str, Positive] = {}
    pair_distance: Positive | None = None

    @model_validator(mode="after")
    def _with_their_tables(self) -> Self:
        if (self.certified and not self.standards) or (self.blank_limits and not self.blanks):
            raise ValueError("`certified` needs a table of `standards`, and `blank_limits` one of `blanks`.")
        return self

    @property
    def has_tables(self) -> bool:
        return bool(self.standards or self.blanks or self.duplicates)


class Limit(Section):
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give `min`, `max` or both.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("`min` is above `max`, so nothing could pass.")
        return self


class Cap(Section):
    value: float | None = None
    percentile: Annotated[float, Field(gt=0, le=100)] | None = None
    deviations: Positive | None = None

    @classmethod
    def _expanded(cls, given: Any) -> Any:
        return {"value": given} if isinstance(given, str | int | float) else given

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if [self.value, self.percentile, self.deviations].count(None) != 2:
            raise ValueError("give one of `value`, `percentile` and `deviations`.")
        return self


class Variable(Section):
    unit: str = ""
    column: str | Annotated[list[str], Field(min_length=1)] | None = None
    label: str | None = None
    basis: str | None = None
    scale: Positive | None = None
    convert_from: str | None = None
    bounds: tuple[Bound, Bound] | None = None
    keeps: Literal["above", "below"] | None = None
    metal: bool | None = None
    accumulate: bool = False
    weighted_by: str | None = None
    cap: Cap | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.bounds and (any(map(math.isnan, self.bounds)) or self.bounds[0] >= self.bounds[1]):
            raise ValueError("bounds are the least and the most, in that order.")
        return self


class Composition(Section):
    parts: Annotated[list[str], Field(min_length=2)]
    total: Positive = 100.0
    tolerance: Positive = 2.0
    partition: list[list[int]] | None = None

    @model_validator(mode="after")
    def _valid_partition(self) -> Self:
        if len(set(self.parts)) < len(self.parts):
            raise ValueError("a part is listed twice.")
        if self.partition:
            from geostat.core.transforms.log_ratio import contrasts

            if any(len(row) != len(self.parts) for row in self.partition):
                raise ValueError(f"each row of the partition needs {len(self.parts)} entries, one for each part.")
            contrasts(self.partition)
        return self


class Coal(Section):
    moisture: str = "moisture"
    to_moisture: Annotated[float, Field(ge=0, lt=100)]
    rebase: Names = []
    density: str | None = None


class Washing(Section):
    table: File | None = None
    column: str | None = None
    density: Annotated[float, Field(ge=1, le=3.5)] | None = None
    target: dict[str, float] = {}
