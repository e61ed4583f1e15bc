import numpy as np
import pandas as pd
import pytest
import yaml

from geostat.template.report.overview import overview
from geostat.template.study.checking import check_study
from geostat.template.study.inputs import Inputs
from geostat.template.study.loading import load_study


class Seam:
    """A synthetic seam 400 x 400 x 3 m at 1.4 t/m3, 40 m under ground at 250 m, with 25 holes. It holds 672 kt."""

    def __init__(self, folder):
        self.folder = folder
        x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(0.0, 401, 100)] * 2))
        names = [f"KV{i + 1:02}" for i in range(25)]
        self.collars = pd.DataFrame({"hole": names, "x": x + 412_000, "y": y + 7_301_000, "z": 250.0})
        self.assays = pd.DataFrame({"hole": names, "from": 40.0, "to": 43.0, "ash": 18 + np.arange(25) % 5})
        self.points = self.collars.drop(columns="z").assign(thickness=3.0, ash=self.assays["ash"])

    def write(self, tables, **overrides):
        """Tables go by their role, or else by their file's name. Keys are dotted with two underscores."""
        data = {}
        for role, table in tables.items():
            name = role if "." in role else f"{role}.csv"
            text = table if isinstance(table, str) else table.to_csv(index=False)
            (self.folder / name).write_text(text, encoding="utf-8")
            data |= {} if "." in role else {role: name}
        study = {"data": data, "variables": {"ash": {"unit": "%"}}, "model": {"block": [50, 50], "density": 1.4}}
        study |= {"synthetic": True, "classification": {"annual_tonnes": 1e5}}
        (self.folder / "study.yml").write_text(yaml.safe_dump(study))
        return load_study(self.folder / "study.yml", {key.replace("__", "."): each for key, each in overrides.items()})

    def check(self, tables=None, **overrides):
        """The check, with its `tonnes`, and its findings' texts by their severity under `said`."""
        study = self.write({"collar": self.collars, "assay": self.assays} if tables is None else tables, **overrides)
        checked = check_study(study, Inputs(self.folder))
        checked.said = {
            kind: "\n".join(str(each) for each in checked.findings if each.severity == kind)
            for kind in ("error", "warning", "note")
        }
        if not checked.said["error"]:
            checked.tonnes = sum(each["tonnes"] for each in overview(study, checked)["tonnes"].values())
        return checked

    def sound(self, tables=None, **overrides):
        checked = self.check(tables, **overrides)
        assert checked.said["error"] == ""
        return checked

    def refusal(self, tables=None, **overrides):
        return self.check(tables, **overrides).said["error"]


@pytest.fixture
def seam(tmp_path):
    (tmp_path / "Pit #2").mkdir()
    return Seam(tmp_path / "Pit #2")
