"""Every result has a short text, a table for Jupyter, and a figure."""

import subprocess
import sys

import pytest
from matplotlib.figure import Figure

import geostat as gs

pytestmark = pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
RESULTS = {
    "64 holes": lambda s: s.holes,
    "20 × 20 × 5": lambda s: s.layout,
    "plain mean": lambda s: gs.describe(s.samples, "Au"),
    "Caps": lambda s: gs.cap(s.samples, {"Au": 3}),
    "normal score": lambda s: gs.normal_scores(s.samples, "Au"),
    "An experimental variogram": lambda s: gs.experimental_variogram(s.samples, "Au"),
    "120": lambda s: gs.Variogram([gs.Spherical(1, 120)]),
    "kriging": lambda s: gs.infer_variograms(s.samples, "Au"),
    "simulation": lambda s: s.model,
    "25 realizations": lambda s: s.blocks,
    "Data honoured": lambda s: gs.Checks(s.blocks, s.model).data_honoured,
    "each category": lambda s: s.categories,
    "Contained Au": lambda s: gs.statement(s.blocks, s.categories),
    "cut-off": lambda s: gs.curves_by_category(s.blocks, s.categories, {"Au": [1, 2]}),
    "at or above": lambda s: gs.grade_tonnage(s.blocks["Au"], s.blocks["tonnes"]),
}


@pytest.mark.parametrize("words", RESULTS)
def test_a_result_shows_itself(slab, words):
    result = RESULTS[words](slab)
    assert words in repr(result)
    assert len(repr(result).splitlines()) < 45
    assert "<table" in result._repr_html_()
    ours, other = Figure().subplots(1, 2)
    assert result.plot(ax=ours) is ours
    assert (ours.has_data(), other.has_data()) == (True, False)


def test_a_name_stays_text(slab):
    assert "<b>" not in gs.describe(slab.samples.rename(columns={"Au": "<b>Au"}), "<b>Au")._repr_html_()


def test_a_warning_points_at_the_callers_line(slab):
    with pytest.warns(gs.GeostatWarning, match="no intercept") as caught:
        gs.intercepts(gs.read_drillholes(slab.collar, slab.assay[10:], variables="Au"))
    assert {each.filename for each in caught} == {__file__}


def test_printing_a_result_loads_no_schema_and_no_runner():
    script = "import sys, geostat as gs; gs.Variogram([gs.Spherical(1, 9)])._repr_html_(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "geostat.plot.views.view" in loaded
    assert [name for name in loaded if name.startswith(("geostat.template", "pydantic", "papermill"))] == []
