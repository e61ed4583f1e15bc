"""The sections that give the rock a value, and say how it could be mined."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from geostat.template.study.schema.base import Positive, Section
from geostat.template.study.schema.model import MeshFile

MassUnit = Literal["t", "kg", "g", "lb", "oz", "st"]


def _as_a_slope(given: float | dict[float, float]) -> Any:
    angles = list(given.values()) if isinstance(given, dict) else [given]
    if not angles or not all(0 < angle < 90 for angle in angles):
        raise ValueError("a slope is above 0 and below 90 degrees from the horizontal. No pit has vertical walls.")
    if isinstance(given, dict) and len({azimuth % 360 for azimuth in given}) < len(given):
        raise ValueError("two of the azimuths are the same direction.")
    return given


def _as_a_cost(cost: float) -> float:
    if cost < 0:
        raise ValueError("a cost cannot be negative. Write it as what is paid for a tonne; it is taken from the value.")
    return cost


def _as_a_share(share: float) -> float:
    if not 0 < share <= 1:
        raise ValueError("give a share above 0 and up to 1, such as 0.85 for 85 %.")
    return share


Slope = Annotated[float | dict[float, float], AfterValidator(_as_a_slope)]
Cost = Annotated[float, AfterValidator(_as_a_cost)]
Part = Annotated[float, AfterValidator(_as_a_share)]


class Metal(Section):
    price: Positive
    per: MassUnit
    recovery: Part = 1.0
    payable: Part = 1.0


class Derived(Section):
    unit: str = ""
    label: str | None = None
    sum: dict[str, float] = {}
    metals: dict[str, Metal] = {}
    equivalent: str | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if bool(self.sum) == bool(self.metals):
            raise ValueError("give either the weights of a `sum`, or `metals` with their prices.")
        if self.equivalent and self.equivalent not in self.metals:
            raise ValueError(f"`equivalent` names one of its `metals`; got {self.equivalent!r}.")
        return self


class Pit(Section):
    value: str | None = None
    slope: Slope | None = None
    slopes: dict[str, Slope] = {}
    mining_cost: Cost | None = None
    processing_cost: Cost | None = None
    revenue_factor: Annotated[float, Field(gt=0, le=10)] = 1.0
    shell: MeshFile | None = None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        needed = ("slope", "value", "mining_cost", "processing_cost")
        if not self.shell and (lacking := [key for key in needed if getattr(self, key) is None]):
            raise ValueError(f"a pit needs its `{lacking[0]}`, unless its `shell` is given.")
        if (self.value is None) != (self.processing_cost is None):
            raise ValueError("give `value` and `processing_cost` together: they make the cut-off.")
        return self
