"""Lets a chapter of an earlier release import by the paths that it knew."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from geostat.compat.moved import MODULES, PACKAGES, RENAMED

_STILL_PUBLIC = ("report", "synthetic")
"""Once packages, and now plain modules."""


def install() -> None:
    sys.meta_path.insert(0, _Finder())


def present_homes(old: str) -> list[str]:
    """The modules that now hold the names of an old one, which is given below `geostat.`."""
    package, _, name = old.rpartition(".")
    homes = [f"geostat.{home}" for home in MODULES.get(old, "").split()]
    namesakes = [f"geostat.{home}.{name}" for home in PACKAGES.get(package, "").split()]
    return homes + [home for home in namesakes if find_spec(home)]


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
        if old in ("core", "mining", "plot", "template", "compat"):
            return None
        if old in PACKAGES or present_homes(old):
            return ModuleSpec(name, _Loader(), is_package=True)  # type: ignore[arg-type]
        return None


class _Loader:
    """Makes an empty module, which looks each name up when it is asked for."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def look_up(name: str) -> Any:
            old = module.__name__.removeprefix("geostat.")
            homes = [] if name.startswith("__") or old in PACKAGES else present_homes(old)
            for home in map(import_module, homes):
                for spelling in (name, RENAMED.get(name, name)):
                    if hasattr(home, spelling):
                        return getattr(home, spelling)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = look_up
