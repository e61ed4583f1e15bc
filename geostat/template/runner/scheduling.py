"""Running chapters: those that are ready together, and none whose outputs still stand."""

import hashlib
import json
import re
import time
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geostat.core.errors import InputError, listing
from geostat.core.source import code_digest
from geostat.mining.files.seals import content_digest
from geostat.template.paths import BUNDLED
from geostat.template.runner.agenda import Agenda
from geostat.template.runner.chapters import Chapter
from geostat.template.runner.jupyter import JupyterKernels, run_notebook
from geostat.template.runner.workspace import Ledger, Workspace, place_of

_SECONDS_BETWEEN_LOOKS, _SECONDS_TO_HAND_OVER = 2.0, 0.03
_NODES_FOR_ONE_CHAPTER_AT_A_TIME = 2_000_000
_FIGURES = Path(__file__).with_name("figures.ipynb")


class ChapterError(RuntimeError):
    """A chapter failed for a reason other than bad input."""


@dataclass
class Executor:
    kernels: JupyterKernels
    say: Callable[[str], None]
    notebooks: Path | None = None
    """The folder of the user's own chapters."""
    by_hand: bool = False
    """Also accept what a chapter left when it was run by hand, perhaps edited."""
    _progress_shown: dict[str, str] = field(default_factory=dict)

    def run(
        self, workspace: Workspace, chapters: list[Chapter], scenario: int | None = None
    ) -> dict[str, float | None]:
        """The seconds that each chapter took; None for those that did not need to run."""
        if workspace.state["nodes"] > _NODES_FOR_ONE_CHAPTER_AT_A_TIME:
            self.kernels.keep_one()
        agenda, seconds = Agenda(chapters), dict[str, float | None]()
        running, pool = dict[Future[float | None], Chapter](), ThreadPoolExecutor(self.kernels.count)
        progress_shown_at = time.monotonic()
        try:
            while len(seconds) < len(chapters):
                starting = agenda.take_ready(self.kernels.count - len(running))
                workspace.tell_running(len(running) + len(starting))
                for chapter in starting:
                    workspace.handed_over(chapter).unlink(missing_ok=True)
                    running[pool.submit(self._bring_up_to_date, workspace, chapter, scenario)] = chapter
                has_a_kernel_free = len(running) < self.kernels.count
                pause = _SECONDS_TO_HAND_OVER if has_a_kernel_free else _SECONDS_BETWEEN_LOOKS
                for future in wait(running, pause, FIRST_COMPLETED).done:
                    chapter, taken = running.pop(future), future.result()
                    agenda.finish(chapter)
                    seconds[chapter.key], progress_shown_at = taken, time.monotonic()
                    outcome = "unchanged" if taken is None else f"{taken:.1f} s"
                    self.say(f"[{len(seconds):>2}/{len(chapters)}] {chapter.key:<18} {outcome}")
                for chapter in running.values():
                    if workspace.handed_over(chapter).exists():
                        agenda.hand_over(chapter)
                if time.monotonic() - progress_shown_at >= _SECONDS_BETWEEN_LOOKS:
                    self._show_progress(workspace, running.values())
                    progress_shown_at = time.monotonic()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        _require_reads_to_stand(workspace, agenda.started_early)
        return {chapter.key: seconds[chapter.key] for chapter in chapters}

    def _show_progress(self, workspace: Workspace, running: Iterable[Chapter]) -> None:
        for chapter in running:
            with suppress(OSError):
                text = workspace.progress_file(chapter).read_text(encoding="utf-8")
                if text and self._progress_shown.get(chapter.key) != text:
                    self._progress_shown[chapter.key] = text
                    self.say(f"        {chapter.key}: {text}")

    def _source(self, workspace: Workspace, chapter: Chapter) -> Path:
        if chapter in workspace.figure_steps:
            return _FIGURES
        folder = self.notebooks if self.notebooks and chapter.is_edited else BUNDLED / "notebooks"
        return folder / f"{chapter.notebook}.ipynb"

    def _bring_up_to_date(self, workspace: Workspace, chapter: Chapter, scenario: int | None) -> float | None:
        source, traits = self._source(workspace, chapter), workspace.state["traits"]
        text = source.read_bytes()
        chosen_cells = [trait for trait in traits if f'"if-{trait}"'.encode() in text]
        code = hashlib.sha256(text + f"{code_digest()} {chosen_cells}".encode()).hexdigest()
        if self._is_up_to_date(workspace, chapter, code, is_shown=scenario is None):
            return None
        workspace.discard(chapter.key)
        if scenario is not None and _adopted_from_the_base_case(workspace, chapter, code):
            return None

        parameters = {
            "study_file": None,
            "run_folder": str(workspace.root.parent),
            "domain": chapter.domain or 0,
            "scenario": scenario,
        }
        if source == _FIGURES:
            parameters["notebook"] = chapter.notebook
        workspace.notebook(chapter).parent.mkdir(parents=True, exist_ok=True)
        with self.kernels.borrow() as kernel:
            started = time.monotonic()
            executed = _executed(chapter, source, parameters, kernel, workspace)
        workspace.notebook(chapter).write_text(json.dumps(executed), encoding="utf-8")
        if lacking := _unsaved(workspace, chapter):
            raise InputError(f"{source.name} did not save {listing(map(repr, lacking))}, which later chapters need.")
        ledger = workspace.ledger(chapter) or Ledger()
        ledger.code, ledger.seconds = code, time.monotonic() - started
        ledger.notebook = content_digest(workspace.notebook(chapter))
        workspace.keep_ledger(chapter, ledger)
        return ledger.seconds

    def _is_up_to_date(self, workspace: Workspace, chapter: Chapter, code: str, is_shown: bool) -> bool:
        ledger = workspace.ledger(chapter)
        # A user's own code can read anything, so its ledger proves nothing.
        if ledger is None or chapter.has_own_code:
            return False
        if self.by_hand and ledger.code is None:
            is_finished = not _unsaved(workspace, chapter)
        else:
            has_its_pages = not is_shown or content_digest(workspace.notebook(chapter)) == ledger.notebook
            is_finished = ledger.code == code and has_its_pages
        return (
            is_finished
            and workspace.has_the_same_reads(chapter, ledger)
            and workspace.has_the_same_writes(chapter, ledger)
        )


def _require_reads_to_stand(workspace: Workspace, started_early: list[Chapter]) -> None:
    for chapter in started_early:
        ledger = workspace.ledger(chapter)
        if ledger is None or not workspace.has_the_same_reads(chapter, ledger):
            raise ChapterError(f"Chapter {chapter.key} began before all that it reads was saved. Run the study again.")


def _adopted_from_the_base_case(workspace: Workspace, chapter: Chapter, code: str) -> bool:
    base = Workspace(workspace.root, workspace.root)
    ledger = base.ledger(chapter)
    if ledger is None or ledger.code != code or not workspace.has_the_same_reads(chapter, ledger):
        return False
    workspace.adopt(chapter, base, ledger)
    return True


def _unsaved(workspace: Workspace, chapter: Chapter) -> list[str]:
    return [name for name in chapter.saves if not workspace.find(place_of(name, chapter.domain), [chapter.key])]


def _place_among_edits(workspace: Workspace, chapter: Chapter) -> str:
    """With no edit, bad input is the study's, and its chapter is of no interest."""
    if chapter.has_own_code:
        return f"{chapter.notebook}.ipynb: "
    earlier = [other for other in workspace.chapters if other.key in chapter.needs and other.has_own_code]
    edited = dict.fromkeys(f"{other.notebook}.ipynb" for other in earlier)
    return f"{chapter.notebook}.ipynb, after your {listing(edited)}: " if edited else ""


def _executed(chapter: Chapter, source: Path, parameters: dict[str, Any], kernel: Any, workspace: Workspace) -> Any:
    from nbclient.exceptions import DeadKernelError
    from papermill import PapermillExecutionError

    try:
        return run_notebook(source, parameters, kernel, workspace.state["traits"])
    except PapermillExecutionError as error:
        if error.ename in ("InputError", "DataError"):
            raise InputError(_place_among_edits(workspace, chapter) + error.evalue) from None
        if error.ename in ("OSError", "DamagedError"):
            raise ChapterError(f"Chapter {chapter.key} could not read or write: {error.evalue}") from None
        trace = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
        raise ChapterError(f"Chapter {chapter.key} ({source.name}) failed:\n{trace}") from None
    except DeadKernelError:
        raise ChapterError(f"The kernel of chapter {chapter.key} died, most likely for lack of memory.") from None
    except RuntimeError as error:
        raise ChapterError(f"Chapter {chapter.key} failed: {error}") from None
