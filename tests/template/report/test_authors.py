import io

import pytest
from PIL import Image

from geostat.template.report.authors import Illustration, account


@pytest.fixture
def written(onupi, check):
    def write(text, **settings):
        (onupi / "text").mkdir(exist_ok=True)
        (onupi / "text/geology.md").write_text(text)
        return check(onupi, **{"report.text.geology": "text/geology.md"}, **settings).findings

    return write


def test_only_images_inside_the_studys_folder_are_taken(onupi, written):
    for path in (onupi / "pit wall.png", onupi.parent / "private.png"):
        Image.new("RGB", (8, 8)).save(path)
    (onupi / "link.png").symlink_to(onupi.parent / "private.png")
    links = ["../pit%20wall.png", "../../private.png", "../link.png", onupi.parent / "private.png"]
    links += ["https://example.org/a.png", "../assay.csv", "lost.png"]
    found = [each.message for each in written("\n\n".join(f"![]({each})" for each in links))]
    faults = [each.partition(" ")[2].split(" ", 2)[2].partition(",")[0] for each in found if "not shown" in each]
    assert faults == [*["is not in the study's folder"] * 4, "was not found", "was not found"]


@pytest.mark.parametrize(
    ("setting", "message"),
    [({"report.template": "assay.csv"}, "is not a Word file"), ({"report.earlier_run": "text"}, "report.earlier_run")],
)
def test_a_bad_template_or_earlier_run_stops_before_any_work(written, setting, message):
    assert [each.severity for each in written("Sand.", **setting) if message in each.message] == ["error"]


def test_an_image_follows_its_list_and_stands_upright(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.new("RGB", (40, 10)).save(tmp_path / "core.jpg", exif=exif)
    source = "- See ![Core, *wet*](core.jpg) here\n- [run](javascript:x) <b>\n\nAfter ![gone](gone.png)."
    before, image, after = account("Geology", source, {"core.jpg": tmp_path / "core.jpg"})
    assert image == Illustration(tmp_path / "core.jpg", "Core, wet")
    assert Image.open(io.BytesIO(image._repr_png_()[0])).size == (10, 40)
    assert "<li>run &lt;b&gt;</li>\n</ul>" in before.markup
    assert "[Image not shown: gone]" in after.markup
