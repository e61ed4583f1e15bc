"""What stopes need to be told, and what they cannot be given."""

from collections.abc import Mapping, Sequence

import numpy as np

from geostat.core.arrays import Array
from geostat.core.errors import InputError, listing, warn
from geostat.core.findings import STOPES_DOUBTED
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.deposit import Deposit, weighted_sum, within
from geostat.mining.blocks.grades import is_money


def require_terms(deposit: Deposit, size: Sequence[float] | None, file: object, pit: object) -> None:
    if (size is None) == (file is None):
        raise InputError("Give the stopes' least `size`, or a `file` of them, but not both.")
    if size is not None and (np.shape(size) != (3,) or not all(0 < side < np.inf for side in size)):
        raise InputError(f"A stope's size is its least width, length and height, each above zero; got {size!r}.")
    rules = deposit.prospects
    if bool(rules.in_pit) != bool(pit) or (rules.in_pit and rules.underground is None):
        raise InputError("Beside a pit, give the `pit`, and the blocks `inside()` it, with its limits `underground`.")
    if rules.width or rules.smallest_patch:
        raise InputError("Stopes have a width and patches of their own. Give them blocks that have neither.")


def waste_grades(deposit: Deposit, given: Mapping[str, float], density: float) -> dict[str, float]:
    known = {
        name: 0.0 for name, grade in deposit.grades.items() if grade.metal or grade.weighted_by or is_money(grade.unit)
    }
    known |= {name: density for name, grade in deposit.grades.items() if grade.is_density} | dict(given)
    if unknown := [name for name in deposit.grades if name not in (*known, *deposit.derived)]:
        raise InputError(f"Stopes take in waste. Give its {listing(unknown)} under `waste`.")
    return known | {name: weighted_sum(known, weights) for name, weights in deposit.derived.items()}


def can_be_mined(blocks: Blocks) -> Array:
    """By the limits that are on no grade, such as a thickness or a depth: in most realizations."""
    deposit = blocks.deposit
    limits = {
        name: ends for name, ends in deposit.limits_underground(deposit.limits).items() if name not in deposit.grades
    }
    counts = np.zeros(len(blocks.store.cells)) if limits else np.full(len(blocks.store.cells), deposit.count)
    for _, columns in deposit.pieces(blocks.domain) if limits else ():
        passing = [
            np.broadcast_to(within(columns[name], *ends), columns["tonnes"].shape) for name, ends in limits.items()
        ]
        counts += np.all(passing, axis=0).sum(axis=0)
    return np.asarray(counts >= deposit.count / 2)


def doubt_sizes(blocks: Blocks, sizes: Array, volumes: Array) -> None:
    """In a seam or a lens, a node has an area, which is set against a stope's length and height."""
    node = np.sort(next(iter(blocks.layouts.values())).in_place.parts.nodes.cell)
    sides = np.sort(sizes, axis=1)[:, 3 - len(node) :]
    is_small = (volumes if len(node) == 3 else sides.prod(axis=1)) < (1 - 1e-6) * node.prod()
    named = f"a node of the model, which is {' × '.join(f'{side:g}' for side in node[::-1])} {blocks.length_unit}"
    advice = "The model cannot tell grades apart so finely. Give larger stopes, or smaller blocks or more `nodes`."
    if (sides < node).all():
        raise InputError(f"A stope is smaller each way than {named}. {advice}")
    if is_small.any():
        which = "The smallest stope is" if len(sizes) == 1 else f"Stopes {listing(np.flatnonzero(is_small) + 1)} are"
        warn(STOPES_DOUBTED, f"{which} smaller than {named}. {advice}")
