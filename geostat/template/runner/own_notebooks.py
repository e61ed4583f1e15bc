"""A study's own copy of the chapters, edited or added to."""

import ast
import hashlib
import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType
from typing import Any

from geostat.core.errors import InputError, counted, listing
from geostat.mining.geology.sample_set import SampleSet
from geostat.template.paths import BUNDLED
from geostat.template.runner.chapters import Chapter, plan, with_added
from geostat.template.study.scaffold import refuse_to_replace
from geostat.template.study.schema.study import Study

PARAMETERS = 'study_file = "{study}"\nrun_folder = "{folder}"\ndomain = 0\nscenario = None'


def copy_notebooks(folder: Path) -> None:
    """Each copy is stamped with this version, and set to run by hand on the study beside it."""
    sources = sorted((BUNDLED / "notebooks").glob("*.ipynb"))
    refuse_to_replace([folder / "notebooks" / source.name for source in sources])
    (folder / "notebooks").mkdir(parents=True, exist_ok=True)
    for source in sources:
        notebook = _read(source)
        notebook["metadata"]["geostat"] = {"version": metadata.version("geostat-study"), "digest": digest(notebook)}
        for cell in notebook["cells"]:
            if "parameters" in cell["metadata"].get("tags", []):
                cell["source"] = PARAMETERS.format(study="../study.yml", folder="../reports/by-hand")
        (folder / "notebooks" / source.name).write_text(
            json.dumps(notebook, indent=1, ensure_ascii=False), encoding="utf-8"
        )


def _read(path: Path) -> dict[str, Any]:
    try:
        notebook = dict(json.loads(path.read_text(encoding="utf-8")))
        digest(notebook), notebook["metadata"].get("geostat", {}).get("version")
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is not a notebook that can be read.") from None
    return notebook


def _written_cells(notebook: dict[str, Any]) -> list[dict[str, Any]]:
    """Without the parameters, or the empty cell that running a notebook to its end leaves."""
    return [
        cell
        for cell in notebook["cells"]
        if "".join(cell["source"]).strip()
        and not {"parameters", "injected-parameters"} & set(cell["metadata"].get("tags", []))
    ]


def digest(notebook: dict[str, Any]) -> str:
    """Of its text, code and captions. Running it or saving it again changes none of them."""
    cells = [("".join(cell["source"]).strip(), cell["metadata"].get("caption")) for cell in _written_cells(notebook)]
    return hashlib.sha256(json.dumps(cells).encode()).hexdigest()[:16]


def code_cells(path: Path) -> list[str]:
    return ["".join(cell["source"]) for cell in _written_cells(_read(path)) if cell["cell_type"] == "code"]


def is_edited(path: Path) -> bool:
    """An unedited copy, of whatever version, gives way to the current chapter."""
    notebook = _read(path)
    as_copied = notebook["metadata"].get("geostat", {}).get("digest")
    return digest(notebook) not in (as_copied, _digests_of_0_1().get(path.stem))


def edited_copies(folder: Path) -> list[str]:
    """Of the bundled chapters. The run does not use the folder, so a damaged notebook there must not stop it."""
    names = []
    for path in folder.glob("*.ipynb"):
        with suppress(InputError):
            if (BUNDLED / "notebooks" / path.name).exists() and is_edited(path):
                names.append(path.name)
    return names


def _digests_of_0_1() -> dict[str, str]:
    """Copies now carry their own digest. Those of 0.1.0 did not, so theirs are kept here."""
    return dict(json.loads(Path(__file__).with_name("chapters-0.1.0.json").read_text(encoding="utf-8")))


def former_names(study: Study) -> dict[str, str]:
    """What version 0.1 called this study's chapters, where it had one for each kind of model."""
    kind = study.model.kind
    return {"01_data": f"01_data_{kind}", "02_geology": f"02_geology_{'unfolded' if study.model.surfaces else kind}"}


def added_chapter(notebook: str) -> Chapter:
    role = f"own-{re.sub(r'[^A-Za-z0-9]+', '-', notebook)}"
    return Chapter(notebook, role, is_edited=True, has_own_code=True)


def with_own_notebooks(study: Study, sampled: SampleSet, folder: Path, say: Callable[[str], None]) -> list[Chapter]:
    """The study's chapters, with the edited copies in their places and the added notebooks at their numbers."""
    paths = sorted(folder.glob("*.ipynb"))
    if not paths:
        raise InputError(
            f"--notebooks: {folder} holds no notebook. `geostat init DIR --notebooks` copies the chapters."
        )
    edited = {path.stem: path for path in paths if is_edited(path)}
    may_add_limits = any(name < "14_statement" for name in edited)
    chapters = [_as_edited(chapter, edited, former_names(study)) for chapter in plan(study, sampled, may_add_limits)]
    ours = {*_digests_of_0_1(), *(path.stem for path in (BUNDLED / "notebooks").glob("*.ipynb"))}
    for name in sorted(edited.keys() - ours):
        chapter = added_chapter(name)
        if twins := [other.notebook for other in chapters if other.role == chapter.role]:
            raise InputError(f"--notebooks: {twins[0]} and {name} differ in no plain letter or digit. Rename one.")
        chapters = with_added(chapters, chapter)
    used = {edited[chapter.notebook]: chapter.is_added for chapter in chapters if chapter.is_edited}
    lost = {path: list(lost_names(path)) for path in used}
    if problems := [_cannot_run(path, used[path], names) for path, names in lost.items() if names]:
        raise InputError("\n  ".join(problems))
    _tell_of_versions(paths, list(edited.values()), list(used), say)
    return chapters


def _as_edited(chapter: Chapter, edited: Mapping[str, Path], former: Mapping[str, str]) -> Chapter:
    """An edited copy takes its chapter's place under its old name too, unless there is one under the new."""
    path = edited.get(chapter.notebook) or edited.get(former.get(chapter.notebook, ""))
    if path is None:
        return chapter
    bundled = code_cells(BUNDLED / "notebooks" / f"{chapter.notebook}.ipynb")
    return replace(chapter, notebook=path.stem, is_edited=True, has_own_code=code_cells(path) != bundled)


def _tell_of_versions(paths: list[Path], edited: list[Path], used: list[Path], say: Callable[[str], None]) -> None:
    version = metadata.version("geostat-study")
    stamps = {path: _read(path)["metadata"].get("geostat", {}).get("version", version) for path in paths}
    if stale := [path for path in used if stamps[path] != version]:
        say(
            f"warning: {listing(path.name for path in stale)}: copied from version {stamps[stale[0]]}, and run as you "
            f"edited it, without whatever {version} changed in it."
        )
    if replaced := [path for path in paths if path not in edited and stamps[path] != version]:
        say(f"{counted(len(replaced), 'unedited chapter')} from an earlier version: the current ones are run instead.")


def _cannot_run(path: Path, is_added: bool, lost: list[str]) -> str:
    remedy = (
        "See how the current chapters do the same (`geostat init NEW --notebooks` copies them), and change it likewise."
        if is_added
        else "Copy the current chapters with `geostat init NEW --notebooks`, make your edits again there, and put "
        "that copy in this file's place. Or move this file away, to run the chapter unedited."
    )
    return f"{path} can no longer run: it uses {listing(dict.fromkeys(lost), 4)}, which this version lacks. {remedy}"


def lost_names(path: Path) -> Iterator[str]:
    """What it imports from the package, or takes from an imported module of it, that is not there."""
    from IPython.core.inputtransformer2 import TransformerManager

    modules: dict[str, ModuleType] = {}
    for cell in code_cells(path):
        try:
            tree = ast.parse(TransformerManager().transform_cell(cell))
        except SyntaxError:
            continue
        # Only imports that are sure to run: one under `try` or `if` may be the author's own allowance for versions.
        for node in (node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)):
            for name in node.names:
                dotted = f"{node.module}.{name.name}" if isinstance(node, ast.ImportFrom) else name.name
                if dotted.split(".")[0] == "geostat":
                    if (found := _resolved(dotted.removesuffix(".*"))) is None:
                        yield dotted
                    elif isinstance(found, ModuleType):
                        modules[name.asname or name.name] = found
        for each in ast.walk(tree):
            if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store):
                modules.pop(each.id, None)
        for each in ast.walk(tree):
            if isinstance(each, ast.Attribute) and isinstance(each.value, ast.Name) and each.value.id in modules:
                dotted = f"{modules[each.value.id].__name__}.{each.attr}"
                if _resolved(dotted) is None:
                    yield dotted


def _resolved(dotted: str) -> object:
    module, _, name = dotted.rpartition(".")
    try:
        return import_module(dotted)
    except ImportError:
        try:
            return getattr(import_module(module), name)
        except (ImportError, AttributeError):
            return None
