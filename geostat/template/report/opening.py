"""Beginning a chapter, in a run of the command or by hand."""

from collections import Counter
from pathlib import Path
from typing import TypeVar

from IPython import get_ipython
from IPython.core.pylabtools import select_figure_formats
from IPython.display import Pretty, display

from geostat.core import progress
from geostat.core.compute.parallel import processes_at_work
from geostat.plot import labels
from geostat.plot.canvas import Picture, use_report_style
from geostat.plot.together import Drawing, drawing_of, drawn_together
from geostat.template.report.chapter import ChapterRun
from geostat.template.report.publishing.document import SLOT
from geostat.template.runner.cluster import use_workers
from geostat.template.runner.run import Run, catch_warnings
from geostat.template.runner.study_run import chapter_of, prepare_by_hand
from geostat.template.runner.warming import before_the_next
from geostat.template.runner.workspace import Workspace
from geostat.template.study import settings

Opened = TypeVar("Opened", bound=ChapterRun)


def open_as(
    kind: type[Opened], notebook: str, study_file: str | None, run_folder: str, domain: int, scenario: int | None
) -> Opened:
    """`geostat run` prepares the folder and passes no study file. By hand, the folder is prepared here."""
    use_report_style()
    if shell := get_ipython():
        # Jupyter otherwise draws a bare Figure only once pyplot has made one.
        select_figure_formats(shell, "png")
    work = Path(run_folder).resolve() / "work"
    Picture.takes_over.clear()
    Picture.are_blank = False
    if study_file is None:
        run = _opened_by_the_runner(notebook, work, domain, scenario)
    else:
        run = _opened_by_hand(notebook, Path(study_file), work, domain)
    opened = kind(run)
    labels.of_the_chapter[:] = [lambda: opened.labels]
    catch_warnings(lambda warning: opened.find(warning.severity, warning.code, opened.labels.within(str(warning))))
    return opened


def _opened_by_the_runner(notebook: str, work: Path, domain: int, scenario: int | None) -> Run:
    workspace = Workspace(work, work) if scenario is None else Workspace(work, work).scenario(scenario)
    run = Run(workspace, chapter_of(workspace.chapters, notebook, domain))
    status = workspace.progress_file(run.chapter)
    progress.listeners[:] = [lambda text: status.write_text(text, encoding="utf-8")]
    use_workers(work, **workspace.state["workers"])
    processes_at_work[:] = [workspace.running]
    before_the_next[:] = [run.finish]
    run.note_read("drawn:")
    if scenario is not None or not workspace.draws(run.chapter):
        # No page shows these figures. A user's own code may still go on to use them.
        Picture.takes_over.append(lambda picture: True)
        Picture.are_blank = not run.chapter.has_own_code
    elif run.domain and len(run.domains) > 1:
        postponer = _Postponer(run)
        Picture.takes_over.append(postponer)
        before_the_next.append(postponer.save)
    return run


def _opened_by_hand(notebook: str, study_file: Path, work: Path, domain: int) -> Run:
    line = display(Pretty(""), display_id=True)
    progress.listeners[:] = [lambda text: line.update(Pretty(text))] if line else []
    return Run(*prepare_by_hand(notebook, study_file, work.parent, domain), by_hand=True)


class _Postponer:
    """Saves the data of one domain's figures, each under its cell, its kind, and its place among those."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._drawings: dict[str, Drawing] = {}
        self._counts = Counter[str]()

    def __call__(self, picture: Picture) -> bool:
        drawing = drawing_of(picture)
        if drawing is None:
            return False
        kind = f"{get_ipython().execution_count} {drawing.call.func.__name__} {drawing.subject} {drawing.caption}"
        self._counts[kind] += 1
        slot = f"{kind} {self._counts[kind]}"
        self._drawings[slot] = drawing
        display({SLOT: slot}, raw=True)
        return True

    def save(self) -> None:
        self._run.save("drawings", self._drawings)


def draw_domains_together(notebook: str, run_folder: str) -> None:
    """Show the figures that a notebook postponed for each domain."""
    use_report_style()
    Picture.are_blank = False
    work = Path(run_folder) / "work"
    workspace = Workspace(work, work)
    run = Run(workspace, next(step for step in workspace.figure_steps if step.notebook == notebook))
    before_the_next[:] = [run.finish]
    by_slot: dict[str, dict[str, Drawing]] = {}
    for domain in run.domains:
        for slot, drawing in run.load("drawings", domain, {}).items():
            by_slot.setdefault(slot, {})[domain] = drawing
    leaves_some_out = len(run.fact("drawn")) < len(run.domains)
    for slot, by_domain in by_slot.items():
        note = f"For {len(by_domain)} of the {len(run.domains)} domains." if leaves_some_out else ""
        for picture in drawn_together(by_domain, settings.labels(run.study)):
            picture.publish(slot=slot, note=note)
