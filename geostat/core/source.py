"""Which code this is. Stored work is used again only by the code that made it."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
_DEPENDED_ON = "geostat-study numpy scipy numba pandas xarray dask shapely matplotlib papermill jupyter-book"


@cache
def versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in _DEPENDED_ON.split()}


@cache
def source_digest() -> str:
    """Of every wing."""
    digest = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("*")):
        if path.suffix in (".py", ".js") and "bundled" not in path.relative_to(PACKAGE).parts:
            digest.update(path.read_bytes().replace(b"\r", b""))
    return digest.hexdigest()


def code_digest() -> str:
    return f"{source_digest()} {versions()}"
