"""The kernels of direct sampling. The image is one bit plane a category, so a word tests 64 places at once."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from geostat.core.arrays import Array, Integer
from geostat.core.compute.compiled import inlined, kernel, uncounted
from geostat.core.compute.simd import Vectors

WORDS = 8
_PROBES = 24
_ROWS_IN_A_RUN, _ENOUGH_RUNS = 16, 24
_ONE, _ALL = np.uint64(1), ~np.uint64(0)


def _combine(typing: Any, masks: Any, out: Any, kept: Any, added: Any, bits: Any, start: Any, shift: Any) -> Any:
    """One operation on 512 bits. numba unrolls so short a loop instead of vectorising it, so it is spelt out."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = Vectors(context, builder, signature, values, WORDS)
        _, out, kept, added, _, start, shift = values
        shifts = vectors.spread(shift)
        following = builder.shl(vectors.load(4, builder.add(start, start.type(1))), vectors.kind([1] * WORDS))
        upper = builder.shl(following, builder.sub(vectors.kind([63] * WORDS), shifts))
        shifted = builder.or_(builder.lshr(vectors.load(4, start), shifts), upper)
        result = builder.or_(builder.and_(vectors.load(0, kept), shifted), vectors.load(0, added))
        vectors.store(out, result)
        filled = builder.bitcast(builder.icmp_unsigned("!=", result, vectors.kind(None)), ir.IntType(WORDS))
        return builder.icmp_unsigned("!=", filled, ir.IntType(WORDS)(0))

    return types.boolean(masks, *[types.int64] * 3, bits, types.int64, types.int64), generate


combine = cast(Callable[[Array, int, int, int, Array, int, int], bool], intrinsic(_combine))
"""combine(masks, out, kept, added, bits, start, shift), on eight words from each index:

    masks[out] = masks[kept] & (bits[start] >> shift) | masks[added]

The shift runs across words, so it reads a ninth. Returns whether any bit of the result is set.
"""


class Image(NamedTuple):
    """Planes are flat, in the order category (or class), z, y, word, with an empty row before and after."""

    codes: Array
    words: int
    planes: Array
    allowed: Array
    """For each class of the trend, where the centre of a data event may be put."""
    held: Array
    """For each row, a bit for each category in it."""
    open_rows: Array
    """For each class and row, whether any place in it is allowed."""
    rarest_first: Array


@inlined
def _uniform(state: Array) -> float:
    """SplitMix64 (Steele et al. 2014)."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def _bit_count(word: np.uint64) -> np.int64:
    word -= (word >> _ONE) & np.uint64(0x5555555555555555)
    word = (word & np.uint64(0x3333333333333333)) + ((word >> np.uint64(2)) & np.uint64(0x3333333333333333))
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


@uncounted
def _gather_event(
    grid: Array, node: Array, offsets: Array, image: Image, nearest: Array, event: Array, window: Array
) -> int:
    """Fill `event` with rows of z, y, x offsets and category, rarest category first, and `window` with the bounds of
    its possible centres. Neighbours stop at the first that would leave the image no room."""
    nz, ny, nx = grid.shape
    for axis in range(3):
        window[0, axis], window[1, axis] = 0, image.codes.shape[axis]
    count = 0
    for step in range(len(offsets) if len(nearest) else 0):
        z, y, x = node[0] + offsets[step, 0], node[1] + offsets[step, 1], node[2] + offsets[step, 2]
        if not (0 <= z < nz and 0 <= y < ny and 0 <= x < nx) or grid[z, y, x] < 0:
            continue
        fits = True
        for axis in range(3):
            size, offset = image.codes.shape[axis], offsets[step, axis]
            fits &= max(window[0, axis], -offset) < min(window[1, axis], size - offset)
        if not fits:
            break
        for axis in range(3):
            size, offset = image.codes.shape[axis], offsets[step, axis]
            window[0, axis], window[1, axis] = max(window[0, axis], -offset), min(window[1, axis], size - offset)
            nearest[count, axis] = offset
        nearest[count, 3] = grid[z, y, x]
        count += 1
        if count == len(nearest):
            break
    filled = 0
    for category in image.rarest_first:
        for i in range(count):
            if nearest[i, 3] == category:
                for column in range(4):
                    event[filled, column] = nearest[i, column]
                filled += 1
    return count


@uncounted
def _probe(
    image: Image, trend_class: Integer, event: Array, window: Array, tolerated: int, state: Array
) -> tuple[int, int]:
    """Try a few places at random, as plain direct sampling does: a common event is found at once."""
    nz, ny, _ = image.codes.shape
    best, category = len(event) + 1, -1
    for _ in range(_PROBES):
        z = window[0, 0] + int(_uniform(state) * (window[1, 0] - window[0, 0]))
        y = window[0, 1] + int(_uniform(state) * (window[1, 1] - window[0, 1]))
        x = window[0, 2] + int(_uniform(state) * (window[1, 2] - window[0, 2]))
        if image.allowed[((trend_class * nz + z) * ny + y + 1) * image.words + (x >> 6)] >> np.uint64(x & 63) & _ONE:
            wrong = 0
            for i in range(len(event)):
                wrong += image.codes[z + event[i, 0], y + event[i, 1], x + event[i, 2]] != event[i, 3]
                if wrong >= best:
                    break
            if wrong < best:
                best, category = wrong, image.codes[z, y, x]
            if best <= tolerated:
                break
    return best, category


@uncounted
def _scan(
    image: Image,
    trend_class: Integer,
    event: Array,
    window: Array,
    tolerated: int,
    best: int,
    fraction: float,
    state: Array,
    counts: Array,
    masks: Array,
    steps: Array,
) -> int:
    """Count, by the category at their centre, the best candidates in a share of the window's rows.

    Every acceptable candidate counts alike. Stopping at the first row that holds one would favour those in sparse rows,
    so runs of rows from all over the image are scanned until 24 of them have held one or the share is used up.
    Returns the mismatches of the candidates counted.
    """
    codes, words, planes, allowed, held, open_rows, _ = image
    nz, ny, _ = codes.shape
    # masks: eight words of zeros; for each k, the places with at most k mismatches so far; the window along a row.
    inside = WORDS * (best + 2)
    masks[inside : inside + words] = 0
    for word in range(window[0, 2] >> 6, ((window[1, 2] - 1) >> 6) + 1):
        low, high = max(window[0, 2] - 64 * word, 0), min(window[1, 2] - 64 * word, 64)
        masks[inside + word] = (_ALL >> np.uint64(64 - high)) & (_ALL << np.uint64(low))
    row_steps, starts, shifts, kinds = steps[0], steps[1], steps[2], steps[3]
    for i in range(len(event)):
        row_steps[i], kinds[i], shifts[i] = event[i, 0] * ny + event[i, 1], event[i, 3], event[i, 2] & 63
        starts[i] = (kinds[i] * nz * ny + row_steps[i] + 1) * words + (event[i, 2] >> 6)
    counts[:] = 0
    across = -(-(window[1, 1] - window[0, 1]) // _ROWS_IN_A_RUN)
    runs = (window[1, 0] - window[0, 0]) * across
    stride = int(0.618 * runs) + 1
    while math.gcd(stride, runs) > 1:
        stride += 1
    run, due, runs_with_candidates = int(_uniform(state) * runs), _uniform(state), 0
    for _ in range(runs):
        run, found = (run + stride) % runs, False
        z, top = window[0, 0] + run // across, window[0, 1] + run % across * _ROWS_IN_A_RUN
        for row in range(z * ny + top, z * ny + min(top + _ROWS_IN_A_RUN, window[1, 1])):
            due += fraction
            if due < 1:
                continue
            due -= 1
            lacking = 0 if open_rows[trend_class, row] else best + 1
            for i in range(min(len(event), best + 3)):
                if lacking > best:
                    break
                lacking += 1 - (held[np.uint64(row + row_steps[i])] >> kinds[i] & 1)
            if lacking > best:
                continue
            for first in range(0, words, WORDS):
                centres = (trend_class * nz * ny + row + 1) * words + first
                for k in range(best + 1):
                    alive = combine(masks, WORDS * (k + 1), inside + first, 0, allowed, centres, 0)
                for i in range(len(event)):
                    start = starts[i] + row * words + first
                    alive = combine(
                        masks, WORDS * (best + 1), WORDS * (best + 1), WORDS * best, planes, start, shifts[i]
                    )
                    if not alive:
                        break
                    for k in range(best - 1, -1, -1):
                        combine(masks, WORDS * (k + 1), WORDS * (k + 1), WORDS * k, planes, start, shifts[i])
                if not alive:
                    continue
                while best > tolerated and combine(masks, WORDS * best, WORDS * best, 0, allowed, centres, 0):
                    best, runs_with_candidates = best - 1, 0
                    counts[:] = 0
                found = True
                for category in range(len(counts)):
                    start = (category * nz * ny + row + 1) * words + first
                    for w in range(WORDS):
                        counts[category] += _bit_count(masks[WORDS * (best + 1) + w] & planes[start + w])
        runs_with_candidates += found
        if best <= tolerated and runs_with_candidates >= _ENOUGH_RUNS:
            break
    return best


@kernel
def visit(
    path: Array,
    grid: Array,
    classes: Array,
    offsets: Array,
    image: Image,
    neighbours: int,
    threshold: float,
    fraction: float,
    state: Array,
    failed: Array,
) -> None:
    """Give each node of the path (rows of z, y, x) a category, and mark those that found no acceptable candidate."""
    nearest, event = np.empty((neighbours, 4), np.int64), np.empty((neighbours, 4), np.int64)
    window, counts = np.empty((2, 3), np.int64), np.empty(len(image.rarest_first), np.int64)
    masks, steps = np.zeros(WORDS * (neighbours + 3) + image.words, np.uint64), np.empty((4, neighbours), np.int64)
    masks = masks[(64 - np.int64(masks.ctypes.data) % 64) // 8 :]  # Each mask in one cache line.
    for t in range(len(path)):
        node = path[t]
        trend_class, category, share = np.int64(classes[node[0], node[1], node[2]]), -1, fraction
        most, best, tolerated = neighbours, 0, 0
        while category < 0:
            count = _gather_event(grid, node, offsets, image, nearest[:most], event, window)
            tolerated = int(threshold * count + 1e-9)
            best, category = _probe(image, trend_class, event[:count], window, tolerated, state)
            if best > tolerated:
                best = _scan(
                    image,
                    trend_class,
                    event[:count],
                    window,
                    tolerated,
                    min(best, count),
                    share,
                    state,
                    counts,
                    masks,
                    steps,
                )
                left = _uniform(state) * counts.sum()
                for each in range(len(counts)):
                    if 0 <= left < counts[each]:
                        category = each
                    left -= counts[each]
            # Nothing allowed lay in the rows scanned: scan them all, and then make do with nearer neighbours.
            if category < 0 and share == 1:
                most = count // 2
            share = 1.0
        grid[node[0], node[1], node[2]], failed[t] = category, best > tolerated
