"""Objects saved as JSON. Their large arrays are files named for their content, which any number of records share."""

import hashlib
import json
from functools import lru_cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from geostat.core.arrays import Array
from geostat.mining.files.encoding import Decoder, Encoder
from geostat.mining.files.seals import is_intact, unfinished_beside

ARRAYS = "arrays"
_BYTES_TO_MAP, _BYTES_TO_REMEMBER, _ARRAYS_TO_REMEMBER = 2**24, 2**16, 2048


class DamagedError(OSError):
    """A record is not as it was written."""


class _Digests:
    """Stands in for a folder, where nothing is to be written."""

    def keep_array(self, array: Array) -> str:
        digest = hashlib.sha256()
        np.lib.format.write_array(SimpleNamespace(write=digest.update), array, allow_pickle=False)
        return digest.hexdigest()

    def keep_path(self, path: Path) -> str:
        return path.name

    def note(self, value: object) -> None:
        pass


class _Shared(_Digests):
    """Paths are kept relative to `root`, so that it can be moved."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.used: set[Path] = set()

    def keep_array(self, array: Array) -> str:
        name = super().keep_array(array)
        path = self.root / ARRAYS / f"{name}.npy"
        if path not in self.used and not is_intact(path):
            unfinished = unfinished_beside(path)
            with unfinished.open("wb") as file:
                np.lib.format.write_array(file, array, allow_pickle=False)
            unfinished.replace(path)
        self.used.add(path)
        return name

    def keep_path(self, path: Path) -> str:
        return relative_name(path, self.root)

    def note(self, value: object) -> None:
        """Realizations are files already, and say which."""
        if hasattr(value, "stored_files"):
            self.used.update(value.stored_files())

    def array_named(self, name: str) -> Array:
        """A very large one is mapped, so that a chapter pays only for what it uses."""
        path = self.root / ARRAYS / f"{name}.npy"
        status = path.stat()
        if status.st_size <= _BYTES_TO_REMEMBER:
            return _small_array(path, status.st_mtime_ns).copy("K")
        return np.asarray(np.load(path, mmap_mode="c" if status.st_size > _BYTES_TO_MAP else None))


@lru_cache(_ARRAYS_TO_REMEMBER)
def _small_array(path: Path, written: int) -> Array:
    """Chapter after chapter reads the same few hundred, and each takes far longer to open than to copy."""
    return np.asarray(np.load(path))


def relative_name(path: Path, root: Path) -> str:
    path = path.absolute()
    return (path.relative_to(root.absolute()) if path.is_relative_to(root.absolute()) else path).as_posix()


def save(path: Path, value: Any, root: Path) -> set[Path]:
    """Write it with its own digest, and its arrays under `root`. Returns the other files that it rests on."""
    shared = _Shared(root)
    text = json.dumps(Encoder(shared).encode(value))
    unfinished = unfinished_beside(path)
    unfinished.write_text(f'{{"sha256": "{_text_digest(text)}", "value":\n{text}}}', encoding="ascii", newline="")
    unfinished.replace(path)
    return shared.used


def load(path: Path, root: Path) -> Any:
    heading, _, rest = path.read_bytes().decode("latin-1").partition("\n")
    text = rest[:-1]
    if _text_digest(text) not in heading:
        raise DamagedError(f"{path.name} is damaged.")
    shared = _Shared(root)
    return Decoder(shared.array_named, root.joinpath).decode(json.loads(text))


def digest(value: Any) -> str:
    """The same for equal contents, whenever and wherever they were made."""
    return _text_digest(json.dumps(Encoder(_Digests(), shares=False).encode(value)))


def _text_digest(text: str) -> str:
    return hashlib.sha256(text.encode("latin-1")).hexdigest()
