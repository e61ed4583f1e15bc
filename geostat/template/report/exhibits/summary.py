"""Of the first page, and of what the reader of the HTML can move."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.errors import counted
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.files.runs import RunResults, read_run
from geostat.plot import layers, scene, slider, stepper
from geostat.plot.tables import tables
from geostat.plot.tables.markup import bullets, say
from geostat.template.report import sentences, statement_text
from geostat.template.report.first_page import FirstPage
from geostat.template.report.run_diff import Comparison
from geostat.template.runner.chapter_run import Run
from geostat.template.study import settings
from geostat.template.study.report_files import earlier_file

_MOST_VALUES, _MOST_REALIZATIONS = 1_500_000, 20
_first_page = lru_cache(maxsize=1)(FirstPage)


def answer(run: Run) -> Any:
    grave = [each for each in run.all_findings() if each.is_grave]
    if not run.load("data").has_tonnes:
        return [
            say(statement_text.NO_TONNES, kind="lead"),
            say(*(f"Caution. {each}" for each in grave), kind="caution"),
        ]
    verb = "puts these figures in doubt. It is" if len(grave) == 1 else "put these figures in doubt. They are"
    caution = f"Caution. {counted(len(grave), 'finding')} {verb} first under What most limits it." * bool(grave)
    lead = statement_text.headline(run.study, run.load("statement"), run.labels)
    changed = run.load("changes in brief", default="")
    return [say(lead, kind="lead"), say(changed), say(caution, kind="caution")]


def short_statement(run: Run) -> Any:
    rows = run.load("statement").query("domain == 'all' and tonnes > 0")
    if rows["category"].isin(["measured", "indicated"]).sum() == 1:
        rows = rows[rows["category"] != "measured+indicated"]
    rules = run.study.resources
    where = ", in a pit shell" * bool(rules.pit) + " or underground" * bool(rules.underground)
    caption = f"The resource in situ{where}. {statement_text.limits(run.study, run.labels)}"
    note = "Resources are not reserves. The notes under Resource statement belong with this table."
    return [tables.statement(rows, run.labels, caption), say(note, kind="notes")] if len(rows) else None


def confidence_in_brief(run: Run) -> Any:
    return say(*_first_page(run).how_sure())


def main_limits(run: Run) -> Any:
    return bullets((each.text for each in _first_page(run).limitations()), kind="ranked")


def next_steps(run: Run) -> Any:
    return bullets(_first_page(run).next_steps())


def note(run: Run) -> Any:
    return say(run.study.report.note, kind="notes")


def basis(run: Run) -> Any:
    sampled = run.load("data")
    return say(statement_text.drilling(run.study, sampled), sentences.DETAIL)


def cutoff_slider(run: Run) -> Any:
    curves = run.load("grade_tonnage")
    names = statement_text.curve_order(run.study, curves)
    return slider.cutoff_slider(curves, names, settings.limits(run.study), run.labels) if names else None


def section_steps(run: Run) -> Any:
    ground, blocks = run.load("ground"), run.load("blocks")
    if ground.attitude:
        shown = blocks.assign(top=blocks["thickness"] / 2, bottom=-blocks["thickness"] / 2)
        shown, traces = shown[shown["tonnes"] > 0.1 * shown["tonnes"].median()], []
    else:
        shown, traces = scene.solid_blocks(ground, blocks).sort_values("tonnes"), scene.hole_traces(run.load("data"))
    names, shown = [name for name in (*run.study.stated, "thickness") if name in blocks], shown.dropna(subset="top")
    return stepper.section_steps(ground.blocks, shown, traces, names, run.labels) if len(shown) else None


def realization_steps(run: Run, blocks: Blocks) -> Any:
    nodes, store, is_solid = blocks.layout.parts, blocks.store, blocks.layout.blocks.ndim == 3
    room = _MOST_VALUES // (len(blocks.variables) * nodes.blocks.plan.size)
    first = store.read(slice(0, min(max(room, 3), _MOST_REALIZATIONS, store.count)))
    plans = {
        run.labels(name) + ", column mean" * is_solid: np.array(
            [
                layers.plan_of(nodes, values, tonnes if is_solid else None)
                for values, tonnes in zip(first[name], first["tonnes"], strict=True)
            ]
        )
        for name in blocks.variables
    }
    return stepper.realization_steps(nodes.blocks, plans, run.load("samples"), store.count, run.labels)


def changes(run: Run) -> Any:
    """It writes their tables too."""
    study = run.study
    earlier = read_run(lambda name: run.inputs.path(earlier_file(study, name)), "The earlier run")
    record = {name: run.fact(name) for name in ("study", "inputs", "versions")}
    own = [pd.DataFrame(run.load(name, default=None)) for name in ("statement", "totals", "blocks")]
    comparison = Comparison(earlier, RunResults(record, *own))
    for name, each in comparison.tables().items():
        run.publish(name, each)
    run.save("changes in brief", comparison.in_brief())
    report = earlier.record["study"]["report"]
    date = f"effective {day}" if (day := report.get("effective_date")) else f"run on {earlier.record['finished'][:10]}"
    return [
        say(f"The earlier estimate is {earlier.record['study']['title']}, {date}.", kind="notes"),
        *comparison.shown(),
    ]
