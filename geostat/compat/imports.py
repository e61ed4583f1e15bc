"""Lets a chapter of an earlier release import by the paths that it knew."""

import re
import sys
from collections.abc import Iterator, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from geostat.compat.moved import MODULES, PACKAGES, RENAMED

_PACKAGE = Path(__file__).parents[1]
_STILL_PUBLIC = ("report", "synthetic")
"""Once packages, and now plain modules."""


def install() -> None:
    sys.meta_path.insert(0, _Finder())


def _files_of(old_package: str) -> list[Path]:
    folders = [_PACKAGE.joinpath(*home.split(".")) for home in PACKAGES.get(old_package, "").split()]
    return [path for folder in folders for path in sorted(folder.glob("*.py"))]


def _is_old(module: str) -> bool:
    package, _, stem = module.rpartition(".")
    if module in PACKAGES or module in MODULES:
        return True
    # In what is still public, a slip of the pen must stay an ImportError.
    if package in ("", *_STILL_PUBLIC):
        return any(path.stem == stem for path in _files_of(package))
    return package in PACKAGES


def _present_homes(module: str, name: str) -> Iterator[str]:
    """The modules that may now hold a name of an old one, the likeliest first."""
    package, _, stem = module.rpartition(".")
    yield from MODULES.get(module, "").split()
    defined = re.compile(rf"^(def |class )?({name}|{RENAMED.get(name, name)})\b", re.MULTILINE)
    for path in sorted(_files_of(package), key=lambda path: path.stem != stem):
        if path.stem == stem or defined.search(path.read_text(encoding="utf-8")):
            yield ".".join(path.relative_to(_PACKAGE).with_suffix("").parts)


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        top, _, old = name.partition(".")
        if top != "geostat" or not old:
            return None
        if old in _STILL_PUBLIC:
            spec = PathFinder.find_spec(name, path)
            assert spec is not None
            spec.submodule_search_locations = []
            return spec
        if _is_old(old):
            return ModuleSpec(name, _Loader(), is_package=True)  # type: ignore[arg-type]
        return None


class _Loader:
    """Makes an empty module, which looks each name up when it is asked for."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def look_up(name: str) -> Any:
            old = module.__name__.removeprefix("geostat.")
            if not name.startswith("__") and old not in PACKAGES:
                for home in _present_homes(old, name):
                    names = vars(import_module(f"geostat.{home}"))
                    for spelling in (name, RENAMED.get(name, name)):
                        if spelling in names:
                            return names[spelling]
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = look_up
