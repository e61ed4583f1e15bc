import shutil

import pytest

from geostat.core import source


@pytest.mark.parametrize(
    "edited", ["core/units.py", "mining/coal.py", "plot/viewer.js", "template/cli.py", "compat/moved.py", "report.py"]
)
def test_an_edit_in_any_wing_changes_the_digest(tmp_path, monkeypatch, edited):
    before = source.source_digest()
    copy = shutil.copytree(source.PACKAGE, tmp_path / "geostat", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(source, "PACKAGE", copy)
    assert source.source_digest.__wrapped__() == before
    (copy / edited).write_bytes((copy / edited).read_bytes() + b"\n")
    assert source.source_digest.__wrapped__() != before
