"""Fitting a variogram by hand, with sliders in JupyterLab."""

import html
import json
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.errors import InputError
from geostat.core.estimation.kriging import cross_validate
from geostat.core.estimation.neighbourhoods import suited_search
from geostat.core.estimation.variography import declustered_variances, infer_variograms
from geostat.core.geometry.anisotropy import principal_axes
from geostat.core.geometry.points import positions
from geostat.core.rounding import significant
from geostat.core.statistics.arguments import Weights, checked_variables, with_holes
from geostat.core.variograms.automatic import experimental_points, variogram_map
from geostat.core.variograms.directions import suited_lags
from geostat.core.variograms.experimental import Lags
from geostat.core.variograms.models import SHAPES, Spherical, Variogram
from geostat.plot.canvas import Picture, drawn
from geostat.plot.labels import labels_for
from geostat.plot.variograms import directions_and_map

STILL = "GEOSTAT_STILL_FIGURES"
"""Set in the environment of a kernel that no one watches."""
_AXES, _ANGLES = ("major", "minor", "vertical"), {"azimuth": (0, 360), "dip": (-90, 90), "tilt": (-90, 90)}
_EDITABLE = ("spherical", "exponential", "gaussian")
_MOST_TESTED = 3000


class VariogramEditor:
    def __init__(
        self,
        samples: pd.DataFrame,
        variable: str,
        model: Variogram,
        lags: dict[str, Lags],
        domain: str | None,
        variance: float | None = None,
    ) -> None:
        self._variance = variance
        self.samples, self.variable, self.model, self._domain = samples, variable, model, domain
        self._lags = {name: replace(each, plane=None) for name, each in lags.items()}
        self._ndim, self._start = 3 if "z" in samples else 2, model
        self._points, self._errors = cache(self._along), cache(self._cross_validated)
        level = next(iter(self._lags.values()))
        self._map = variogram_map(samples, variable, replace(level, lag=level.lag * level.count / 5, count=5))

    @property
    def study_lines(self) -> str:
        """To paste into a study file."""
        lines = [f"{json.dumps(self.variable, ensure_ascii=False)}:", f"  nugget: {_number(self.model.nugget)}"]
        if self.model.structures:
            lines.append("  structures:")
        for each in self.model.structures:
            shape = next(name for name, kind in SHAPES.items() if type(each) is kind)
            more = f", angles: {_listed(each.angles)}" if any(each.angles) else ""
            more += f", exponent: {each.exponent:g}" if hasattr(each, "exponent") else ""
            lines.append(f"    - {{shape: {shape}, sill: {_number(each.sill)}, ranges: {_listed(each.ranges)}{more}}}")
        keys = (
            ["domains", "each", json.dumps(self._domain, ensure_ascii=False), "variograms"]
            if self._domain
            else ["variograms", "models"]
        )
        return "\n".join(
            [
                *("  " * depth + f"{key}:" for depth, key in enumerate(keys)),
                *("  " * len(keys) + line for line in lines),
            ]
        )

    def errors(self) -> dict[str, float]:
        """Of kriging each hole from the others with this model."""
        return self._errors(self.model)

    def plot(self, ax: Any = None) -> Any:
        angles = tuple(self.model.structures[0].angles) if self.model.structures else (0.0, 0.0, 0.0)
        now, before = self.errors(), self._errors(self._start)
        note = f"Cross-validation: RMS error {significant(now['RMS error'])}"
        note += f" (at the start {significant(before['RMS error'])})" if self.model != self._start else ""
        note += f", mean error {significant(now['mean error'], 2)}"
        note += f", RMS standardised error {now['RMS standardised error']:.2f}"
        shown = (self._points(angles), self.model, self._map, self.variable, note, labels_for(self.samples.attrs))
        return drawn(partial(directions_and_map, *shown), ax)

    def __repr__(self) -> str:
        return self.study_lines

    def _ipython_display_(self) -> None:
        from IPython.display import display

        if os.environ.get(STILL):
            display(Picture() if Picture.are_blank else self.plot())
        elif find_spec("ipywidgets"):
            display(self.widget())
        else:
            display(self.plot())
            print(f"{self.study_lines}\n\nFor sliders, install the `lab` extra.")

    def widget(self) -> Any:
        import ipywidgets as widgets

        controls, picture, lines = self._controls(widgets), widgets.Image(format="png"), widgets.HTML()
        picture.layout.max_width = "860px"

        def redraw(change: object = None) -> None:
            try:
                self.model = self._read({name: each.value for name, each in controls.items()}) if change else self.model
                picture.value, text = self.plot()._repr_png_()[0], self.study_lines
                text = f"# RMS error in cross-validation: {self.errors()['RMS error']:.4g}\n{text}"
            except InputError as error:
                text = f"These settings are no model, so the last one stands. {error}"
            lines.value = f'<pre style="line-height:1.3;user-select:all">{html.escape(text)}</pre>'

        for each in controls.values():
            each.observe(redraw, "value")
        redraw()
        columns = [
            [each for name, each in controls.items() if (name[-1] if name[-1].isdigit() else "") == key]
            for key in dict.fromkeys(name[-1] if name[-1].isdigit() else "" for name in controls)
        ]
        sliders = widgets.HBox([widgets.VBox(each) for each in columns], layout={"flex_flow": "row wrap"})
        return widgets.VBox([sliders, picture, lines])

    def _controls(self, widgets: Any) -> dict[str, Any]:
        """Two structures at least, which share their angles. One with no sill is left out of the model."""
        model, level = self.model, next(iter(self._lags.values()))
        if not all(type(each) in map(SHAPES.get, _EDITABLE) for each in model.structures):
            raise InputError("The sliders set spherical, exponential and gaussian structures. Start from such a model.")
        reach, top = 2 * level.lag * level.count, 2 * max(model.sill, float(self.samples[self.variable].var()))
        spare = [Spherical(0, reach / 2)] * max(2 - len(model.structures), 0)

        def slider(name: str, value: float, low: float, high: float, step: float | None = None) -> Any:
            step = step or 10.0 ** np.floor(np.log10(high / 200))
            looks = {"description": name, "continuous_update": False, "style": {"description_width": "110px"}}
            looks["readout_format"] = f".{max(-round(np.log10(step)), 0)}f"
            return widgets.FloatSlider(value, min=low, max=max(high, value), step=step, **looks)

        controls = {"nugget": slider("nugget", model.nugget, 0, top)}
        angles = model.structures[0].angles if model.structures else (0, 0, 0)
        for (name, ends), angle in list(zip(_ANGLES.items(), angles, strict=True))[: 1 if self._ndim == 2 else 3]:
            controls[name] = slider(name, angle, min(ends[0], angle), ends[1], 1)
        for number, each in enumerate([*model.structures, *spare], 1):
            shape = next(name for name in _EDITABLE if type(each) is SHAPES[name])
            controls[f"shape {number}"] = widgets.Dropdown(
                options=_EDITABLE, value=shape, description=f"shape {number}", style={"description_width": "110px"}
            )
            controls[f"sill {number}"] = slider(f"sill {number}", each.sill, 0, top)
            for axis, length in zip(_AXES[: self._ndim], np.resize(each.ranges, self._ndim), strict=True):
                name = f"{axis} range {number}"
                controls[name] = slider(name, min(float(length), 100 * reach), 0, reach)
        return controls

    def _read(self, values: dict[str, Any]) -> Variogram:
        angles = [values.get(name, 0.0) for name in _ANGLES]
        numbers = [name.removeprefix("sill ") for name, value in values.items() if name.startswith("sill") and value]
        structures = [
            SHAPES[values[f"shape {n}"]](
                values[f"sill {n}"], [values[f"{axis} range {n}"] for axis in _AXES[: self._ndim]], angles
            )
            for n in numbers
        ]
        return Variogram(structures, values["nugget"])

    def _along(self, angles: tuple[float, ...]) -> dict[str, xr.Dataset]:
        """The experimental variograms along the model's own axes. Down the holes stands for a vertical one."""
        (_, level), *others = self._lags.items()
        directions = {}
        for name, (east, north, up) in zip(_AXES[: self._ndim], principal_axes(angles), strict=False):
            azimuth, dip = np.degrees(np.arctan2(east, north)), np.degrees(np.arcsin(np.clip(up, -1, 1)))
            if abs(dip) < 1:
                directions[f"{name}, azimuth {azimuth % 180:.0f}°"] = replace(level, azimuth=azimuth)
            elif abs(dip) < 89 or not others:
                lags = others[0][1] if others and abs(dip) > 45 else level
                directions[f"{name}, {dip:.0f}° to {azimuth % 360:.0f}°"] = Lags(lags.lag, lags.count, azimuth, dip)
        return experimental_points(self.samples, self.variable, directions | dict(others), self._variance)

    def _cross_validated(self, model: Variogram) -> dict[str, float]:
        """On a large deposit, of the holes about its middle."""
        samples = self.samples.dropna(subset=self.variable)
        places = positions(samples, 2)
        samples = samples.iloc[np.argsort(np.linalg.norm(places - np.median(places, axis=0), axis=1))[:_MOST_TESTED]]
        tested = cross_validate(samples, self.variable, model, search=suited_search(samples, model))
        squares = (tested[["error", "standardised_error"]] ** 2).mean() ** 0.5
        return {
            "mean error": tested["error"].mean(),
            "RMS error": squares["error"],
            "RMS standardised error": squares["standardised_error"],
        }


def _number(value: float) -> str:
    """YAML takes 1e-05 for text, so no exponent is written."""
    return ".inf" if np.isinf(value) else np.format_float_positional(float(f"{value:.4g}"), trim="-")


def _listed(values: float | Sequence[float]) -> str:
    return f"[{', '.join(map(_number, np.ravel(values)))}]"


def fit_by_hand(
    samples: pd.DataFrame,
    variable: str,
    model: Variogram | None = None,
    *,
    lag: float | None = None,
    n_lags: int | None = None,
    domain: str | None = None,
    weights: Weights = None,
) -> VariogramEditor:
    """Sliders for a variogram's nugget, sills, ranges and angles, starting from `model` or the automatic fit.

    Under them are the variograms along the model's own axes, the variogram map with its ranges, the error in
    cross-validation (of at most 3,000 samples), and the lines for a study file: under its `domain`, if one is named.
    The sliders need the `lab` extra; in a report it is a still figure. `weights` are as for `infer_variograms`.

    Returns
    -------
    The editor. Its `model`, `study_lines` and `errors()` follow the sliders.

    Examples
    --------
    >>> deposit = gs.synthetic.teaching_deposit()
    >>> print(gs.fit_by_hand(deposit.samples, "grade", deposit.model).study_lines)
    variograms:
      models:
        "grade":
          nugget: 0.1
          structures:
            - {shape: spherical, sill: 0.9, ranges: [300]}
    """
    variance = declustered_variances(samples, checked_variables(samples, variable), weights)[variable]
    model = model or infer_variograms(samples, variable, weights=weights, lag=lag, n_lags=n_lags)[variable]
    rows = with_holes(samples)
    return VariogramEditor(rows, variable, model, suited_lags(rows, lag, n_lags), domain, variance)
