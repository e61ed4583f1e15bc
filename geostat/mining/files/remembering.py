"""Results of slow steps, kept in a folder under the digest of all that they rest on."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar, cast

from geostat.core.source import code_digest
from geostat.mining.files import records
from geostat.mining.files.seals import is_intact, seal

Result = TypeVar("Result")


@dataclass(frozen=True)
class Remembering:
    """With no folder, it remembers nothing."""

    folder: Path | None
    used: list[Path] = field(default_factory=list)

    def result(self, basis: object, work: Callable[[], Result]) -> Result:
        if self.folder is None:
            return work()
        kept = self.folder / records.digest([basis, code_digest()])[:20] / "result"
        if not is_intact(kept):
            shutil.rmtree(kept, ignore_errors=True)
            records.save(kept / "result.json", work(), kept)
            seal(kept)
        self.used.append(kept)
        return cast(Result, records.load(kept / "result.json", kept))

    def stored_files(self) -> list[Path]:
        return self.used
