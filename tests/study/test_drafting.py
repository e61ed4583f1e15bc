import pandas as pd
import yaml

from geostat.cli import main


def test_init_works_out_the_tables_and_leaves_only_what_it_cannot_know(onupi, tmp_path, capsys):
    with pd.ExcelWriter(tmp_path / "holes.xlsx", engine="xlsxwriter") as book:
        for sheet, role in zip("ABCD", ("lithology", "assay", "collar", "survey"), strict=True):
            pd.read_csv(onupi / f"{role}.csv").to_excel(book, sheet_name=sheet, index=False)
    arguments = ["init", str(tmp_path / "new"), "--from", str(tmp_path / "holes.xlsx")]
    assert main(arguments) == 0
    study = yaml.safe_load((tmp_path / "new/study.yml").read_text())
    assert (study["data"]["collar"]["sheet"], study["model"]["lithology"], len(study["composition"]["parts"])) == (
        "C",
        ["C"],
        4,
    )
    assert [name for name in study["variables"] if name.startswith("cv")] == ["cv"]
    assert main(["check", str(tmp_path / "new")]) == 2
    assert (
        main(["check", str(tmp_path / "new"), "--set=model.density=1.3", "--set=classification.annual_tonnes=1e5"]) == 0
    )
    assert main(arguments) == 2
    assert "nothing is overwritten" in capsys.readouterr().err


def test_init_takes_holes_with_one_assay_for_a_seam(onupi, tmp_path):
    assert main(["init", str(tmp_path / "new"), "--from", str(onupi / "collar.csv"), str(onupi / "assay.csv")]) == 0
    assert yaml.safe_load((tmp_path / "new/study.yml").read_text())["model"]["kind"] == "seam"
