"""What a chapter sees of its run: the study, what earlier chapters saved, and a place for its own results."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import pandas as pd

from geostat.core import progress
from geostat.core.errors import GeostatWarning, InputError
from geostat.core.findings import SEE_FINDINGS, SEVERITIES, Finding, Severity
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.mining.files import records
from geostat.mining.files.results import write_csv
from geostat.plot.canvas import Picture, use_report_style
from geostat.plot.labels import Labels
from geostat.template.runner.chapters import BEFORE_THE_LIMITS, HANDS_OVER, Chapter, having_findings_for
from geostat.template.runner.cluster import use_workers
from geostat.template.runner.study_run import prepare_by_hand
from geostat.template.runner.warming import at_the_end
from geostat.template.runner.workspace import Ledger, Workspace
from geostat.template.study import economics, settings
from geostat.template.study.inputs import Inputs
from geostat.template.study.schema.study import Study

_REQUIRED: Any = object()
# Large, often asked for, and frozen: these are read once a chapter.
_NEVER_CHANGED = ("ground", "data", "nodes")
_show_other_warning = warnings.showwarning


class _Watched:
    """Stands in for a study, and tells of each section that is read."""

    def __init__(self, study: Study, on_read: Callable[[str], None]) -> None:
        self._study, self._on_read = study, on_read

    def __getattr__(self, name: str) -> Any:
        if isinstance(vars(Study).get(name), property):
            return vars(Study)[name].fget(self)
        for section in [name] if name in Study.model_fields else [] if name.startswith("_") else Study.model_fields:
            self._on_read(f"study:{section}")
        return getattr(self._study, name)


class Run:
    def __init__(self, workspace: Workspace, chapter: Chapter, is_ended_by_the_runner: bool = False) -> None:
        """The runner's chapters put their reads on disk only with a write, and at the end."""
        self.workspace, self.chapter, self._ledger = workspace, chapter, Ledger()
        self._keeps_each_read = not is_ended_by_the_runner
        at_the_end[:] = [partial(workspace.keep_ledger, chapter, self._ledger)] * is_ended_by_the_runner
        self._findings, self._kept = list[Finding](), dict[str, Any]()
        self.study = cast(Study, _Watched(Study.model_validate(workspace.state["study"]), self.note_read))
        copies = {name: record["copy"] for name, record in workspace.state["inputs"].items() if "copy" in record}
        self.inputs = Inputs(workspace.root / "inputs", copies, lambda name: self.note_read(f"input:{name}"))
        workspace.discard(chapter.key)
        self.domains: list[str] = self.fact("domains")
        self.domain = ALL_DOMAINS if chapter.domain is None else self.domains[chapter.domain]
        self.save(f"findings of {chapter.key}", [], None)

    @property
    def labels(self) -> Labels:
        """A chapter knows only what it shows, so that a new price or unit does not run it again."""
        if self.chapter.role in BEFORE_THE_LIMITS:
            return settings.labels(self.study)
        labels = economics.labels(self.study)
        if self.chapter.role in ("resources", "classification", "drilling"):
            return labels
        return replace(labels, short_tons=self.study.report.tons == "short", metal_units=self.study.report.metal_units)

    def fact(self, name: str) -> Any:
        """Something that the runner recorded: `domains`, `chapters`, `inputs`, `study` or `versions`."""
        self.note_read(f"state:{name}")
        return self.workspace.facts[name]

    def note_read(self, what: str) -> None:
        if what not in self._ledger.reads and what not in self._ledger.writes:
            self._ledger.reads[what] = self.workspace.current(what)
            if self._keeps_each_read:
                self.workspace.keep_ledger(self.chapter, self._ledger)

    def note_written(self, path: Path) -> None:
        own = path.is_file() and path.is_relative_to(self.workspace.folder)
        kind, base = ("file", self.workspace.folder) if own else ("shared", self.workspace.root)
        what = f"{kind}:{path.relative_to(base).as_posix()}"
        self._ledger.writes[what] = self.workspace.current(what)
        self.workspace.keep_ledger(self.chapter, self._ledger)

    def _place(self, name: str, domain: str | None) -> str:
        """Domains are numbered here, so that no name from a table becomes part of a path."""
        return f"saved/{name}.json" if domain is None else f"saved/{self.domains.index(domain) + 1}/{name}.json"

    def save(self, name: str, value: Any, domain: str | None = _REQUIRED) -> None:
        """Leave something for later chapters: by default under this chapter's domain, if it has one."""
        domain = (None if self.chapter.domain is None else self.domain) if domain is _REQUIRED else domain
        path = self.workspace.folder / self._place(name, domain)
        path.parent.mkdir(parents=True, exist_ok=True)
        self._kept.pop(self._place(name, domain), None)
        for written in records.save(path, value):
            self.note_written(written)
        if name == HANDS_OVER.get(self.chapter.role):
            self.workspace.notebook(self.chapter).with_suffix(".handed").touch()

    def load(self, name: str, domain: str | None = None, default: Any = _REQUIRED) -> Any:
        """What an earlier chapter saved for this domain (or the one named), or else for the whole study."""
        domain = domain or (None if self.chapter.domain is None else self.domain)
        for place in dict.fromkeys([self._place(name, domain), self._place(name, None)]):
            self.note_read(f"file:{place}")
            if (self.workspace.folder / place).exists():
                value = self._kept[place] if place in self._kept else records.load(self.workspace.folder / place)
                self._kept |= {place: value} if name in _NEVER_CHANGED else {}
                return value
        if default is _REQUIRED:
            raise InputError(f"No chapter has saved {name!r} yet. Run the earlier chapters to their ends first.")
        return default

    def load_each(self, name: str) -> dict[str, Any]:
        """By domain, for those that have it."""
        return {domain: value for domain in self.domains if (value := self.load(name, domain, None)) is not None}

    def result_path(self, name: str) -> Path:
        path = self.workspace.folder / "results" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def publish(self, name: str, table: pd.DataFrame) -> None:
        """Write a table into the run's results."""
        table = self.in_real_coordinates(table)
        write_csv(self.result_path(name), table.assign(data="synthetic") if self.study.synthetic else table)
        self.note_written(self.result_path(name))

    def in_real_coordinates(self, table: pd.DataFrame) -> pd.DataFrame:
        """Places in the plane of a lens keep those coordinates too, under other names."""
        if not {"x", "y"} <= set(table) or "z" in table or not self.study.model.plane:
            return table
        x, y, z = self.load("data").attitude.placed(table[["x", "y"]].to_numpy()).T
        table = table.assign(x=x, y=y, along_strike=table["x"], up_dip=table["y"])
        table.insert(table.columns.get_loc("y") + 1, "z", z)
        return table.drop(columns=["roof", "floor"], errors="ignore")

    def find(self, severity: Severity, code: str, message: str) -> None:
        several = self.chapter.domain is not None and len(self.domains) > 1
        prefix = f"Domain {self.domain}: " * (several and not message.startswith(f"Domain {self.domain} "))
        self.add_findings([Finding(severity, code, prefix + message)])

    def find_all(self, findings: Iterable[Finding]) -> None:
        for each in findings:
            self.find(each.severity, each.code, each.message)

    def add_findings(self, findings: Iterable[Finding]) -> None:
        self._findings = list(dict.fromkeys([*self._findings, *findings]))
        self.save(f"findings of {self.chapter.key}", self._findings, None)

    @property
    def findings(self) -> list[Finding]:
        """This chapter's own."""
        return list(self._findings)

    def all_findings(self) -> list[Finding]:
        """Of this chapter and all before it, the gravest first."""
        chapters = [Chapter(**chapter) for chapter in self.fact("chapters")]
        before = having_findings_for(chapters, self.chapter)
        earlier = [self.load(f"findings of {each.key}", default=[]) for each in before]
        found = dict.fromkeys(finding for findings in (*earlier, self._findings) for finding in findings)
        return sorted(found, key=lambda finding: SEVERITIES.index(finding.severity))

    def catch_warnings(self) -> None:
        """From here on, the library's warnings are findings."""

        def show(message: Warning | str, *where: Any, **options: Any) -> None:
            if not isinstance(message, GeostatWarning):
                _show_other_warning(message, *where, **options)
            elif message.code != SEE_FINDINGS:
                self.find(message.severity, message.code, self.labels.within(str(message)))

        warnings.showwarning = show
        warnings.simplefilter("always", GeostatWarning)


def open_run(
    notebook: str, study_file: str | None, run_folder: str, domain: int = 0, scenario: int | None = None
) -> Run:
    """Begin a chapter.

    `geostat run` prepares the folder and passes no study file. By hand, a study file is given: the folder is then
    prepared here, and any earlier chapters that this one needs are run first.
    """
    from IPython.display import Pretty, display

    use_report_style()
    root = Path(run_folder).resolve() / "work"
    if study_file is None:
        workspace = Workspace(root, root) if scenario is None else Workspace(root, root).scenario(scenario)
        chapter = next(
            each for each in workspace.chapters if each.notebook == notebook and each.domain in (None, domain)
        )
        status = workspace.notebook(chapter).with_suffix(".progress")
        progress.listeners[:] = [lambda text: status.write_text(text, encoding="utf-8")]
        Picture.is_drawn = scenario is None
        use_workers(root, **workspace.state["workers"])
    else:
        line = display(Pretty(""), display_id=True)
        progress.listeners[:] = [lambda text: line.update(Pretty(text))] if line else []
        workspace, chapter = prepare_by_hand(notebook, Path(study_file), root.parent, domain)
    run = Run(workspace, chapter, study_file is None)
    run.catch_warnings()
    return run
