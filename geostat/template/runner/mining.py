"""A run's workings, widths and pits, set in its own ground."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import warn
from geostat.core.findings import EMPTY_PIT
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.solids import Solid
from geostat.mining.blocks.prospects import Prospects
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.lens import middle_of
from geostat.mining.geology.seam import Seam
from geostat.mining.pits import ore_points
from geostat.mining.pits.pit_grid import OrePoints
from geostat.template.runner.chapter_run import Run
from geostat.template.runner.chapters import Chapter
from geostat.template.study import economics
from geostat.template.study.geometry_files import GeometryFiles

_MOST_LEVELS = 150


def is_after_the_pit(run: Run) -> bool:
    """The categories and the trial holes are of the whole model, since the pit rests on the categories."""
    if not run.study.resources.has_prospects or run.chapter.role == "drilling":
        return False
    chapters = [Chapter(**each) for each in run.fact("chapters")]
    return any(each.role == "prospects" for each in chapters[: chapters.index(run.chapter)])


def prospects_of(run: Run) -> Prospects:
    """As far as this chapter knows them. The chapter of the limits works out the first."""
    if not run.study.resources.has_prospects:
        return Prospects()
    if run.chapter.role != "resources":
        return run.load("stated prospects" if is_after_the_pit(run) else "prospects")  # type: ignore[no-any-return]
    width, ground = economics.width(run.study), run.load("ground")
    surfaces = {name: _followed(run, ground, name) for name in run.domains if width}
    stretches = {name: ore_points.stretches(run.load("nodes", name), each) for name, each in surfaces.items() if each}
    found = Prospects(_left(run), width, stretches, underground=economics.underground(run.study))
    run.save("prospects", found)
    return found


def _followed(run: Run, ground: Ground, domain: str) -> Callable[[Array], Array] | None:
    if ground.attitude:
        picks = run.load("data").intercepts
        return middle_of(picks[picks["domain"] == domain]) if run.load("stacked") else ground.attitude.middle
    body = ground.bodies[domain]
    return body.roof if isinstance(body, Seam) else None


def _points(run: Run, domain: str, near: Array | None = None) -> OrePoints:
    ground, parts = run.load("ground"), run.load("nodes", domain)
    if ground.blocks.ndim == 2:
        thickness = run.load("means", domain)["thickness"].to_numpy()
        return ore_points.in_a_sheet(ground, domain, parts, thickness, _followed(run, ground, domain))
    median = run.load("median shapes", default={}).get(domain)
    holds = Solid(median).contains if median is not None and len(median.triangles) else None
    return ore_points.in_a_volume(ground, domain, parts, holds, near)


def _files(run: Run) -> GeometryFiles:
    sampled = run.load("data")
    places = sampled.traces if sampled.attitude else sampled.samples
    return GeometryFiles(run.study, run.inputs, pd.concat([each[["x", "y"]] for each in (sampled.collars, places)]))


def _left(run: Run) -> dict[str, Array]:
    solids = [_files(run).solid(each) for each in run.study.resources.mined_out]
    if not solids:
        return {}
    corners, left, used = np.vstack([each.bounds for each in solids]), {}, np.zeros(len(solids), bool)
    for name in run.domains:
        points = _points(run, name, np.array([corners.min(axis=0), corners.max(axis=0)]))
        inside = np.array([each.contains(points.places) for each in solids])
        used |= inside.any(axis=1)
        left[name] = (1 - points.share_of(np.any(inside, axis=0) * 1, len(run.load("nodes", name).block_cells))).round(
            6
        )
    for solid in (each for each, cuts in zip(solids, used, strict=True) if not cuts):
        warn("idle-workings", f"{solid.name} takes nothing from the model. Check its elevations and their datum.")
    return left


def given_shell(run: Run) -> dict[str, Array]:
    pit = run.study.resources.pit
    assert pit is not None
    assert pit.shell is not None
    holds, shares = _files(run).shell(pit.shell), {}
    for name in run.domains:
        points = _points(run, name)
        shares[name] = points.share_of(holds(points.places), len(run.load("nodes", name).block_cells)).round(6)
    if not any(each.any() for each in shares.values()):
        warn(
            EMPTY_PIT, "The pit is empty: no block is inside resources.pit.shell. Check its elevations and their datum."
        )
    return shares


def pit_options(run: Run) -> dict[str, Any]:
    rules, ground = run.study.resources, run.load("ground")
    assert rules.pit is not None
    surface = ground.attitude.surface if ground.attitude else ground.topography or (0.0 if ground.by_depth else None)
    if surface is None:
        warn(
            "no-topography",
            "There is no topography, so the pit starts from the top of the model. Give model.topography.",
        )
    options = rules.pit.model_dump(exclude={"shell"}) | {"waste_density": rules.waste_density, "surface": surface}
    if ground.blocks.ndim == 3:
        return options
    ore, side = {name: _points(run, name) for name in run.domains}, min(ground.blocks.cell)
    if ground.attitude:
        plane = ground.attitude.plane
        return options | {
            "ore": ore,
            "cells": Grid(plane.origin, (side, side, side / 2), (1, 1, 1), plane.direction % 90),
        }
    # Thin levels, since all of the lowest one is dug, and not only down to the seam's floor.
    places = np.vstack([each.places for each in ore.values()])
    thinnest = min(float(run.load("means", name)["thickness"].mean()) for name in run.domains)
    depth = float(ground.surface(places[::100]).max() - places[:, 2].min())
    height, plan = min(max(depth / _MOST_LEVELS, thinnest / 4), side), ground.blocks
    return options | {"ore": ore, "cells": Grid((*plan.corner, 0.0), (*plan.cell, height), (1, 1, 1), plan.azimuth)}
