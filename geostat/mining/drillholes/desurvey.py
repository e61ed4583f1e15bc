"""Places down a hole, by minimum curvature: a circular arc from each survey station to the next."""

import numpy as np
import pandas as pd

from geostat.core.arrays import Array


def directions(azimuth: Array, dip: Array) -> Array:
    """Unit vectors east, north and up; dips are negative downward."""
    azimuth, dip = np.radians(azimuth), np.radians(dip)
    return np.column_stack([np.sin(azimuth) * np.cos(dip), np.cos(azimuth) * np.cos(dip), np.sin(dip)])


def angles_of(pointing: Array) -> tuple[Array, Array]:
    """The azimuths and the dips of vectors east, north and up."""
    east, north, up = pointing.T
    azimuths, dips = np.degrees([np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))]).round(9)
    return azimuths % 360, dips


def _along_arc(start: Array, end: Array, length: Array, distance: Array) -> Array:
    """The displacement after `distance` along an arc of this length between two directions."""
    angle = np.maximum(2 * np.arcsin(np.minimum(np.linalg.norm(end - start, axis=1) / 2, 1)), 1e-9)
    turned = angle * distance / length
    chord = 2 * length / angle * np.sin(turned / 2)
    halfway = np.sin(angle - turned / 2)[:, None] * start + np.sin(turned / 2)[:, None] * end
    return np.asarray(halfway * (chord / np.sin(angle))[:, None])


def trace(at: Array, pointing: Array, depths: Array) -> Array:
    """Displacements from the collar. The hole is straight above its first station and below its last."""
    at = np.concatenate([[0.0], at, [max(at[-1], depths.max()) + 1]])
    pointing = pointing[[0, *range(len(pointing)), -1]]
    lengths = np.maximum(np.diff(at), 1e-12)
    stations = np.vstack([np.zeros(3), np.cumsum(_along_arc(pointing[:-1], pointing[1:], lengths, lengths), axis=0)])
    leg = np.searchsorted(at, depths, side="right") - 1
    return np.asarray(stations[leg] + _along_arc(pointing[leg], pointing[leg + 1], lengths[leg], depths - at[leg]))


def desurvey(collars: pd.DataFrame, surveys: pd.DataFrame, holes: pd.Series, depths: pd.Series) -> Array:
    """x, y and z at depths down named holes. A hole with no survey is vertical."""
    along = depths.to_numpy(dtype=float)
    offsets = np.outer(along, (0, 0, -1))
    at, pointing = surveys["at"].to_numpy(), directions(surveys["azimuth"].to_numpy(), surveys["dip"].to_numpy())
    stations = surveys.groupby("hole").indices
    for hole, rows in holes.groupby(holes.to_numpy()).indices.items():
        if hole in stations:
            offsets[rows] = trace(at[stations[hole]], pointing[stations[hole]], along[rows])
    return np.asarray(collars.set_index("hole").loc[holes, ["x", "y", "z"]].to_numpy(dtype=float) + offsets.round(9))
