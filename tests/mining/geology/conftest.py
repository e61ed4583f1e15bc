import numpy as np
import pandas as pd
import pytest
import yaml

from benchmarks.ground.tonnes import in_place


class Site:
    """A 400 m square lease with 25 holes, 80 m apart, on ground at 100 m. Tests add what is under it."""

    def __init__(self, folder):
        self.folder, self.runs = folder, 0
        x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(40.0, 400, 80)] * 2))
        self.collars = pd.DataFrame(
            {"hole": [f"H{i:02}" for i in range(25)], "x": x, "y": y, "z": 100.0, "length": 90.0}
        )
        self.polygon("lease", 0, 0, 400, 400)

    def polygon(self, name, west, south, east, north):
        (self.folder / f"{name}.csv").write_text(
            f"x,y\n{west},{south}\n{east},{south}\n{east},{north}\n{west},{north}\n"
        )
        return f"{name}.csv"

    def surface(self, name, height, step=10):
        x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(0.0, 401, step)] * 2))
        pd.DataFrame({"x": x, "y": y, "z": height(x, y)}).to_csv(self.folder / f"{name}.csv", index=False)
        return f"{name}.csv"

    def write(self, log, model, **sections):
        """`log` gives a hole's intervals as from, to and code. Those in capitals are assayed."""
        rows = [
            (hole.hole, max(start, 0), min(end, hole.length), code)
            for hole in self.collars.itertuples()
            for start, end, code in log(hole)
            if min(end, hole.length) > max(start, 0)
        ]
        table = pd.DataFrame(rows, columns=["hole", "from", "to", "lithology"])
        grades = np.random.default_rng(0).uniform(9, 11, len(table))
        self.collars.to_csv(self.folder / "collar.csv", index=False)
        table.assign(ash=np.where(table["lithology"].str.isupper(), grades, np.nan)).to_csv(
            self.folder / "assay.csv", index=False
        )
        block = [40, 40, 4] if model.get("kind") == "volume" else [40, 40]
        study = {
            "variables": {"ash": {"unit": "%"}},
            "model": {"block": block, "density": 1, "boundary": {"file": "lease.csv"}} | model,
            "classification": {"annual_tonnes": 1e5},
        }
        study |= sections | {"data": {"collar": "collar.csv", "assay": "assay.csv"} | sections.get("data", {})}
        (self.folder / "study.yml").write_text(yaml.safe_dump(study, sort_keys=False))
        return self.folder

    def model(self, log, model, **sections):
        self.runs += 1
        return in_place(self.write(log, model, **sections) / "study.yml", self.folder / str(self.runs))


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)
