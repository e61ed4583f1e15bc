"""The sections that choose methods: statistics, variograms, estimation and simulation."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from geostat.core import size_caps
from geostat.template.study.schema.base import Count, Names, OneOrMore, Positive, Range, Section, Share

Ranges = Annotated[list[Range], OneOrMore, Field(min_length=1, max_length=3)]
Angles = tuple[float, float, float]


class Statistics(Section):
    declustering: Literal["ground", "cells", "polygons", "none"] = "ground"
    cell: Positive | None = None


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


class Estimation(Section):
    kriging: Literal["ordinary", "simple"] = "ordinary"
    search: Search = Search()
    power: Positive | None = None
    section_azimuth: float = 90.0
    disagreement: Share = 0.15


class Trend(Section):
    axes: Annotated[list[Literal["x", "y", "z"]], OneOrMore, Field(min_length=1)] = ["z"]
    degree: Annotated[int, Field(ge=1, le=3)] = 1
    variables: Names | None = None


class Simulation(Section):
    realizations: Annotated[int, Field(ge=2, le=size_caps.REALIZATIONS)] = 100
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
        if (self.search.max_samples or 0) > 200:
            raise ValueError("search.max_samples can be 200 at most, since a system is solved at every node.")
        return self
