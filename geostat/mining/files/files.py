"""A file's bytes and its text, whatever wrote it."""

import codecs
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import IO

from geostat.core import size_caps
from geostat.core.errors import InputError, warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COMPANIONS = {".dtm": ".str", ".shp": ".shx .dbf .prj .cpg", ".tif": ".tfw .prj", ".tiff": ".tfw .prj"}
_COMPANIONS |= dict.fromkeys((".asc", ".grd", ".txt"), ".prj")
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1256",
    "cp1257",
    "cp874",
    "cp932",
    "cp949",
    "gb18030",
]


def require_readable(path: Path) -> None:
    """The file exists, and is not larger than the limit, also when unpacked."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check its name and folder.")
    try:
        path.open("rb").close()
        size = path.stat().st_size
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                size = sum(member.file_size for member in archive.infolist())
    except (OSError, zipfile.BadZipFile) as error:
        raise InputError(f"{path.name} cannot be read: {error}.") from None
    if size > size_caps.UNPACKED_BYTES:
        raise InputError(
            f"{path.name} holds {size / 2**30:.1f} GB, above the limit of {size_caps.UNPACKED_BYTES >> 30} GB."
        )


def companion_endings(name: str) -> list[str]:
    """Of the files that may stand beside this one and be part of it."""
    return _COMPANIONS.get(PurePath(name).suffix.lower(), "").split()


def companions(path: Path) -> list[Path]:
    found = []
    for ending in companion_endings(path.name):
        spellings = (path.with_suffix(ending), path.with_suffix(ending.upper()))
        if companion := next(filter(Path.is_file, spellings), None):
            require_readable(companion)
            found.append(companion)
    return found


def require_few_enough(path: Path, rows: int) -> None:
    if rows > size_caps.ROWS:
        raise InputError(
            f"{path.name} has {rows:,} rows, above the limit of {size_caps.ROWS:,}. Split or composite it."
        )


def require_few_lines(path: Path) -> None:
    """Before the text is held, and with no more of it read than it takes to tell."""
    count = 0
    with _opened(path) as file:
        while count <= size_caps.ROWS and (chunk := file.read(2**24)):
            count += max(chunk.count(b"\n"), chunk.count(b"\r"))
    if count > size_caps.ROWS:
        raise InputError(f"{path.name} has rows above the limit of {size_caps.ROWS:,}. Split or composite it.")


def read_bytes(path: Path) -> bytes:
    with _opened(path) as file:
        return file.read()


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    """The file or, for a zip archive, the one file in it."""
    require_readable(path)
    if path.suffix.lower() != ".zip":
        with path.open("rb") as file:
            yield file
        return
    try:
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
            if len(members) != 1:
                raise InputError(f"{path.name} holds {len(members)} files. Zip the one that is wanted by itself.")
            with archive.open(members[0]) as member:
                yield member
    except (zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"{path.name} cannot be unzipped: {error}.") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """Unicode is recognised. A code page can only be guessed, so the guess is reported."""
    content = read_bytes(path)
    known = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
    head = content[:2000]
    if known is None and head.count(0) > len(head) / 4:
        known = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(known or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if known:
            raise InputError(f"{path.name} is not {known} text ({error}). Save it as UTF-8.") from None
        text = _in_code_page(path, content)
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path.name} is not a text file. Save it as CSV, Excel or Parquet, with the matching ending.")
    return text.rstrip("\0\x1a").replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _in_code_page(path: Path, content: bytes) -> str:
    from charset_normalizer import from_bytes

    lenient = content.decode("utf-8", "replace")
    damaged = lenient.count("\ufffd")
    if damaged <= len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) / 3:
        line = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
        raise InputError(f"{path.name} is UTF-8, but line {line} has a byte that is not. Type that line again.")
    # A few accents in a table of numbers are too little to go by, and Western Europe's page is by far the commonest.
    words = re.findall(rb"[\x40-\xff]{3,}", content[:1_000_000])
    foreign = [word for word in dict.fromkeys(words) if 3 <= sum(byte > 127 for byte in word) >= len(word) / 2]
    match = from_bytes(b" ".join(foreign * 8), cp_isolation=_CODE_PAGES).best() if foreign else None
    name = match.encoding if match else "cp1252"
    warn("encoding", f"{path.name} is not UTF-8, and was read as {name}. If its text looks wrong, save it as UTF-8.")
    return content.decode(name, errors="replace" if match else "backslashreplace")
