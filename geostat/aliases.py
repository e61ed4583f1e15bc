"""The paths by which chapters copied from an earlier release import what has since been moved or renamed."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

_PAGES = "exports ground_layers jorc layers markup provenance scenarios scene sentences statement_text tables truth"
_RUNNING = "chapters cluster folder own_notebooks realizations verifying workspace"

# Below `geostat.`, and with a colon before a name in a module.
ALIASES = {
    **{f"study.{name}": f"runner.{name}" for name in _RUNNING.split()},
    **{f"study.pages.{name}": f"report.{name}" for name in _PAGES.split()},
    "study.auditing": "report.auditing",
    **{f"study.{name}": f"report.publishing.{name}" for name in ("book", "pdf")},
    "study.pages": "report",
    "study.pages.sentences:failures": "report.check_text:failures",
    "study.run": "runner.chapter_run",
    "study.runner": "runner.study_run",
    "study.execution": "runner.scheduling",
    "study.kernels": "runner.jupyter",
    "study.kernels:Kernels": "runner.jupyter:JupyterKernels",
    "study.ground": "study.bodies",
    "study.volumes": "study.images",
    "study.recipes:Modelled": "study.recipes:FieldModel",
    "study.samples:Sampled": "study.samples:SampleSet",
    "study.samples:finished": "study.samples:merge_and_close",
    "geometry.unfolding": "geometry.outlines",
    "drillholes.rules:Measured": "drillholes.rules:AssayColumn",
    "resources.rules:Support": "resources.rules:HolesWithin",
    "simulation.uncertainty:untied": "simulation.uncertainty:allowing_for_ties",
}
_CHANGED = {f"geostat.{old.partition(':')[0]}" for old in ALIASES} | {"geostat.study"}


def _look_up(module: str, name: str) -> Any:
    old = module.removeprefix("geostat.")
    if f"{old}.{name}" in ALIASES:
        return import_module(f"{module}.{name}")
    target, _, renamed = ALIASES.get(f"{old}:{name}", ALIASES.get(old, "")).partition(":")
    if not target or name.startswith("__"):
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return getattr(import_module(f"geostat.{target}"), renamed or name)


class _Finder:
    """Gives each changed module, or an empty one in the place of one that is gone, a way to find its old names."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in _CHANGED:
            return None
        gone = name.removeprefix("geostat.") in ALIASES
        spec = ModuleSpec(name, None, is_package=True) if gone else PathFinder.find_spec(name, path)
        if spec:
            spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


class _Loader:
    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = lambda name: _look_up(module.__name__, name)
        if self._loader:
            self._loader.exec_module(module)


def install() -> None:
    sys.meta_path.insert(0, _Finder())
