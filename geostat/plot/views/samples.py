"""How drillholes, samples, transforms and variograms show themselves."""

from collections import Counter

import pandas as pd
import xarray as xr

from geostat.core.errors import counted, listing
from geostat.core.estimation.variography import Variograms
from geostat.core.findings import SEVERITIES
from geostat.core.statistics.arguments import with_holes
from geostat.core.statistics.capping import Capping
from geostat.core.statistics.description import Description
from geostat.core.statistics.relations import clr_biplot
from geostat.core.transforms.fitted import Fitted, FittedFactors
from geostat.core.transforms.log_ratio import LogRatios
from geostat.core.variograms.experimental import ExperimentalVariogram
from geostat.core.variograms.models import Variogram
from geostat.mining.drillholes.database import Drillholes
from geostat.plot import distributions, maps, variograms
from geostat.plot.canvas import panels
from geostat.plot.labels import labels_for
from geostat.plot.tables import tables
from geostat.plot.tables.markup import table
from geostat.plot.views.view import View, shortened, view

_CONVENTIONS = (
    "Ranges are practical ranges (major, minor, vertical). Angles are GSLIB's: the major axis's azimuth and its dip "
    "(negative down), and then the roll about it."
)


@view.register
def _holes(holes: Drillholes) -> View:
    labels, found = labels_for({"length_unit": holes.length_unit}), Counter(each.severity for each in holes.findings)
    accounts = pd.DataFrame([{"table": each.table.name, **each.account()} for each in holes.sheets.values()])
    variables = listing((f"{name} ({unit or 'no unit'})" for name, unit in holes.units.items()), 20)
    caption = (
        f"{counted(len(holes.collars), 'hole')} and {counted(len(holes.assays), 'assay')}, of {variables}. "
        f"Findings: {listing(counted(found[kind], kind) for kind in SEVERITIES[1:])}."
    )

    def plan() -> object:
        ends = pd.DataFrame(
            holes.places(holes.collars["hole"], holes.collars["length"].fillna(0))[:, :2], columns=["x", "y"]
        )
        return maps.hole_traces(holes.collars, ends, labels)

    return View(lambda: table(accounts, caption), {"plan": plan})


@view.register
def _capping(capping: Capping) -> View:
    labels = labels_for(capping.samples.attrs)
    pairs = {name: (capping.before[name], capping.samples[name]) for name in capping.table.index}
    caption, nothing = "Caps, and what they remove.", "Nothing is capped."
    shown = capping.table.rename(columns={"content removed (%)": "metal removed (%)"})
    tested, noun = (
        (capping.before, "Samples") if capping.assays is None else (capping.assays.drop_duplicates("assay"), "Assays")
    )
    uncapped = {
        name: tested[name] * (tested["thickness"] if name in capping.accumulate and "thickness" in tested else 1)
        for name in pairs
    }

    def probability() -> object:
        return distributions.cap_plots(
            uncapped, dict(capping.table["cap"]), noun, labels.accumulating(capping.accumulate)
        )

    return View(
        lambda: table(shown, caption, index="Variable", names=labels.title, otherwise=nothing),
        {
            "caps": lambda: distributions.value_against(pairs, "Capped", labels) if pairs else None,
            "probability": lambda: probability() if pairs else None,
        },
    )


@view.register
def _description(described: Description) -> View:
    samples, names, weights = described.samples, described.variables, described.weights
    labels = labels_for(samples.attrs)
    caption = "Weighted statistics, beside the plain mean."
    shapes = {
        name: described.table[name].map(lambda value: f"{value:z.2f}".replace("-", "−").replace("nan", "–"))
        for name in ("skewness", "kurtosis")
    }
    return View(
        lambda: table(described.table.assign(**shapes), caption, index="Variable", names=labels),
        {
            "histogram": lambda: distributions.histograms(samples, names, weights, labels),
            "probability": lambda: distributions.probability_plots(samples, names, weights, labels),
            "scatter": lambda: distributions.scatter_with_lines(samples, described.regressions(), names[0], labels),
            "map": lambda: maps.posted_values(with_holes(samples), names, maps.Site(labels, samples)),
        },
    )


@view.register
def _transform(fitted: Fitted) -> View:
    labels, before, names = labels_for(fitted.fitted_to.attrs), fitted.fitted_to, list(fitted.variables)
    if isinstance(ratios := fitted.transform, LogRatios):
        signs, caption = ratios.signs().rename(columns=labels.title), "The partition of the parts into balances."
        return View(
            lambda: table(signs, caption, index="Balance", names=labels.title),
            {"biplot": lambda: distributions.biplot(clr_biplot(before, names), labels)},
        )
    scores = pd.DataFrame(dict.fromkeys(names, (-2.0, -1.0, 0.0, 1.0, 2.0)), [-2, -1, 0, 1, 2])
    pairs = {name: (before[name], fitted.samples[name]) for name in names}
    return View(
        lambda: table(fitted.undo(scores).rename(columns=labels), "The value of each normal score.", index="Score"),
        {"scores": lambda: distributions.value_against(pairs, "Normal score", labels)},
    )


@view.register
def _factors(fitted: FittedFactors) -> View:
    labels, names, method = labels_for(fitted.fitted_to.attrs), list(fitted.variables), fitted.transform.method
    loadings = pd.DataFrame(fitted.transform.loadings * fitted.fitted_to[names].std().to_numpy(), fitted.outputs, names)
    caption = f"Loadings of the {method.upper()} factors, on standardised inputs."
    return View(
        lambda: table(loadings.rename(columns=labels.title), caption, index="Factor", names=labels.title),
        {"remaining": lambda: variograms.cross_correlation(fitted.remaining(), method, labels)},
    )


@view.register
def _points(points: ExperimentalVariogram) -> View:
    frame = xr.Dataset(points.data_vars).to_dataframe()[["distance", "gamma", "pairs"]]
    return View(
        lambda: table(
            *shortened(frame, f"An experimental variogram of {counted(points.attrs.get('samples', 0), 'sample')}.")
        ),
        {"points": lambda: variograms.variogram(points, axes=panels(1, labels_for({}))[1][0])},
    )


@view.register
def _model(model: Variogram) -> View:
    labels, caption = labels_for({}), f"A variogram model. {_CONVENTIONS}"
    return View(
        lambda: tables.variograms({"": model}, {"": ""}, labels, caption),
        {"model": lambda: variograms.variogram_model(model, labels)},
    )


@view.register
def _models(models: Variograms) -> View:
    labels, sources = labels_for(models.samples.attrs), {name: each.source for name, each in models.fits.items()}
    caption = f"Models for kriging, in the data's units. {_CONVENTIONS} {tables.lags(models.lags, labels)}"
    return View(
        lambda: tables.variograms(models, sources, labels, caption),
        {
            "fit": lambda: variograms.fitted_variograms(models.fits, labels),
            "map": lambda: variograms.variogram_maps(models.maps(), labels),
        },
    )
