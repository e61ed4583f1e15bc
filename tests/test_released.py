"""What has been released keeps working. The files in tests/released only ever gain entries."""

import inspect
import json
from functools import reduce

import pytest

import geostat as gs
from geostat.template.cli import main
from geostat.template.study.loading import as_document, validated


@pytest.fixture
def released(root):
    return lambda name: json.loads((root / "tests" / "released" / f"{name}.json").read_text(encoding="utf-8"))


def test_public_calls_keep_their_arguments(released):
    for name, (positional, keywords) in released("signatures").items():
        signature = inspect.signature(reduce(getattr, name.split("."), gs))
        bound = signature.bind(*positional, **{keyword: keyword for keyword in keywords})
        assert all(argument == value for argument, value in bound.arguments.items()), name


def test_commands_keep_their_flags(released, capsys):
    for name, flags in released("flags").items():
        with pytest.raises(SystemExit):
            main([name, "--help"])
        assert set(flags) <= set(capsys.readouterr().out.split()), name


def still_holds(new, old):
    if isinstance(old, dict):
        return all(key in new and still_holds(new[key], value) for key, value in old.items())
    return new == old


def test_the_studies_in_run_folders_of_format_1_open_whole(released):
    for name, study in released("format-1").items():
        assert still_holds(as_document(validated(study, name)), study), name


@pytest.mark.slow
def test_verify_rebuilds_a_released_run_and_names_the_corrected_numbers(root, command):
    """Five of its holes end in the seam, which 0.1.0 took for its floor."""
    folder = root / "tests/released/run-0.1.0"
    verified = command("verify", folder, code=1)
    assert verified.stderr == ""
    assert "The run passed over model.composite.length" in verified.stdout
    assert "statement.csv differs in tonnes" in verified.stdout
    assert "blocks.csv differs: it has other rows or columns" not in verified.stdout
