"""The samples of a study, with what else its holes say about the ground."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geostat.core.findings import Finding
from geostat.core.geometry.points import positions
from geostat.core.geometry.solids import Solid
from geostat.core.geometry.surfaces import Surface
from geostat.core.transforms.log_ratio import closed
from geostat.core.units import METRES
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
    sections: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each ply, and each parting that is taken with it, with the outcome of its working section."""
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
    by_polygons: bool = False
    """Polygons alone part the domains, so ore in any hole is evidence for each."""
    ore_is_logged: bool = False
    """Codes in the logs chose the samples of a volume."""
    length_unit: str = "m"
    crs: str | None = None
    drilling: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Of drillholes: each one's length, assays, and any campaign and drill type."""

    def of(self, domain: str) -> pd.DataFrame:
        """One domain's samples, without the columns that it has nothing in."""
        return self.samples[self.samples["domain"] == domain].dropna(axis=1, how="all").reset_index(drop=True)

    @property
    def metres(self) -> float:
        return METRES[self.length_unit]

    @property
    def has_depths(self) -> bool:
        return "roof" in self.intercepts and bool(self.intercepts["roof"].notna().any())

    @property
    def places(self) -> pd.DataFrame:
        """The real x and y of all that was drilled."""
        if self.attitude:
            middles = self.attitude.placed(positions(self.intercepts, 2))
            tables = [pd.DataFrame(middles, columns=["x", "y", "z"]), self.collars]
        else:
            tables = [self.collars, self.samples, self.intercepts]
        return pd.concat([table[["x", "y"]] for table in tables if len(table)])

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


def merge_and_close(
    samples: pd.DataFrame,
    variables: Sequence[str],
    composition: tuple[Sequence[str], float] | None,
    findings: list[Finding],
    table: str | None = None,
) -> pd.DataFrame:
    """Twins averaged, a `composition` of parts closed to its total, and rows in an order that is not the files'."""
    modelled = [name for name in ("thickness", *variables) if name in samples]
    place = ["domain", *(axis for axis in "xyz" if axis in samples)]
    samples = samples.sort_values([*place, "hole"])
    twins = samples[place].round(6).groupby(place, sort=False).ngroup()
    if twins.duplicated().any():
        holes = samples[["hole"]].assign(first=samples["hole"].groupby(twins).transform("first"))
        for row, hole, first in holes[twins.duplicated()].itertuples():
            message = f"It is at the same place as another sample ({first}). The two are averaged."
            findings.append(Finding("warning", "twin-samples", message, table, row if table else None, hole))
        averaged = dict.fromkeys(samples.filter([*modelled, "depth"]), "mean")
        samples = samples.groupby(twins).agg(dict.fromkeys(samples, "first") | averaged)
    if composition:
        parts, total = composition
        samples = closed(samples, parts, total)
        has_part = samples[parts].notna()
        incomplete = has_part.any(axis=1) & ~has_part.all(axis=1)
        for row, hole in samples.loc[incomplete, "hole"].items():
            message = "It lacks a part of the composition, so its other parts are not used."
            findings.append(Finding("warning", "incomplete-composition", message, table, row if table else None, hole))
        samples.loc[incomplete, parts] = np.nan
    return samples.dropna(subset=modelled, how="all").reset_index(drop=True)
