"""Of what could be mined: the assumptions, the pit, and the way from the model to the statement."""

from typing import Any

import pandas as pd

from geostat.mining.blocks.blocks import Blocks
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.pits.pits import Pits
from geostat.plot import mining, pit_maps
from geostat.plot.labels import Labels
from geostat.plot.tables import mining_tables, tables
from geostat.plot.tables.markup import bullets
from geostat.template.report import mining_text, statement_text
from geostat.template.report.registry import exhibit
from geostat.template.study.schema.study import Study


@exhibit
def terms(blocks: Blocks, *, study: Study, labels: Labels, pits: Pits | None = None) -> Any:
    notes = mining_text.notes(study, blocks.deposit, pits, labels)
    return bullets([statement_text.limits(blocks.deposit, labels), *notes])


@exhibit
def pit_bands(pits: Pits, *, labels: Labels) -> Any:
    return mining_tables.bands(
        pits.by_realization(), mining_text.currency(pits.blocks.deposit.grades[pits.costs.value].unit)
    )


@exhibit
def pit_plan(pits: Pits, *, data: SampleSet, labels: Labels) -> Any:
    return pit_maps.pit_plan(pits, data.collars, labels)


@exhibit
def by_method(stated: pd.DataFrame, caption: str = "The same resources", *, resource: Blocks, labels: Labels) -> Any:
    labels = labels.with_grades(resource.deposit.grades)
    rows = stated.assign(method=stated["method"].str.capitalize()).query("domain == 'all' and tonnes > 0")
    has_both = rows["category"].isin(["measured", "indicated"]).groupby(rows["method"]).transform("sum") == 2
    rows = rows[has_both | (rows["category"] != "measured+indicated")].reset_index(drop=True)
    rows["method"] = rows["method"].mask(rows["method"].duplicated(), "")
    caption = f"{caption}, by method of mining. {mining_text.cutoffs_by_method(resource.deposit, labels)}"
    return tables.statement(rows, labels, caption) if len(rows) else None


@exhibit
def waterfall(steps: pd.DataFrame, *, resource: Blocks, labels: Labels) -> Any:
    labels = labels.with_grades(resource.deposit.grades)
    names = mining_tables.step_names(steps["limit"], labels, bool(resource.deposit.prospects.underground))
    caption = "From the whole model to the statement. Only the last two rows are resources."
    shown = tables.tonnages(steps.assign(limit=names), labels, caption, {"limit": "Step"})
    has_a_step = steps["tonnes"][:-2].nunique() > 1
    return [mining.waterfall(steps, names, labels) if has_a_step else None, shown]


@exhibit
def sensitivity(rows: pd.DataFrame, *, resource: Blocks, labels: Labels, pits: Pits | None = None) -> Any:
    return mining_tables.sensitivity(rows, labels.with_grades(resource.deposit.grades), pits is not None)
