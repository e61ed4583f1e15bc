"""Direct sampling of categories from a training image (Mariethoz, Renard & Straubhaar 2010)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, listing, warn
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.points import numeric_columns, positions
from geostat.core.simulation.graph import active_cells, lazy_variables
from geostat.core.simulation.patterns import WORDS, Image, visit
from geostat.core.simulation.streams import stream

_MOST_CATEGORIES, _MOST_OFFSETS, _TREND_CLASSES = 32, 400_000, 32


def simulate_direct_sampling(
    image: ArrayLike,
    grid: Grid,
    *,
    samples: pd.DataFrame | None = None,
    variable: str | None = None,
    neighbours: int = 24,
    threshold: float = 0.01,
    scan_fraction: float = 0.5,
    realizations: int = 100,
    seed: int = 1,
    mask: Array | xr.DataArray | None = None,
    passes: int = 2,
    window: Sequence[Sequence[int]] | None = None,
    trend: tuple[ArrayLike, ArrayLike] | None = None,
    trend_tolerance: float | None = None,
    stretch: Sequence[float] | None = None,
) -> xr.DataArray:
    """Fill a grid with categories, each copied from a place in the image whose surroundings match the node's.

    Parameters
    ----------
    image
        Integer codes (z, y, x) or (y, x), with the grid's cell size. A negative code is unknown and is never copied.
    samples, variable
        Hard data: a cell that holds samples keeps their commonest code.
    neighbours
        How many of the nearest known nodes are matched. The farthest are dropped where the image has no room for them.
    threshold
        The share of them that may differ. If no place scanned is that good, one of the best is taken.
    scan_fraction
        The share of the image that is scanned for each node.
    mask
        True where to simulate, in the grid's shape. The rest is NaN.
    passes
        Each pass after the first simulates again the nodes that found no acceptable place.
    window
        Scan only this part of the image: a start and a stop cell along x, y and z.
    trend, trend_tolerance
        A quantity in the image and in the grid, such as height in the sequence. A node copies only from places whose
        trend is within the tolerance of its own; by default a tenth of the trend's range over the grid.
    stretch
        How far one cell along x, y and z counts when the nearest nodes are chosen; 1 each by default.

    Returns
    -------
    A lazy array (realization, [z,] y, x) of codes: integers, or floats if there is a mask.

    Examples
    --------
    >>> stripes, hole = np.tile([0, 1], (20, 10)), pd.DataFrame({"x": [0.5], "y": 0.5, "code": 1})
    >>> grid = gs.Grid((0, 0), (1, 1), (4, 1))
    >>> gs.simulate_direct_sampling(stripes, grid, samples=hole, variable="code", realizations=1).values.tolist()
    [[[1, 0, 1, 0]]]
    """
    if not (neighbours >= 1 and 0 <= threshold < 1 and 0 < scan_fraction <= 1 and passes >= 1):
        raise InputError(
            "Direct sampling needs neighbours and passes from 1, a threshold "
            "from 0 to below 1 and a scan_fraction above "
            f"0 up to 1; got {neighbours}, {passes}, {threshold} and {scan_fraction}."
        )
    stream(seed)
    crop = tuple(slice(*bounds) for bounds in window[::-1]) if window else ()
    codes, categories = _checked_image(image, crop, grid, neighbours)
    cells = active_cells(grid, mask)
    start = _hard_data(grid, samples, variable, codes)
    allowed, classes = _trend_classes(categories >= 0, crop, grid, cells, trend, trend_tolerance)
    # The longest axis is laid along the words.
    axes = np.argsort((1, *categories.shape)[-3:], kind="stable")

    def turned(array: Array) -> Array:
        return np.ascontiguousarray(array.reshape((1, *array.shape)[-3:]).transpose(axes))

    free = np.zeros(grid.size, bool)
    free[cells] = start.ravel()[cells] < 0
    packed = _packed(turned(categories), [turned(each) for each in allowed])
    steps = np.array([*(stretch or [1.0] * grid.ndim), 1.0][:3], dtype=float)[::-1][axes]
    sampler = _Sampler(
        packed,
        turned(start),
        turned(classes),
        np.argwhere(turned(free.reshape(start.shape))),
        _offsets(turned(start).shape, steps),
        (int(neighbours), float(threshold), float(scan_fraction)),
        passes,
        seed,
        np.argsort(axes),
        codes,
        grid,
        None if mask is None else cells,
    )
    dtype = codes.dtype if mask is None else np.dtype(np.float32)
    lazy = lazy_variables(sampler.realization, ["category"], grid, realizations, 1, dtype)
    return lazy["category"].rename(variable or "category")


class _Sampler(NamedTuple):
    image: Image
    start: Array
    classes: Array
    nodes: Array
    offsets: Array
    rules: tuple[int, float, float]
    passes: int
    seed: int
    axes_back: Array
    codes: Array
    grid: Grid
    kept_cells: Array | None

    def realization(self, number: int, _count: int) -> Array:
        random = stream(self.seed, "direct sampling", number)
        state = random.bit_generator.random_raw(1)
        values = self.start.copy()
        path = self.nodes
        for _ in range(self.passes):
            path, failed = path[random.permutation(len(path))], np.zeros(len(path), bool)
            visit(path, values, self.classes, self.offsets, self.image, *self.rules, state, failed)
            path = path[failed]
        result = self.codes[values.transpose(self.axes_back)].reshape(1, 1, -1)
        if self.kept_cells is None:
            return result.reshape(1, 1, *self.grid.array_shape)
        return self.grid.spread(result[..., self.kept_cells].astype(np.float32), self.kept_cells)


def _checked_image(image: ArrayLike, crop: tuple[slice, ...], grid: Grid, neighbours: int) -> tuple[Array, Array]:
    """The image's codes, and the image as positions in that list, with -1 for unknown."""
    array = np.asarray(image)
    if array.ndim != grid.ndim or len(crop) not in (0, grid.ndim):
        raise InputError(
            f"The grid has {grid.ndim} dimensions, so the image and its window need as many; got {array.shape}."
        )
    array = array[crop]
    if array.dtype.kind not in "biuf" or (array.dtype.kind == "f" and np.nan_to_num(array % 1).any()):
        raise InputError("A training image holds whole-number codes of categories, not continuous values.")
    known = array >= 0
    thin = any(have < min(3, need) for have, need in zip(array.shape, grid.array_shape, strict=True))
    if thin or known.sum() < 4 * neighbours:
        raise InputError(
            f"The image to scan ({' x '.join(map(str, array.shape[::-1]))} "
            f"cells, {known.sum():,} known) is too small to "
            f"hold patterns of {neighbours} neighbours. Use a larger image or window, or fewer neighbours."
        )
    codes = np.sort(pd.unique(array[known])).astype(np.int64)
    if len(codes) > _MOST_CATEGORIES:
        raise InputError(f"The image has {len(codes)} codes, above the limit of {_MOST_CATEGORIES}. Merge some.")
    categories = np.full(array.shape, -1, np.int8)
    for category, code in enumerate(codes):
        categories[array == code] = category
    return codes.astype(np.int16 if codes[-1] < 2**15 else np.int64), categories


def _hard_data(grid: Grid, samples: pd.DataFrame | None, variable: str | None, codes: Array) -> Array:
    start = np.full(grid.size, -1, np.int8)
    if samples is not None:
        if variable is None:
            raise InputError("Name the samples' column of codes with `variable`.")
        samples = samples[~np.isnan(numeric_columns(samples, [variable])[:, 0])]
        strangers = samples[~samples[variable].isin(codes)]
        if len(strangers):
            where = f"Hole {strangers['hole'].iloc[0]}" if "hole" in samples else f"Row {strangers.index[0]}"
            raise InputError(
                f"{where} has the code {float(strangers[variable].iloc[0]):g}, which the image lacks: it has "
                f"{listing(codes, _MOST_CATEGORIES)}. Merge that code into one of these."
            )
        cells = grid.locate(positions(samples, grid.ndim))
        if outside := int((cells < 0).sum()):
            warn(
                "samples-outside",
                f"{counted(outside, 'coded sample')} outside the grid cannot condition direct sampling.",
            )
        holding, which = np.unique(cells[cells >= 0], return_inverse=True)
        votes = np.zeros((len(holding), len(codes)), int)
        np.add.at(votes, (which, np.searchsorted(codes, samples[variable].to_numpy()[cells >= 0])), 1)
        start[holding] = votes.argmax(axis=1)
        if mixed := int(((votes > 0).sum(axis=1) > 1).sum()):
            warn("mixed-cells", f"Samples disagree in {counted(mixed, 'cell')}; each takes its commonest code.")
    return start.reshape(grid.array_shape)


def _trend_classes(
    known: Array,
    crop: tuple[slice, ...],
    grid: Grid,
    cells: Array,
    trend: tuple[ArrayLike, ArrayLike] | None,
    tolerance: float | None,
) -> tuple[list[Array], Array]:
    """Where each class of nodes may copy from, and each node's class."""
    classes = np.zeros(grid.size, np.int8)
    if trend is None:
        return [known], classes.reshape(grid.array_shape)
    in_image, in_grid = np.asarray(trend[0])[crop], np.asarray(trend[1], dtype=float)
    if in_image.shape != known.shape or in_grid.shape != grid.array_shape or np.isnan(in_grid.ravel()[cells]).any():
        raise InputError(
            "The trend needs an array of the image's shape, and one of the grid's with a value at each node."
        )
    values = in_grid.ravel()[cells]
    step = max(float(np.ptp(values)) / (_TREND_CLASSES - 1), 1e-12)
    classes[cells] = np.round((values - values.min()) / step)
    reach = max(np.ptp(values) / 10 if tolerance is None else tolerance, step / 2)
    centres = values.min() + step * np.arange(classes.max() + 1)
    allowed = [known & (np.abs(in_image - np.float32(centre)) <= reach + 1e-6) for centre in centres]
    for used in np.unique(classes[cells]):
        if not allowed[used].any():
            raise InputError(
                f"No place in the image has a trend near the grid's {centres[used]:.4g}. Widen its tolerance."
            )
    return allowed, classes.reshape(grid.array_shape)


def _packed(categories: Array, allowed: list[Array]) -> Image:
    words = -(-categories.shape[2] // (64 * WORDS)) * WORDS

    def planes(masks: list[Array]) -> Array:
        packed = np.array([np.packbits(mask, axis=2, bitorder="little") for mask in masks])
        rows = packed.reshape(-1, packed.shape[-1])
        return np.pad(rows, ((1, 2), (0, 8 * words - rows.shape[1]))).ravel().view("<u8")

    masks = [categories == category for category in range(categories.max() + 1)]
    return Image(
        codes=categories,
        words=words,
        planes=planes(masks),
        allowed=planes(allowed),
        held=np.sum([mask.any(axis=2).ravel().astype(np.int64) << bit for bit, mask in enumerate(masks)], axis=0),
        open_rows=np.array([mask.any(axis=2).ravel() for mask in allowed]),
        rarest_first=np.argsort([np.count_nonzero(mask) for mask in masks]),
    )


def _offsets(shape: tuple[int, ...], steps: Array) -> Array:
    """Steps to other nodes, nearest first."""
    half = np.array(shape) - 1
    while np.prod(2 * half + 1) > _MOST_OFFSETS:
        half[np.argmax(half * steps)] *= 0.9
    offsets = np.indices(tuple(2 * half + 1)).reshape(3, -1).T - half
    return np.ascontiguousarray(offsets[np.argsort(np.square(offsets * steps).sum(axis=1), kind="stable")[1:]])
