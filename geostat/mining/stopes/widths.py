"""A volume's true thickness, measured across it, and the grade of its wall rock."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geostat.core.arrays import Array, ratio
from geostat.core.geometry.grid import EVEN_STEPS
from geostat.core.geometry.points import positions
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.pits.placing import PlacedBlocks
from geostat.mining.stopes.locating import Rock, expected_amounts, rocks_of

_POINTS, _LINES, _STEPS, _REALIZATIONS = 150_000, 30_000, 24, 20
_LINES_TO_A_BLOCK, _PLACES_TO_A_NORMAL, _HOLES_TO_A_BLOCK = 8, 40, 6


def across_the_body(
    blocks: Blocks, placed: PlacedBlocks, width: float, assays: pd.DataFrame | None, waste: Mapping[str, float]
) -> tuple[dict[str, Array], dict[str, dict[str, Array]]]:
    """By domain, how many times its volume each block takes to make up the width; and its wall's grades, by variable.

    Blocks of another domain that pass the limits make up the width too. `waste` is for a wall that was not assayed.
    """
    rocks = rocks_of(blocks, expected_amounts(blocks), placed)
    passes = {
        name: summary["probability_within_limits"].to_numpy() >= 0.5 for name, summary in blocks.summaries().items()
    }
    stretches, walls = {}, dict[str, dict[str, Array]]()
    for name, rock in rocks.items():
        others = [(other, passes[domain]) for domain, other in rocks.items() if domain != name]
        stretches[name] = _stretches(rock, others, width)
        for variable, grades in _wall_grades(rock, assays, width, waste).items():
            walls.setdefault(variable, {})[name] = grades
    return stretches, walls


def _stretches(rock: Rock, others: list[tuple[Rock, Array]], width: float) -> Array:
    """Along lines across the body. Where its contacts are simulated, in each realization."""
    corners = rock.corners()
    rows = np.resize(np.arange(len(corners)), max(_POINTS, len(corners)))
    shares = (0.5 + np.outer(np.arange(len(rows)) // len(corners) + rows * 0.618, EVEN_STEPS)) % 1
    places = corners[rows, 0] + np.einsum("pk,pka->pa", shares, corners[rows][:, [4, 2, 1]] - corners[rows, :1])
    places = places[rock.at(places)[0]]
    if not len(places):
        return np.ones(len(corners), np.float32)
    places = places[np.random.default_rng(0).permutation(len(places))[:_LINES]]
    node = np.array(rock.blocks.layout.in_place.parts.nodes.cell)
    normals = _normals(places, max(3 * width, 2 * max(rock.blocks.grid.cell)))
    # A node that is partly filled spreads its rock all through itself.
    reach = width + (0 if rock.is_sharp else 1) * np.abs(normals) @ node
    steps = 2 * (np.arange(_STEPS) + np.random.default_rng(1).random((len(places), 1))) / _STEPS - 1
    along = (places[:, None] + (steps * reach[:, None])[..., None] * normals[:, None]).reshape(-1, 3)
    filled = _fillings(rock, along)
    for other, passes in others:
        found, own, chances = other.at(along)
        filled[found] += (chances * passes[own])[:, None]
    thicknesses = filled.reshape(len(places), _STEPS, -1).mean(axis=1) * 2 * reach[:, None]

    nearest = KDTree(places).query(corners.mean(axis=1), range(1, min(_LINES_TO_A_BLOCK, len(places)) + 1))[1]
    present = _fillings(rock, places)[nearest]
    thicknesses = ratio((present * thicknesses[nearest]).sum(axis=1), present.sum(axis=1))
    wanted = np.nan_to_num(ratio(width, thicknesses)).clip(1)
    return np.asarray(
        np.nan_to_num(ratio((wanted * present.sum(axis=1)).sum(axis=1), present.sum(axis=(1, 2))), nan=1), np.float32
    )


def _fillings(rock: Rock, places: Array) -> Array:
    """(place, realization)."""
    layout = rock.blocks.layout.in_place
    if rock.is_sharp or layout.presence is None:
        found, _, chances = rock.at(places)
        values = chances[:, None]
    else:
        found, _, nodes = rock.nodes_at(places)
        some = slice(0, min(layout.shapes, _REALIZATIONS))
        shares = layout.presence.fill(slice(0, len(rock.fillings)), some, {}).shares
        values = shares[nodes] * rock.fillings[nodes, None]
    filled = np.zeros((len(places), values.shape[1]), np.float32)
    filled[found] = values
    return filled


def _normals(places: Array, radius: float) -> Array:
    """Of the plane that the body lies in within about that distance of each place."""
    _, box = np.unique(((places - places.min(axis=0)) // (radius / 3)).astype(int), axis=0, return_inverse=True)
    middles, counts = pd.DataFrame(places).groupby(box).mean().to_numpy(), np.bincount(box)
    nearest = KDTree(middles).query(middles, range(1, min(_PLACES_TO_A_NORMAL, len(middles)) + 1))[1]
    weights = counts[nearest] / counts[nearest].sum(axis=1, keepdims=True)
    offsets = middles[nearest] - np.einsum("pn,pna->pa", weights, middles[nearest])[:, None]
    return np.asarray(np.linalg.eigh(np.einsum("pn,pna,pnb->pab", weights, offsets, offsets))[1][box, :, 0])


def _wall_grades(rock: Rock, assays: pd.DataFrame | None, width: float, waste: Mapping[str, float]) -> dict[str, Array]:
    """By inverse distance, from each hole's mean within half the width outside the body."""
    if assays is None:
        return {}
    places, is_inside = positions(assays, 3), np.zeros(len(assays), bool)
    found, _, chances = rock.at(places)
    is_inside[found] = chances >= 0.5
    if "domain" in assays and not rock.is_sharp:
        is_inside = (assays["domain"] == rock.blocks.domain).to_numpy()
    if not is_inside.any():
        return {}
    lengths = (assays["to"] - assays["from"]).to_numpy()
    gaps, nearest = KDTree(places[is_inside]).query(places)
    is_wall = ~is_inside & (gaps - (lengths + lengths[is_inside][nearest]) / 2 < width / 2)
    holes = assays[is_inside].groupby("hole")[list("xyz")].mean()
    distances, nearest = KDTree(holes).query(
        rock.corners().mean(axis=1), range(1, min(_HOLES_TO_A_BLOCK, len(holes)) + 1)
    )
    weights, grades = np.maximum(distances, 1e-6) ** -2.0, {}
    for name in assays.columns.intersection(list(waste)):
        wall = assays.assign(length=lengths)[is_wall].dropna(subset=name)
        means = (wall[name] * wall["length"]).groupby(wall["hole"]).sum() / wall.groupby("hole")["length"].sum()
        by_hole = means.reindex(holes.index).fillna(waste[name]).to_numpy()
        grades[name] = np.average(by_hole[nearest], axis=1, weights=weights).astype(np.float32)
    return grades
