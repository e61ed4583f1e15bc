"""The run folder. A run builds beside the last good report, and replaces only the files that a run wrote."""

import json
import shutil
import signal
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Any

from filelock import FileLock, Timeout

from geostat.core.errors import InputError, counted, listing
from geostat.mining.files.runs import read_record
from geostat.mining.files.seals import content_digest, file_digests
from geostat.template.runner.unlisted_runs import files_of_an_unlisted_run

RECORD = "run.json"
PUBLISHED = ("inputs", "results", "html", "report.pdf", "report.docx", RECORD)
_MARK = "What the chapters hand one another."
_README = f"""{_MARK} It is safe to delete; the next run then starts afresh.
But look in set-aside first, if it is there: it holds files that you changed, and that a run had to replace.
"""

Say = Callable[[str], None]


@contextmanager
def claimed(folder: Path, say: Say = print) -> Iterator[Path]:
    """The folder's `work` directory, for this run alone."""
    work = folder / "work"
    _refuse_a_strangers(folder)
    try:
        work.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{folder} cannot be used as a run folder ({error.strerror}). Choose another --out.") from None
    if not (work / "README.txt").exists():
        (work / "README.txt").write_text(_README)
    lock = FileLock(work / "lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another run is using {folder}. Wait for it to end, or choose another --out.") from None
    try:
        _swap(folder, say)
        yield work
    finally:
        lock.release()


def _refuse_a_strangers(folder: Path) -> None:
    readme = folder / "work" / "README.txt"
    is_marked = readme.is_file() and readme.read_bytes().startswith(_MARK.encode())
    if is_marked or _record(folder / RECORD) or _record(folder / "work" / RECORD):
        return
    for name in (*PUBLISHED, "work"):
        if (folder / name).exists():
            raise InputError(f"{folder} holds {name}, which no run made and this one would use. Choose another --out.")


def _record(path: Path) -> dict[str, Any]:
    """Empty unless a run wrote it."""
    with suppress(InputError):
        record = read_record(path, path)
        return record if "geostat-study" in record["versions"] else {}
    return {}


def last_record(folder: Path) -> dict[str, Any]:
    return _record(folder / RECORD)


def emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def publish(folder: Path, staged: Path, record: dict[str, Any], say: Say = print) -> None:
    """Put a finished report in place. One rename commits; if the rest is cut short, the next run completes it."""
    listed = record | {"files": file_digests(staged)}
    (staged / RECORD).write_text(json.dumps(listed, indent=1), encoding="utf-8")
    finished = folder / "work" / "finished"
    with _uninterrupted():
        staged.rename(finished)
        try:
            _swap(folder, say)
        except OSError:
            finished.rename(staged)
            raise


def _swap(folder: Path, say: Say) -> None:
    work = folder / "work"
    finished, replaced = work / "finished", work / "replaced"
    if record := _record(finished / RECORD):
        aside = work / "set-aside" / datetime.now().strftime("%Y-%m-%d_%H-%M-%S-%f")
        moves = _moves(folder, record.get("files", {}), finished, emptied(replaced), aside)
        _move_all_or_none(moves, folder)
        shutil.copyfile(folder / RECORD, work / RECORD)
        _remove_emptied_folders([source for source, _ in moves if not source.is_relative_to(work)], folder)
        if kept := [target.relative_to(aside).as_posix() for _, target in moves if target.is_relative_to(aside)]:
            say(
                f"warning: {counted(len(kept), 'file')} in the way of this run may hold changes of yours: "
                f"{listing(kept, 4)}. See {aside}."
            )
    for leftover in (finished, replaced):
        shutil.rmtree(leftover, ignore_errors=True)


def _moves(
    folder: Path, coming: dict[str, str], finished: Path, replaced: Path, aside: Path
) -> list[tuple[Path, Path]]:
    """A file that is not as a run wrote it is set aside, and only if it is in the way or was a run's."""
    written = _written_before(folder)
    moves = []
    # The record goes last, so that it lists the old files until all the new ones are in place.
    for name in [*sorted({*written, *coming} - {RECORD}), RECORD]:
        present = content_digest(folder / name)
        if present and present == coming.get(name):
            continue
        if present:
            moves.append((folder / name, (replaced if present in written[name] else aside) / name))
        if (finished / name).exists():
            moves.append((finished / name, folder / name))
    return moves


def _written_before(folder: Path) -> dict[str, set[str | None]]:
    """The digests of what the last run wrote, from its record and from the copy that stands in if that is damaged."""
    written: dict[str, set[str | None]] = defaultdict(set)
    for path in (folder / RECORD, folder / "work" / RECORD):
        if record := _record(path):
            written[RECORD].add(content_digest(path))
            files = (
                record["files"] if isinstance(record.get("files"), dict) else files_of_an_unlisted_run(folder, record)
            )
            for name, digest in files.items():
                if _is_published(name):
                    written[name].add(str(digest))
    return written


def _is_published(name: str) -> bool:
    parts = PurePosixPath(name.replace("\\", "/")).parts
    return bool(parts) and parts[0] in PUBLISHED and ".." not in parts


def _move_all_or_none(moves: list[tuple[Path, Path]], folder: Path) -> None:
    """Windows will not move a file that a program holds open."""
    for done, (source, target) in enumerate(moves):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.rename(target)
        except OSError as error:
            for origin, moved in reversed(moves[:done]):
                moved.rename(origin)
            held = target if source.is_relative_to(folder / "work") else source
            raise OSError(
                f"{held} cannot be replaced ({error.strerror or error}). Please close this file, and run again: the "
                "work is kept."
            ) from None


def _remove_emptied_folders(removed: list[Path], folder: Path) -> None:
    parents = {parent for path in removed for parent in path.parents if folder in parent.parents}
    for parent in sorted(parents, reverse=True):
        with suppress(OSError):
            parent.rmdir()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, signal.SIG_IGN) for number in (signal.SIGINT, signal.SIGTERM) if in_main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
