"""A chapter's run, as the chapter sees it. All of this is public, so that an edited chapter outlives an upgrade."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from inspect import Parameter, signature
from typing import Any, cast

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import InputError, Severity, require_choice
from geostat.core.findings import Finding
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.straightening import in_place
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.layouts import Layout
from geostat.mining.drillholes.database import Drillholes, log_traces, traces
from geostat.mining.geology.composites import weighting
from geostat.plot.labels import Labels
from geostat.plot.maps import Site
from geostat.template.report import (  # noqa: F401
    auditing,
    derived,
    exhibits,
    exports,
    options,
    registry,
    resource_options,
    reviews,
)
from geostat.template.report.exports import SAVED_AS
from geostat.template.report.options import Options
from geostat.template.report.result_files import ResultFiles
from geostat.template.runner.run import REQUIRED, Run
from geostat.template.study import economics, settings
from geostat.template.study.checking import samples_of
from geostat.template.study.database import read_database
from geostat.template.study.samples import modelled, weighing_density
from geostat.template.study.schema.study import Study

_NOT_STATING = ("resources", "classification", "drilling")


class ChapterRun:
    def __init__(self, run: Run) -> None:
        self._run = run
        self.study: Study = run.study
        self.domains = run.domains
        self.domain = run.domain or ALL_DOMAINS

    @property
    def labels(self) -> Labels:
        """A chapter knows only what it shows, so that a new price or unit does not run it again."""
        chapter = self._run.chapter
        if not chapter.is_added and "resources" not in (chapter.key, *chapter.needs):
            return settings.labels(self.study)
        labels = economics.labels(self.study)
        if chapter.role in _NOT_STATING:
            return labels
        return replace(labels, short_tons=self.study.report.tons == "short", metal_units=self.study.report.metal_units)

    @property
    def variables(self) -> list[str]:
        return modelled(self.study, self._supply("located") if self._run.domain else self._supply("data").samples)

    @property
    def findings(self) -> list[Finding]:
        return self._run.all_findings()

    def options(self, call: Callable[..., Any], *about: Any) -> Options:
        name = require_choice(call.__name__, [name.replace(" ", "_") for name in registry.option], registry.option.noun)
        return Options(self._call(registry.option[name.replace("_", " ")], *about))

    def load(self, name: str, domain: str | None = None, default: Any = REQUIRED) -> Any:
        sole = self.domains[0] if len(self.domains) == 1 else None
        if sole and not (domain or self._run.find(name)) and self._run.is_saved_for(name, sole):
            domain = sole
        return self._load(name, domain, default, to_read=False)

    def load_each(self, name: str) -> dict[str, Any]:
        return self._load_each(name, to_read=False)

    def save(self, name: str, value: Any, domain: str | None = None) -> None:
        if isinstance(value, Blocks):
            # Every later chapter would otherwise work them out again.
            value.summaries()
        self._run.save(name, value, domain)

    def save_each(self, name: str, by_domain: Mapping[str, Any]) -> None:
        for domain, value in by_domain.items():
            self.save(name, value, domain)

    def publish(self, name: str, table: pd.DataFrame) -> None:
        if not re.fullmatch(r"[\w -]+", name):
            raise InputError(f"A table's name is letters, digits, spaces, - and _, with no ending; got {name!r}.")
        table = table if isinstance(table, pd.DataFrame) else pd.DataFrame(table)
        domain = self._run.chapter.domain
        stem = f"{name}-{domain + 1}" if domain is not None and len(self.domains) > 1 else name
        self._run.note_written(self._supply("files").write_table(stem, table))
        self.save(SAVED_AS.get(name, name), table)

    def find(self, severity: Severity, code: str, message: str) -> None:
        severity = cast(Severity, require_choice(severity, ("warning", "note"), "severity"))
        self._add_findings([Finding(severity, code, message)])

    def review(self, subject: str, *about: Any) -> list[Finding]:
        found = list(self._call(registry.review.named(subject), *about))
        self._add_findings(found)
        return found

    def audit(self, blocks: pd.DataFrame) -> list[Finding]:
        found: list[Finding] = self._call(auditing.audit, blocks)
        self._add_findings(found)
        self.save("audit", found)
        return found

    def export(self, kind: str, *about: Any) -> dict[str, str]:
        written: dict[str, str] = self._call(registry.export.named(kind), *about)
        self._run.note_written(*(path for path in self._run.results_folder.rglob("*") if path.is_file()))
        return written

    def show(self, exhibit: str, *about: Any) -> None:
        show(self._call(registry.exhibit.named(exhibit), *about))

    def take_samples(self, holes: Drillholes | None = None, composites: pd.DataFrame | None = None) -> pd.DataFrame:
        findings: list[Finding] = []
        database = read_database(self.study, self._run.inputs, findings, holes)
        data = samples_of(self.study, self._run.inputs, database, findings, composites)
        self._run.add_findings(findings)
        self.save("tables", {"collar": database.accounts["table"].iloc[0]})
        self.save("accounts", {"rows": database.accounts, "columns": database.columns})
        if holes := database.holes:
            assays = holes.located(holes.assays).filter(["hole", "from", "to", "x", "y", "z", *self.study.variables])
            density = weighting(holes.assays, holes, weighing_density(self.study)).density
            self.save("assays", assays if density is None else assays.assign(mass=density))
            self.save("hole traces", data.traces if len(data.traces) else traces(holes))
            self.save("log traces", log_traces(holes))
        self.save("data", data)
        return data.samples

    def _add_findings(self, findings: list[Finding]) -> None:
        named = f"Domain {self.domain}"
        if self._run.domain and len(self.domains) > 1:
            findings = [
                finding
                if finding.message.startswith(f"{named} ")
                else replace(finding, message=f"{named}: {finding.message}")
                for finding in findings
            ]
        self._run.add_findings(findings)

    def _load(self, name: str, domain: str | None, default: Any, to_read: bool) -> Any:
        if name in registry.derived and not self._run.find(name, domain):
            return self._call(registry.derived[name], domain=domain or self.domain)
        value = self._run.load(name, domain, default, to_read=to_read)
        focus = domain or self._run.domain
        if isinstance(value, Blocks) and len(value.layouts) > 1 and focus:
            return value.of(focus)
        return value

    def _load_each(self, name: str, to_read: bool) -> dict[str, Any]:
        is_common = name in registry.derived or name == "resource"
        having = [domain for domain in self.domains if is_common or self._run.is_saved_for(name, domain)]
        return {domain: self._load(name, domain, REQUIRED, to_read) for domain in having}

    def _call(self, function: Callable[..., Any], *about: Any, **given: Any) -> Any:
        """With the results that it asks for by keyword."""
        wanted = [each for each in signature(function).parameters.values() if each.kind is Parameter.KEYWORD_ONLY]
        supplied = {
            each.name: given[each.name] if each.name in given else self._supply(each.name, each.default)
            for each in wanted
        }
        return function(*about, **supplied)

    def _supply(self, name: str, default: Any = Parameter.empty) -> Any:
        run = self._run
        match name:
            case "study" | "labels" | "domain" | "domains" | "variables" | "findings":
                return getattr(self, name)
            case "inputs" | "fact" | "findings_of" | "load_of_scenario" | "results_so_far":
                return getattr(run, name)
            case "own_findings":
                return run.findings
            case "work":
                return run.workspace.root
            case "load":
                return self.load
            case "files":
                lens = self._supply("data").attitude if self.study.model.plane else None
                return ResultFiles(run.results_folder, self.study.synthetic, lens)
            case "site" if run.domain:
                layout, is_one_of_several = self._supply("layout").in_place, len(self.domains) > 1
                frame = _frame_of(layout) if is_one_of_several and self.study.by_solids else None
                return Site(self.labels, in_place(self._supply("located")), [layout.outline], is_one_of_several, frame)
            case "site":
                outlines = list(self._supply("ground").outlines.values())
                return Site(self.labels, self._supply("data").samples, outlines, False)
        saved_as = name.removesuffix("_by_domain").replace("_", " ")
        if name.endswith("_by_domain"):
            return self._load_each(saved_as, to_read=True)
        return self._load(saved_as, None, REQUIRED if default is Parameter.empty else default, to_read=True)


def _frame_of(layout: Layout) -> Array:
    """The corners in plan of its own blocks. A map of the whole property would show a vein as a hair."""
    centres, margin = layout.parts.centres()[["x", "y"]], max(layout.blocks.cell[:2]) / 2
    return np.array([centres.min() - margin, centres.max() + margin])


def show(shown: Any) -> None:
    from IPython.display import display

    display(*(part for part in (shown if isinstance(shown, list) else [shown]) if part is not None))
