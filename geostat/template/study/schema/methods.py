"""The sections that choose methods: statistics, variograms, estimation and simulation."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from geostat.core import size_caps
from geostat.core.estimation.passes import checked_passes
from geostat.template.study.schema.base import Count, ForAllOrEach, Names, OneOrMore, Positive, Range, Section, Share

Ranges = Annotated[list[Range], OneOrMore, Field(min_length=1, max_length=3)]
Angles = tuple[float, float, float]


class Statistics(Section):
    declustering: Literal["ground", "cells", "polygons", "none"] = "ground"
    cell: Positive | None = None
    caps_on: Literal["composites", "assays"] = "composites"


class Structure(Section):
    shape: Literal["spherical", "exponential", "gaussian", "hole_effect", "linear", "power", "de_wijsian"] = "spherical"
    sill: Positive
    ranges: Ranges
    angles: Angles = (0.0, 0.0, 0.0)
    exponent: Annotated[float, Field(gt=0, lt=2)] | None = None

    @model_validator(mode="after")
    def _exponent_of_a_power(self) -> Self:
        if (self.shape == "power") != (self.exponent is not None):
            raise ValueError("a power structure, and no other, has an `exponent`.")
        return self


class VariogramModel(Section):
    nugget: Annotated[float, Field(ge=0)] = 0.0
    structures: list[Structure] = []


class Variograms(Section):
    lag: Positive | None = None
    lags: Annotated[int, Field(ge=2, le=200)] | None = None
    shape: Literal["spherical", "exponential", "gaussian"] = "spherical"
    anisotropy: bool = True
    models: dict[str, VariogramModel] = {}
    factors: dict[str, VariogramModel] = {}


class Search(Section):
    ranges: Ranges | None = None
    angles: Angles = (0.0, 0.0, 0.0)
    min_samples: Count = 1
    max_samples: Annotated[int, Field(ge=1, le=2000)] | None = None
    max_per_octant: Count | None = None
    max_per_hole: Count | None = None


class Pass(Search):
    min_holes: Count = 1


def _can_be_met(by_variable: dict[str, list[Pass]]) -> dict[str, list[Pass]]:
    for passes in by_variable.values():
        checked_passes([rules.model_dump() for rules in passes])
    return by_variable


Passes = Annotated[dict[str, list[Pass]], ForAllOrEach, AfterValidator(_can_be_met)]
Kriging = Literal["ordinary", "simple"]
Follow = Literal["body", "none"]
Points = Annotated[list[Annotated[int, Field(ge=1, le=20)]], Field(min_length=2, max_length=3)]


class HighGrade(Section):
    above: float
    within: Annotated[float, Field(ge=0)]
    beyond: Literal["capped", "left_out"] = "capped"


class Estimation(Section):
    kriging: Kriging = "ordinary"
    search: Search = Search()
    passes: Passes = {}
    high_grade: dict[str, HighGrade] = {}
    follow: Follow = "none"
    discretization: Points | None = None
    power: Positive | None = None
    section_azimuth: float = 90.0
    disagreement: Share = 0.15


class OwnEstimation(Section):
    """The same keys, under a domain."""

    kriging: Kriging | None = None
    search: Search | None = None
    passes: Passes | None = None
    high_grade: dict[str, HighGrade] | None = None
    follow: Follow | None = None
    discretization: Points | None = None
    power: Positive | None = None
    section_azimuth: float | None = None
    disagreement: Share | None = None


class Trend(Section):
    axes: Annotated[list[Literal["x", "y", "z"]], OneOrMore, Field(min_length=1)] = ["z"]
    degree: Annotated[int, Field(ge=1, le=3)] = 1
    variables: Names | None = None


class Simulation(Section):
    realizations: Annotated[int, Field(ge=0, le=size_caps.REALIZATIONS)] = 100
    method: Literal["gaussian", "cosimulation", "direct"] = "gaussian"
    decorrelation: Literal["pca", "maf", "msc"] = "pca"
    maf_distance: Positive | None = None
    weigh_lags_by_pairs: bool = False
    together: Names | None = None
    trend: Trend | None = None
    follow_drift: bool = True
    parameter_uncertainty: bool = True
    search: Search = Search()

    @model_validator(mode="after")
    def _small_systems(self) -> Self:
        if self.realizations == 1:
            raise ValueError("one realization shows no spread. Give `realizations` 2 or more, or 0 beside an estimate.")
        if (self.search.max_samples or 0) > 200:
            raise ValueError("search.max_samples can be 200 at most, since a system is solved at every node.")
        return self
