"""The kernels of direct sampling. The image is one bit plane a category, so a word tests 64 places at once."""

from typing import NamedTuple

import numpy as np

from geostat.arrays import Array
from geostat.compiled import inlined, kernel
from geostat.simulation.wide_words import WORDS, combine

_PROBES = 24
_ROUNDS, _ENOUGH_ROWS = 16, 40
_ONE, _ALL = np.uint64(1), ~np.uint64(0)


class Image(NamedTuple):
    """Planes are (category or class, z, y, word), with empty words on both sides of each row."""

    codes: Array
    planes: Array
    allowed: Array
    """For each class of the trend, where the centre of a data event may be put. Rows end in one empty word."""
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


@kernel
def _gather_event(grid: Array, node: Array, offsets: Array, image: Image, nearest: Array, event: Array, window: Array) -> int:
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


@kernel
def _probe(image: Image, trend_class: int, event: Array, window: Array, tolerated: int, state: Array) -> tuple[int, int]:
    """Try a few places at random, as plain direct sampling does: a common event is found at once."""
    best, category = len(event) + 1, -1
    for _ in range(_PROBES):
        z = window[0, 0] + int(_uniform(state) * (window[1, 0] - window[0, 0]))
        y = window[0, 1] + int(_uniform(state) * (window[1, 1] - window[0, 1]))
        x = window[0, 2] + int(_uniform(state) * (window[1, 2] - window[0, 2]))
        if image.allowed[trend_class, z, y, x >> 6] >> np.uint64(x & 63) & _ONE:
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


@kernel
def _scan(
    image: Image,
    trend_class: int,
    event: Array,
    window: Array,
    tolerated: int,
    best: int,
    fraction: float,
    state: Array,
    counts: Array,
) -> int:
    """Count, by the category at their centre, the best candidates in a share of the window's rows.

    Every acceptable candidate counts alike. Stopping at the first row that holds one would favour those in sparse rows,
    so rows are scanned in rounds that each span the image, until 40 of them have held one or the share is used up.
    Returns the mismatches of the candidates counted.
    """
    (_, nz, ny, length), words = image.planes.shape, image.allowed.shape[3] - 1
    planes, allowed, held = image.planes.reshape(-1), image.allowed.reshape(-1), image.held.reshape(-1)
    open_rows, margin = image.open_rows[trend_class].reshape(-1), (length - words) // 2
    # masks: eight words of zeros; for each k, the places with at most k mismatches so far; the window along a row.
    inside = WORDS * (best + 2)
    masks = np.zeros(inside + words, np.uint64)
    for word in range(window[0, 2] >> 6, ((window[1, 2] - 1) >> 6) + 1):
        low, high = max(window[0, 2] - 64 * word, 0), min(window[1, 2] - 64 * word, 64)
        masks[inside + word] = (_ALL >> np.uint64(64 - high)) & (_ALL << np.uint64(low))
    row_steps, starts, shifts, kinds = np.empty((4, len(event)), np.int64)
    for i in range(len(event)):
        row_steps[i], kinds[i], shifts[i] = event[i, 0] * ny + event[i, 1], event[i, 3], event[i, 2] & 63
        starts[i] = (kinds[i] * nz * ny + row_steps[i]) * length + margin + (event[i, 2] >> 6)
    counts[:] = 0
    width = window[1, 1] - window[0, 1]
    rows, stride, phase = (window[1, 0] - window[0, 0]) * width, _ROUNDS / fraction, _uniform(state)
    rows_with_candidates = 0
    for turn in range(_ROUNDS):
        # Turns take the phases 0, 8, 4, 12, 2 ..., so that any run of them is evenly spread.
        reversed_bits = (turn & 1) << 3 | (turn & 2) << 1 | (turn & 4) >> 1 | turn >> 3
        place = (phase + reversed_bits / _ROUNDS) % 1 * stride
        z, y, previous = window[0, 0], 0, 0
        while place < rows:
            y, previous, place = y + int(place) - previous, int(place), place + stride
            while y >= width:
                z, y = z + 1, y - width
            row, lacking = z * ny + window[0, 1] + y, 0
            for i in range(min(len(event), best + 4)):
                lacking += 1 - (held[np.uint64(row + row_steps[i])] >> kinds[i] & 1)
            if lacking > best or not open_rows[row]:
                continue
            for first in range(0, words, WORDS):
                centres = (trend_class * nz * ny + row) * (words + 1) + first
                for k in range(best + 1):
                    alive = combine(masks, WORDS * (k + 1), inside + first, 0, allowed, centres, 0)
                for i in range(len(event)):
                    start = starts[i] + row * length + first
                    alive = combine(masks, WORDS * (best + 1), WORDS * (best + 1), WORDS * best, planes, start, shifts[i])
                    if not alive:
                        break
                    for k in range(best - 1, -1, -1):
                        combine(masks, WORDS * (k + 1), WORDS * (k + 1), WORDS * k, planes, start, shifts[i])
                if not alive:
                    continue
                while best > tolerated and combine(masks, WORDS * best, WORDS * best, 0, allowed, centres, 0):
                    best, rows_with_candidates = best - 1, 0
                    counts[:] = 0
                rows_with_candidates += 1
                for category in range(len(counts)):
                    start = (category * nz * ny + row) * length + margin + first
                    for w in range(WORDS):
                        counts[category] += _bit_count(masks[WORDS * (best + 1) + w] & planes[start + w])
        if best <= tolerated and rows_with_candidates >= _ENOUGH_ROWS:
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
    window, counts = np.empty((2, 3), np.int64), np.empty(len(image.planes), np.int64)
    for t in range(len(path)):
        node = path[t]
        trend_class, category, share = np.int64(classes[node[0], node[1], node[2]]), -1, fraction
        most, best, tolerated = neighbours, 0, 0
        while category < 0:
            count = _gather_event(grid, node, offsets, image, nearest[:most], event, window)
            tolerated = int(threshold * count + 1e-9)
            best, category = _probe(image, trend_class, event[:count], window, tolerated, state)
            if best > tolerated:
                best = _scan(image, trend_class, event[:count], window, tolerated, min(best, count), share, state, counts)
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
