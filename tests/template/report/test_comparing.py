"""Runs whose every factor is known."""

import json
import shutil

import pandas as pd
import pytest

from geostat.mining.files.runs import RunResults
from geostat.mining.statements.changes import STEPS, waterfall
from geostat.template.cli import main


def run(unit="t", **domains):
    """Each domain has a volume, a density, a share within the limits, an Indicated share of that, and a grade."""
    stated, whole, blocks = [], [], []
    for name, (volume, density, passing, indicated, grade) in domains.items():
        within = volume * density * passing
        shares = {"measured": 0, "indicated": indicated, "measured+indicated": indicated, "inferred": 1 - indicated}
        metal = grade * (1000 if unit == "kg" else 1)
        stated += [(name, category, within * share, within * share * metal) for category, share in shares.items()]
        whole.append((name, volume, volume * density))
        blocks.append((name, within))
    stated = pd.DataFrame(stated, columns=["domain", "category", "tonnes", "cu_content"])
    stated = pd.concat([stated, stated.groupby("category", as_index=False).sum().assign(domain="all")])
    whole = pd.DataFrame(whole, columns=["domain", "volume_m3", "tonnes"])
    whole.loc[len(whole)] = ["all", whole["volume_m3"].sum(), whole["tonnes"].sum()]
    blocks = pd.DataFrame(blocks, columns=["domain", "tonnes_within_limits"])
    return RunResults({}, stated.assign(cu_content_unit=unit), whole, blocks)


def steps(old, new, domain="all", category="indicated", quantity="tonnes"):
    row = waterfall(old, new).set_index(["domain", "category", "quantity"]).loc[domain, category, quantity]
    assert row[list(STEPS[:-1])].sum() == pytest.approx(row["now"])
    return {name: round(value, 6) for name, value in row.items() if abs(value) > 1e-9}


def test_each_factor_has_its_own_step_whatever_the_metals_unit():
    old, new = run(A=(1000, 2, 0.5, 0.4, 0.01)), run("kg", A=(1500, 3, 0.4, 0.5, 0.02))
    tonnes = {"earlier": 400, "volume": 200, "density": 300, "limits": -180, "classification": 180}
    assert steps(old, new) == tonnes | {"now": 900}
    assert steps(old, new, quantity="cu_content") == {k: v / 100 for k, v in tonnes.items()} | {"grade": 9, "now": 18}


def test_a_domain_that_comes_or_goes_is_a_step_and_renamed_ground_is_compared_whole():
    a, b = (1000, 2, 1, 1, 0.01), (100, 2, 1, 1, 0.01)
    assert steps(run(A=a, B=b), run(A=a, C=a)) == {
        "earlier": 2200,
        "domains removed": -200,
        "domains added": 2000,
        "now": 4000,
    }
    assert steps(run(A=a), run(X=a, Y=b)) == {"earlier": 2000, "volume": 200, "now": 2200}


def test_ground_that_newly_passes_the_limits_is_put_down_to_them():
    assert steps(run(A=(1000, 2, 0, 0, 0.01)), run(A=(1000, 2, 0.5, 1, 0.01))) == {"limits": 1000, "now": 1000}


@pytest.fixture
def released(root, tmp_path):
    return root / "tests/released/run-0.1.0", shutil.copytree(root / "tests/released/run-0.1.0", tmp_path / "new")


def test_the_command_reads_a_released_run_and_names_what_differs(released, tmp_path, capsys):
    old, new = released
    for path in (new / "results").glob("*.csv"):
        table = pd.read_csv(path)
        table.assign(**1.1 * table.filter(regex="^tonnes")).to_csv(path, index=False)
    record = json.loads((new / "run.json").read_text())
    record["study"]["model"]["density"]["intercept"] = 1.54
    record["inputs"]["assay.csv"]["sha256"] = "0" * 64
    (new / "run.json").write_text(json.dumps(record))
    assert main(["compare", str(old), str(new), "--out", str(tmp_path / "out")]) == 0
    said = capsys.readouterr().out
    assert "rise from 423 to 465 kt (+10.0 %), mostly through the density." in said
    assert "model.density: 1.4 -> 1.54" in said
    assert pd.read_csv(tmp_path / "out/changes_inputs.csv")["name"].tolist() == ["assay.csv", "model.density"]
    assert (tmp_path / "out/changes.png").exists()
    assert "share no ground" not in said
    blocks = pd.read_csv(new / "results/blocks.csv")
    blocks.assign(x=blocks["x"] + 1e4).to_csv(new / "results/blocks.csv", index=False)
    assert (main(["compare", str(old), str(new)]), "share no ground" in capsys.readouterr().out) == (0, True)


@pytest.mark.parametrize(
    ("name", "content"),
    [("run.json", "[]"), ("results/blocks.csv", ""), ("results/statement.csv", "domain;tonnes\nall;1,5\n")],
)
def test_a_spoilt_run_folder_is_refused(released, capsys, name, content):
    (released[1] / name).write_text(content)
    assert main(["compare", *map(str, released)]) == 2
    assert name in capsys.readouterr().err
