"""A chapter's run, as the chapter sees it. All of this is public, so that an edited chapter outlives an upgrade."""

import re
from collections.abc import Callable, Mapping
from typing import Any, cast

import pandas as pd
import xarray as xr

from geostat.core.errors import InputError, require_choice
from geostat.core.findings import Finding, Severity
from geostat.mining.drillholes.database import Drillholes
from geostat.plot import labels
from geostat.template.report import options, saved
from geostat.template.report.exhibits import EXHIBITS
from geostat.template.report.exports import EARLIER_TABLES
from geostat.template.runner import chapter_run, stages
from geostat.template.study.samples import modelled
from geostat.template.study.schema.study import Study

_REQUIRED: Any = object()


class ChapterRun:
    def __init__(self, run: chapter_run.Run) -> None:
        self._run = run
        self.study: Study = run.study
        self.domains, self.domain = run.domains, run.domain

    @property
    def labels(self) -> labels.Labels:
        return self._run.labels

    @property
    def variables(self) -> list[str]:
        in_one = self._run.chapter.domain is not None
        return modelled(self.study, self._run.load("located") if in_one else self._run.load("data").samples)

    @property
    def findings(self) -> list[Finding]:
        return self._run.all_findings()

    def options(self, call: Callable[..., Any], *about: Any) -> dict[str, Any]:
        return options.OPTIONS[require_choice(call.__name__, options.OPTIONS, "call that a study sets")](
            self._run, *about
        )

    def load(self, name: str, domain: str | None = None, default: Any = _REQUIRED) -> Any:
        if name in saved.LOADERS:
            return saved.LOADERS[name](self._run, domain)
        return self._run.load(name, domain) if default is _REQUIRED else self._run.load(name, domain, default)

    def load_each(self, name: str) -> dict[str, Any]:
        having = self.domains if name in saved.LOADERS else self._run.load_each(name)
        return {domain: self.load(name, domain) for domain in having}

    def save(self, name: str, value: Any) -> None:
        saved.save(self._run, name, value)

    def publish(self, name: str, table: pd.DataFrame) -> None:
        if not re.fullmatch(r"[\w -]+", name):
            raise InputError(f"A table's name is letters, digits, spaces, - and _, with no ending; got {name!r}.")
        self._run.publish(f"{name}.csv", pd.DataFrame(table))
        self._run.save(EARLIER_TABLES.get(name, name), pd.DataFrame(table))

    def find(self, severity: Severity, code: str, message: str) -> None:
        self._run.find(cast(Severity, require_choice(severity, ("warning", "note"), "severity")), code, message)

    def show(self, exhibit: str, *about: Any) -> None:
        from IPython.display import display

        shown = EXHIBITS[require_choice(exhibit, EXHIBITS, "exhibit")](self._run, *about)
        display(*(each for each in (shown if isinstance(shown, list) else [shown]) if each is not None))

    def take_samples(self, holes: Drillholes | None = None, composites: pd.DataFrame | None = None) -> pd.DataFrame:
        return stages.take_samples(self._run, holes, composites)

    def lay_out(self, geology: xr.DataArray | None = None) -> Mapping[str, Any]:
        stages.lay_out(self._run, geology)
        return self.load_each("layout")


def open_chapter(
    notebook: str, study_file: str | None, run_folder: str, domain: int = 0, scenario: int | None = None
) -> ChapterRun:
    """Begin a chapter of a study. `notebook` is its file's name, without the ending.

    `geostat run` passes the other arguments. By hand, give the study file: the chapters that this one rests on are then
    run first, into `run_folder`. From here on results are labelled as the study labels them, and warnings are findings.

    Returns
    -------
    The run, which the manual describes under Chapters.

    Examples
    --------
    >>> run = gs.report.open_chapter("30_mine", "onupi/study.yml", "reports/by-hand")  # doctest: +SKIP
    >>> run.load("statement").plot()  # doctest: +SKIP
    """
    run = chapter_run.open_run(notebook, study_file, run_folder, domain, scenario)
    labels.of_the_chapter[:] = [lambda: run.labels]
    return ChapterRun(run)
