"""The level and the categories, from a study file to the report. They run only with `-m slow`."""

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.slow


def results(folder, name):
    return pd.read_csv(folder / "results" / f"{name}.csv")


@pytest.mark.exhaustive
def test_onupi_holds_the_tonnes_of_triangles_and_polygons_and_its_categories_stay_put(command, root, tmp_path):
    classified = []
    for seed in (1, 2, 3):
        command("run", root / "data/onupi", "--out", tmp_path, "--no-book", f"--set=seed={seed}")
        assert results(tmp_path, "realizations")["tonnes"].mean() == pytest.approx(714e3, rel=0.04)
        classified.append(results(tmp_path, "statement").set_index("category").loc["measured+indicated", "tonnes"])
    assert max(classified) <= 1.15 * min(classified)


def test_one_assay_supports_nothing_above_inferred(command, write_pits, tmp_path):
    folder = write_pits(tmp_path / "pits")
    pits = pd.read_csv(folder / "pits.csv")
    pits.assign(ash=pits["ash"][:1]).to_csv(folder / "pits.csv", index=False)
    command("run", folder, "--out", tmp_path / "out", "--no-book", "--set=simulation.realizations=25")
    assert "no-spread" in set(results(tmp_path / "out", "findings")["code"])
    tonnes = results(tmp_path / "out", "statement").set_index("category")["tonnes"]
    assert (
        tonnes["measured+indicated"] == 0 < tonnes["inferred"] < results(tmp_path / "out", "blocks")["tonnes"].sum() / 2
    )


def test_a_level_that_is_off_reaches_the_summary_the_statement_and_the_last_lines(command, write_pits, tmp_path):
    """Beyond the pits, in a lease three times their width, a given trend stays high and kriging falls back."""
    folder = write_pits(tmp_path / "pits", simulation={"realizations": 25, "trend": {"axes": ["x"]}})
    pits = pd.read_csv(folder / "pits.csv")
    ash = 5 + pits["x"] / 50 + np.random.default_rng(0).normal(0, 0.3, len(pits))
    pits.assign(ash=ash).to_csv(folder / "pits.csv", index=False)
    (folder / "lease.csv").write_text("x,y\n0,0\n1800,0\n1800,600\n0,600\n")
    printed = command("run", folder, "--out", tmp_path / "out").stdout
    words = "fails the check of its global mean"
    assert words in "".join(printed.splitlines()[-3:])
    assert all(words in (tmp_path / "out/html" / page).read_text() for page in ("index.html", "statement.html"))


def test_infill_that_is_not_declustered_fails_the_level_and_takes_no_ground_away(command, write_pits, tmp_path):
    noise = {"nugget": 0.99, "structures": [{"shape": "spherical", "sill": 0.01, "ranges": 10}]}
    folder = write_pits(tmp_path / "pits", statistics={"declustering": "none"}, variograms={"models": {"ash": noise}})
    x, y = np.random.default_rng(0).uniform(280, 320, (2, 60))
    infill = pd.DataFrame({"x": x, "y": y, "thickness": 2.0, "ash": 20 + x / 100})
    pd.concat([pd.read_csv(folder / "pits.csv"), infill]).to_csv(folder / "pits.csv", index=False)
    printed = command("run", folder, "--out", tmp_path / "out", "--no-book", "--set=simulation.realizations=25").stdout
    level, contest = printed.splitlines()[-2:]
    assert "above the mean by declustered samples, and fails" in level
    assert "A simple method predicts ash better" in contest
    stated = results(tmp_path / "out", "statement").set_index("category").loc[["measured+indicated", "inferred"]]
    assert stated["tonnes"].sum() == pytest.approx(results(tmp_path / "out", "blocks")["tonnes"].sum(), rel=0.01)


def test_a_limit_that_nothing_passes_ends_the_output_with_a_warning(command, write_pits, tmp_path):
    folder = write_pits(tmp_path / "pits", resources={"limits": {"ash": {"max": 0.2}}})
    printed = command("run", folder, "--out", tmp_path / "out", "--no-book", "--set=simulation.realizations=5").stdout
    assert printed.splitlines()[-1].startswith("warning: No block passes the cut-offs")


def test_a_domain_that_one_hole_cuts_is_inferred_at_that_hole_s_grade(command, tmp_path):
    places = [(x, y, z) for x in (0, 50, 100) for y in (0, 50, 100) for z in range(12)]
    samples = pd.DataFrame(places, columns=list("xyz")).eval("hole = x + y / 50")
    samples["rock"] = np.where((samples["x"] == 50) & (samples["y"] == 50), "pipe", "host")
    samples["au"] = np.random.default_rng(0).uniform(1, 2, len(samples))
    samples.to_csv(tmp_path / "samples.csv", index=False)
    (tmp_path / "study.yml").write_text(
        "data: {samples: samples.csv}\nvariables: {au: {unit: g/t}}\ndomains: {column: rock, each: {pipe: , host: }}\n"
        "model: {kind: volume, block: [10, 10, 4], density: 2.5, distance: [30, 2]}\n"
        "simulation: {realizations: 25}\nclassification: {annual_tonnes: 100000}\n"
    )
    command("run", tmp_path / "study.yml", "--out", tmp_path / "out", "--no-book")
    pipe = results(tmp_path / "out", "statement").query("domain == 'pipe'").set_index("category")
    assert pipe["tonnes"]["measured+indicated"] == 0 < pipe["tonnes"]["inferred"]
    assert pipe["au"]["inferred"] == pytest.approx(samples.query("rock == 'pipe'")["au"].mean(), rel=0.05)
    assert results(tmp_path / "out", "findings")["message"].str.contains("all from one hole").any()
