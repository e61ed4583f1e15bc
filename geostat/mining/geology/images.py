"""A geology that was simulated from a training image: its realizations on disk, and how like the image they are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from geostat.core.arrays import Array, band
from geostat.core.compute.parallel import as_finished
from geostat.core.geometry.grid import Grid
from geostat.core.showing import Shown
from geostat.core.source import code_digest
from geostat.mining.checks import geology
from geostat.mining.files import records
from geostat.mining.files.seals import is_intact, seal
from geostat.mining.geology.ground import Ground

_MOST_LAGS = 15


@dataclass(frozen=True)
class StoredImages:
    """A file for each realization, so that a run can resume, and grow."""

    paths: Sequence[Path] = ()
    digest: str = ""
    """Of all that they depend on."""

    def stored_files(self) -> Sequence[Path]:
        return self.paths


def store_images(lazy: xr.DataArray, arguments_digest: str, parent: str | PathLike[str]) -> StoredImages:
    """Compute only those that are missing or damaged."""
    # The first realization shows any change that an author has made to the call.
    digest = records.digest([arguments_digest, lazy[0].values, code_digest()])[:20]
    folder = Path(parent, digest)
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{number:05d}.npy" for number in range(len(lazy))]

    def write(number: int, codes: Array) -> None:
        np.save(paths[number], codes)
        seal(paths[number])

    missing = [number for number, path in enumerate(paths) if not is_intact(path)]
    as_finished(partial(_computed, lazy), missing, "realizations of the geology", store=write)
    return StoredImages(paths, digest)


def _computed(lazy: xr.DataArray, number: int) -> Array:
    return np.asarray(lazy[number].compute(scheduler="synchronous"))


@dataclass(frozen=True, eq=False, repr=False)
class ImageComparison(Shown):
    """The realizations beside the image, the holes and any truth.

    It plots `sections`, or the `kind` `probabilities`, `thickness`, `variograms` or `connectivity`.
    """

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
