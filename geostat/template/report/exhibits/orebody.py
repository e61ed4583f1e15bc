"""Of a body's walls: its sections, and how its grades change across them."""

from dataclasses import replace
from typing import Any

from geostat.plot import layers, orebodies
from geostat.plot.body_views import BodyViews
from geostat.plot.maps import Layer, layer_maps
from geostat.template.runner import stages
from geostat.template.runner.chapter_run import Run
from geostat.template.study import settings


def _views(run: Run) -> BodyViews | None:
    study, ground = run.study, run.load("ground")
    if ground.attitude or (ground.blocks.ndim == 3 and not study.model.surfaces and not study.model.training_image):
        return BodyViews(ground, run.load_each("nodes"), run.load("data"), run.labels)
    return None


def body_sections(run: Run) -> Any:
    if (views := _views(run)) is None:
        return None
    if views.ground.attitude:
        return orebodies.sections([_plain(views.vertical(True))], run.labels)
    shown = [views.vertical(True), views.projected() if views.plane else views.vertical(False)]
    return orebodies.sections(shown if run.study.simulates_contacts else [_plain(each) for each in shown], run.labels)


def _plain(section: orebodies.Section) -> orebodies.Section:
    """A fixed shape has no probability."""
    layer = section.layer
    inside = Layer(layer.title, layer.values * 0, colours={"Inside": "#bcd7ec"})
    return replace(section, layer=inside) if section.outlines else section


def contact_plots(run: Run) -> Any:
    assays = run.load("data").at_walls
    inside = assays[assays["distance"] > 0] if len(assays) else assays
    if inside.empty or not run.study.variables:
        return None
    by_domain = {name: assays[assays["domain"] == name] for name in inside["domain"].unique()}
    return orebodies.contact_plots(by_domain, list(run.study.variables)[:3], run.labels)


def long_sections(run: Run) -> Any:
    if not run.study.model.plane:
        return None
    labels, site, shown = run.labels, stages.site_of(run, run.load("data").samples), []
    for domain, summary in run.load("summaries").items():
        nodes, named = run.load("nodes", domain), f": {domain}" * (len(run.domains) > 1)
        thickness = summary["thickness"]
        shown.append(Layer(f"True thickness{named}", layers.plan_of(nodes, thickness), labels("thickness")))
        for name in (name for name, grade in settings.grades(run.study).items() if grade.metal and name in summary):
            values, each = layers.plan_of(nodes, summary[name] * thickness), labels.accumulating([name])
            shown.append(Layer(each.title(name) + named, values, each(name)))
    return layer_maps(run.load("ground").blocks, shown, site)


def block_sections(run: Run) -> Any:
    views = _views(run)
    if views is None or not (views.plane or run.study.is_walled):
        return None
    name, blocks = next(iter(run.study.variables)), run.load("blocks")
    grade, categories = layers.solid_layers(views.ground.blocks, blocks, [name], run.labels)
    shown = [views.vertical(True, views.of_blocks(each)) for each in (grade, categories)]
    if views.plane:
        means = {domain: summary[name].to_numpy() for domain, summary in run.load("summaries").items()}
        return orebodies.sections([*shown, views.projected(means, run.labels(name))], run.labels)
    return orebodies.sections(
        [*shown, *(views.vertical(False, views.of_blocks(each)) for each in (grade, categories))], run.labels
    )
