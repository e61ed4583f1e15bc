"""Which samples inform a target."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.core.geometry.anisotropy import Ranges, checked_angles, checked_ranges, to_unit_sphere


@dataclass(frozen=True, kw_only=True)
class Search:
    """A search ellipsoid, and limits on the samples taken from it, nearest first.

    Parameters
    ----------
    ranges
        Major, minor and vertical radius, or one radius. None is unlimited.
    angles
        Azimuth, dip and tilt of the ellipsoid, in degrees.
    min_samples
        With fewer, kriging gives NaN. Simulation ignores it, since every node needs a value.
    max_samples
        The most neighbours; in simulation, samples and simulated nodes together.
    max_per_octant
        The most samples from one octant of the ellipsoid (one quadrant in 2-D).
    max_per_hole
        The most samples with one name in the `hole` column.

    Examples
    --------
    >>> line = pd.DataFrame({"x": [0, 10, 20], "y": 0, "Au": [1.0, 5.0, 3.0]})
    >>> target = pd.DataFrame({"x": [4], "y": 0})
    >>> gs.inverse_distance(line, "Au", target, search=gs.Search(max_samples=1)).item()
    1.0
    """

    ranges: Ranges | None = None
    angles: Sequence[float] = (0.0, 0.0, 0.0)
    min_samples: int = 1
    max_samples: int | None = None
    max_per_octant: int | None = None
    max_per_hole: int | None = None

    def __post_init__(self) -> None:
        if self.ranges is not None:
            object.__setattr__(self, "ranges", checked_ranges(self.ranges))
        object.__setattr__(self, "angles", checked_angles(self.angles))
        for name in ("min_samples", "max_samples", "max_per_octant", "max_per_hole"):
            if (count := getattr(self, name)) is not None and (count < 1 or count % 1):
                raise InputError(f"A search's {name} must be a whole number from 1; got {count!r}.")
        if self.max_samples and self.min_samples > self.max_samples:
            raise InputError(f"min_samples ({self.min_samples}) is above max_samples ({self.max_samples}). Lower it.")

    @property
    def matrix(self) -> Array:
        """Maps a separation to the space in which nearness is plain distance and the ellipsoid has radius 1."""
        return to_unit_sphere(self.ranges or 1.0, self.angles)

    @property
    def reach(self) -> float:
        """The squared distance, in that space, beyond which a sample is left out."""
        return np.inf if self.ranges is None else 1.0 + 1e-12

    def most_of(self, samples: int) -> int:
        """How many neighbours a target can have among so many samples."""
        return int(min(self.max_samples or np.inf, samples))

    @property
    def quotas(self) -> tuple[int, int]:
        """The most per octant and per hole; zero for no limit."""
        return int(self.max_per_octant or 0), int(self.max_per_hole or 0)
