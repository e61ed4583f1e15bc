"""The run of a chapter of version 0.1, which loads and saves the library's results in parts."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geostat.compat.chapters_0_3 import ChapterRunWithOldNames
from geostat.compat.exhibits_0_3 import spacings_of, windows_by_domain
from geostat.core.geometry.grid import Grid
from geostat.core.origins import with_origin
from geostat.core.simulation.joint_models import JointModel
from geostat.mining.blocks.blocks import Blocks, category_codes, named_categories
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.simulating import averaged
from geostat.mining.blocks.totals import realization_totals
from geostat.mining.categories.classifier import Classifier
from geostat.mining.files.runs import write_workbook
from geostat.plot.labels import Labels
from geostat.plot.maps import Layer
from geostat.template.report.exports import CONTENTS, SAVED_AS
from geostat.template.report.opening import open_as
from geostat.template.runner.run import REQUIRED, Run
from geostat.template.runner.study_run import REALIZATIONS
from geostat.template.study.defaults import simulation_choices

_PARTS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "nodes": ("layout", lambda layout: layout.parts),
    "presence": ("layout", lambda layout: layout.presence),
    "geology basis": ("layout", lambda layout: layout.shape_digest),
    "groups": ("model", lambda model: model.groups),
    "lags": ("model", lambda model: model.lags),
    "probes": ("realizations", lambda blocks: blocks.probes),
    "means": ("realizations", Blocks.summary),
    "summaries": ("resource", Blocks.summaries),
    "confidence": ("classifier", lambda classifier: classifier.confidence),
    "distances": ("classifier", lambda classifier: classifier.distances),
}
EARLIER_TABLES = {name: SAVED_AS.get(name, name) for name in list(CONTENTS)[:12] if name != "blocks"}
opened: list["OldRun"] = []
"""The chapter that is running. Its sentences were given only the study, and now need the results."""


class OldRun:
    def __init__(self, run: Run) -> None:
        self.new = new = ChapterRunWithOldNames(run)
        self.study, self.domains, self.domain, self.find = new.study, new.domains, new.domain, new.find
        self.inputs, self.fact, self.workspace = run.inputs, run.fact, run.workspace
        self.add_findings, self.all_findings = run.add_findings, run.all_findings
        self._run, self._parts = run, dict[str, Any]()

    @property
    def labels(self) -> Any:
        return self.new.labels

    @property
    def findings(self) -> list[Any]:
        return list(self._run.findings)

    def load(self, name: str, domain: str | None = None, default: Any = REQUIRED) -> Any:
        if name in self._parts:
            return self._parts[name]
        if name == "spacings":
            return spacings_of(self.new, domain or self.domain)
        if name not in (*_PARTS, "categories"):
            return self.new.load(name, domain, default)
        whole, part = _PARTS.get(name, (name, lambda named: category_codes(named, self.new.load("layout", domain))))
        found = self.new.load(whole, domain, REQUIRED if default is REQUIRED else None)
        return default if found is None else part(found)

    def load_each(self, name: str) -> dict[str, Any]:
        if name == "windows":
            return windows_by_domain(self.new)
        return {domain: value for domain in self.domains if (value := self.load(name, domain, None)) is not None}

    def save(self, name: str, value: Any, domain: str | None = None) -> None:
        """A whole is saved as soon as its last part is."""
        new, parts = self.new, self._parts
        if name in _PARTS:
            parts[name] = value
        elif name == "categories":
            classifier = Classifier(new.load("resource"), new.load("samples"), **new.options(Classifier))
            vars(classifier).update({part: parts[part] for part in ("confidence", "distances") if part in parts})
            rule = self.study.classification.rule if "confidence" in parts else "holes"
            new.save("classifier", classifier)
            new.save(name, with_origin(named_categories(value, classifier.layout), rule=rule))
        else:
            new.save(name, value, domain)
        if name in ("groups", "lags") and {"groups", "lags"} <= set(parts):
            options = simulation_choices(self.study, self.domain, new.variables)
            model = JointModel(new.load("samples"), new.load("weights"), parts["groups"], parts["lags"], options)
            new.save("model", replace(model, is_centred=True))

    def publish(self, name: str, table: pd.DataFrame) -> None:
        self._run.note_written(self.new._supply("files").write_table(name.removesuffix(".csv"), table))


def open_run(
    notebook: str, study_file: str | None, run_folder: str, domain: int = 0, scenario: int | None = None
) -> OldRun:
    opened[:] = [open_as(OldRun, notebook, study_file, run_folder, domain, scenario)]  # type: ignore[type-var]
    if opened[0].new._run.chapter.role == "resources":
        opened[0].new.save("resource", opened[0].new.load("resource"))
    return opened[0]


def realize(run: OldRun, averaging: Any, basis: object, label: str = "batches") -> Any:
    count, folder = run.study.simulation.realizations, run.workspace.root / REALIZATIONS
    store = averaged(averaging, run.load("layout"), count, folder, [basis, run.study.seed], label).store
    run.save(label, store)
    return store


def whole_domain(run: OldRun, realizations: Any) -> Deposit:
    layout = run.load("layout")
    return Deposit({run.domain: realizations}, layout.grades, metres=run.load("ground").metres)


def save_realizations(run: OldRun, realizations: Any) -> None:
    probes, layouts = run._parts.get("probes"), {run.domain: run.load("layout")}
    blocks = Blocks(
        whole_domain(run, realizations), layouts, probes, None, [] if probes else [run.domain], run.study.seed
    )
    run.save("realizations", replace(blocks, models={run.domain: run.new.load("model")}) if probes else blocks)


def load_realizations(run: OldRun, domain: str) -> Any:
    return run.load("realizations", domain).store


def totals_of(run: OldRun, realizations: Any) -> pd.DataFrame:
    return realization_totals(whole_domain(run, realizations)).query("domain == 'all'")


def load_deposit(run: OldRun) -> Any:
    return run.load("resource").deposit


def site_of(run: OldRun, samples: pd.DataFrame) -> Any:
    return replace(run.new._supply("site"), holes=samples)


def scenario_results(run: OldRun, name: str) -> Any:
    return run.load("scenario statements" if name == "statement" else "scenario curves")


def checklist(run: OldRun) -> Any:
    return run.load("checklist")


def gathered_tables(run: OldRun) -> Any:
    return run.load("domain tables")


def kriged_blocks(run: OldRun) -> Any:
    return run.load("blocks")


def export_blocks(run: OldRun, grid: Any, blocks: pd.DataFrame) -> dict[str, str]:
    return run.new.export("block model", blocks)


def export_workbook(run: OldRun, tables: dict[str, pd.DataFrame]) -> dict[str, str]:
    files = run.new._supply("files")
    write_workbook(
        files.folder / "tables.xlsx", {name: files.as_published(rows) for name, rows in tables.items() if len(rows)}
    )
    run._run.note_written(files.folder / "tables.xlsx")
    return {"results/tables.xlsx": "every table but the block model, as an Excel workbook"}


def bench_layers(grid: Grid, layer: Layer, labels: Labels) -> list[Layer]:
    """The three benches at the quartiles of the filled blocks."""
    counts = np.cumsum(np.isfinite(layer.values).sum(axis=(1, 2)))
    levels = np.unique(np.searchsorted(counts, counts[-1] * np.array([0.25, 0.5, 0.75])))[::-1]
    heights = grid.coordinates()["z"]
    return [
        Layer(f"Bench at {heights[k]:,.6g} {labels.length_unit}", layer.values[k], layer.scale, layer.colours)
        for k in levels
    ]
