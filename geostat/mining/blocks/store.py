"""Realizations on disk: a Zarr store for each task, so that a run can resume, and grow."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from geostat.core.arrays import Array, Columns
from geostat.core.compute import spill
from geostat.core.compute.parallel import as_finished, memory_for_a_part, workers
from geostat.core.compute.simd import FEWEST_LANES
from geostat.core.geometry.discretization import holds_ground
from geostat.core.geometry.grid import Grid
from geostat.core.simulation.graph import batch_counts
from geostat.core.simulation.joint import SMALLEST_TASK
from geostat.mining.files.runs import portable_names
from geostat.mining.files.seals import is_intact, seal

_VALUES_IN_MEMORY = 4_000_000
_BLOCKS_IN_A_CHUNK = 32_768
_MOST_BYTES_A_TASK = 800_000_000


Compute = Callable[[int, int, int], xr.Dataset]
"""`compute(batch, count, skip)` gives the first `count` realizations of a batch, but for the first `skip`."""


def write_batches(
    folder: Path, compute: Compute, realizations: int, batch_size: int, label: str, memory: int = 0
) -> int:
    """Compute, on dask, the realizations that the folder lacks or holds damaged; returns how many that was.

    One of them needs so many bytes of `memory`. The caller writes what the workers return, so they need no shared disk.
    """
    folder.mkdir(parents=True, exist_ok=True)
    for path in folder.glob("*.zarr"):
        if not is_intact(path):
            shutil.rmtree(path)
    held = {number for stored in _stored(folder) for number in stored}
    parts = tasks(realizations, batch_size, held, memory)

    def write(part: range, dataset: xr.Dataset) -> None:
        unfinished = folder / "unfinished"
        # Each is a folder, and to Windows Co is CO, and aux is a device.
        names = {name: own for name, own in portable_names(map(str, dataset)).items() if own != name}
        dataset = dataset.rename_vars(names).assign_attrs(names={own: name for name, own in names.items()})
        chunks = {
            name: {"chunks": tuple(max(min(n, _BLOCKS_IN_A_CHUNK), 1) for n in v.shape)} for name, v in dataset.items()
        }
        shutil.rmtree(unfinished, ignore_errors=True)
        dataset.to_zarr(_store(unfinished), zarr_format=2, consolidated=True, encoding=chunks)
        seal(unfinished.rename(folder / f"{part.start:05d}-{len(part)}.zarr"))

    _computed(compute, parts, batch_size, label, memory, write)
    return sum(map(len, parts))


def tasks(realizations: int, batch_size: int, held: Collection[int] = (), memory: int = 0) -> list[range]:
    """Whole batches share the most. They are cut up only so far as to fit in memory, and give each worker a part."""
    unit = batch_size if batch_size % SMALLEST_TASK else SMALLEST_TASK
    batch_counts(realizations, batch_size)
    units = [range(first, min(first + unit, realizations)) for first in range(0, realizations, unit)]
    missing = [each for each in units if any(number not in held for number in each)]
    places = groupby(enumerate(missing), lambda each: (each[1].start // batch_size, each[1].start // unit - each[0]))
    runs = [[each for _, each in run] for _, run in places]
    room, wanted = _room(), min(workers(), len(missing))
    most = batch_size // unit
    while most > 1 and (_bytes(most * unit, memory) > room or sum(-(-len(run) // most) for run in runs) < wanted):
        most -= 1
    cuts = [(run, np.linspace(0, len(run), -(-len(run) // most) + 1).round().astype(int)) for run in runs]
    return [range(run[first].start, run[stop - 1].stop) for run, ends in cuts for first, stop in pairwise(ends)]


def _room() -> int:
    """For a task's arrays. What even the smallest task cannot fit in it goes to a file."""
    return min(_MOST_BYTES_A_TASK, memory_for_a_part())


def _bytes(realizations: int, memory: int) -> int:
    """They are held in whole vectors."""
    return -(-realizations // FEWEST_LANES) * FEWEST_LANES * memory


def _computed(
    compute: Compute,
    parts: list[range],
    batch_size: int,
    label: str,
    memory: int,
    store: Callable[[range, xr.Dataset], None] | None = None,
) -> list[xr.Dataset]:
    room, needed = _room(), _bytes(max(map(len, parts), default=0), memory)
    return as_finished(partial(_compute, compute, batch_size, room), parts, label, min(needed, room), store)


def _compute(compute: Compute, batch_size: int, room: int, part: range) -> xr.Dataset:
    batch, skip = divmod(part.start, batch_size)
    with spill.room_for(room):
        return compute(batch, skip + len(part), skip)


def _store(path: Path) -> Any:
    """Zarr parses a bare path as a URL, and so would end it at a # or a ?."""
    from zarr.storage import LocalStore

    return LocalStore(path)


def _stored(folder: Path) -> dict[range, Path]:
    numbers = {path: list(map(int, path.stem.split("-"))) for path in folder.glob("*-*.zarr")}
    return {range(first, first + count): path for path, (first, count) in numbers.items()}


@dataclass(frozen=True, eq=False)
class Realizations:
    """Reads pieces of bounded size, so that memory does not grow with the number of realizations."""

    folder: Path | None
    count: int
    grid: Grid
    cells: Array
    sizes: Array
    """The area or volume of each block inside the domain."""
    held: Sequence[xr.Dataset] = ()
    """The batches, if they are in memory and not in a folder."""

    @property
    def inside(self) -> Array:
        return holds_ground(self.grid, self.sizes)

    def first(self, count: int) -> Realizations:
        """At most so many."""
        return replace(self, count=min(count, self.count))

    def _parts(self) -> Iterator[tuple[Path, slice]]:
        """The stores that are read, each with its rows."""
        stored, done = _stored(self.folder) if self.folder else {}, 0
        while self.folder and done < self.count:
            numbers = max((numbers for numbers in stored if done in numbers), key=lambda numbers: numbers.stop)
            yield stored[numbers], slice(done - numbers.start, self.count - numbers.start)
            done = numbers.stop

    def stored_files(self) -> list[Path]:
        return [path for path, _ in self._parts()]

    @cached_property
    def _batches(self) -> list[xr.Dataset]:
        batches = list(self.held)
        for path, rows in self._parts():
            opened = xr.open_zarr(_store(path), chunks=None, consolidated=True, zarr_format=2, decode_cf=False)
            batches.append(opened.rename_vars(opened.attrs.pop("names")).isel(realization=rows))
        return batches

    def _pieces(self, realizations: slice) -> Iterator[tuple[xr.Dataset, slice]]:
        start, stop, _ = realizations.indices(self.count)
        for batch in self._batches:
            if stop > 0 and start < (size := batch.sizes["realization"]):
                yield batch, slice(max(start, 0), min(stop, size))
            start, stop = start - batch.sizes["realization"], stop - batch.sizes["realization"]

    @cached_property
    def _whole(self) -> Columns | None:
        fits = self.count * len(self.cells) <= _VALUES_IN_MEMORY
        return self._read(slice(0, self.count), slice(None)) if fits else None

    def read(self, realizations: slice, blocks: slice = slice(None)) -> Columns:
        """Arrays (realization, block)."""
        if self._whole is None:
            return self._read(realizations, blocks)
        return {name: values[realizations, blocks] for name, values in self._whole.items()}

    def _read(self, realizations: slice, blocks: slice) -> Columns:
        parts = [
            {str(name): each[rows, blocks].values for name, each in batch.variables.items() if "block" in each.dims}
            for batch, rows in self._pieces(realizations)
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def realization_slices(self) -> Iterator[slice]:
        step = int(np.clip(_VALUES_IN_MEMORY // len(self.cells) // FEWEST_LANES, 1, 13)) * FEWEST_LANES
        return (slice(start, min(start + step, self.count)) for start in range(0, self.count, step))

    def block_slices(self) -> Iterator[slice]:
        step = max(_VALUES_IN_MEMORY // self.count, 1)
        return (slice(start, start + step) for start in range(0, len(self.cells), step))

    def at_probes(self, most: int = 100) -> xr.Dataset:
        """What the first realizations hold beside their blocks."""
        batches = [each.drop_dims("block").isel(realization=rows).compute() for each, rows in self._pieces(slice(most))]
        return xr.concat(batches, "realization")


def held_batches(compute: Compute, realizations: int, batch_size: int, memory: int = 0) -> list[xr.Dataset]:
    parts = tasks(realizations, batch_size, memory=memory)
    return _computed(compute, parts, batch_size, "batches", memory)
