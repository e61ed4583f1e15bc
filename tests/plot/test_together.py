"""The figures of several domains are drawn once, from their data."""

import pandas as pd
import pytest

import geostat as gs
from geostat.mining.files import records
from geostat.plot.canvas import drawn
from geostat.plot.labels import Labels
from geostat.plot.together import drawing_of, drawn_together


def histograms(offset):
    return gs.describe(pd.DataFrame({"ash": range(offset, offset + 9), "sulphur": range(9)}), ["ash", "sulphur"]).plot()


def test_every_domain_has_its_own_named_panels_on_pages_that_fit(tmp_path):
    records.save(tmp_path / "drawn.json", {f"D{n}": drawing_of(histograms(100 * n)) for n in range(9)}, tmp_path)
    pages = drawn(lambda: list(drawn_together(records.load(tmp_path / "drawn.json", tmp_path), Labels())))
    panels = [axes for page in pages for axes in page.axes]
    assert [axes.get_title("left").partition(":")[0] for axes in panels[::2]] == [f"D{n}" for n in range(9)]
    assert [sum(axes.get_xlim()) / 2 for axes in panels[::2]] == pytest.approx([100 * n + 4 for n in range(9)], abs=1)
    assert len(pages) > 1
    for page in pages:
        page._repr_png_()
        assert page.get_figwidth() <= 6.8
        assert page.get_figheight() <= 6.4
        assert len(page.legends) == 1


def test_a_figure_that_an_author_changed_is_not_drawn_anew_without_the_change():
    figure = histograms(0)
    figure.axes[0].axvline(5)
    assert drawing_of(figure) is None
