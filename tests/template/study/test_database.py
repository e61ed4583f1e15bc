import io
import json
import re

import pandas as pd
import pytest

from geostat.template.cli import main


def test_barren_abandoned_and_unlisted_holes(check, root, capsys):
    assert main(["check", str(root / "data/onupi"), "--json"]) == 0
    assert list(json.loads(capsys.readouterr().out).values())[:2] == [38, 32]
    samples = check(root / "data/onupi").sampled.samples.set_index("hole")
    assert "ONPE-22" not in samples.index
    assert samples.loc["ONPE-02", ["thickness", "ash"]].fillna(-1).tolist() == [0, -1]
    assert samples.loc["ONPE-28", ["thickness", "depth", "ash"]].tolist() == pytest.approx([1.97, 38.87, 10.7])
    unlisted = check(root / "data/onupi", **{"data.barren": []})
    assert [(each.hole, each.row) for each in unlisted.findings if each.code == "no-intercept"][:2] == [
        ("ONPE-02", 3),
        ("ONPE-10", 11),
    ]
    assert unlisted.sampled.samples["thickness"].min() > 0


def test_qualities_are_rebased_before_anything_else(check, root):
    overrides = {"coal": {"to_moisture": 10, "rebase": ["ash", "fixed_carbon", "volatile_matter"]}}
    first = check(root / "data/onupi", **overrides).sampled.samples.set_index("hole").loc["ONPE-01"]
    assert (first["moisture"], first["ash"]) == pytest.approx((10, 9 * 90 / 87.8))


def geoeas(table):
    return "\n".join(["Title", str(table.shape[1]), *table, table.to_csv(sep=" ", header=False, index=False)])


def with_title(table):
    units = ",".join("m" if re.search("ING|FROM|TO$|DEPTH", name) else "" for name in table)
    header, body = table.to_csv(index=False).split("\n", 1)
    return f"Onupi, exported table\n\n{header}\n{units}\n{body}\n,,,\n"


def as_bytes(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


DATAMINE = {
    "HOLE ID": "BHID",
    "EASTING": "XCOLLAR",
    "NORTHING": "ycollar",
    "ELEVATION": "ZCOLLAR",
    "DEPTH": "AT",
    "FROM": "depth_from",
    "TO": "Depth_To",
}


PARTS = ["MOISTURE (%)", "VOLATILE MATTER (%)", "FIXED CARBON (%)", "ASH (%)"]


LENGTHS = ["EASTING", "NORTHING", "ELEVATION", "MAX DEPTH", "DEPTH", "FROM", "TO"]


FORMS = {
    "semicolons.csv": lambda t: t.to_csv(sep=";", decimal=",", index=False).encode("cp1252"),
    "utf16.txt": lambda t: t.to_csv(sep="\t", index=False, lineterminator="\r\n").encode("utf-16"),
    "thousands.csv": lambda t: t.to_csv(index=False, float_format="{:,.2f}".format).encode("utf-8-sig"),
    "titled.csv": lambda t: with_title(t).encode(),
    "datamine.csv": lambda t: t.rename(columns=DATAMINE).sample(frac=1, random_state=0).to_csv(index=False).encode(),
    "names.csv": lambda t: (
        (t if "EASTING" in t else t.assign(**{"HOLE ID": " " + t["HOLE ID"].str.lower()})).to_csv(index=False).encode()
    ),
    "fractions.csv": lambda t: (
        t.assign(**{name: t[name] / 100 for name in PARTS if name in t}).to_csv(index=False).encode()
    ),
    "geoeas.dat": lambda t: geoeas(t.drop(columns="REMARKS", errors="ignore")).encode(),
    "book.xlsx": lambda t: as_bytes(lambda to: t.to_excel(to, index=False, engine="xlsxwriter")),
    "columns.parquet": lambda t: as_bytes(t.to_parquet),
}


def saved_again(folder, name, write):
    for role in ("collar", "survey", "assay", "lithology"):
        (folder / f"{role}-{name}").write_bytes(write(pd.read_csv(folder / f"{role}.csv")))
    return {f"data.{role}": f"{role}-{name}" for role in ("collar", "survey", "assay", "lithology")}


@pytest.mark.parametrize("name", FORMS)
def test_the_tables_in_any_form_give_the_very_same_samples(check, onupi, name):
    """Everything after the samples follows from them, so the statement is the same too."""
    pd.testing.assert_frame_equal(
        check(onupi, **saved_again(onupi, name, FORMS[name])).sampled.samples,
        check(onupi).sampled.samples,
        check_exact=True,
    )


def test_feet_in_the_headers_give_the_same_samples(check, onupi):
    def in_feet(table):
        lengths = table.filter(LENGTHS)
        return (
            table.drop(columns=lengths.columns)
            .join((lengths / 0.3048).add_suffix(" (ft)"))
            .to_csv(index=False)
            .encode()
        )

    converted = check(onupi, **saved_again(onupi, "feet.csv", in_feet))
    pd.testing.assert_frame_equal(converted.sampled.samples, check(onupi).sampled.samples, rtol=1e-9)


def test_babbitt_is_read_as_it_is(check, root, public_data):
    checked = check(root / "data/babbitt")
    codes = pd.Series([finding.code for finding in checked.findings]).value_counts()
    assert (checked.database.holes_read, checked.database.samples_read, codes["dummy-depth"]) == (399, 35_616, 70)
    assert checked.database.holes.surveys["dip"].max() < 0
