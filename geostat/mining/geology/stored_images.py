"""Realizations of the geology on disk, a file for each, so that a run can resume, and grow."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.compute.parallel import as_finished
from geostat.core.source import code_digest
from geostat.mining.files import records
from geostat.mining.files.seals import is_intact, seal


@dataclass(frozen=True)
class StoredImages:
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
