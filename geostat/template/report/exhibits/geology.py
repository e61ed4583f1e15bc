"""Of a geology that is simulated from a training image."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array, band
from geostat.core.geometry.points import positions
from geostat.core.simulation.training_images import scanned_part
from geostat.mining.checks import geology
from geostat.plot import ground_layers
from geostat.plot.maps import Layer, Site, layer_maps
from geostat.plot.sections import sections
from geostat.plot.tables.markup import say, table
from geostat.plot.variograms import lag_functions
from geostat.template.report import sentences
from geostat.template.runner.chapter_run import Run
from geostat.template.study import settings
from geostat.template.study.images import sampling_options, training_image


class _Geology:
    def __init__(self, run: Run) -> None:
        study, sampled, self.ground = run.study, run.load("data"), run.load("ground")
        assert study.model.training_image is not None
        options = sampling_options(study, run.inputs, sampled, self.ground)
        self.rules, self.grid, self.logs, self.labels = (
            study.model.training_image,
            options["grid"],
            sampled.logs,
            run.labels,
        )
        self.image, self.truth = training_image(self.rules, run.inputs, self.grid, settings.projection(study))
        self.scanned = scanned_part(self.image, self.rules.window, options["trend"])
        self.codes, self.ore = sorted(set(self.rules.codes.values())), [self.rules.codes[name] for name in run.domains]
        files = [run.workspace.root / "realizations" / name for name in run.load("geology files")]
        self.ensemble, self.count = geology.Ensemble.of(map(np.load, files), self.codes), len(files)
        self.chances = {
            n: self.ensemble.probabilities[self.codes.index(c)] for n, c in zip(run.domains, self.ore, strict=True)
        }
        self.lags = [min(count // 2, 15) for count in self.grid.array_shape]

    def in_section(self, layers: list[Layer]) -> Any:
        row = int(self.grid.indices(self.grid.locate(positions(self.logs)).max(keepdims=True).clip(0))[0, 1])
        return sections(self.grid, layers, "y", row, self.logs, self.labels, 2)

    def coded(self, images: Mapping[str, Array]) -> list[Layer]:
        return [ground_layers.geology_layer(title, each, self.rules.codes) for title, each in images.items()]

    def by_lag(self, title: str, function: Any) -> Any:
        image, *drawn = (function(each, self.ore, self.lags) for each in (self.scanned, *self.ensemble.first))
        return lag_functions(title, image, drawn, list(self.chances), self.grid.cell, self.labels)


_of = lru_cache(maxsize=1)(_Geology)


def geology_sections(run: Run) -> Any:
    found = _of(run)
    shown = {} if found.truth is None else {"Truth": found.truth}
    shown |= {f"Realization {k + 1}": each for k, each in enumerate(found.ensemble.first[:5])}
    sentence = sentences.direct_sampling(found.rules, found.image.shape, found.grid, found.count)
    return [say(sentence), found.in_section(found.coded(shown))]


def geology_probabilities(run: Run) -> Any:
    found = _of(run)
    chances = [
        Layer(f"Probability of {name}", each, "Probability", limits=(0, 1)) for name, each in found.chances.items()
    ]
    certainty = Layer("Its probability", found.ensemble.probabilities.max(axis=0), "Probability ", "magma", (0, 1))
    return found.in_section([*chances, *found.coded({"Most probable": found.ensemble.most_probable}), certainty])


def geology_thickness(run: Run) -> Any:
    found, scale = _of(run), run.labels("thickness")
    shown = [Layer(name, found.grid.cell[2] * each.sum(axis=0), scale) for name, each in found.chances.items()]
    return layer_maps(found.grid, shown, Site(run.labels, found.logs, [found.ground.outline]))


def geology_proportions(run: Run) -> Any:
    found, drawn = _of(run), _of(run).ensemble.proportions
    shares = {
        "image": geology.proportions(found.scanned, found.codes),
        "holes": geology.proportions(found.logs["code"].to_numpy(), found.codes),
        "realizations": drawn.mean(axis=0),
        **dict(zip(("P05", "P95"), band(drawn), strict=True)),
    }
    shares |= {} if found.truth is None else {"truth": geology.proportions(found.truth, found.codes)}
    names = {code: name for name, code in found.rules.codes.items()}
    frame = 100 * pd.DataFrame(shares, [names[code] for code in found.codes])
    return table(frame, "Proportions of the codes, in percent.", index="Code")


def indicator_variograms(run: Run) -> Any:
    return _of(run).by_lag("γ", geology.indicator_variograms)


def connectivity(run: Run) -> Any:
    return _of(run).by_lag("Connected", geology.connectivity)


def thresholds(run: Run, trials: Mapping[float, xr.DataArray]) -> Any:
    found, values = _of(run), {threshold: each.values for threshold, each in trials.items()}
    caption = (
        "The gap between the standardised indicator variograms and the image's, and isolated specks, by threshold."
    )
    gaps = table(geology.against_image(found.scanned, values, found.ore, found.lags), caption, index="Threshold")
    return [gaps, found.in_section(found.coded({f"Threshold {key:g}": each[0] for key, each in values.items()}))]
