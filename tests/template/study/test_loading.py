import json

import pytest

import geostat as gs
from geostat.template.cli import main
from geostat.template.study.loading import as_document, load_study, overridden, validated


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["model.densty=1"], "no key 'densty'. Did you mean 'density'?"),
        (["model.density=1300"], "no density of rock"),
        (["model.density=null"], "model.density is needed"),
        (["model.block=[10]"], "model.block"),
        (["model.block=[0.01, 0.01]"], "GB of memory"),
        (["model.lithology=X"], "no row has the code 'X'"),
        (["format=2"], "needs a newer geostat"),
        (["variables.tonnes.unit=t"], "a column that the results use"),
        (["variables.sulphur.unit=pct"], "assay.csv has no column for sulphur"),
        (["variables.ash.unit=ppm"], "ASH (%) is in %"),
        (["resources.limits.ahs.max=3"], "Did you mean 'ash'?"),
        (["simulation.realizations=1000000"], "10000"),
        (["data.assay=nowhere.csv"], "There is no file"),
        (["data.barren=[ONPE-01]"], "row 2, hole ONPE-01: Listed as barren, but it cut the seam"),
        (["data.abandoned=[ONPE-222]"], "Did you mean 'ONPE-22'?"),
        (
            ["variograms.models.thickness.structures=[{shape: linear, sill: 1, ranges: 100}]"],
            "variograms.factors.thickness",
        ),
        (["scenarios={Dense: {model.density: heavy}}"], "Scenario Dense"),
        (["title=!!python/object/apply:os.getcwd []"], "plain values only"),
        (["title=" + "[" * 50 + "]" * 50], "nested deeper"),
        (["title"], "KEY=VALUE"),
    ],
)
def test_bad_input_exits_2_with_one_message_that_says_what_to_mend(root, capsys, settings, message):
    assert main(["check", str(root / "data/onupi/study.yml"), "--json", *(f"--set={each}" for each in settings)]) == 2
    output = capsys.readouterr()
    assert message in output.err
    assert output.err.count("error: ") == 1
    assert list(json.loads(output.out))[:3] == ["holes", "samples", "findings"]


def test_repeated_keys_and_runaway_aliases_are_refused(tmp_path):
    bomb = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 9))
    for text, message in (
        ("seed: 1\nseed: 2\n", "line 2: the key seed is repeated"),
        (bomb, "more than the limit"),
        ("unit: %\n", "not valid YAML"),
    ):
        (tmp_path / "study.yml").write_text(text)
        with pytest.raises(gs.InputError, match=message):
            load_study(tmp_path / "study.yml")


def test_no_break_spaces_from_a_web_page_are_spaces(onupi):
    expected = load_study(onupi / "study.yml")
    (onupi / "study.yml").write_text((onupi / "study.yml").read_text().replace(" ", "\N{NO-BREAK SPACE}"))
    assert load_study(onupi / "study.yml") == expected


def test_names_stay_text_and_a_resolved_study_reads_back_the_same(onupi):
    text = (onupi / "study.yml").read_text().replace("[ONPE-22]", "[007, NO, 1e3, 1.10]")
    (onupi / "study.yml").write_text(
        text + "variograms: {models: {ash: {structures: [{sill: 1, ranges: [.inf, 50]}]}}}\n"
    )
    study = load_study(onupi / "study.yml")
    assert study.data.abandoned == ["007", "NO", "1e3", "1.10"]
    assert as_document(validated(as_document(study), "run.json")) == as_document(study)


def test_only_a_files_own_keys_are_merged_into_a_name():
    document = {"model": {"plane": "auto", "solid": "ore.dxf"}, "resources": {"pit": {"slope": "45"}}}
    changes = {"model.plane": {"dip": 70}, "model.solid.layer": "ORE", "resources.pit.slope": {"90": 40}}
    assert overridden(document, changes) == {
        "model": {"plane": {"dip": 70}, "solid": {"file": "ore.dxf", "layer": "ORE"}},
        "resources": {"pit": {"slope": {"90": 40}}},
    }
