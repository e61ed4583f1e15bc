"""The blocks and holes of the view in 3-D."""

import pandas as pd

from geostat.ground.ground import Ground
from geostat.study.samples import SampleSet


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


def hole_traces(sampled: SampleSet) -> list[list[list[float]]]:
    """From each collar through the ends and the middle of its samples."""
    collars, traces = sampled.collars.set_index("hole"), []
    for hole, rows in sampled.samples.groupby("hole"):
        collar = (
            collars.loc[hole].reindex(["x", "y", "z"]).fillna(rows["z"].max() if "z" in rows else 0.0)
            if hole in collars.index
            else None
        )
        if "z" in rows:
            points = (
                rows.sort_values("z", ascending=False)[["x", "y", "z"]]
                .iloc[[0, len(rows) // 2, -1]]
                .to_numpy()
                .tolist()
            )
        else:
            depth = rows.reindex(columns=["depth", "thickness"]).fillna(0).sum(axis=1).max()
            points = [[*rows[["x", "y"]].iloc[0], (0.0 if collar is None else collar["z"]) - depth]]
        traces.append(([] if collar is None else [collar.tolist()]) + points)
    return traces
