"""Seams one over another in the same blocks: where each lies, and what a pit must strip to reach it.

Lengths are means over a block's plan, as they are stored.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from geostat.core.arrays import Array, Columns, ratio

FLOOR_DEPTH, AREA = "_floor depth", "_area"
_UNCUT = 0.999


def in_order(seams: Sequence[Columns]) -> Iterator[Columns]:
    """From the top down. A seam with a `gap` lies that far under the one before it, wherever that one is whole.

    Any other keeps its own roof, unless the seam above reaches past it.
    """
    floor_above, is_under_it = np.array(np.nan), np.array(False)
    for place, seam in enumerate(seams):
        depth = np.where(is_under_it, floor_above + seam["gap"], seam["depth"]) if "gap" in seam else seam["depth"]
        depth = np.fmax(depth, floor_above).astype(seam["depth"].dtype)
        moved: Columns = {name: seam[name] + seam["depth"] - depth for name in ("roof", "floor") if name in seam}
        moved |= {"depth": depth, FLOOR_DEPTH: depth + seam["thickness"] + seam.get("partings", 0.0)}
        yield seam | moved | ({"interburden": depth - floor_above} if place else {})
        is_there = seam["thickness"] * seam[AREA] > 0
        floor_above = np.where(is_there, moved[FLOOR_DEPTH], floor_above)
        is_under_it = is_there & (seam.get("footprint", 1.0) > _UNCUT)


def strip_ratio(seams: Sequence[Columns], kept: Sequence[Columns], place: int, metres: float) -> Array:
    """The least cumulative ratio of any pit that takes this seam: one to its own floor, or to a deeper one.

    `kept` are each seam's `volume` and `tonnes` that would be sold. All else above a floor is waste.
    """
    coal, won, least = np.zeros(1), np.zeros(1), np.array(np.inf)
    for number, (seam, own) in enumerate(zip(seams, kept, strict=True)):
        area = np.where(seam[AREA] > 0, seam[AREA], np.inf)
        coal, won = coal + own["volume"] / area, won + own["tonnes"] / area
        if number >= place:
            to_its_floor = ratio((seam[FLOOR_DEPTH] * metres - coal).clip(0), won)
            least = np.minimum(least, np.where(own["tonnes"] / area > 0, to_its_floor, np.inf))
    return np.asarray(least)


def packed(seams: Sequence[Columns], place: int) -> Columns:
    """One seam's columns, which carry those of the others."""
    others = {
        f"_{number - place:+}:{name}": values
        for number, seam in enumerate(seams)
        for name, values in seam.items()
        if number != place
    }
    return seams[place] | others


def unpacked(columns: Columns) -> tuple[list[Columns], int]:
    """The seams from the top down, and the place among them of the one that carried the others."""
    seams: dict[int, Columns] = {0: columns}
    for key, values in columns.items():
        if key.startswith(("_+", "_-")):
            offset, _, name = key[1:].partition(":")
            seams.setdefault(int(offset), {})[name] = values
    return [seams[offset] for offset in sorted(seams)], -min(seams)
