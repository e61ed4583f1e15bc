"""What Windows and macOS need of a run, tried on any machine."""

import json
import re
from pathlib import Path

import pandas as pd
import pyogrio
import pytest

import geostat as gs
from geostat.core.compute import kernel_cache, parallel
from geostat.template.runner import jupyter

pytestmark = pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")


@pytest.mark.slow
def test_kernels_that_are_not_forked_and_names_that_windows_confuses(tmp_path, monkeypatch, write_pits):
    monkeypatch.setattr(jupyter, "_CAN_FORK", False)
    variables = {"Co": {"unit": "%"}, "CO": {"unit": "%"}, "aux": {"unit": "%"}}
    data = {"samples": "pits.csv", "crs": "EPSG:32735", "length_unit": "ft"}
    folder = write_pits(tmp_path, variables=variables, data=data, simulation={"realizations": 5})
    for name in ("pits", "lease"):
        table = pd.read_csv(folder / f"{name}.csv").eval("x = x + 412000\ny = y + 7301000")
        if name == "pits":
            table = table.assign(Co=table["ash"] / 100, CO=table["thickness"] * 9, aux=table["ash"][::-1].to_numpy())
        table.to_csv(folder / f"{name}.csv", index=False)
    gs.run_study(folder / "study.yml", folder / "out", report=False)

    paths = [path.relative_to(folder).as_posix().casefold() for path in (folder / "out").rglob("*")]
    assert len(set(paths)) == len(paths)
    assert not [path for path in paths if re.search(r"/aux(\.|/|$)", path)]
    holes = pyogrio.raw.read(folder / "out/results/layers.gpkg", layer="holes")
    means = {name: values.mean() for name, values in zip(holes[0]["fields"], holes[3], strict=True) if name[0] == "C"}
    assert means == pytest.approx({"Co": 0.12, "CO_2": 18}, rel=0.1)
    assert pd.read_csv(folder / "out/results/coordinates.csv")["x_and_y"].tolist() == ["ft", "m"]
    assert "workers" not in json.loads((folder / "out/run.json").read_text())

    written = [
        len(str(path.relative_to(kernel_cache.cache_folder()))) for path in kernel_cache.cache_folder().rglob("*")
    ]
    assert 60 < max(written) + len("/.tmp.") + 16 <= kernel_cache.LONGEST_NAME


def test_on_windows_the_kernels_are_kept_where_their_paths_are_short_enough(tmp_path_factory, monkeypatch):
    home = tmp_path_factory.mktemp("h")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(kernel_cache, "_IS_WINDOWS", True)
    monkeypatch.setattr(kernel_cache, "_sources_digest", lambda: "0" * 10)
    monkeypatch.setattr(kernel_cache, "PACKAGE", home / ("site-packages" * 8))
    monkeypatch.setattr(kernel_cache.platformdirs, "user_cache_path", lambda name: home / ("cache" * 20))
    monkeypatch.setattr(Path, "home", lambda: home)
    assert kernel_cache.cache_folder.__wrapped__().parent == home / ".geostat"


def test_a_worker_of_another_version_refuses_its_task():
    with pytest.raises(gs.InputError, match="A worker has another version"):
        parallel._run_part("the digest of other code", "key", 1, abs)
