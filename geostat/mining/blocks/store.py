"""Realizations on disk: a folder for each task, so that a run can resume, and grow."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import groupby, pairwise, starmap
from pathlib import Path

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
from geostat.mining.files import records
from geostat.mining.files.seals import is_intact, seal

_VALUES_IN_MEMORY = 4_000_000
_BLOCKS, _NAMES, _BESIDE = "blocks.npy", "names.json", "beside.json"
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
    for path in _stored(folder).values():
        if not is_intact(path):
            shutil.rmtree(path)
    held = {number for stored in _stored(folder) for number in stored}
    parts = tasks(realizations, batch_size, held, memory)

    def write(part: range, dataset: xr.Dataset) -> None:
        unfinished = folder / "unfinished"
        shutil.rmtree(unfinished, ignore_errors=True)
        blocks = _of_the_blocks(dataset)
        records.save(unfinished / _NAMES, list(blocks), unfinished)
        records.save(unfinished / _BESIDE, dataset.drop_dims("block"), unfinished)
        np.save(unfinished / _BLOCKS, np.array(list(blocks.values()), order="C"))
        seal(unfinished.rename(folder / f"{part.start:05d}-{len(part)}.batch"))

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


def _of_the_blocks(batch: xr.Dataset) -> Columns:
    return {str(name): variable.values for name, variable in batch.variables.items() if "block" in variable.dims}


def stored_blocks(path: Path) -> Columns:
    """A task's arrays (realization, block). They are mapped, so only what is used is read."""
    return dict(zip(records.load(path / _NAMES, path), np.load(path / _BLOCKS, mmap_mode="r"), strict=True))


def _stored(folder: Path) -> dict[range, Path]:
    numbers = {path: list(map(int, path.stem.split("-"))) for path in folder.glob("*-*.batch")}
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

    @cached_property
    def _parts(self) -> list[tuple[range, Path | xr.Dataset]]:
        """Each task's result that is read, with its realizations."""
        ends = np.cumsum([0, *(batch.sizes["realization"] for batch in self.held)])
        parts: list[tuple[range, Path | xr.Dataset]] = list(zip(starmap(range, pairwise(ends)), self.held, strict=True))
        stored, done = _stored(self.folder) if self.folder else {}, 0
        while self.folder and done < self.count:
            numbers = max((numbers for numbers in stored if done in numbers), key=lambda numbers: numbers.stop)
            parts.append((numbers, stored[numbers]))
            done = numbers.stop
        return parts

    def stored_files(self) -> list[Path]:
        return [part for _, part in self._parts if isinstance(part, Path)]

    def _pieces(self, realizations: slice) -> Iterator[tuple[Path | xr.Dataset, slice]]:
        """Tasks of different runs may overlap."""
        start, stop, _ = realizations.indices(self.count)
        for numbers, part in self._parts:
            if start < min(stop, numbers.stop):
                yield part, slice(start - numbers.start, min(stop, numbers.stop) - numbers.start)
                start = numbers.stop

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
        parts = []
        for part, rows in self._pieces(realizations):
            whole = stored_blocks(part) if isinstance(part, Path) else _of_the_blocks(part)
            parts.append({name: np.asarray(values[rows, blocks]) for name, values in whole.items()})
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def realization_slices(self) -> Iterator[slice]:
        step = int(np.clip(_VALUES_IN_MEMORY // len(self.cells) // FEWEST_LANES, 1, 13)) * FEWEST_LANES
        return (slice(start, min(start + step, self.count)) for start in range(0, self.count, step))

    def block_slices(self) -> Iterator[slice]:
        step = max(_VALUES_IN_MEMORY // self.count, 1)
        return (slice(start, start + step) for start in range(0, len(self.cells), step))

    def at_probes(self, most: int = 100) -> xr.Dataset:
        """What the first realizations hold beside their blocks."""
        batches = []
        for part, rows in self._pieces(slice(most)):
            beside = records.load(part / _BESIDE, part) if isinstance(part, Path) else part.drop_dims("block")
            batches.append(beside.isel(realization=rows))
        return xr.concat(batches, "realization")


def held_batches(compute: Compute, realizations: int, batch_size: int, memory: int = 0) -> list[xr.Dataset]:
    parts = tasks(realizations, batch_size, memory=memory)
    return _computed(compute, parts, batch_size, "batches", memory)
