"""Realizations on disk: a Zarr store for each batch, so that a run can resume, and grow, by whole batches."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from geostat.arrays import Array, Columns
from geostat.geometry.discretization import holds_ground
from geostat.geometry.grid import Grid
from geostat.parallel import as_finished
from geostat.simulation.graph import batch_counts

_VALUES_IN_MEMORY = 4_000_000
_BLOCKS_IN_A_CHUNK = 32_768


def write_batches(
    folder: Path, compute: Callable[[int, int], xr.Dataset], realizations: int, batch_size: int, label: str
) -> int:
    """Compute, on dask, the batches that the folder lacks; returns how many realizations that was.

    The caller writes what the workers return, so they need no shared disk.
    """
    folder.mkdir(parents=True, exist_ok=True)
    counts = batch_counts(realizations, batch_size)
    missing = [(batch, count) for batch, count in enumerate(counts) if _find(folder, batch, count) is None]
    for (batch, count), dataset in as_finished(partial(_compute, compute), missing, label):
        unfinished = folder / "unfinished"
        chunks = {
            name: {"chunks": tuple(max(min(n, _BLOCKS_IN_A_CHUNK), 1) for n in v.shape)} for name, v in dataset.items()
        }
        shutil.rmtree(unfinished, ignore_errors=True)
        dataset.to_zarr(_store(unfinished), zarr_format=2, consolidated=True, encoding=chunks)
        unfinished.rename(folder / f"{batch:05d}-{count}.zarr")
    return sum(count for _, count in missing)


def _store(path: Path | None) -> Any:
    """Zarr parses a bare path as a URL, and so would end it at a # or a ?."""
    from zarr.storage import LocalStore

    return LocalStore(Path(str(path)))


def _compute(compute: Callable[[int, int], xr.Dataset], part: tuple[int, int]) -> xr.Dataset:
    return compute(*part)


def _find(folder: Path, batch: int, count: int) -> Path | None:
    return next((path for path in folder.glob(f"{batch:05d}-*.zarr") if int(path.stem.split("-")[1]) >= count), None)


@dataclass(frozen=True, eq=False)
class Realizations:
    """Reads pieces of bounded size, so that memory does not grow with the number of realizations."""

    folder: str
    count: int
    batch_size: int
    grid: Grid
    cells: Array
    sizes: Array
    """The area or volume of each block inside the domain."""

    @property
    def inside(self) -> Array:
        return holds_ground(self.grid, self.sizes)

    @cached_property
    def _batches(self) -> list[xr.Dataset]:
        counts = batch_counts(self.count, self.batch_size)
        paths = [_find(Path(self.folder), batch, count) for batch, count in enumerate(counts)]
        opened = [
            xr.open_zarr(_store(path), chunks=None, consolidated=True, zarr_format=2, decode_cf=False) for path in paths
        ]
        return [batch.isel(realization=slice(count)) for batch, count in zip(opened, counts, strict=True)]

    @cached_property
    def _whole(self) -> Columns | None:
        return (
            self._read(slice(0, self.count), slice(None)) if self.count * len(self.cells) <= _VALUES_IN_MEMORY else None
        )

    def read(self, realizations: slice, blocks: slice = slice(None)) -> Columns:
        """Arrays (realization, block)."""
        if self._whole is None:
            return self._read(realizations, blocks)
        return {name: values[realizations, blocks] for name, values in self._whole.items()}

    def _read(self, realizations: slice, blocks: slice) -> Columns:
        start, stop, _ = realizations.indices(self.count)
        parts = []
        for batch in range(start // self.batch_size, -(-stop // self.batch_size)):
            rows = slice(max(start - batch * self.batch_size, 0), stop - batch * self.batch_size)
            parts.append({str(n): v[rows, blocks].values for n, v in self._batches[batch].items() if "block" in v.dims})
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def realization_slices(self) -> Iterator[slice]:
        step = int(np.clip(_VALUES_IN_MEMORY // len(self.cells), 5, 100))
        return (slice(start, min(start + step, self.count)) for start in range(0, self.count, step))

    def block_slices(self) -> Iterator[slice]:
        step = max(_VALUES_IN_MEMORY // self.count, 1)
        return (slice(start, start + step) for start in range(0, len(self.cells), step))

    def at_probes(self, most: int = 100) -> xr.Dataset:
        """What the first realizations hold beside their blocks."""
        batches = [batch.drop_dims("block").compute() for batch in self._batches[: -(-most // self.batch_size)]]
        return xr.concat(batches, "realization")


@dataclass(frozen=True, eq=False)
class HeldRealizations(Realizations):
    """The same, with the batches in memory."""

    held: Sequence[xr.Dataset]

    @cached_property
    def _batches(self) -> list[xr.Dataset]:
        return list(self.held)


def held_batches(compute: Callable[[int, int], xr.Dataset], realizations: int, batch_size: int) -> list[xr.Dataset]:
    parts = list(enumerate(batch_counts(realizations, batch_size)))
    return [dataset for _, dataset in as_finished(partial(_compute, compute), parts, "batches")]
