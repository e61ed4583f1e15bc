"""Searches for kriging that suit a model and its samples."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.geometry.anisotropy import principal_axes
from geostat.core.geometry.points import dimensions, positions
from geostat.core.geometry.search import Search
from geostat.core.geometry.spacing import hole_spacing
from geostat.core.variograms.models import Variogram

_ALL_SAMPLES_UP_TO = 100
_SPACINGS_COMPARED, _EXTENTS_REACHED = 1.5, 100


class Size(NamedTuple):
    """Of a search: its most samples, the most from one hole, and how many times as long as thin it may be."""

    samples: int
    per_hole: int
    elongation: float


USUAL = Size(48, 8, 2.0)


def suited_search(samples: pd.DataFrame, model: Variogram, search: Search | None = None) -> Search:
    """A search for kriging: all of up to 100 samples, or else the nearest 48.

    It lies along the model's axes, and is at most twice as long as it is thin. In 3-D at most 8 samples come from one
    hole. What `search` sets is kept.

    Examples
    --------
    >>> deposit = gs.synthetic.teaching_deposit(holes=400)
    >>> gs.suited_search(deposit.samples, deposit.model).max_samples
    48
    """
    search = search or Search()
    takes_all = len(samples) <= _ALL_SAMPLES_UP_TO and search.ranges is None
    return search if takes_all else of_size(USUAL, search, samples, model)


def of_size(size: Size, search: Search, samples: pd.DataFrame, model: Variogram) -> Search:
    """The size fills in what the search leaves open. One that has its number of samples is whole."""
    if search.max_samples:
        return search
    search = replace(search, max_samples=max(size.samples, search.min_samples))
    if "z" in samples and search.max_per_hole is None:
        search = replace(search, max_per_hole=size.per_hole)
    main = max(model.structures, key=lambda structure: structure.sill, default=None)
    if search.ranges is None and main and np.ndim(main.ranges) and size.elongation > 1:
        axes = principal_axes(main.angles)[: min(np.size(main.ranges), dimensions(samples))]
        shape = _shape(model, axes, _SPACINGS_COMPARED * hole_spacing(samples), size.elongation)
        extent = np.linalg.norm(np.ptp(positions(samples), axis=0))
        search = replace(search, ranges=(_EXTENTS_REACHED * extent * shape).tolist(), angles=main.angles)
    return search


def _shape(model: Variogram, axes: Array, distance: float, elongation: float) -> Array:
    """Radii along which gamma rises alike over the distance between holes, where a zonal range has no say."""
    shares = np.geomspace(1 / elongation, 1, 25)
    rises = np.array([model.gamma(np.outer(shares * distance, axis)) for axis in axes])
    is_past = rises >= rises[:, -1].min() * (1 - 1e-9)
    radii = shares[is_past.argmax(axis=1)]
    return np.asarray(radii / radii.min())
