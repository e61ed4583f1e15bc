"""The blocks and holes of the view in 3-D."""

import numpy as np
import pandas as pd
import shapely

from geostat.core.geometry.grid import Grid
from geostat.core.geometry.meshes import Mesh
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet

_LEVELS = 14


def solid_blocks(ground: Ground, blocks: pd.DataFrame) -> pd.DataFrame:
    """The blocks with a `top` and a `bottom`. A seam of unknown depth is drawn hanging from the surface."""
    blocks = blocks[blocks["tonnes"] > 0.3 * blocks["tonnes"].median()]
    if ground.blocks.ndim == 3:
        return blocks.assign(top=blocks["z"] + blocks["dz"] / 2, bottom=blocks["z"] - blocks["dz"] / 2)
    if "floor" in blocks:
        return blocks.assign(top=blocks["floor"] + blocks["thickness"], bottom=blocks["floor"])
    surface = ground.surface(blocks[["x", "y"]].to_numpy()) if ground.topography else 0.0
    top = surface - (blocks["depth"].fillna(0) if "depth" in blocks else 0 * blocks["thickness"])
    return blocks.assign(top=top, bottom=top - blocks["thickness"])


def lens_blocks(ground: Ground, blocks: pd.DataFrame) -> tuple[Grid, pd.DataFrame]:
    """A cube at each block's real place."""
    assert ground.attitude is not None
    blocks, size = blocks[blocks["tonnes"] > 0.1 * blocks["tonnes"].median()], max(ground.blocks.cell)
    x, y, z = ground.attitude.placed(blocks[["x", "y"]].to_numpy()).T
    return Grid((x.min(), y.min(), z.min()), (size,) * 3, (1, 1, 1)), blocks.assign(
        x=x, y=y, top=z + size / 2, bottom=z - size / 2
    )


def outlines(meshes: list[Mesh]) -> list[list[list[float]]]:
    """Each mesh's rings on a few levels."""
    lines = []
    for mesh in (each for each in meshes if len(each.triangles)):
        corners, size = mesh.vertices[mesh.triangles], np.ptp(mesh.vertices[:, :2], axis=0).max()
        for level in np.linspace(corners[..., 2].min(), corners[..., 2].max(), _LEVELS + 2)[1:-1]:
            start, end = corners, np.roll(corners, -1, axis=1)
            crosses = (start[..., 2] < level) != (end[..., 2] < level)
            a, b = start[crosses], end[crosses]
            places = (a + (b - a) * ((level - a[:, 2]) / (b[:, 2] - a[:, 2]))[:, None])[:, :2].round(2)
            rings = (
                shapely.line_merge(shapely.multilinestrings(shapely.linestrings(places.reshape(-1, 2, 2))))
                if len(a)
                else None
            )
            kept = [each.simplify(size / 400) for each in shapely.get_parts(rings) if each.length > size / 15]
            lines += [[[x, y, float(level)] for x, y in each.coords] for each in kept]
    return lines


def hole_traces(sampled: SampleSet) -> list[list[list[float]]]:
    """From each collar through the ends and the middle of its samples."""
    if sampled.attitude:
        return list(_three_points(sampled.traces[sampled.traces["hole"].isin(sampled.samples["hole"])]).values())
    samples = sampled.samples
    collars = sampled.collars.drop_duplicates("hole").set_index("hole").reindex(columns=list("xyz"))
    collars["z"] = collars["z"].fillna(samples.groupby("hole")["z"].max()) if "z" in samples else collars["z"].fillna(0)
    if "z" in samples:
        lines = _three_points(samples.sort_values("z", ascending=False))
    else:
        depths = samples.reindex(columns=["depth", "thickness"]).fillna(0).sum(axis=1).groupby(samples["hole"]).max()
        ends = (
            samples.groupby("hole")[["x", "y"]].first().assign(z=collars["z"].reindex(depths.index).fillna(0) - depths)
        )
        lines = {hole: [end] for hole, end in zip(ends.index, ends.to_numpy().tolist(), strict=True)}
    tops = dict(zip(collars.index, collars.to_numpy().tolist(), strict=True))
    return [([tops[hole]] if hole in tops else []) + points for hole, points in lines.items()]


def _three_points(rows: pd.DataFrame) -> dict[str, list[list[float]]]:
    places = rows[["x", "y", "z"]].to_numpy()
    return {hole: places[own[[0, len(own) // 2, -1]]].tolist() for hole, own in rows.groupby("hole").indices.items()}
