"""The run folder. A run builds beside the last good report, and takes its place only when it is whole."""

import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from geostat.core.errors import InputError
from geostat.mining.files.runs import FORMAT as FORMAT

PUBLISHED = ("inputs", "results", "html", "report.pdf", "report.docx", "run.json")


@contextmanager
def claimed(folder: Path) -> Iterator[Path]:
    """The folder's `work` directory, for this run alone."""
    work, marker = folder / "work", folder / "work" / "README.txt"
    strangers = [name for name in (*PUBLISHED, "work") if (folder / name).exists()]
    ours = marker.exists() or (
        (folder / "run.json").is_file() and b'"geostat-study"' in (folder / "run.json").read_bytes()
    )
    if strangers and not ours:
        raise InputError(
            f"{folder} holds {strangers[0]}, which no run made and this one would replace. Choose another --out."
        )
    try:
        work.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{folder} cannot be used as a run folder ({error.strerror}). Choose another --out.") from None
    if not marker.exists():
        marker.write_text(
            "What the chapters hand one another. It is safe to delete; the next run then starts afresh.\n"
        )
    lock = FileLock(work / "lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another run is using {folder}. Wait for it to end, or choose another --out.") from None
    try:
        _swap(folder)
        yield work
    finally:
        lock.release()


def emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def publish(folder: Path, staged: Path) -> None:
    """Put a finished report in place. The first rename commits; if the rest is cut short, the next run completes it."""
    (staged / "names").write_text("\n".join(name for name in PUBLISHED if (staged / name).exists()))
    with _uninterrupted():
        staged.rename(folder / "work" / "finished")
        try:
            _swap(folder)
        except OSError:
            (folder / "work" / "finished").rename(staged)
            raise


def _swap(folder: Path) -> None:
    """All or nothing: Windows will not move a file that a program holds open, nor its folder."""
    finished, old = folder / "work" / "finished", folder / "work" / "replaced"
    if (finished / "names").exists():
        emptied(old)
        new = (finished / "names").read_text().split()
        coming = [name for name in PUBLISHED if (finished / name).exists()]
        going = [name for name in PUBLISHED if (folder / name).exists() and (name in coming or name not in new)]
        moves = [(folder / name, old / name) for name in going] + [(finished / name, folder / name) for name in coming]
        for done, (source, target) in enumerate(moves):
            try:
                source.rename(target)
            except OSError as error:
                for back, there in reversed(moves[:done]):
                    there.rename(back)
                raise OSError(_held_open(folder / source.name, error)) from None
    for leftover in (finished, old):
        shutil.rmtree(leftover, ignore_errors=True)


def _held_open(path: Path, error: OSError) -> str:
    held = next((each for each in path.rglob("*") if each.is_file() and _is_locked(each)), path)
    what = "any file in it that is open" if held.is_dir() else "this file"
    return (
        f"{held} cannot be replaced ({error.strerror or error}). Please close {what}, and run again: the work is kept."
    )


def _is_locked(path: Path) -> bool:
    try:
        path.open("r+b").close()
    except OSError:
        return True
    return False


@contextmanager
def _uninterrupted() -> Iterator[None]:
    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, signal.SIG_IGN) for number in (signal.SIGINT, signal.SIGTERM) if in_main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
