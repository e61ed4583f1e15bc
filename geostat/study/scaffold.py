"""Starting a study's folder from an example, and giving it its own copy of the chapters."""

import json
import re
import shutil
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from geostat.errors import InputError, suggestion
from geostat.study.chapters import BUNDLED, Chapter

PARAMETERS = 'study_file = "{study}"\nrun_folder = "{folder}"\ndomain = 0\nscenario = None'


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


def copy_notebooks(folder: Path) -> None:
    """Each copy is stamped with this version, and set to run by hand on the study beside it."""
    sources = sorted((BUNDLED / "notebooks").glob("*.ipynb"))
    refuse_to_replace([folder / "notebooks" / source.name for source in sources])
    (folder / "notebooks").mkdir(parents=True, exist_ok=True)
    for source in sources:
        notebook = json.loads(source.read_text(encoding="utf-8"))
        notebook["metadata"]["geostat"] = {"version": metadata.version("geostat-study")}
        for cell in notebook["cells"]:
            if "parameters" in cell["metadata"].get("tags", []):
                cell["source"] = PARAMETERS.format(study="../study.yml", folder="../reports/by-hand")
        (folder / "notebooks" / source.name).write_text(
            json.dumps(notebook, indent=1, ensure_ascii=False), encoding="utf-8"
        )


def code_cells(path: Path) -> list[str]:
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [
        "".join(c["source"])
        for c in cells
        if c["cell_type"] == "code" and "parameters" not in c["metadata"].get("tags", [])
    ]


def added_chapters(folder: Path, say: Callable[[str], None]) -> list[Chapter]:
    """The notebooks that are not copies of ours. Copies from another version get a warning."""
    paths, version = sorted(folder.glob("*.ipynb")), metadata.version("geostat-study")
    if not paths:
        raise InputError(
            f"--notebooks: {folder} holds no notebook. `geostat init DIR --notebooks` copies the chapters."
        )
    added, stale = [], {}
    for path in paths:
        try:
            stamp = json.loads(path.read_text(encoding="utf-8"))["metadata"].get("geostat", {}).get("version", version)
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is not a notebook that can be read.") from None
        if stamp != version:
            stale[path.name] = stamp
        if not (BUNDLED / "notebooks" / path.name).exists():
            added.append(Chapter(path.stem, f"own-{re.sub(r'[^A-Za-z0-9]+', '-', path.stem)}"))
    if stale:
        name, stamp = next(iter(stale.items()))
        say(
            f"warning: {len(stale)} notebooks, such as {name}, were copied from "
            f"version {stamp}; this is {version}. They may not run."
        )
    return added
