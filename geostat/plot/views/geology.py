"""How the domains in their ground, and a simulated geology, show themselves."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from geostat.core.arrays import Array
from geostat.core.geometry.points import positions
from geostat.mining.checks import geology
from geostat.mining.geology.domain_layouts import Domains
from geostat.mining.geology.images import ImageComparison
from geostat.mining.geology.layer import Unfolding
from geostat.mining.geology.shared_contacts import across_contacts
from geostat.plot import ground_layers, orebodies
from geostat.plot.body_views import body_views
from geostat.plot.labels import Labels, labels_for
from geostat.plot.maps import Layer, Site, layer_maps
from geostat.plot.sections import folded_and_unfolded, seam_profiles, sections
from geostat.plot.tables.markup import table
from geostat.plot.variograms import lag_functions
from geostat.plot.views.view import View, view

_COMPOSITES_TO_A_SIDE = 10
_MOST_CONTACT_PLOTS, _MOST_PAIRS = 3, 6


@view.register
def _domains(domains: Domains) -> View:
    labels = labels_for({"length_unit": domains.length_unit})
    rows = {
        name: {
            "samples": len(domains.samples[name]),
            "blocks": int(layout.parts.inside.sum()),
            "nodes": len(layout.parts.node_cells),
        }
        for name, layout in domains.layouts.items()
    }
    figures = {
        "extent": _extent,
        "sections": _body_sections,
        "contacts": _contact_plots,
        "pairs": _pairs,
        "roof": _roof,
        "profiles": _profiles,
        "unfolding": _unfolded,
    }
    return View(
        lambda: table(pd.DataFrame(rows).T, "The domains.", index="Domain"),
        {kind: partial(draw, domains, labels) for kind, draw in figures.items()},
    )


def _site(domains: Domains, labels: Labels) -> Site:
    return Site(labels, domains.data.samples, list(domains.ground.outlines.values()))


def _variables(domains: Domains) -> list[str]:
    return list(next(iter(domains.layouts.values())).grades)


def _extent(domains: Domains, labels: Labels) -> Any:
    ground, site = domains.ground, _site(domains, labels)
    if isinstance(frame := ground.first.frame, Unfolding):
        faults = [block.intersection(ground.outline) for block in frame.thickness.fault_blocks]
        site = replace(site, outlines=[ground.outline, *faults])
        return layer_maps(ground.blocks.plan.refined((4, 4)), ground_layers.seam_layers(ground, labels, 4), site)
    nodes = {name: layout.parts for name, layout in domains.layouts.items()} if ground.blocks.ndim == 3 else None
    return layer_maps(ground.blocks, ground_layers.extent_layers(ground, labels, nodes), site)


def _body_sections(domains: Domains, labels: Labels) -> Any:
    views = body_views(domains.ground, domains.layouts, domains.data, labels)
    if views is None:
        return None
    shown = [views.vertical(True)]
    if not domains.ground.attitude:
        shown.append(views.projected() if views.plane else views.vertical(False))
    return orebodies.sections(shown if domains.median_shapes else list(map(_without_probability, shown)), labels)


def _without_probability(section: orebodies.Section) -> orebodies.Section:
    """For a shape that is fixed."""
    inside = Layer(section.layer.title, section.layer.values * 0, colours={"Inside": "#bcd7ec"})
    return replace(section, layer=inside) if section.outlines else section


def _contact_plots(domains: Domains, labels: Labels) -> Any:
    assays, variables = domains.data.at_walls, _variables(domains)[:_MOST_CONTACT_PLOTS]
    inside = assays[assays["distance"] > 0] if len(assays) else assays
    if inside.empty or not variables:
        return None
    by_domain = {name: assays[assays["domain"] == name] for name in inside["domain"].unique()}
    return orebodies.contact_plots(by_domain, variables, labels)


def _pairs(domains: Domains, labels: Labels) -> Any:
    pairs, variables = across_contacts(domains.data.samples), _variables(domains)[:1]
    most_crossed = sorted(pairs, key=lambda pair: -pairs[pair]["crossing"].nunique())[:_MOST_PAIRS]
    shown = {}
    for first, second in most_crossed:
        rows = pairs[first, second]
        reach = _COMPOSITES_TO_A_SIDE * (rows["to"] - rows["from"]).median()
        shown[f"{first} | {second}"] = rows[rows["distance"].abs() <= reach]
    return (
        orebodies.contact_plots(shown, variables, labels, ("The first named", "The second"))
        if shown and variables
        else None
    )


def _roof(domains: Domains, labels: Labels) -> Any:
    ground = domains.ground
    if ground.blocks.ndim == 3 or ground.attitude:
        return None
    roofs = ground_layers.roof_layers(ground, labels)
    return layer_maps(ground.blocks.refined(ground.nodes), roofs, _site(domains, labels)) if roofs else None


def _profiles(domains: Domains, labels: Labels) -> Any:
    ground, thicknesses = domains.ground, dict[str, Any]()
    if isinstance(frame := ground.first.frame, Unfolding):
        thicknesses = {ground.first.domain: frame.roof.down_to_the_floor or frame.thickness}
    elif ground.blocks.ndim == 2:
        thicknesses = ground_layers.seam_thicknesses(ground, domains.data.intercepts)
    return seam_profiles(ground_layers.profiles(ground, labels, thicknesses), labels) if thicknesses else None


def _unfolded(domains: Domains, labels: Labels) -> Any:
    if not isinstance(domains.ground.first.frame, Unfolding):
        return None
    return folded_and_unfolded(pd.concat(domains.samples.values()), _variables(domains)[0], labels)


@view.register
def _against_image(compared: ImageComparison) -> View:
    labels, ensemble = labels_for({}), compared.ensemble

    def realizations() -> Any:
        shown = {} if compared.truth is None else {"Truth": compared.truth}
        shown |= {f"Realization {number}": codes for number, codes in enumerate(ensemble.first[:5], 1)}
        return in_section(compared, coded_layers(compared, shown), labels)

    def probabilities() -> Any:
        chances = [
            Layer(f"Probability of {name}", chance, "Probability", limits=(0, 1))
            for name, chance in compared.chances.items()
        ]
        likeliest = coded_layers(compared, {"Most probable": ensemble.most_probable})
        certainty = Layer("Its probability", ensemble.probabilities.max(axis=0), "Probability ", "magma", (0, 1))
        return in_section(compared, [*chances, *likeliest, certainty], labels)

    def thickness() -> Any:
        height, scale = compared.grid.cell[2], labels("thickness")
        shown = [Layer(name, height * chance.sum(axis=0), scale) for name, chance in compared.chances.items()]
        return layer_maps(compared.grid, shown, Site(labels, compared.logs, [compared.outline]))

    def by_lag(title: str, function: Any) -> Any:
        ore = list(compared.ore.values())
        image, *drawn = (function(codes, ore, compared.lags) for codes in (compared.scanned, *ensemble.first))
        return lag_functions(title, image, drawn, list(compared.ore), compared.grid.cell, labels)

    return View(
        lambda: table(compared.proportions(), "Proportions of the codes, in percent.", index="Code"),
        {
            "sections": realizations,
            "probabilities": probabilities,
            "thickness": thickness,
            "variograms": partial(by_lag, "γ", geology.indicator_variograms),
            "connectivity": partial(by_lag, "Connected", geology.connectivity),
        },
    )


def in_section(compared: ImageComparison, layers: list[Layer], labels: Labels) -> Any:
    """Through the last row of holes."""
    grid = compared.grid
    last = grid.locate(positions(compared.logs)).max(keepdims=True).clip(0)
    return sections(grid, layers, "y", int(grid.indices(last)[0, 1]), compared.logs, labels, 2)


def coded_layers(compared: ImageComparison, images: Mapping[str, Array]) -> list[Layer]:
    return [ground_layers.geology_layer(title, image, compared.codes) for title, image in images.items()]
