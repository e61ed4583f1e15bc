"""Coal from a study file. Each synthetic lease is 9 ha, so a metre of coal at 1.4 t/m3 is 126 kt."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import geostat as gs
from geostat.mining.synthetic.coal_stack import CoalStack
from geostat.mining.synthetic.known import write_tables

pytestmark = pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
METRE = 126_000
FRACTIONS = [(20, 22, *row) for row in [(1.4, 70, 6), (1.6, 20, 15), (1.8, 5, 35), (2.2, 5, 61)]]
FRACTIONS += [(22, 24, *row) for row in [(1.4, 5, 12), (1.6, 15, 28), (1.8, 30, 42), (2.2, 50, 65.2)]]
OF_FRACTIONS = ["from", "to", "float_rd", "mass", "ash"]
WASHED = {
    "ash": {"unit": "%"},
    "yield": {"unit": "%", "column": "mass"},
    "clean_ash": {"unit": "%", "column": "ash", "weighted_by": "yield"},
}


def write(folder, rows, columns=("from", "to", "seam", "ash"), **sections):
    """The same rows in each of 16 holes, but for a little noise in the ash."""
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(0.0, 301, 100)] * 2))
    collar = pd.DataFrame({"hole": [f"H{n:02}" for n in range(16)], "x": x, "y": y, "z": 100.0})
    assay = collar[["hole"]].merge(pd.DataFrame(rows, columns=list(columns)), how="cross")
    assay["ash"] *= 1 + np.random.default_rng(0).uniform(-1e-4, 1e-4, len(assay))
    write_tables(folder, {"collar": collar, "assay": assay})
    study = {
        "synthetic": True,
        "data": {"collar": "collar.csv", "assay": "assay.csv"},
        "variables": {"ash": {"unit": "%"}},
    }
    study |= {"model": {"block": [50, 50], "density": 1.4}, "simulation": {"realizations": 0}}
    study |= {"resources": {"estimate": "kriged"}} | ({"domains": {"column": "seam"}} if "seam" in columns else {})
    (folder / "study.yml").write_text(yaml.safe_dump(study | sections, sort_keys=False))
    return folder


def run(folder, **overrides):
    gs.run_study(folder / "study.yml", folder / "out", overrides=overrides, report=False)
    return {path.stem: pd.read_csv(path) for path in (folder / "out/results").glob("*.csv")}


def stated(table):
    return table[table["category"].isin(["measured+indicated", "inferred"])]


def errors(checked):
    return "\n".join(str(finding) for finding in checked.findings if finding.severity == "error")


@pytest.mark.slow
def test_all_that_is_not_kept_is_waste_and_the_pit_takes_the_seams_above_its_floor(tmp_path):
    """Thin is too deep alone. The pit to Main's floor strips 72 - 22 m for 22 x 1.4 t, with Dirty and a parting."""
    rows = [
        (10, 30, "Dirty", 70),
        (40, 42, "Thin", 15),
        (50, 60, "Main", 15),
        (62, 72, "Main", 15),
        (300, 302, "Deep", 9),
    ]
    limits = {"ash": {"max": 45}, "strip_ratio": {"max": 5}}
    overrides = {"resources.limits": limits, "resources.depth_bands": [45], "resources.cutoffs": {"ash": [45, 80]}}
    tables = run(write(tmp_path, rows), **overrides)
    tonnes = stated(tables["statement"]).groupby("domain")["tonnes"].sum() / METRE
    assert tonnes.to_dict() == pytest.approx({"Dirty": 0, "Thin": 2, "Main": 20, "Deep": 0, "all": 22})
    ratios = tables["blocks"].groupby("domain")["strip_ratio"].mean()
    assert ratios[["Thin", "Main", "Deep"]].tolist() == pytest.approx([50 / 30.8, 50 / 30.8, 278 / 33.6], rel=1e-4)
    by_depth = stated(tables["statement_by_depth"]).query("domain == 'all'").groupby("depth_from")["tonnes"].sum()
    assert (by_depth / METRE).to_dict() == pytest.approx({0: 2, 45: 20})
    # With Dirty kept, the pit to Deep strips 258 m for 44 x 1.4 t, and passes.
    curve = stated(tables["grade_tonnage"]).query("domain == 'all' and variable == 'ash'").groupby("cutoff")["tonnes"]
    assert (curve.sum() / METRE).to_dict() == pytest.approx({45: 22, 80: 44})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "ratio"),
    [
        pytest.param(
            [(10, 30, "Dirty", 70), (40, 42, "Main", 15)], 40 / 2.8, id="rejected seam", marks=pytest.mark.exhaustive
        ),
        pytest.param(
            [(20, 22, "Main", 15), (42, 44, "Main", 15)], 40 / 5.6, id="parting", marks=pytest.mark.exhaustive
        ),
    ],
)
def test_a_rejected_seam_or_a_parting_puts_the_coal_beyond_the_limit(tmp_path, rows, ratio):
    tables = run(write(tmp_path, rows), **{"resources.limits": {"ash": {"max": 45}, "strip_ratio": {"max": 5}}})
    assert tables["statement"]["tonnes"].sum() == 0
    assert tables["blocks"].query("domain == 'Main'")["strip_ratio"].mean() == pytest.approx(ratio, rel=1e-4)


@pytest.mark.slow
def test_float_sink_tests_to_product_tonnes(tmp_path):
    """At 1.6 one ply yields 90 % at 8 % ash, and the other 20 % at 24 %."""
    write(tmp_path, FRACTIONS, OF_FRACTIONS, variables=WASHED, washing={"density": 1.6})
    overrides = {"resources.estimate": "simulated", "simulation.realizations": 5, "classification.annual_tonnes": 1e5}
    tables = run(tmp_path, **overrides)
    rows = stated(tables["statement"]).query("tonnes > 0")
    assert rows[["tonnes", "product_tonnes"]].sum().tolist() == pytest.approx([4 * METRE, 2.2 * METRE], rel=1e-3)
    np.testing.assert_allclose(rows[["ash", "yield", "clean_ash"]], [[31, 55, 12 / 1.1]] * len(rows), rtol=1e-3)
    assert tables["washability"]["yield"].tolist() == pytest.approx([37.5, 55, 72.5, 100])


@pytest.mark.parametrize(
    ("washing", "product"),
    [
        ({"density": 1.6}, (55, 12 / 1.1)),
        ({"density": 1.5}, ((80 + 12.5) / 2, (420 + 150 + 60 + 210) / 92.5)),
        ({"target": {"clean_ash": 8}}, (45, 8)),
    ],
)
def test_a_cut_at_a_density_between_two_or_at_a_target(tmp_path, check, washing, product):
    samples = check(write(tmp_path, FRACTIONS, OF_FRACTIONS, variables=WASHED, washing=washing)).sampled.samples
    assert samples[["ash", "yield", "clean_ash"]].mean().tolist() == pytest.approx([31, *product], rel=1e-3)


def test_fractions_in_a_table_of_their_own_as_a_laboratory_writes_them(tmp_path, check):
    written = [(*row[:2], {2.2: "S1.80"}.get(row[2], f"F{row[2]:.2f}"), *row[3:]) for row in FRACTIONS[::-1]]
    (write(tmp_path, written, OF_FRACTIONS) / "assay.csv").rename(tmp_path / "tests.csv")
    plies = [(20, 21, 10.0), (21, 22, 14.0), (22, 24, 48.0)]
    write(tmp_path, plies, ["from", "to", "ash"], variables=WASHED, washing={"table": "tests.csv", "density": 1.6})
    means = check(tmp_path).sampled.samples[["ash", "yield", "clean_ash"]].mean()
    assert means.tolist() == pytest.approx([30, 55, 12 / 1.1], rel=1e-3)


@pytest.mark.parametrize(
    ("row", "density", "words"),
    [
        ((20, 22, 1.4, 60, 6), 1.6, "row 2.*H00.*add up to 90 %"),
        ((20, 22, 1.4, 170, 6), 1.6, "row 2.*H00.*yield is 170"),
        ((20, 22, 1.6, 70, 6), 1.6, "row 3.*H00.*this density already"),
        ((20, 22, 14, 70, 6), 1.6, "row 2.*H00.*no density of a fraction"),
        (FRACTIONS[0], 1.3, "row 2.*H00.*cannot be cut at 1.3"),
    ],
)
def test_a_bad_fraction_is_named_by_its_hole_and_row(tmp_path, check, row, density, words):
    write(tmp_path, [row, *FRACTIONS[1:]], OF_FRACTIONS, variables=WASHED, washing={"density": density})
    assert pd.Series(errors(check(tmp_path)).splitlines()).str.contains(words).any()


def test_a_product_s_quality_adds_up_by_its_yield_between_holes_too():
    collar = pd.DataFrame({"hole": ["A", "B"], "x": [0, 100], "y": 0, "z": 0})
    assay = pd.DataFrame({"hole": ["A", "B"], "from": 5, "to": 7, "y160": [90, 20], "a160": [8, 24]})
    holes = gs.read_drillholes(collar, assay, variables={"y160": "%", "a160": "%"}, weighted_by={"a160": "y160"})
    samples, middle = gs.intercepts(holes), pd.DataFrame({"x": [50], "y": 0})
    kriged = gs.krige(samples, "a160", middle, gs.Variogram([gs.Spherical(1, 200)]), weighted_by="y160")
    assert kriged["estimate"].item() == pytest.approx(12 / 1.1)
    assert gs.inverse_distance(samples, "a160", middle, weighted_by="y160").item() == pytest.approx(12 / 1.1)
    layout = gs.lay_out_blocks(samples, (100, 100), outline=[(0, 0), (100, 0), (100, 100), (0, 100)], density=1.4)
    nodes = {"thickness": [2, 2], "y160": [90, 20], "a160": [8, 24]}
    cells = {name: layout.nodes.label(np.resize(values, layout.nodes.size)) for name, values in nodes.items()}
    assert gs.average_to_blocks(xr.Dataset(cells), layout)["a160"].item() == pytest.approx(12 / 1.1)


def test_too_little_core_counts_for_quantity_alone(tmp_path, check):
    write(tmp_path, [(20, 21, 10.0, 100), (21, 24, 20.0, 98)], ["from", "to", "ash", "rec"])
    assay = pd.read_csv(tmp_path / "assay.csv")
    assay.loc[[1, 3], "rec"] = 90, 40
    assay.to_csv(tmp_path / "assay.csv", index=False)
    sampled = check(tmp_path, **{"model.core_recovery": {"column": "rec", "quantity": 60}}).sampled
    assert sampled.intercepts["counts_for"].tolist() == ["quantity", "neither", *["both"] * 14]
    assert sampled.samples[["thickness", "ash"]].count().tolist() == [15, 14]


@settings(max_examples=3, phases=[Phase.generate])
@given(st.integers(0, 10_000))
def test_each_hole_s_sections_are_those_of_the_maker_s_own_arithmetic(tmp_path_factory, check, seed):
    stack, folder = CoalStack(seed), tmp_path_factory.mktemp("stack")
    write_tables(folder, dict(stack.drilled(120)))
    (folder / "study.yml").write_text(yaml.safe_dump(stack.study, sort_keys=False))
    samples = check(folder).sampled.samples
    for row in samples.itertuples():
        true = stack.mined_at(row.x, row.y).reindex([row.domain]).fillna({"thickness": 0}).iloc[0]
        found = [row.thickness, row.ash, row.thickness * row.section_density, row.depth]
        assert found == pytest.approx(true[["thickness", "ash", "tonnes", "depth"]].tolist(), rel=1e-6, nan_ok=True)
    assert len(samples) == 60


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in (2, 3))])
def test_a_known_stack_has_its_tonnes_ash_and_ratios(tmp_path, seed):
    gs.synthetic.make_deposit(seed, "plies").write(tmp_path)
    truth = CoalStack(seed).truth
    tables = run(tmp_path, **{"simulation.realizations": 10, "drilling.holes": 0})
    truth["ratio"] = truth[::-1].groupby("place")["ratio"].cummin()
    for seam, true in truth.groupby("seam"):
        blocks = tables["blocks"].query("domain == @seam and tonnes > 0")
        assert blocks["tonnes"].sum() == pytest.approx(true["tonnes"].sum(), rel=0.03), seam
        for ours, its in (("ash", "ash"), ("strip_ratio", "ratio"), ("depth", "depth")):
            mean = np.average(blocks[ours], weights=blocks["tonnes"])
            assert mean == pytest.approx(np.average(true[its], weights=true["tonnes"]), rel=0.03), (seam, ours)
    steps = tables["section_tonnes"].set_index("domain").drop(columns="data").loc["all"]
    assert steps.drop("sections").sum() == pytest.approx(steps["sections"])
    assert steps["partings"] > 0 > steps["fails a cut-off"]


@pytest.mark.slow
def test_thick_seams_close_above_one_another_keep_their_drilled_depths(tmp_path):
    write(tmp_path, [(0, 1, "A", 15)])
    random, rows = np.random.default_rng(0), []
    for hole in range(16):
        ends = 30 + np.cumsum(random.uniform(np.tile([0.1, 2], 4), np.tile([0.8, 9], 4))).round(2)
        rows += [
            (f"H{hole:02}", *pair, seam, 20 + random.normal())
            for seam, pair in zip("ABCD", ends.reshape(-1, 2), strict=True)
        ]
    assay = pd.DataFrame(rows, columns=["hole", "from", "to", "seam", "ash"])
    assay.to_csv(tmp_path / "assay.csv", index=False)
    overrides = {"resources.estimate": "simulated", "simulation.realizations": 25, "classification.rule": "spacing"}
    blocks = run(tmp_path, **overrides, **{"model.boundary.buffer": 50})["blocks"]
    drilled = assay.groupby("seam")["from"].mean()
    assert blocks.groupby("domain")["depth"].mean().to_dict() == pytest.approx(drilled.to_dict(), abs=0.6)
    assert blocks["interburden_p05"].min() >= 0


def test_washability_weighs_by_mass_and_an_untested_parting_sinks():
    """1.3 t yield 80 % and 1.7 t yield 20 %, with 0.2 m of parting at 2.5 t/m3."""
    collar = pd.DataFrame({"hole": ["A"], "x": 0, "y": 0, "z": 0})
    rows = [(0, 1, 1.6, 80, 5), (0, 1, 2.2, 20, 50), (1.2, 2.2, 1.6, 20, 10), (1.2, 2.2, 2.2, 80, 60)]
    variables = {name: {key: own[key] for key in own if key != "weighted_by"} for name, own in WASHED.items()}
    assay = pd.DataFrame(rows, columns=OF_FRACTIONS).assign(hole="A")
    terms = {"weighted_by": {"clean_ash": "yield"}, "washing": {"density": 1.6}}
    holes = gs.read_drillholes(collar, assay, variables=variables, **terms)
    within = pd.DataFrame({"from": [0, 1, 1.2], "to": [1, 1.2, 2.2], "kind": ["ply", "parting", "ply"]})
    within = within.assign(hole="A", domain="Main", mass=[1.3, 2.5, 1.7])
    first = holes.washability(within, within).iloc[0]
    assert (first["yield"], first["clean_ash"]) == pytest.approx((138 / 3.5, (104 * 5 + 34 * 10) / 138))
