"""Reading a study file, with overrides."""

import copy
import json
import re
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from geostat.core import size_caps
from geostat.core.errors import InputError
from geostat.mining.files.files import read_text, require_readable
from geostat.template.study.schema.model import MeshFile
from geostat.template.study.schema.study import Study

CHOOSE_THE_ORE = "fill in the codes"
"""The comment on the blank that a draft leaves for the ore. Any other blank means its key's default."""
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "timestamp", "seq", "map", "value")
}


def load_study(path: Path, overrides: Mapping[str, Any] | None = None) -> Study:
    require_readable(path)
    if path.stat().st_size > size_caps.STUDY_BYTES:
        raise InputError(f"{path.name} is above the limit of 1 MB for a study file. Is it the right file?")
    # Text pasted from a web page has no-break spaces where YAML needs plain ones.
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
    document = parse_yaml(text, path.name)
    if not isinstance(document, dict):
        raise InputError(f"{path.name} is not a study file: it should hold keys such as `data:` and `model:`.")
    study = validated(overridden(document, overrides or {}), path.name)
    is_blank = re.search(rf"(?m)^ +lithology: +# {CHOOSE_THE_ORE}", text) and "model.lithology" not in (overrides or {})
    if is_blank and not (study.model.lithology or study.domains.are_given):
        raise InputError(
            f"{path.name}: model.lithology is still blank. Give it the codes that are ore, from the list beside it, "
            "or [] to model all that was assayed."
        )
    scenario_studies(study)
    return study


def scenario_studies(study: Study) -> dict[str, Study]:
    base: dict[str, Any] = as_document(study) | {"scenarios": {}}
    return {name: validated(overridden(base, changes), f"Scenario {name}") for name, changes in study.scenarios.items()}


def as_document(study: Study) -> dict[str, Any]:
    """Every key with the value in force, as plain JSON."""
    return dict(json.loads(study.model_dump_json()))


def parse_settings(settings: list[str]) -> dict[str, Any]:
    """KEY=VALUE pairs from the command line; values are YAML."""
    overrides = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set takes KEY=VALUE, such as simulation.realizations=20; got {setting!r}.")
        overrides[key.strip()] = parse_yaml(value, f"--set {key}")
    return overrides


def overridden(document: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Keys may be dotted. A mapping is merged into what is there, and null puts a key back to its default."""
    document = copy.deepcopy(document)
    for dotted, value in overrides.items():
        key, _, rest = dotted.partition(".")
        changes, old = {rest: value} if rest else value, document.get(key)
        if changes is None:
            document.pop(key, None)
        elif isinstance(changes, dict):
            names_a_file = isinstance(old, str) and all(
                str(change).partition(".")[0] in MeshFile.model_fields for change in changes
            )
            document[key] = overridden(old if isinstance(old, dict) else {"file": old} if names_a_file else {}, changes)
        else:
            document[key] = changes
    return document


def validated(document: dict[str, Any], source: str) -> Study:
    try:
        return Study.model_validate(document)
    except ValidationError as failure:
        lines = []
        for error in failure.errors():
            place = ".".join(str(part) for part in error["loc"])
            problem = {
                "missing": "this key is needed.",
                "value_error": error["msg"].removeprefix("Value error, "),
                "model_type": f"this should hold keys and their values; got {error['input']!r:.60}.",
            }.get(error["type"], f"{error['msg'].replace('Input should', 'this should')}; got {error['input']!r:.60}.")
            lines.append(f"{place}: {problem}" if place else problem)
        raise InputError(f"{source}: " + "\n  ".join(lines[:10])) from None


def parse_yaml(text: str, source: str) -> Any:
    """Every scalar but null stays text until its key gives it a type, so a hole named 007 or NO keeps its name."""
    try:
        return _plain(yaml.compose(text, yaml.SafeLoader), source, 0, count())
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{source}, line {mark.line + 1}" if mark else source
        problem = getattr(error, "problem", None) or getattr(error, "reason", "")
        raise InputError(
            f'{where}: this is not valid YAML ({problem}). Indent with spaces, and quote text such as "%".'
        ) from None
    except RecursionError:
        raise InputError(f"{source} is nested deeper than the limit of {size_caps.STUDY_DEPTH} levels.") from None


def _plain(node: yaml.Node | None, source: str, depth: int, seen: Iterator[int]) -> Any:
    if depth > size_caps.STUDY_DEPTH:
        raise RecursionError
    if next(seen) > size_caps.STUDY_VALUES:
        raise InputError(f"{source} expands to more than the limit of {size_caps.STUDY_VALUES:,} values.")
    if node is None or node.tag.endswith(":null"):
        return None
    where = f"{source}, line {node.start_mark.line + 1}"
    if node.tag not in _PLAIN_TAGS:
        raise InputError(f"{where}: a study file holds plain values only, not the tag {node.tag}.")
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, source, depth + 1, seen) for item in node.value]
    if not isinstance(node, yaml.MappingNode):
        return node.value.replace(".", "") if node.value.lower().lstrip("+-") == ".inf" else node.value
    mapping = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode) or key.value in mapping:
            raise InputError(
                f"{source}, line {key.start_mark.line + 1}: the key {key.value!s:.40} is repeated or is no name."
            )
        mapping[key.value] = _plain(value, source, depth + 1, seen)
    return mapping
