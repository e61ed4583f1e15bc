"""A geology that was simulated from a training image, beside that image, the holes and any truth."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from geostat.core.arrays import Array, band
from geostat.core.geometry.grid import Grid
from geostat.core.showing import Shown
from geostat.mining.checks import geology
from geostat.mining.geology.ground import Ground

_MOST_LAGS = 15


@dataclass(frozen=True, eq=False, repr=False)
class ImageComparison(Shown):
    """It plots `sections`, or the `kind` `probabilities`, `thickness`, `variograms` or `connectivity`."""

    ensemble: geology.Ensemble
    grid: Grid
    outline: shapely.Geometry
    logs: pd.DataFrame
    scanned: Array
    """The part of the image that the scan can reach."""
    truth: Array | None
    codes: Mapping[str, int]
    ore: Mapping[str, int]
    """The codes of the domains."""

    @classmethod
    def of(
        cls,
        paths: Sequence[Path],
        ground: Ground,
        logs: pd.DataFrame,
        *,
        scanned: Array,
        codes: Mapping[str, int],
        truth: Array | None = None,
    ) -> ImageComparison:
        ensemble = geology.Ensemble.of(map(np.load, paths), sorted(set(codes.values())))
        ore = {name: codes[name] for name in ground.bodies}
        return cls(ensemble, ground.blocks.refined(ground.nodes), ground.outline, logs, scanned, truth, codes, ore)

    @property
    def chances(self) -> dict[str, Array]:
        return {name: self.ensemble.probabilities[self.ensemble.codes.index(code)] for name, code in self.ore.items()}

    @property
    def lags(self) -> list[int]:
        return [min(count // 2, _MOST_LAGS) for count in self.grid.array_shape]

    def proportions(self) -> pd.DataFrame:
        """In percent."""
        codes, drawn = self.ensemble.codes, self.ensemble.proportions
        low, high = band(drawn)
        shares = {
            "image": geology.proportions(self.scanned, codes),
            "holes": geology.proportions(self.logs["code"].to_numpy(), codes),
            "realizations": drawn.mean(axis=0),
            "P05": low,
            "P95": high,
        }
        if self.truth is not None:
            shares["truth"] = geology.proportions(self.truth, codes)
        names = {code: name for name, code in self.codes.items()}
        return 100 * pd.DataFrame(shares, [names[code] for code in codes])
