"""Of the tables, the samples and the ground."""

from dataclasses import replace
from typing import Any

import pandas as pd

from geostat.core.findings import Finding
from geostat.core.geometry.points import positions
from geostat.mining.files.files import read_text
from geostat.mining.geology.unfolding import Unfolding
from geostat.plot import ground_layers, maps
from geostat.plot.maps import Site, layer_maps
from geostat.plot.sections import folded_and_unfolded, seam_profiles
from geostat.plot.tables import tables
from geostat.plot.tables.markup import say, table
from geostat.template.report import seam_text, sentences
from geostat.template.report.authors import account
from geostat.template.runner import stages
from geostat.template.runner.chapter_run import Run
from geostat.template.study.report_files import image_fault, image_names
from geostat.template.study.schema.base import File
from geostat.template.study.schema.reporting import TOPICS


def author(run: Run) -> Any:
    texts, headings = run.study.report.text, {"introduction": "Introduction"} | TOPICS
    run.add_findings(Finding(**each) for each in run.fact("unshown"))
    shown = []
    for topic in (each for each in headings if each in texts):
        names = image_names(run.study, run.inputs, topic).items()
        images = {link: run.inputs.path(File(file=name)) for link, name in names if not image_fault(run.inputs, name)}
        shown += account(headings[topic], read_text(run.inputs.path(texts[topic])), images)
    return shown


def rows_read(run: Run) -> Any:
    return [row_counts(run), headers(run)]


def row_counts(run: Run) -> Any:
    return table(run.load("accounts")["rows"], "Rows read, used and excluded.")


def headers(run: Run) -> Any:
    columns = run.load("accounts")["columns"]
    pairs = (columns["read as"] + " = " + columns["header"]).groupby(columns["table"], sort=False).agg("; ".join)
    return table(pairs.to_frame("columns"), "The header that each quantity was read from.", index="Table")


def holes(run: Run) -> Any:
    sampled = run.load("data")
    places = pd.concat([sampled.collars, sampled.samples]).drop_duplicates("hole")
    return maps.hole_map(ground_layers.holes_by_kind(sampled), Site(replace(run.labels, in_plane=False), places))


def samples(run: Run) -> Any:
    sampled = run.load("data")
    made = say(sentences.compositing(run.study, sampled.samples)) if "z" in sampled.samples else None
    return [made, seam_text.intercepts(sampled.intercepts, run.labels)]


def findings(run: Run) -> Any:
    return tables.findings(run.findings, "What the checks of the tables found.")


def boundary(run: Run) -> Any:
    study, ground = run.study, run.load("ground")
    grid = sentences.grid(study, ground, run.load_each("nodes"))
    return say(
        sentences.boundary(study, ground), sentences.reach(ground, run.labels) if _frame(run) is None else None, grid
    )


def _frame(run: Run) -> Unfolding | None:
    frame = run.load("ground").first.frame
    return frame if isinstance(frame, Unfolding) else None


def extent(run: Run) -> Any:
    ground, labels, site = run.load("ground"), run.labels, stages.site_of(run, run.load("data").samples)
    if frame := _frame(run):
        faults = [block.intersection(ground.outline) for block in frame.thickness.fault_blocks]
        site = Site(labels, site.holes, [ground.outline, *faults])
        return layer_maps(ground.blocks.plan.refined((4, 4)), ground_layers.seam_layers(ground, labels, 4), site)
    nodes = run.load_each("nodes") if ground.blocks.ndim == 3 else None
    return layer_maps(ground.blocks, ground_layers.extent_layers(ground, labels, nodes), site)


def roof(run: Run) -> Any:
    ground = run.load("ground")
    if ground.blocks.ndim == 3 or ground.attitude:
        return None
    roofs, site = ground_layers.roof_layers(ground, run.labels), stages.site_of(run, run.load("data").samples)
    return [
        say(seam_text.structure(ground)),
        layer_maps(ground.blocks.refined(ground.nodes), roofs, site) if roofs else None,
    ]


def seam_sections(run: Run) -> Any:
    ground, thicknesses = run.load("ground"), dict[str, Any]()
    if frame := _frame(run):
        thicknesses = {run.domains[0]: frame.roof.down_to_the_floor or frame.thickness}
    elif ground.blocks.ndim == 2:
        thicknesses = ground_layers.seam_thicknesses(ground, run.load("data").intercepts)
    return seam_profiles(ground_layers.profiles(ground, run.labels, thicknesses), run.labels) if thicknesses else None


def unfolding(run: Run) -> Any:
    if (frame := _frame(run)) is None:
        return None
    located, labels = pd.concat(run.load_each("located").values()), run.labels
    gap = abs(frame.inverse(positions(located))[:, 2] - located["elevation"]).max()
    sentence = (
        f"The study's unfolding is: {frame.style}. Folded back, no sample is more than {gap:.6f} {labels.length_unit} "
        "from where it was."
    )
    return [folded_and_unfolded(located, next(iter(run.study.variables)), labels), say(sentence)]
