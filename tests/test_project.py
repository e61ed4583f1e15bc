"""What must stay in step across the project's files."""

import ast
import re
import tomllib
from typing import get_args

import nbformat
import pytest
import yaml
from pydantic import BaseModel

from geostat.mining.drillholes.rules import Repairs
from geostat.template.study.schema.study import Study


def test_the_conda_environment_has_the_packages_dependencies(root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    *conda, pip = yaml.safe_load((root / "environment.yml").read_text())["dependencies"]
    extras = project["optional-dependencies"]
    assert conda == [f"python{project['requires-python']},<3.15", "pip"]
    assert pip["pip"] == [
        *project["dependencies"],
        *(each for name in ("pdf", "gis", "lab") for each in extras[name]),
        "--constraint constraints.txt",
        "--editable .",
    ]


def test_notebooks_hold_no_outputs_and_define_nothing(root):
    for path in (root / "notebooks").rglob("*.ipynb"):
        for cell in (cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"):
            assert (cell.outputs, cell.execution_count) == ([], None), path
            assert not [
                node
                for node in ast.walk(ast.parse(cell.source))
                if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Lambda)
            ], path


def keys(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return {key for name, field in annotation.model_fields.items() for key in (name, *keys(field.annotation))}
    return {key for part in get_args(annotation) for key in keys(part)}


@pytest.mark.parametrize(
    ("page", "names"),
    [("study-file", keys(Study)), ("input", Repairs.__annotations__)],
)
def test_the_docs_name_every_key(root, page, names):
    assert set(names) <= set(re.findall(r"\w+", (root / "docs" / f"{page}.md").read_text()))
