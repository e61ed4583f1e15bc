"""Of the model in section and in plan, among its holes."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from geostat.mining.blocks.blocks import Blocks
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.pits.pits import Pits
from geostat.mining.pits.placing import PlacedBlocks
from geostat.mining.stopes.locating import Rock
from geostat.plot import serial_sections as drawing
from geostat.plot.categories import shades_of
from geostat.plot.labels import Labels
from geostat.plot.slices import Sliced
from geostat.template.report.registry import derived, exhibit
from geostat.template.study.schema.study import Study


@derived
def sliced(
    *,
    study: Study,
    resource: Blocks,
    placed: PlacedBlocks,
    ground: Ground,
    data: SampleSet,
    load: Callable[..., Any],
    pits: Pits | None = None,
    assays: pd.DataFrame | None = None,
    hole_traces: pd.DataFrame | None = None,
    log_traces: pd.DataFrame | None = None,
) -> Sliced | None:
    """None for a seam that is known only at points, or only by its thickness."""
    is_placed = ground.blocks.ndim == 3 or all(placed.followed(name) for name in resource.layouts)
    points = data.samples if assays is None and "z" in data.samples else assays
    if points is None or not is_placed or not study.variables:
        return None
    rocks = {
        name: Rock(resource.of(name), summary["volume_m3"].to_numpy(), placed)
        for name, summary in resource.summaries().items()
    }
    nothing = pd.DataFrame(columns=["hole", "interval", "lithology", "length", "x", "y", "z"], dtype=float)
    surface = ground.attitude.surface if ground.attitude else ground.topography
    is_given = study.resources.pit and study.resources.pit.shell
    pit = pits.excavation() if pits else load("excavation") if is_given else None
    log = nothing if log_traces is None or log_traces.empty else log_traces
    return Sliced(rocks, points, nothing if hole_traces is None else hole_traces, log, surface, pit)


def _leading(study: Study, resource: Blocks) -> str:
    """The first variable with a cut-off, or that the first value with one is made of."""
    parts = [part for name in resource.deposit.limits for part in resource.deposit.derived.get(name, [name])]
    return next(name for name in (*parts, *study.variables) if name in study.variables)


def _grades(resource: Blocks, name: str) -> dict[str, Any]:
    return {domain: summary[name].to_numpy() for domain, summary in resource.summaries().items()}


def _pit_name(resource: Blocks) -> str:
    return "Pit, with its crown pillar" if resource.deposit.prospects.crown_pillar else "Pit"


@exhibit
def serial_sections(*, study: Study, resource: Blocks, labels: Labels, sliced: Sliced | None) -> Any:
    if sliced is None:
        return None
    name = _leading(study, resource)
    return drawing.cross_sections(sliced, _grades(resource, name), name, _pit_name(resource), labels)


@exhibit
def bench_plans(*, study: Study, resource: Blocks, blocks: pd.DataFrame, labels: Labels, sliced: Sliced | None) -> Any:
    if sliced is None or resource.grid.ndim == 2:
        return None
    shades, name = {}, _leading(study, resource)
    for domain, store in resource.deposit.domains.items():
        own = blocks[blocks["domain"] == domain]
        shades[domain] = pd.Series(shades_of(own), own.index).reindex(store.cells).to_numpy(dtype=float)
    return drawing.level_plans(sliced, _grades(resource, name), shades, name, _pit_name(resource), labels)
