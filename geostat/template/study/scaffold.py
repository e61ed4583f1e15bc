"""Starting a study's folder from an example."""

import shutil
from pathlib import Path

from geostat.core.errors import InputError, suggestion
from geostat.template.paths import BUNDLED


def examples() -> list[str]:
    return sorted(path.parent.name for path in (BUNDLED / "data").glob("*/study.yml"))


def refuse_to_replace(paths: list[Path]) -> None:
    for path in paths:
        if path.exists():
            raise InputError(f"{path} exists already, and nothing is overwritten. Choose another folder.")
        if any(parent.is_file() for parent in path.parents):
            raise InputError(f"{path.parent} is not a folder. Choose another.")


def copy_example(name: str, folder: Path) -> None:
    if name not in examples():
        raise InputError(f"There is no example {name!r}. {suggestion(name, examples())}")
    sources = [path for path in (BUNDLED / "data" / name).iterdir() if path.is_file()]
    refuse_to_replace([folder / source.name for source in sources])
    folder.mkdir(parents=True, exist_ok=True)
    for source in sources:
        shutil.copyfile(source, folder / source.name)
