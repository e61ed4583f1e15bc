"""A dipping plane, and the one that the samples of a lens lie about."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.geometry.anisotropy import principal_axes
from geostat.core.geometry.points import by_places, hole_numbers, positions

GENTLEST_DIP = 25.0
"""Up to this dip, a body is measured in plan."""
_NARROWEST, _THICKEST, _LEAST_CROSSING, _FEWEST_HOLES = 0.03, 0.45, 0.17, 5


@dataclass(frozen=True)
class Plane:
    """It dips `dip` degrees towards the azimuth `direction`.

    Its own coordinates run along strike, up the dip and into the hanging wall, as they are seen from that wall.
    """

    dip: float = 0.0
    direction: float = 180.0
    origin: Sequence[float] = (0.0, 0.0, 0.0)

    @classmethod
    def normal_to(cls, normal: Array, origin: Sequence[float] = (0.0, 0.0, 0.0)) -> Plane:
        east, north, up = normal / np.linalg.norm(normal) * (1 if normal[2] >= 0 else -1)
        dip, direction = np.degrees([np.arccos(min(up, 1)), np.arctan2(east, north)]).round(4)
        return cls(float(dip), float(direction % 360) if dip else 180.0, tuple(map(float, origin)))

    @property
    def axes(self) -> Array:
        down_dip, along_strike, normal = principal_axes((self.direction, -self.dip, 0))
        return np.array([along_strike, -down_dip, normal]).round(15)

    def forward(self, points: Array) -> Array:
        return np.asarray((points - self.origin) @ self.axes.T)

    def inverse(self, points: Array) -> Array:
        return np.asarray(points @ self.axes + self.origin)

    def angles(self, azimuth: float = 0.0) -> tuple[float, float, float]:
        """GSLIB's, of an ellipsoid that lies in it with its major axis so far clockwise from up the dip."""
        if not self.dip:
            return azimuth, 0.0, 0.0
        major = np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth)), 0]) @ self.axes
        major *= -1 if major[2] > 1e-9 else 1
        trend, plunge = np.degrees([np.arctan2(major[0], major[1]), np.arcsin(major[2].clip(-1, 1))])
        _, level, upward = principal_axes((trend, plunge, 0)) @ self.axes[2]
        tilt = (np.degrees(np.arctan2(-level, upward)) + 90) % 180 - 90
        return round(float(trend % 360), 2), round(float(plunge), 2) + 0.0, round(float(tilt), 2) + 0.0

    def __str__(self) -> str:
        return f"dips {self.dip:.0f}° towards {self.direction:03.0f}°"


LEVEL = Plane()


def best_plane(middles: Array, chords: Array) -> Plane | None:
    """Through the middles of intercepts, of which the farthest tenth have no say. `chords` run along each.

    One fence of holes has a plane too, but they do not cross it.
    """
    if len(middles) < 3:
        return None
    centre, spreads, axes = trimmed_axes(middles, slack=1e-6)
    lengths = np.linalg.norm(chords, axis=1)
    crossing = np.abs(chords @ axes[2])[lengths > 0] / lengths[lengths > 0]
    if spreads[1] <= _NARROWEST * spreads[0] or (len(crossing) and np.median(crossing) < _LEAST_CROSSING):
        return None
    return Plane.normal_to(axes[2], centre.tolist())


def trimmed_axes(points: Array, slack: float) -> tuple[Array, Array, Array]:
    """The centre, spreads and principal axes of points, without the tenth that lie farthest from their plane."""
    kept = points
    for _ in range(3):
        _, spreads, axes = np.linalg.svd(kept - kept.mean(axis=0), full_matrices=False)
        off = np.abs((points - kept.mean(axis=0)) @ axes[2])
        kept = points[off <= np.quantile(off, 0.9, method="higher") + slack]
    return kept.mean(axis=0), spreads, axes


@by_places
def sheet_of(samples: pd.DataFrame) -> Plane | None:
    """The plane of samples that are thin beside their extent, at any dip."""
    xyz, holes = positions(samples), hole_numbers(samples)
    by_hole = pd.DataFrame(xyz).groupby(holes)
    if "z" not in samples or by_hole.ngroups < _FEWEST_HOLES:
        return None
    offsets = xyz - by_hole.transform("mean").to_numpy()
    farthest = pd.Series(np.linalg.norm(offsets, axis=1)).groupby(holes).idxmax()
    if (plane := best_plane(by_hole.mean().to_numpy(), offsets[farthest])) is None:
        return None
    narrowest = np.linalg.eigvalsh(np.cov(plane.forward(by_hole.mean().to_numpy())[:, :2].T))[0] ** 0.5
    across = pd.Series(plane.forward(xyz)[:, 2] ** 2).groupby(holes).mean().quantile(0.75) ** 0.5
    return plane if across < _THICKEST * narrowest else None


def dipping_sheet(samples: pd.DataFrame) -> Plane | None:
    """If they have one, it takes the place of the plan wherever samples are spaced, weighed or paired."""
    plane = sheet_of(samples) if "z" in samples else None
    return Plane(plane.dip, plane.direction) if plane and plane.dip > GENTLEST_DIP else None


def laid_flat(samples: pd.DataFrame, plane: Plane | None) -> pd.DataFrame:
    return samples.assign(**dict(zip("xyz", plane.forward(positions(samples)).T, strict=True))) if plane else samples
