"""The work folder that chapters share, and the ledger by which each knows whether it must run again.

A chapter writes only in a folder of its own, and in stores that are named for their content. Its ledger lists all that
it read and wrote, with digests. While all of those still match, and so does the code, its outputs stand.
"""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import quote

from geostat.mining.files import records
from geostat.mining.files.seals import content_digest, file_digests, is_intact
from geostat.template.runner.chapters import Chapter, figures_of

FINDINGS = "findings.json"
READ = "read"
"""The folder of the tables and solids that the check has read."""
_RUNNING = "running"
_OF_ITS_GROUND = ("codes", "polygon", "solid", "barren", "density")


@dataclass
class Ledger:
    reads: dict[str, str | None] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    """In its own folder."""
    shared: set[str] = field(default_factory=set)
    """The arrays and realizations that those rest on."""
    code: str | None = None
    """Set only when the runner has run the chapter to its end."""
    notebook: str | None = None
    seconds: float = 0.0


def place_of(name: str, domain: int | None) -> str:
    """Domains are numbered, so that no name from a table becomes part of a path."""
    return f"saved/{'all' if domain is None else domain + 1}/{quote(name, safe=' ')}.json"


@dataclass(frozen=True)
class Workspace:
    """`root` holds the inputs, arrays and realizations; it is `folder`, unless this is a scenario that shares them."""

    folder: Path
    root: Path
    _intact: set[str] = field(default_factory=set)

    @cached_property
    def state(self) -> dict[str, Any]:
        """The resolved study, the records of its inputs, its domains and its chapters."""
        return dict(json.loads((self.folder / "state.json").read_text(encoding="utf-8")))

    @cached_property
    def facts(self) -> dict[str, Any]:
        """The state without what shapes only the look of the report, for which no chapter need run again."""
        study, look = self.state["study"], self.state["look"]
        report = {key: value for key, value in study["report"].items() if key not in ("edition", "template")}
        inputs = {name: record for name, record in self.state["inputs"].items() if name not in look}
        return self.state | {"study": study | {"report": report}, "inputs": inputs}

    @cached_property
    def chapters(self) -> list[Chapter]:
        return [Chapter(**chapter) for chapter in self.state["chapters"]]

    @cached_property
    def figure_steps(self) -> list[Chapter]:
        if len(self.state["domains"]) == 1:
            return []
        notebooks = dict.fromkeys(chapter.notebook for chapter in self.chapters if chapter.domain is not None)
        return [figures_of(notebook, self.chapters) for notebook in notebooks]

    def domains_seen_by(self, chapter: Chapter) -> dict[str, Any]:
        """A domain's chapter is not told the other domains' methods, so a change to those does not run it again."""
        domains: dict[str, Any] = self.state["study"]["domains"]
        if chapter.domain is None or chapter.has_own_code:
            return domains
        own = self.state["domains"][chapter.domain]
        shapes = {
            name: {key: keys[key] for key in _OF_ITS_GROUND if key in keys} for name, keys in domains["each"].items()
        }
        return domains | {"each": shapes | {name: keys for name, keys in domains["each"].items() if name == own}}

    def draws(self, chapter: Chapter) -> bool:
        """Whether the report shows this chapter's figures."""
        return chapter.domain is None or self.state["domains"][chapter.domain] in self.state["drawn"]

    def scenario(self, number: int) -> Workspace:
        return Workspace(self.root / "scenarios" / str(number + 1), self.root, self._intact)

    def own_folder(self, key: str) -> Path:
        return self.folder / "chapters" / key

    def notebook(self, chapter: Chapter) -> Path:
        return self.folder / "chapters" / f"{chapter.key}.ipynb"

    def progress_file(self, chapter: Chapter) -> Path:
        return self.notebook(chapter).with_suffix(".progress")

    def handed_over(self, chapter: Chapter) -> Path:
        """A file that is there once the chapter has saved all that it `hands_over`."""
        return self.notebook(chapter).with_suffix(".handed")

    def tell_running(self, count: int) -> None:
        """As a file's size, which no reader can catch half written."""
        with (self.root / _RUNNING).open("ab") as file:
            file.truncate(count)

    def running(self) -> int:
        """How many chapters are running."""
        return (self.root / _RUNNING).stat().st_size

    def find(self, place: str, keys: Sequence[str]) -> Path | None:
        """The file of the last of these chapters that has one there."""
        folder, own_places = f"{self.folder}/chapters", self._own_places
        paths = (f"{folder}/{key}/{place}" for key in reversed(keys) if place.startswith(own_places.get(key, "")))
        return next(map(Path, filter(os.path.exists, paths)), None)

    @cached_property
    def _own_places(self) -> dict[str, str]:
        """A bundled chapter about one domain saves for that domain alone."""
        bundled = [chapter for chapter in self.chapters if chapter.domain is not None and not chapter.is_edited]
        return {chapter.key: place_of("", chapter.domain).removesuffix(".json") for chapter in bundled}

    def of_scenario(self, number: int, place: str) -> Path | None:
        scenario = self.scenario(number)
        return scenario.find(place, [chapter.key for chapter in scenario.chapters])

    def results(self, keys: Sequence[str]) -> dict[str, Path]:
        """The files that these chapters published, by their names in the run folder."""
        folders = [self.own_folder(key) for key in keys]
        files = [(folder, path) for folder in folders for path in sorted(folder.glob("results/**/*")) if path.is_file()]
        return {path.relative_to(folder).as_posix(): path for folder, path in files}

    def current(self, what: str, reader: Chapter) -> str | None:
        """The digest that something has now, as this chapter would read it; None if it is not there."""
        kind, _, name = what.partition(":")
        match kind:
            case "study" if name == "domains":
                return records.digest(self.domains_seen_by(reader))
            case "drawn":
                return str(self.draws(reader))
            case "study":
                return records.digest(self.facts["study"][name])
            case "state":
                return records.digest(self.facts[name])
            case "input":
                return self.state["inputs"].get(name, {}).get("sha256")  # type: ignore[no-any-return]
            case "findings":
                return records.digest([content_digest(self.own_folder(key) / FINDINGS) for key in reader.needs])
            case "results":
                return records.digest(list(self.results(reader.needs)))
            case "saved":
                path = self.find(name, reader.needs)
            case _:
                path = self.of_scenario(int(kind.removeprefix("scenario ")), name)
        return content_digest(path) if path else None

    def _ledger_file(self, key: str) -> Path:
        return self.folder / "chapters" / f"{key}.json"

    def ledger(self, chapter: Chapter) -> Ledger | None:
        try:
            return Ledger(**records.load(self._ledger_file(chapter.key), self.root))
        except (FileNotFoundError, records.DamagedError):
            return None

    def keep_ledger(self, chapter: Chapter, ledger: Ledger) -> None:
        records.save(self._ledger_file(chapter.key), vars(ledger), self.root)

    def has_the_same_reads(self, chapter: Chapter, ledger: Ledger) -> bool:
        return all(self.current(what, chapter) == digest for what, digest in ledger.reads.items())

    def has_the_same_writes(self, chapter: Chapter, ledger: Ledger) -> bool:
        if file_digests(self.own_folder(chapter.key)) != ledger.files:
            return False
        self._intact.update({name for name in ledger.shared - self._intact if is_intact(self.root / name)})
        return ledger.shared <= self._intact

    def discard(self, key: str) -> None:
        """Remove what a chapter wrote, so that none of it can outlive a run that no longer writes it."""
        for path in self._ledger_file(key).parent.glob(f"{key}.*"):
            path.unlink()
        if self.own_folder(key).exists():
            shutil.rmtree(self.own_folder(key))

    def adopt(self, chapter: Chapter, source: Workspace, ledger: Ledger) -> None:
        """Take over a chapter's outputs from another workspace in which it read the same things."""
        if ledger.files:
            shutil.copytree(source.own_folder(chapter.key), self.own_folder(chapter.key))
        self.keep_ledger(chapter, ledger)
