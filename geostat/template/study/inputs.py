"""The files that a study names: finding them, fetching them, and copying them into its run folder."""

import os
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar, cast

from geostat.core.errors import InputError, warn
from geostat.core.findings import Finding, warnings_as_findings
from geostat.core.source import code_digest
from geostat.mining.files import records
from geostat.mining.files.downloads import fetched, sha256
from geostat.mining.files.files import companion_endings, companions, require_readable
from geostat.mining.files.seals import is_intact, seal
from geostat.mining.files.selection import OPTIONS, with_options
from geostat.mining.files.tables import Table, open_table
from geostat.template.study.schema.base import File

Result = TypeVar("Result")


def file_name(written: str) -> str:
    """A path's last part, whichever slashes it has."""
    return PureWindowsPath(written).name


def _beside(name: str, ending: str) -> str:
    return name.rpartition(".")[0] + ending


@dataclass(frozen=True)
class Inputs:
    """Files relative to `folder`.

    `copies` gives the place of each in a run folder, and `on_read` is told of each use. What was slow to read is
    `kept` in a folder, if another process or an earlier run has read it.
    """

    folder: Path
    copies: Mapping[str, str] | None = None
    on_read: Callable[[str], None] | None = None
    kept: Path | None = None
    _read: dict[str, tuple[Any, list[Finding]]] = field(default_factory=dict, compare=False)

    def once(self, read: Callable[[], Result], sources: Sequence[File], terms: object) -> Result:
        """What `read` makes of these files on these terms. Each caller gets the warnings that it gave."""
        files = [(source.model_dump(), sha256(self.path(source))) for source in sources]
        key = records.digest([files, terms, code_digest()])
        if key not in self._read and self.kept and (self.kept / key).exists():
            self._read[key] = records.load(self.kept / key, self.kept)
        if key not in self._read:
            findings: list[Finding] = []
            with warnings_as_findings(findings):
                self._read[key] = read(), findings
        result, findings = self._read[key]
        for finding in findings:
            warn(finding.code, finding.message, finding.severity)
        return cast(Result, result)

    def copy_of(self, read: Callable[[], Result], terms: object, sources: Sequence[File] = ()) -> Result:
        """The same, for what its readers go on to mark."""
        return deepcopy(self.once(read, sources, terms))

    def keep_in(self, folder: Path) -> None:
        """All that was read `once`, for other processes."""
        for key, found in self._read.items():
            records.save(folder / key, found, folder)
        seal(folder)

    def with_those_kept_in(self, folder: Path) -> "Inputs":
        return replace(self, kept=folder) if is_intact(folder) else self

    def path(self, source: File) -> Path:
        if self.on_read:
            for name in (source.file, *(_beside(source.file, ending) for ending in companion_endings(source.file))):
                self.on_read(name)
        path = self._own_place(source)
        if source.url and not path.is_file():
            folder, advice = os.environ.get("GEOSTAT_DATA_DIR"), f"Save it as {path}, and try again."
            path = (
                Path(folder) / source.file
                if folder
                else fetched(source.url, str(source.sha256), file_name(source.file), advice)
            )
        require_readable(path)
        if source.sha256 and (found := sha256(path)) != source.sha256:
            raise InputError(
                f"{path.name} is not the file that the study expects: its SHA-256 checksum is {found}, and the study's "
                f"sha256 is {source.sha256}. Fetch it again or, if it is the right file, put its checksum in the study."
            )
        return path

    def _own_place(self, source: File) -> Path:
        return self.folder / (self.copies or {}).get(source.file, source.file.replace("\\", "/"))

    def table(self, source: File) -> Table:
        if source.layer:
            raise InputError(
                f"{file_name(source.file)} is a table, and has no layers. A workbook's is named by `sheet`."
            )
        table = open_table(self.path(source), sheet=source.sheet, encoding=source.encoding, decimal=source.decimal)
        return with_options(table, source.model_dump(include=set(OPTIONS)))

    def copy_to(self, folder: Path, sources: Iterable[File]) -> dict[str, dict[str, str]]:
        """Copy each file, and return its record. A download is recorded by its address instead."""
        copied: dict[str, dict[str, str]] = {}
        for source in sources:
            if source.url and not self._own_place(source).is_file():
                copied[source.file] = {"url": source.url, "sha256": str(source.sha256)}
            elif source.file not in copied:
                written = PureWindowsPath(source.file)
                inside = not written.anchor and ".." not in written.parts
                place = written.as_posix() if inside else f"elsewhere/{len(copied)}/{written.name}"
                (folder / place).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(self.path(source), folder / place)
                copied[source.file] = {"copy": place, "sha256": sha256(folder / place)}
                for path in companions(self.path(source)):
                    name, copy = (_beside(each, path.suffix.lower()) for each in (source.file, place))
                    shutil.copyfile(path, folder / copy)
                    copied[name] = {"copy": copy, "sha256": sha256(path)}
        return copied
