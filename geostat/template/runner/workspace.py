"""The work folder that chapters share, and the ledger by which each knows whether it must run again.

A chapter's ledger lists everything it read (sections of the study, input files, what earlier chapters saved) and
everything it wrote, each with a digest. While all of those still match, and so does the code, its outputs stand.
"""

from __future__ import annotations

import hashlib
import json
import shutil
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

from geostat.mining.files.downloads import sha256
from geostat.template.runner.chapters import Chapter

PACKAGES = "geostat-study numpy scipy numba pandas xarray dask zarr shapely matplotlib papermill jupyter-book"


@cache
def versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in PACKAGES.split()}


@cache
def source_digest() -> str:
    package = Path(__file__).parents[2]
    sources = sorted(
        path
        for path in package.rglob("*")
        if path.suffix in (".py", ".js") and "bundled" not in path.relative_to(package).parts
    )
    return hashlib.sha256(b"".join(path.read_bytes().replace(b"\r", b"") for path in sources)).hexdigest()


def code_digest() -> str:
    return f"{source_digest()} {versions()}"


def write_json(path: Path, value: Any, indent: int | None = 1) -> None:
    """Whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f"{path.name}.part")
    unfinished.write_text(json.dumps(value, indent=indent), encoding="utf-8")
    unfinished.replace(path)


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


@dataclass
class Ledger:
    reads: dict[str, str | None] = field(default_factory=dict)
    writes: dict[str, str | None] = field(default_factory=dict)
    code: str | None = None
    """Set only when the chapter has run to its end."""
    seconds: float = 0.0


@dataclass(frozen=True)
class Workspace:
    """`root` holds the inputs and realizations; it is `folder`, unless this is a scenario that shares them."""

    folder: Path
    root: Path

    @cached_property
    def state(self) -> dict[str, Any]:
        """The resolved study, the records of its inputs, its domains and its chapters."""
        return dict(read_json(self.folder / "state.json"))

    @cached_property
    def facts(self) -> dict[str, Any]:
        """The state without what shapes only the look of the report, for which no chapter need run again."""
        study, look = self.state["study"], self.state.get("look", ())
        report = {key: value for key, value in study["report"].items() if key not in ("edition", "template")}
        inputs = {name: each for name, each in self.state["inputs"].items() if name not in look}
        return self.state | {"study": study | {"report": report}, "inputs": inputs}

    @property
    def chapters(self) -> list[Chapter]:
        return [Chapter(**chapter) for chapter in self.state["chapters"]]

    def scenario(self, number: int) -> Workspace:
        return Workspace(self.root / "scenarios" / str(number + 1), self.root)

    def notebook(self, chapter: Chapter) -> Path:
        return self.folder / "chapters" / f"{chapter.key}.ipynb"

    def current(self, what: str) -> str | None:
        """The digest that something read or written has now; None if it is not there."""
        kind, _, name = what.partition(":")
        if kind in ("study", "state"):
            value = self.facts["study"][name] if kind == "study" else self.facts.get(name)
            return hashlib.sha256(json.dumps(value).encode()).hexdigest()
        if kind == "input":
            return self.state["inputs"].get(name, {}).get("sha256")  # type: ignore[no-any-return]
        path = (self.folder if kind == "file" else self.root) / name
        return sha256(path) if path.is_file() else "folder" if path.is_dir() else None

    def ledger(self, chapter: Chapter) -> Ledger | None:
        path = self.notebook(chapter).with_suffix(".json")
        return Ledger(**read_json(path)) if path.exists() else None

    def keep_ledger(self, chapter: Chapter, ledger: Ledger) -> None:
        write_json(self.notebook(chapter).with_suffix(".json"), vars(ledger), indent=None)

    def holds(self, digests: dict[str, str | None]) -> bool:
        return all(self.current(what) == digest for what, digest in digests.items())

    def discard(self, key: str) -> None:
        """Remove what a chapter wrote, so that none of it can outlive a run that no longer writes it."""
        path = self.folder / "chapters" / f"{key}.json"
        for what in read_json(path)["writes"] if path.exists() else ():
            written = self.folder / what.removeprefix("file:")
            if what.startswith("file:") and written.resolve().is_relative_to(self.folder.resolve()):
                written.unlink(missing_ok=True)
        path.unlink(missing_ok=True)
        path.with_suffix(".ipynb").unlink(missing_ok=True)

    def adopt(self, chapter: Chapter, source: Workspace, ledger: Ledger) -> None:
        """Take over a chapter's outputs from another workspace in which it read the same things."""
        for name in (what.removeprefix("file:") for what in ledger.writes if what.startswith("file:")):
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source.folder / name, self.folder / name)
        self.keep_ledger(chapter, ledger)
