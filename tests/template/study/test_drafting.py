import pandas as pd
import pytest
import yaml

from geostat.template.cli import main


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


def test_init_lists_the_codes_names_the_strays_and_leaves_the_ore_blank(seam, tmp_path, capsys):
    seam.collars.loc[7, "y"] += 3000
    layers = [(0, 30, "waste", 100), (30, 34, "MS", 20_000), (34, 40, "MS", 10_000)]
    rows = [(hole, *layer, "black; laminated") for hole in seam.collars["hole"] for layer in layers]
    log = pd.DataFrame(rows, columns=["Sondeo", "Desde", "Hasta", "Litología", "Zn (ppm)", "note"])
    seam.write(
        {"collar": seam.collars, "assay": log.drop(columns="Litología"), "lithology": log.drop(columns="Zn (ppm)")}
    )
    assert main(["init", str(tmp_path / "new"), "--from", *map(str, seam.folder.glob("*.csv"))]) == 0
    printed, text = capsys.readouterr().out, (tmp_path / "new/study.yml").read_text()
    for each in (printed, text):
        assert '"MS" 25 250.0 250.0 14,000' in " ".join(each.split())
        assert "KV08" in each
    assert (yaml.safe_load(text)["model"]["lithology"], yaml.safe_load(text)["model"]["block"]) == (None, [25, 25, 10])
    filled = ["check", str(tmp_path / "new"), "--set=model.density=3", "--set=classification.annual_tonnes=1e5"]
    assert main(filled) == 2
    assert "model.lithology is still blank" in capsys.readouterr().err
    assert main([*filled, "--set=model.lithology=MS"]) == 0


@pytest.mark.slow
def test_init_reads_all_of_the_tom_zone(public_data, tmp_path, capsys):
    assert main(["init", str(tmp_path), "--from", *map(str, (public_data / "tom_zone").iterdir())]) == 0
    printed, log = capsys.readouterr().out, pd.read_csv(public_data / "tom_zone/interp.csv").query("code == 'TSSX'")
    assert f'"TSSX" {log["hole_ID"].nunique()} {(log["depth_to"] - log["depth_from"]).sum():.1f}' in " ".join(
        printed.split()
    )
    assert "Far from the other holes: MP20-001" in printed
    keys = ["model.lithology=[TSBF,TSGF,TSPF,TSSX]", "model.density=3.4", "classification.annual_tonnes=1e6"]
    assert main(["check", str(tmp_path), *(f"--set={key}" for key in keys)]) == 0
