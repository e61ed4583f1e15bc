"""Fetching a public file once, and keeping it."""

import hashlib
import tempfile
import time
from pathlib import Path

import platformdirs

from geostat.core import progress, size_caps
from geostat.core.errors import InputError

_PAUSES = (1.0, 4.0)
_SECONDS_OF_SILENCE, _SECONDS_BETWEEN_REPORTS = 30, 2.0


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fetched(url: str, checksum: str, name: str, advice: str) -> Path:
    """`advice` is what else to do, if the address does not answer."""
    path = platformdirs.user_cache_path("geostat-study") / checksum[:16] / name
    if path.is_file() and sha256(path) == checksum:
        return path
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        unchecked = Path(scratch) / name
        if failure := _download(url, unchecked):
            raise InputError(f"{name} could not be fetched from {url} ({failure}). {advice}")
        if (found := sha256(unchecked)) != checksum:
            raise InputError(
                f"{name} came from {url}, but its SHA-256 checksum is {found}, and the study's sha256 is {checksum}. "
                "Check the address. If the new file is the right one, put its checksum in the study."
            )
        return unchecked.replace(path)


def _download(url: str, path: Path) -> str | None:
    """Why it failed, if it did each time. A refusal by the server is not tried again."""
    import pooch

    for pause in (*_PAUSES, None):
        progress.tell(f"Fetching {path.name}")
        try:
            pooch.HTTPDownloader(_Meter(path), chunk_size=2**16, timeout=_SECONDS_OF_SILENCE)(url, path, None)
        except OSError as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            if pause is None or (status and status < 500 and status != 429):
                return f"HTTP {status}" if status else type(error).__name__
            time.sleep(pause)
        else:
            break
    return None


class _Meter:
    """What pooch takes for a progress bar."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.total = 0
        self.reported = time.monotonic()

    def update(self, _size: int) -> None:
        done = self.path.stat().st_size
        if max(done, self.total) > size_caps.UNPACKED_BYTES:
            raise InputError(f"{self.path.name} is above the limit of {size_caps.UNPACKED_BYTES >> 30} GB for a file.")
        if time.monotonic() - self.reported >= _SECONDS_BETWEEN_REPORTS:
            whole = f" of {self.total / 1e6:.1f}" if self.total >= done else ""
            progress.tell(f"Fetching {self.path.name}: {done / 1e6:.1f}{whole} MB")
            self.reported = time.monotonic()

    def reset(self) -> None:
        """Nothing is kept between calls."""

    close = reset
