"""The samples of a study, with what else its holes say about the ground."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geostat.core.geometry.solids import Solid
from geostat.core.geometry.surfaces import Surface
from geostat.mining.geology.lens import Attitude


@dataclass(frozen=True)
class SampleSet:
    """The samples of every domain, and what else the holes say about the ground."""

    samples: pd.DataFrame
    domains: Sequence[str]
    collars: pd.DataFrame
    """`hole`, x, y, and if they are known z and whether it is `underground`."""
    topography: Surface | None = None
    stacked: bool = False
    intercepts: pd.DataFrame = field(default_factory=pd.DataFrame)
    """For each seam, a row for each hole that says where it is, how thick, or that it is absent."""
    partings: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Those within the intercepts that are no part of the tonnes."""
    markers: pd.DataFrame = field(default_factory=pd.DataFrame)
    """In a volume, places along the holes, each with the domain that is there."""
    logs: pd.DataFrame = field(default_factory=pd.DataFrame)
    """For direct sampling, the image's code at places along the holes."""
    traces: pd.DataFrame = field(default_factory=pd.DataFrame)
    at_walls: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Assays by their distance from each domain's wall."""
    solids: dict[str, Solid] = field(default_factory=dict)
    attitude: Attitude | None = None
    """Of a lens. Its samples and intercepts are then in its plane."""

    def of(self, domain: str) -> pd.DataFrame:
        """One domain's samples, without the columns that it has nothing in."""
        return self.samples[self.samples["domain"] == domain].dropna(axis=1, how="all").reset_index(drop=True)

    @property
    def has_elevations(self) -> bool:
        return self.topography is not None or "z" in self.collars

    @property
    def flat_datum(self) -> Surface | None:
        """What depths are measured from, where no elevation is known."""
        return None if self.has_elevations else Surface(np.array([[*self.collars[["x", "y"]].iloc[0], 0.0]]))

    @property
    def has_tonnes(self) -> bool:
        return "thickness" in self.samples or "z" in self.samples
