"""Of the tables, the samples and the ground."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from geostat.core.findings import Finding
from geostat.core.geometry.points import positions
from geostat.mining.blocks.layouts import Layout
from geostat.mining.checks.controls import Controls
from geostat.mining.checks.geology import against_image
from geostat.mining.files.files import read_text
from geostat.mining.files.selection import as_read
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.images import ImageComparison
from geostat.mining.geology.layer import Unfolding
from geostat.mining.geology.sample_set import SampleSet
from geostat.plot import ground_layers, maps
from geostat.plot.labels import Labels
from geostat.plot.tables import review_tables, tables
from geostat.plot.tables.markup import say, table
from geostat.plot.views import controls as control_views
from geostat.plot.views.geology import coded_layers, in_section
from geostat.template.report import ground_text, seam_text, sentences
from geostat.template.report.authors import account
from geostat.template.report.registry import exhibit
from geostat.template.study.inputs import Inputs
from geostat.template.study.report_files import image_fault, image_names
from geostat.template.study.schema.base import File
from geostat.template.study.schema.reporting import TOPICS
from geostat.template.study.schema.study import Study


@exhibit
def own_text(*, study: Study, inputs: Inputs) -> Any:
    texts, shown = study.report.text, []
    for topic, heading in ({"introduction": "Introduction"} | TOPICS).items():
        if topic in texts:
            names = image_names(study, inputs, topic).items()
            images = {link: inputs.path(File(file=name)) for link, name in names if not image_fault(inputs, name)}
            shown += account(heading, read_text(inputs.path(texts[topic])), images)
    return shown


@exhibit
def row_counts(*, accounts: Mapping[str, pd.DataFrame]) -> Any:
    return table(accounts["rows"], "Rows read, used and excluded.")


@exhibit
def drilling(*, data: SampleSet, labels: Labels) -> Any:
    if data.drilling.empty:
        return say("The samples are points, so the lengths that were drilled are not known.")
    return review_tables.drilling(data.drilling, labels)


@exhibit
def standards(checked: Controls, *, labels: Labels) -> Any:
    return [control_views.accuracy(checked, labels), checked.plot(kind="standards")]


@exhibit
def blanks(checked: Controls, *, labels: Labels) -> Any:
    return [control_views.contamination(checked, labels), checked.plot(kind="blanks")]


@exhibit
def duplicates(checked: Controls, *, labels: Labels) -> Any:
    return [control_views.precision(checked, labels), checked.plot(kind="duplicates")]


@exhibit
def block_model(*, ground: Ground, labels: Labels) -> Any:
    return review_tables.block_model(ground.blocks, ground.nodes, labels)


@exhibit
def columns_used(*, accounts: Mapping[str, pd.DataFrame], labels: Labels) -> Any:
    columns = accounts["columns"].replace(
        {"read as": {name: labels.name(name) for name in labels.names if "_" in name}}
    )
    by_table = columns.groupby("table", sort=False)[["read as", "header"]]
    uses = pd.Series({name: as_read(own.to_numpy()) for name, own in by_table})
    return table(uses.to_frame("columns"), "What each column was read as, and those that were not used.", index="Table")


@exhibit
def holes(*, data: SampleSet, labels: Labels) -> Any:
    places = pd.concat([data.collars, data.samples]).drop_duplicates("hole")
    return maps.hole_map(ground_layers.holes_by_kind(data), maps.Site(replace(labels, in_plane=False), places))


@exhibit
def samples(composites: pd.DataFrame | None = None, *, study: Study, data: SampleSet, labels: Labels) -> Any:
    rules = study.model.composite.model_dump() | ({} if composites is None else composites.attrs.get("rules", {}))
    made = say(sentences.compositing(data.samples, rules, labels)) if "z" in data.samples else None
    return [made, seam_text.intercepts(data.intercepts, labels)]


@exhibit
def findings(*, own_findings: list[Finding]) -> Any:
    return tables.findings(own_findings, "What the checks of the tables found.")


@exhibit
def boundary(*, study: Study, ground: Ground, layout_by_domain: Mapping[str, Layout], labels: Labels) -> Any:
    reach = None if isinstance(ground.first.frame, Unfolding) else ground_text.reach(ground, labels)
    return say(ground_text.boundary(study, ground), reach, ground_text.grid(ground, layout_by_domain, labels))


@exhibit
def structure(*, ground: Ground) -> Any:
    return None if ground.blocks.ndim == 3 or ground.attitude else say(seam_text.structure(ground))


@exhibit
def folding_back(*, ground: Ground, located_by_domain: Mapping[str, pd.DataFrame], labels: Labels) -> Any:
    if not isinstance(frame := ground.first.frame, Unfolding):
        return None
    located = pd.concat(located_by_domain.values())
    gap = abs(frame.inverse(positions(located))[:, 2] - located["elevation"]).max()
    return say(
        f"The study's unfolding is: {frame.style}. Folded back, no sample is more than {gap:.6f} {labels.length_unit} "
        "from where it was."
    )


@exhibit
def direct_sampling(sampling: Mapping[str, Any], compared: ImageComparison, *, study: Study) -> Any:
    assert study.model.training_image is not None
    return say(sentences.direct_sampling(sampling, compared, study.model.training_image.marker))


@exhibit
def trial_thresholds(trials: Mapping[float, xr.DataArray], compared: ImageComparison, *, labels: Labels) -> Any:
    codes = {threshold: trial.values for threshold, trial in trials.items()}
    gaps = against_image(compared.scanned, codes, list(compared.ore.values()), compared.lags)
    caption = (
        "The gap between the standardised indicator variograms and the image's, and isolated specks, by threshold."
    )
    first = {f"Threshold {threshold:g}": trial[0] for threshold, trial in codes.items()}
    return [table(gaps, caption, index="Threshold"), in_section(compared, coded_layers(compared, first), labels)]
