import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.axes import Axes

import geostat as gs
from geostat.plot.bare_axes import BareAxes
from geostat.plot.canvas import Picture, colour_bar, panels, use_report_style
from geostat.plot.labels import Labels


def shaded():
    figure, (first, second) = panels(2, Labels(), sharey=True)
    colour_bar(first, first.pcolormesh(np.arange(12.0).reshape(3, 4)), "Au")
    second.semilogx([1, 10, 300], [0.5, 2, 1])
    second.set_xlabel("Distance")
    return figure


def variogram():
    return gs.infer_variograms(gs.synthetic.teaching_deposit().samples, "grade").plot()


@pytest.mark.parametrize("draw", [shaded, variogram])
def test_a_figure_is_the_same_to_the_pixel_as_on_the_axes_of_matplotlib(draw, monkeypatch):
    pictures = []
    monkeypatch.setattr(Picture, "kind_of_axes", Axes)
    with mpl.rc_context():
        use_report_style()
        for kind in (Axes, BareAxes):
            Picture.kind_of_axes = kind
            pictures.append(draw()._repr_png_()[0])
    assert pictures[0] == pictures[1]
