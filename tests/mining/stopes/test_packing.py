"""Against an exact solver: HiGHS, given every box that could be a stope."""

from itertools import product

import numpy as np
import pytest
from scipy import ndimage, optimize, sparse

from geostat.mining.stopes.packing import best_boxes, cells_of


def exact_value(values, least):
    """A box of twice the least size is two boxes, so none that large is needed."""
    numbers, members = np.arange(values.size).reshape(values.shape), []
    for size in product(*(range(side, 2 * side) for side in least)):
        for first in np.ndindex(*(np.subtract(values.shape, size) + 1).clip(0)):
            if values[box := cells_of(np.array([first, np.add(first, size)]))].sum() > 0:
                members.append(numbers[box].ravel())
    columns = np.repeat(np.arange(len(members)), list(map(len, members)))
    holds = sparse.csr_array((np.ones(len(columns)), (np.concatenate(members), columns)), (values.size, len(members)))
    once = optimize.LinearConstraint(holds, ub=1)
    return -optimize.milp(-holds.T @ values.ravel(), constraints=once, integrality=1, bounds=(0, 1)).fun


def patchy_grades(seed, shape):
    scores = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 1.2)
    return np.exp(scores / scores.std()) - 1.5


def found_value(values, least):
    boxes, counts = best_boxes(values, np.array(least)), np.zeros(values.shape)
    for box in boxes:
        counts[cells_of(box)] += 1
    assert counts.max() == 1
    assert (np.diff(boxes, axis=1) >= least).all()
    return (counts * values).sum()


@pytest.mark.parametrize(
    ("shape", "least"), [((6, 9, 9), (2, 2, 2)), ((5, 12, 12), (2, 3, 3)), ((1, 20, 20), (1, 3, 2))]
)
@pytest.mark.parametrize("seed", range(2))
def test_the_boxes_are_worth_nearly_as_much_as_the_best(shape, least, seed):
    values = patchy_grades(seed, shape)
    assert 0.97 <= found_value(values, least) / exact_value(values, least) <= 1 + 1e-6


def test_along_one_line_they_are_the_best():
    values = patchy_grades(0, (1, 1, 200))
    assert found_value(values, (1, 1, 5)) == pytest.approx(exact_value(values, (1, 1, 5)))
