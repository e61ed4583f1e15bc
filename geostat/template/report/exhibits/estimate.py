"""Of what a geologist decides: caps, contacts, passes, zones and drawn categories; and of a stated estimate."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.errors import listing
from geostat.core.statistics.capping import Capping
from geostat.mining.blocks.blocks import Blocks
from geostat.mining.blocks.layouts import Layout
from geostat.mining.categories.classifier import Classifier
from geostat.mining.checks.other_model import ModelAudit
from geostat.mining.checks.smoothing import Smoothing
from geostat.mining.geology.domain_layouts import Domains
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.plot import layers, maps, orebodies
from geostat.plot.body_views import body_views
from geostat.plot.labels import Labels, capitalised, length
from geostat.plot.maps import Layer, Site
from geostat.plot.tables import estimate_tables, review_tables, tables
from geostat.plot.tables.markup import say
from geostat.template.report import estimate_text, statement_text
from geostat.template.report.exhibits.classification import categories
from geostat.template.report.registry import exhibit
from geostat.template.report.sample_files import assays_of
from geostat.template.study import estimation
from geostat.template.study.schema.study import Study
from geostat.template.study.settings import has_confidence

_OF_PASSES = ("#1b5e8c", "#6baed6", "#c6dbef", "#bdbdbd", "#969696", "#737373")
_UNREACHED = "#c0392b"


@exhibit
def contacts(domains: Domains, *, study: Study, labels: Labels) -> Any:
    variable, soft = next(iter(study.variables), None), domains.soft_distances
    rows = domains.contact_table(variable) if variable else pd.DataFrame()
    said = say(estimate_text.contacts(soft, labels) if len(domains.layouts) > 1 and (soft or len(rows)) else None)
    if rows.empty or not variable:
        return said
    distances = [
        max(soft.get(pair, 0), soft.get(pair[::-1], 0)) for pair in zip(rows["first"], rows["second"], strict=True)
    ]
    used = [f"soft, {length(distance)} {labels.length_unit}" if distance else "hard" for distance in distances]
    return [said, estimate_tables.contacts(rows, used, variable, labels)]


@exhibit
def stages(
    capping: Capping, *, study: Study, load: Callable[[str], Any], labels: Labels, assays: pd.DataFrame | None = None
) -> Any:
    names = [name for name in study.variables if name in capping.before]
    if not names:
        return None
    parts = None if assays is None or study.data.samples else assays_of(capping.before, assays, lambda: load("data"))
    return review_tables.stages(capping.stages(names, parts), "Sample" if assays is None else "Comp.", labels)


@exhibit
def other_caps(capping: Capping, *, labels: Labels) -> Any:
    if capping.table.empty:
        return None
    stage = "composites, after compositing" if capping.assays is None else "raw assays, before compositing"
    return [say(f"The caps act on the {stage}."), estimate_tables.other_caps(capping.other_caps(), labels)]


@exhibit
def passes(
    kriged: Mapping[str, xr.Dataset],
    *,
    study: Study,
    domain: str,
    layout: Layout,
    load: Callable[[str], Any],
    site: Site,
) -> Any:
    labels, sharing = site.labels, defaultdict(list)
    for name in kriged:
        if rules := estimation.passes_of(study, domain, name):
            sharing[tuple(map(layout.turned, rules))].append(name)
    restricted = {name: rule for name in kriged if (rule := estimation.high_grade_of(study, domain, name))}
    said = say(estimate_text.following(layout), estimate_text.high_grades(restricted, labels))
    shown = {name: own for name, own in kriged.items() if "pass" in own and (sharing or own["pass"].isnull().any())}
    if not shown:
        return said
    given = {listing(map(labels.title, names), 20): rules for rules, names in sharing.items()}
    return [
        said,
        estimate_tables.pass_rules(given, labels),
        estimate_tables.pass_results(shown, layout.sizes * layout.parts.inside, labels),
        _pass_map(next(iter(shown.values()))["pass"].values, layout, load("ground"), load("data"), site),
    ]


def _pass_map(numbers: np.ndarray, layout: Layout, ground: Ground, data: SampleSet, site: Site) -> Any:
    """In long section if the body dips. A place is red where a fifth of its thickness has no estimate."""
    views = body_views(ground, {layout.name: layout}, data, site.labels) if layout.blocks.ndim == 3 else None
    section = views.projected() if views and views.plane else None

    def flattened(values: np.ndarray) -> np.ndarray:
        if views and section:
            return views.projected({layout.name: values}).layer.values
        return layers.plan_of(layout.parts, values)

    count, is_reached = int(np.nanmax(numbers, initial=1)), np.isfinite(numbers)
    mean = flattened(np.nan_to_num(numbers)) / np.maximum(flattened(is_reached * 1.0), 1e-9)
    codes = np.where(flattened(~is_reached * 1.0) > 0.2, count, np.round(mean) - 1)
    colours = {f"Pass {number + 1}": _OF_PASSES[min(number, len(_OF_PASSES) - 1)] for number in range(count)}
    layer = Layer("", codes, colours=colours | {"No pass": _UNREACHED})
    if section:
        return orebodies.sections([replace(section, layer=replace(layer, title=section.layer.title))], site.labels)
    return maps.layer_maps(layout.blocks, [layer], site)


@exhibit
def estimate(blocks: Blocks, *, study: Study, domain: str, labels: Labels) -> Any:
    power = estimation.keys_of(study, domain).power
    return say(estimate_text.method(blocks.estimate, power), estimate_text.unestimated(blocks))


@exhibit
def smoothing_gaps(checked: Smoothing, *, labels: Labels) -> Any:
    return estimate_tables.smoothing_gaps(checked, labels)


@exhibit
def densities(*, resource: Blocks, labels: Labels, measured_densities: pd.DataFrame | None = None) -> Any:
    rows = []
    for domain, summary in resource.summaries().items():
        density = resource.layouts[domain].density
        is_constant = density is None or density.variable is None
        source = (
            "One figure" if is_constant else capitalised(statement_text.density_of(resource.layouts[domain], labels))
        )
        own = {"density": summary["tonnes"].sum() / (summary["volume_m3"].sum() or np.nan), "source": source}
        for name, zone in resource.deposit.zones.items() or [("", None)]:
            of_the_zone = zone.densities.get(domain) if zone else None
            given = {"density": of_the_zone, "source": "One figure"} if of_the_zone else own
            rows.append({"domain": domain, "zone": name} | given)
    used = review_tables.densities(pd.DataFrame(rows)) if len(rows) > 1 or not is_constant else None
    return [used, None if measured_densities is None else estimate_tables.measured_densities(measured_densities)]


@exhibit
def by_zone(stated: pd.DataFrame, *, resource: Blocks, labels: Labels) -> Any:
    rows = stated[(stated["domain"] == "all") & (stated["tonnes"] > 0)].reset_index(drop=True)
    rows = rows[rows["category"] != "measured+indicated"] if rows["category"].nunique() < 4 else rows
    rows = rows.assign(zone=rows["zone"].mask(rows["zone"].duplicated(), ""))
    caption = "The same resources, by zone."
    return tables.statement(rows, labels.with_grades(resource.deposit.grades), caption) if len(rows) else None


@exhibit
def beside_the_realizations(stated: pd.DataFrame, simulated: pd.DataFrame, *, study: Study, labels: Labels) -> Any:
    return estimate_tables.beside_the_realizations(stated, simulated, list(study.variables)[:2], labels)


@exhibit
def supported(classifier: Classifier, stated: xr.DataArray, *, study: Study, site: Site) -> Any:
    rule, said = "By the confidence rule", estimate_text.own_rule(study.classification)
    if not classifier.has_confidence:
        rule, said = "By the holes nearby", f"{said} {estimate_text.support(classifier.supports, site.labels)}"
    return [say(said), categories(classifier, {"As stated": stated, rule: classifier.supported()}, site=site)]


@exhibit
def against_the_holes(rows: pd.DataFrame, *, study: Study, labels: Labels) -> Any:
    return estimate_tables.drawn(rows, has_confidence(study), labels) if len(rows) else None


@exhibit
def audited_statement(audit: ModelAudit, *, labels: Labels) -> Any:
    return estimate_tables.audited_statement(audit, labels)
