"""Of seams as coal is stated: working sections, washing, points of observation, maps, and depths."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from geostat.core.errors import listing
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.geology.observation import KINDS
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.working_sections import FAILED, THIN
from geostat.plot import coal, maps
from geostat.plot.labels import Labels, capitalised
from geostat.plot.maps import Site
from geostat.plot.tables import tables
from geostat.plot.tables.markup import say, table
from geostat.plot.tables.table_data import Mass
from geostat.template.report import mining_text, statement_text
from geostat.template.report.registry import exhibit
from geostat.template.study import settings
from geostat.template.study.schema.study import Study

_STEPS = {
    "plies": "Plies",
    "partings": "Plus partings",
    THIN: "Less too thin",
    FAILED: "Less failing a cut-off",
    "sections": "Working sections",
}


@exhibit
def working_sections(sections: pd.DataFrame, *, study: Study, labels: Labels) -> Any:
    rules, unit = study.model.working_section, labels.length_unit
    assert rules is not None
    terms = [f"is at least {rules.min_thickness:g} {unit} thick"] * bool(rules.min_thickness)
    terms += [f"has {mining_text.conditions(settings.ends_of(rules.limits), labels)}"] * bool(rules.limits)
    values = listing((f"{labels.name(name)} {value:g}" for name, value in rules.parting.items()), 20)
    said = say(
        f"Plies that are parted by {rules.max_parting:g} {unit} or less are one section, with those partings.",
        f"A parting that was not assayed has {values}." if values else None,
        f"A section is kept if it {listing(terms)}; any other is waste." if terms else None,
    )
    return [said, coal.plies_and_sections(sections, labels)]


@exhibit
def section_tonnes(rows: pd.DataFrame) -> Any:
    shown = {"Seam": rows["domain"].replace("all", "All")} if len(rows) > 1 else {}
    shown |= {heading: rows[name].abs().map(Mass) for name, heading in _STEPS.items()}
    caption = "From plies to working sections, in place. Each step is from the declustered holes, scaled to the model."
    return table(pd.DataFrame(shown), caption)


@exhibit
def washability(curves: pd.DataFrame, *, study: Study, labels: Labels) -> Any:
    rules = study.washing
    assert rules is not None
    said = say(f"{statement_text.product(study, labels).strip()} That is a laboratory's yield, and a plant's is lower.")
    return [said, coal.washability(curves, labels, rules.density)]


@exhibit
def points_of_observation(*, study: Study, data: SampleSet) -> Any:
    if "counts_for" not in data.intercepts or not study.variables:
        return None
    counts = pd.crosstab(data.intercepts["domain"], data.intercepts["counts_for"])
    counts = counts.reindex(index=list(data.domains), columns=list(KINDS), fill_value=0).rename(columns=capitalised)
    rules, said = study.model.core_recovery, None
    if rules:
        said = f"A hole counts for quality with {rules.quality:g} % of the seam's core recovered"
        said += f", and for quantity with {rules.quantity:g} %." if rules.quantity else ", and for quantity with any."
    caption = "Points of observation. Quantity takes a thickness, or a barren hole; quality takes an assay."
    return [say(said), table(counts, caption, index="Seam")]


@exhibit
def seam_maps(blocks: Blocks, *, study: Study, site: Site) -> Any:
    limited: Mapping[str, Any] = {name: None for name in blocks.deposit.limits if name in study.variables}
    qualities = list(dict.fromkeys([*[*limited, *study.variables][:1], *settings.weighted_by(study).values()]))
    return [maps.layer_maps(blocks.grid, layers, site) for layers in coal.seam_layers(blocks, qualities, site.labels)]


@exhibit
def by_depth(stated: pd.DataFrame, *, resource: Blocks, labels: Labels) -> Any:
    rows = stated[(stated["tonnes"] > 0) & (stated["category"] != "measured+indicated")].reset_index(drop=True)
    bands = [
        f"over {top:g}" if pd.isna(bottom) else f"{top:g}–{bottom:g}"
        for top, bottom in zip(rows["depth_from"], rows["depth_to"], strict=True)
    ]
    rows = rows.assign(depth_band=pd.Series(bands, dtype=str).mask(rows["depth_from"].duplicated(), ""))
    what = "its roof" if resource.grid.ndim == 2 else "each block's top"
    caption = f"The same resources, by the depth of {what}."
    return tables.statement(rows, labels.with_grades(resource.deposit.grades), caption) if len(rows) else None
