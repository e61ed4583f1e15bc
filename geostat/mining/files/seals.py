"""Telling whether a stored file or folder is still as it was written."""

import hashlib
from pathlib import Path
from uuid import uuid4

from geostat.mining.files.downloads import sha256


def content_digest(path: Path) -> str | None:
    """Of a file, or of a folder's files and their names. None if it is not there."""
    if path.is_dir():
        listed = [f"{name} {digest}" for name, digest in file_digests(path).items()]
        return hashlib.sha256("\n".join(listed).encode()).hexdigest()
    return sha256(path) if path.is_file() else None


def file_digests(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): sha256(path) for path in files}


def seal(path: Path) -> None:
    """Keep its digest beside it."""
    _seal_of(path).write_text(content_digest(path) or "")


def is_intact(path: Path) -> bool:
    """It has the digest that is kept beside it, or else the one that it is named for."""
    kept = _seal_of(path)
    expected = kept.read_bytes() if kept.is_file() else path.stem.encode()
    return expected == str(content_digest(path)).encode()


def _seal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.sha256")


def unfinished_beside(path: Path) -> Path:
    """A place to write it first, so that it comes to its own name whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f"unfinished-{uuid4().hex[:12]}")
