"""Where compiled kernels are kept. A command asks before it has imported numba."""

import hashlib
import os
import re
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

from geostat.core.source import PACKAGE

_IS_WINDOWS, _LONGEST_PATH = os.name == "nt", 259
LONGEST_NAME = 160
"""Of a file within the folder. numba adds a folder named with a long digest, and writes under a temporary name."""


@cache
def cache_folder() -> Path | None:
    """One for each state of the kernels' sources, since numba sees a change only in a kernel's own file."""
    name, own = f"kernels-{_sources_digest()}", PACKAGE / "__pycache__"
    chosen = [Path(given)] if (given := os.environ.get("NUMBA_CACHE_DIR")) else []
    usual = [own, platformdirs.user_cache_path("geostat-study"), Path.home() / ".geostat"]
    for parent in (*chosen, *(parent for parent in usual if _fits(parent / name))):
        with suppress(OSError):
            (parent / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=parent / name).close()
            # Other installations may share the other places.
            for stale in set(own.glob("kernels-*")) - {own / name}:
                shutil.rmtree(stale, ignore_errors=True)
            return parent / name
    return None


def _fits(folder: Path) -> bool:
    return not _IS_WINDOWS or len(str(folder)) + LONGEST_NAME <= _LONGEST_PATH


def _sources_digest() -> str:
    """Of the modules with kernels, and those that they import, whose constants are compiled in."""
    sources = {
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path.read_bytes() for path in PACKAGE.rglob("*.py")
    }
    kernels = {
        name
        for name, text in sources.items()
        if re.search(rb"^from (numba|geostat\.core\.compute\.compiled)\b", text, re.M)
    }
    imported = {each.decode() for name in kernels for each in re.findall(rb"from geostat\.([\w.]+)", sources[name])}
    return hashlib.sha256(b"".join(sources.get(name, b"") for name in sorted(kernels | imported))).hexdigest()[:10]
