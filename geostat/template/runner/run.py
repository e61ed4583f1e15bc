"""What a chapter sees of its run: the study, what earlier chapters saved, and a place for its own results."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any, cast

from geostat.core.errors import GeostatWarning, InputError, require_choice
from geostat.core.findings import SEE_FINDINGS, SEVERITIES, Finding
from geostat.mining.files import records
from geostat.mining.files.downloads import sha256
from geostat.mining.files.seals import content_digest
from geostat.template.runner.chapters import Chapter
from geostat.template.runner.workspace import FINDINGS, READ, Ledger, Workspace, place_of
from geostat.template.study.inputs import Inputs
from geostat.template.study.schema.model import Domains
from geostat.template.study.schema.study import Study

REQUIRED: Any = object()
_show_other_warning = warnings.showwarning


class _Watched:
    """Stands in for a study, and tells of each section that is read."""

    def __init__(self, study: Study, on_read: Callable[[str], None]) -> None:
        self._study, self._on_read = study, on_read

    def __getattr__(self, name: str) -> Any:
        if isinstance(vars(Study).get(name), property):
            return vars(Study)[name].fget(self)
        if not name.startswith("_"):
            # A method may read any section.
            for section in [name] if name in Study.model_fields else Study.model_fields:
                self._on_read(f"study:{section}")
        return getattr(self._study, name)


def _study_for(workspace: Workspace, chapter: Chapter) -> Study:
    study = Study.model_validate(workspace.state["study"])
    return study.model_copy(update={"domains": Domains.model_validate(workspace.domains_seen_by(chapter))})


@lru_cache(maxsize=1)
def _last_resource(path: Path, root: Path, digest: str | None) -> Any:
    """Many chapters in turn read the blocks of all the domains. A kernel keeps them, and what it has read of them."""
    return records.load(path, root)


class Run:
    """All reading and writing goes through here, and so into the chapter's ledger."""

    def __init__(self, workspace: Workspace, chapter: Chapter, by_hand: bool = False) -> None:
        workspace.discard(chapter.key)
        self._by_hand = by_hand
        self._changes_nothing = not (by_hand or chapter.has_own_code)
        self.workspace, self.chapter = workspace, chapter
        self.folder = workspace.own_folder(chapter.key)
        self.findings: list[Finding] = []
        """This chapter's own."""
        self._ledger, self._unsaved = Ledger(), set(chapter.hands_over)
        self._found: dict[str, Path | None] = {}
        self._loaded: dict[Path, Any] = {}
        self.study = cast(Study, _Watched(_study_for(workspace, chapter), self.note_read))
        copies = {name: record["copy"] for name, record in workspace.state["inputs"].items() if "copy" in record}
        self.inputs = Inputs(
            workspace.root / "inputs", copies, lambda name: self.note_read(f"input:{name}"), workspace.root / READ
        )
        self.domains: list[str] = self.fact("domains")
        self.domain = None if chapter.domain is None else self.domains[chapter.domain]

    def fact(self, name: str) -> Any:
        """Something that the runner recorded: `domains`, `inputs`, `study`, `unshown` or `versions`."""
        self.note_read(f"state:{name}")
        return self.workspace.facts[name]

    def note_read(self, what: str) -> None:
        if what not in self._ledger.reads:
            self._ledger.reads[what] = self.workspace.current(what, self.chapter)
            self._keep_ledger()

    def _keep_ledger(self) -> None:
        """The runner finishes its own chapters. No one says when one that is run by hand has ended."""
        if self._by_hand:
            self.workspace.keep_ledger(self.chapter, self._ledger)

    def finish(self) -> None:
        self.workspace.keep_ledger(self.chapter, self._ledger)

    def note_written(self, *paths: Path) -> None:
        self._ledger.files |= {path.relative_to(self.folder).as_posix(): sha256(path) for path in paths}
        self._keep_ledger()

    def _place(self, name: str, domain: str | None) -> str:
        number = None if domain is None else self.domains.index(require_choice(domain, self.domains, "domain"))
        return place_of(name, number)

    def save(self, name: str, value: Any, domain: str | None = None) -> None:
        """For this chapter's domain, or the one named; or else for the whole study."""
        self._write(self.folder / self._place(name, domain or self.domain), value)
        self._unsaved.discard(name)
        if name in self.chapter.hands_over and not (self._unsaved or self.chapter.is_edited):
            self.workspace.handed_over(self.chapter).touch()

    def _write(self, path: Path, value: Any) -> None:
        self._loaded.pop(path, None)
        shared = records.save(path, value, self.workspace.root)
        self._ledger.shared |= {records.relative_name(file, self.workspace.root) for file in shared}
        self.note_written(path)

    def find(self, name: str, domain: str | None = None) -> Path | None:
        """The last that was saved for this domain, or the one named; or else for the whole study."""
        for place in dict.fromkeys([self._place(name, domain or self.domain), self._place(name, None)]):
            if (self.folder / place).exists():
                return self.folder / place
            if place not in self._found:
                self.note_read(f"saved:{place}")
                self._found[place] = self.workspace.find(place, self.chapter.needs)
            if path := self._found[place]:
                return path
        return None

    def is_saved_for(self, name: str, domain: str) -> bool:
        path = self.find(name, domain)
        return path is not None and path.as_posix().endswith(self._place(name, domain))

    def load(self, name: str, domain: str | None = None, default: Any = REQUIRED, *, to_read: bool = False) -> Any:
        """A copy of its own; or, for a caller that only wants `to_read` it, one that others share."""
        path = self.find(name, domain)
        if path is None and default is REQUIRED:
            raise InputError(
                f"No chapter before this one has saved {name!r}. Check the name, give the domain if each has its own, "
                "and run the earlier chapters to their ends."
            )
        if path is None:
            return default
        if name == "resource" and self._changes_nothing:
            return _last_resource(path, self.workspace.root, content_digest(path))
        if not to_read:
            return records.load(path, self.workspace.root)
        if path not in self._loaded:
            self._loaded[path] = records.load(path, self.workspace.root)
        return self._loaded[path]

    def load_of_scenario(self, number: int, name: str) -> Any:
        place = place_of(name, None)
        self.note_read(f"scenario {number}:{place}")
        path = self.workspace.of_scenario(number, place)
        assert path is not None
        return records.load(path, self.workspace.root)

    @property
    def results_folder(self) -> Path:
        (folder := self.folder / "results").mkdir(parents=True, exist_ok=True)
        return folder

    def results_so_far(self) -> list[str]:
        self.note_read("results:")
        return list(self.workspace.results([*self.chapter.needs, self.chapter.key]))

    def add_findings(self, findings: Iterable[Finding]) -> None:
        self.findings = list(dict.fromkeys([*self.findings, *findings]))
        self._write(self.folder / FINDINGS, self.findings)

    def findings_of(self, key: str) -> list[Finding]:
        self.note_read("findings:")
        path = self.workspace.own_folder(key) / FINDINGS
        return records.load(path, self.workspace.root) if key in self.chapter.needs and path.exists() else []

    def all_findings(self) -> list[Finding]:
        """Of this chapter and all that it rests on, the gravest first."""
        earlier = [finding for key in self.chapter.needs for finding in self.findings_of(key)]
        found = dict.fromkeys([*earlier, *self.findings])
        return sorted(found, key=lambda finding: SEVERITIES.index(finding.severity))


def catch_warnings(on_warning: Callable[[GeostatWarning], None]) -> None:
    """From here on, the library's warnings go there instead of to the screen."""

    def show(message: Warning | str, *where: Any, **options: Any) -> None:
        if not isinstance(message, GeostatWarning):
            _show_other_warning(message, *where, **options)
        elif message.code != SEE_FINDINGS:
            on_warning(message)

    warnings.showwarning = show
    warnings.simplefilter("always", GeostatWarning)
