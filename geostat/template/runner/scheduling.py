"""Running chapters: those that are ready together, and none whose outputs still stand."""

import hashlib
import re
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from geostat.core.errors import InputError
from geostat.template.paths import BUNDLED
from geostat.template.runner.chapters import HANDS_OVER, ROLES, Chapter, can_run_beside
from geostat.template.runner.jupyter import JupyterKernels, run_notebook
from geostat.template.runner.own_notebooks import code_cells, is_edited
from geostat.template.runner.workspace import Workspace, code_digest

_SECONDS_BETWEEN_LOOKS = 2.0
_NODES_FOR_ONE_CHAPTER_AT_A_TIME = 2_000_000
# These take longest, or hold up those that do.
_STARTED_FIRST = ("transforms", "simulation", "validation", "resources", "classification", "statement", "drilling")


def _urgency(chapter: Chapter) -> int:
    return (*_STARTED_FIRST, chapter.role).index(chapter.role)


class ChapterError(RuntimeError):
    """A chapter failed for a reason other than bad input."""


@dataclass
class Executor:
    kernels: JupyterKernels
    say: Callable[[str], None]
    notebooks: Path | None = None
    """A folder of the user's own chapters, which take the place of those with their names."""
    by_hand: bool = False
    """Also accept what a chapter left when it was run by hand, perhaps edited."""

    def source(self, chapter: Chapter) -> Path:
        own = self.notebooks and self.notebooks / f"{chapter.notebook}.ipynb"
        return own if own and own.exists() and is_edited(own) else BUNDLED / "notebooks" / f"{chapter.notebook}.ipynb"

    def run(
        self, workspace: Workspace, chapters: list[Chapter], scenario: int | None = None
    ) -> dict[str, float | None]:
        """The seconds that each chapter took; None for those that did not need to run."""
        waiting, seconds = list(chapters), dict[str, float | None]()
        running: dict[Future[float | None], Chapter] = {}
        shown, every = dict[str, str](), workspace.chapters
        if workspace.state["nodes"] > _NODES_FOR_ONE_CHAPTER_AT_A_TIME:
            self.kernels.keep_one()
        edited = {chapter for chapter in chapters if not self._is_bundled(chapter)}
        marks = {chapter: workspace.notebook(chapter).with_suffix(".handed") for chapter in chapters}
        for mark in marks.values():
            mark.unlink(missing_ok=True)
        pool, looked = ThreadPoolExecutor(self.kernels.count), time.monotonic()
        try:
            while waiting or running:
                # With an edited chapter about, which may read or save anything, each waits for the others' ends.
                drawing = [each for each in running.values() if not edited and marks[each].exists()]
                for chapter in sorted(waiting, key=_urgency):
                    ahead = [
                        each for each in (*waiting, *running.values()) if each not in drawing or chapter.role == "audit"
                    ]
                    beside = [each for each in running.values() if not edited and can_run_beside(chapter, each, every)]
                    blocked = any(chapter.waits_for(other, chapter in edited) for other in ahead if other not in beside)
                    if not blocked and len(running) < self.kernels.count:
                        waiting.remove(chapter)
                        running[pool.submit(self._bring_up_to_date, workspace, chapter, scenario)] = chapter
                may_hand_over = any(each.role in HANDS_OVER and each not in drawing for each in running.values())
                finished, _ = wait(running, 0.03 if may_hand_over else _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED)
                is_quiet = not finished and time.monotonic() - looked >= _SECONDS_BETWEEN_LOOKS
                looked = time.monotonic() if finished or is_quiet else looked
                for future in finished:
                    chapter = running.pop(future)
                    taken = seconds[chapter.key] = future.result()
                    self.say(
                        f"[{len(seconds):>2}/{len(chapters)}] {chapter.key:<18} "
                        f"{'unchanged' if taken is None else f'{taken:.1f} s'}"
                    )
                for chapter in running.values() if is_quiet else ():
                    with suppress(OSError):
                        text = workspace.notebook(chapter).with_suffix(".progress").read_text(encoding="utf-8")
                        if text and shown.get(chapter.key) != text:
                            shown[chapter.key] = text
                            self.say(f"        {chapter.key}: {text}")
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        return {chapter.key: seconds[chapter.key] for chapter in chapters}

    def _bring_up_to_date(self, workspace: Workspace, chapter: Chapter, scenario: int | None) -> float | None:
        from nbclient.exceptions import DeadKernelError
        from papermill import PapermillExecutionError

        source = self.source(chapter)
        code = hashlib.sha256(source.read_bytes() + code_digest().encode()).hexdigest()
        if self._stands(workspace, chapter, code, scenario is None):
            return None
        workspace.discard(chapter.key)
        base = Workspace(workspace.root, workspace.root)
        ledger = None if scenario is None else base.ledger(chapter)
        if ledger and ledger.code == code and workspace.holds(ledger.reads) and base.holds(ledger.writes):
            workspace.adopt(chapter, base, ledger)
            return None

        parameters = {
            "study_file": None,
            "run_folder": str(workspace.root.parent),
            "domain": chapter.domain or 0,
            "scenario": scenario,
        }
        target = workspace.notebook(chapter)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.with_suffix(".progress").unlink(missing_ok=True)
        with self.kernels.borrow() as kernel:
            started = time.monotonic()
            try:
                run_notebook(source, target, parameters, kernel, workspace.state["traits"])
            except PapermillExecutionError as error:
                if error.ename in ("InputError", "DataError"):
                    raise InputError(error.evalue) from None
                if error.ename == "OSError":
                    raise ChapterError(f"Chapter {chapter.key} could not read or write: {error.evalue}") from None
                trace = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
                raise ChapterError(f"Chapter {chapter.key} failed:\n{trace}") from None
            except DeadKernelError:
                raise ChapterError(
                    f"The kernel of chapter {chapter.key} died, most likely for lack of memory."
                ) from None
            except RuntimeError as error:
                raise ChapterError(f"Chapter {chapter.key} failed: {error}") from None
        seconds = time.monotonic() - started
        if ledger := workspace.ledger(chapter):
            ledger.code, ledger.seconds = code, seconds
            workspace.keep_ledger(chapter, ledger)
        return seconds

    def _stands(self, workspace: Workspace, chapter: Chapter, code: str, is_shown: bool) -> bool:
        ledger = workspace.ledger(chapter)
        # An added or edited chapter can read anything, so its ledger proves nothing.
        if ledger is None or not self._is_bundled(chapter) or not workspace.holds(ledger.reads | ledger.writes):
            return False
        if self.by_hand and ledger.code is None:
            return any(what.endswith(f"/{ROLES[chapter.role][1]}.json") for what in ledger.writes)
        return ledger.code == code and (workspace.notebook(chapter).exists() or not is_shown)

    def _is_bundled(self, chapter: Chapter) -> bool:
        bundled = BUNDLED / "notebooks" / f"{chapter.notebook}.ipynb"
        return self.source(chapter) == bundled or (
            bundled.exists() and code_cells(bundled) == code_cells(self.source(chapter))
        )
