"""What a chapter can load although none has saved it, since it follows from what they did."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.errors import InputError, warn
from geostat.core.findings import EMPTY_PIT
from geostat.core.geometry.meshes import Mesh
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.mining.blocks.blocks import SIMULATED, Blocks
from geostat.mining.blocks.codes import NAMES
from geostat.mining.blocks.estimating import as_estimate
from geostat.mining.blocks.layouts import Layout
from geostat.mining.categories import extrapolation
from geostat.mining.categories.classifier import Classifier
from geostat.mining.files.runs import RunResults, read_run
from geostat.mining.geology.domain_layouts import join_domains
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.working_sections import tonnes_by_rule
from geostat.mining.pits.excavation import Excavation
from geostat.mining.pits.placing import PlacedBlocks
from geostat.template.report.first_page import FirstPage
from geostat.template.report.jorc import checklist
from geostat.template.report.registry import derived
from geostat.template.report.run_diff import Comparison
from geostat.template.study import economics
from geostat.template.study.geometry_files import GeometryFiles
from geostat.template.study.inputs import Inputs
from geostat.template.study.report_files import earlier_file
from geostat.template.study.schema.study import Study
from geostat.template.study.zones import StudyZones

derived["first page"] = FirstPage
derived["checklist"] = checklist


@derived
def in_place(
    *,
    study: Study,
    realizations_by_domain: Mapping[str, Blocks],
    estimate_by_domain: Mapping[str, Blocks],
    ground: Ground,
    data: SampleSet,
) -> Blocks:
    """What is stated. In an estimate, a domain with too few samples has the mean of its resampled ones."""
    if study.resources.estimate == SIMULATED:
        return join_domains(realizations_by_domain, ground, data.stacked)
    estimates = {
        name: estimate_by_domain.get(name) or as_estimate(realizations_by_domain[name], study.resources.estimate)
        for name in data.domains
    }
    joined = join_domains(estimates, ground, data.stacked)
    return (
        joined.beside(join_domains(realizations_by_domain, ground, data.stacked))
        if study.simulation.realizations
        else joined
    )


@derived
def placed(
    *,
    realizations_by_domain: Mapping[str, Blocks],
    estimate_by_domain: Mapping[str, Blocks],
    ground: Ground,
    data: SampleSet,
    median_shapes: Mapping[str, Mesh],
) -> PlacedBlocks:
    return PlacedBlocks({**realizations_by_domain, **estimate_by_domain}, ground, data, median_shapes)


@derived
def study_zones(*, study: Study, inputs: Inputs, data: SampleSet, ground: Ground) -> StudyZones:
    return StudyZones(study, inputs, data, ground)


@derived
def measured_densities(*, study_zones: StudyZones) -> pd.DataFrame | None:
    return study_zones.measured


@derived
def geometry_files(*, study: Study, inputs: Inputs, data: SampleSet) -> GeometryFiles:
    places = data.traces if data.attitude else data.samples
    return GeometryFiles(study, inputs, pd.concat([table[["x", "y"]] for table in (data.collars, places)]))


@derived
def shell(*, study: Study, placed: PlacedBlocks, geometry_files: GeometryFiles) -> dict[str, Array]:
    pit = study.resources.pit
    if not (pit and pit.shell):
        raise InputError("This study gives no resources.pit.shell.")
    shares = placed.shares_in_a_shell(geometry_files.shell(pit.shell))
    if not any(share.any() for share in shares.values()):
        message = "The pit is empty: no block is inside resources.pit.shell. Check its elevations and their datum."
        warn(EMPTY_PIT, message)
    return shares


@derived
def excavation(*, study: Study, placed: PlacedBlocks, geometry_files: GeometryFiles) -> Excavation:
    """Of a shell that is given, with any crown pillar."""
    rules = study.resources
    if not (rules.pit and rules.pit.shell):
        raise InputError("This study gives no resources.pit.shell.")
    pillar = rules.underground.crown_pillar if rules.underground else None
    return placed.excavation(geometry_files.shell(rules.pit.shell), pillar or 0.0)


@derived
def pillar(*, study: Study, load: Callable[..., Any]) -> dict[str, Any]:
    """Round a shell that is given: the limits underground, any pillar, and each block's share in that or in the pit."""
    thickness = study.resources.underground.crown_pillar if study.resources.underground else None
    below = {"underground": economics.underground(study)}
    if not thickness:
        return below
    return below | {"crown_pillar": thickness, "with_pillar": load("placed").shares_inside(load("excavation").holds)}


@derived
def depths(*, domain: str, ground: Ground, layout_by_domain: Mapping[str, Layout]) -> dict[str, xr.Dataset]:
    return ground.interpolated_depths({name: layout.parts for name, layout in layout_by_domain.items()})[domain]


@derived
def blocks(
    *, layout_by_domain: Mapping[str, Layout], kriged_by_domain: Mapping[str, Mapping[str, xr.Dataset]], data: SampleSet
) -> pd.DataFrame:
    """The block model of a study with no tonnes."""
    if data.has_tonnes:
        raise InputError("The statement's chapter publishes the blocks. Load them in a later one.")
    tables = []
    for domain, layout in layout_by_domain.items():
        nodes, (dx, dy) = layout.parts, layout.blocks.cell
        table = nodes.centres().assign(domain=domain, dx=dx, dy=dy, tonnes=np.nan, category=NAMES[0])
        for name, kriged in kriged_by_domain[domain].items():
            table[[name, f"{name}_p05", f"{name}_p95"]] = np.nan
            table[f"{name}_kriged"] = kriged["estimate"].values
            table[f"{name}_error"] = np.sqrt(kriged["variance"].values)
        tables.append(table.set_axis(nodes.block_cells)[nodes.inside])
    return pd.concat(tables)


@derived
def extrapolated(
    *, resource: Blocks, samples_by_domain: Mapping[str, pd.DataFrame], categories_by_domain: Mapping[str, xr.DataArray]
) -> pd.DataFrame:
    codes = resource.codes(categories_by_domain)
    tables = {
        name: extrapolation.extrapolated(resource.of(name), samples_by_domain[name], codes[name]) for name in codes
    }
    return pd.concat(tables, names=["domain"]).reset_index()


@derived
def against_the_holes(
    *,
    resource: Blocks,
    classifier_by_domain: Mapping[str, Classifier],
    categories_by_domain: Mapping[str, xr.DataArray],
) -> pd.DataFrame:
    tables = {
        name: classifier.against_the_holes(categories_by_domain[name], resource.of(name))
        for name, classifier in classifier_by_domain.items()
    }
    return pd.concat(tables, names=["domain"]).reset_index() if tables else pd.DataFrame()


@derived
def section_tonnes(
    *,
    data: SampleSet,
    resource: Blocks,
    samples_by_domain: Mapping[str, pd.DataFrame],
    weights_by_domain: Mapping[str, pd.DataFrame],
) -> pd.DataFrame:
    rows = {}
    for name, samples in samples_by_domain.items():
        shares = weights_by_domain[name]["thickness"].groupby(samples["hole"]).sum()
        sections = data.sections[data.sections["domain"] == name]
        rows[name] = tonnes_by_rule(sections, shares, resource.of(name).summary()["tonnes"].sum())
    table = pd.DataFrame.from_dict(rows, orient="index")
    table.loc[ALL_DOMAINS] = table.sum()
    return table.reset_index(names="domain")


@derived
def scenario_statements(
    *, study: Study, load: Callable[..., Any], load_of_scenario: Callable[..., Any]
) -> pd.DataFrame:
    return _of_every_scenario("statement", study, load, load_of_scenario)


@derived
def scenario_curves(*, study: Study, load: Callable[..., Any], load_of_scenario: Callable[..., Any]) -> pd.DataFrame:
    return _of_every_scenario("grade_tonnage", study, load, load_of_scenario)


def _of_every_scenario(name: str, study: Study, load: Any, load_of_scenario: Any) -> pd.DataFrame:
    tables = {"Base case": load(name)}
    tables |= {scenario: load_of_scenario(number, name) for number, scenario in enumerate(study.scenarios)}
    return pd.concat(tables, names=["scenario"]).reset_index("scenario").reset_index(drop=True)


@derived
def comparison(
    *,
    study: Study,
    inputs: Inputs,
    fact: Callable[[str], Any],
    data: SampleSet,
    load: Callable[..., Any],
) -> Comparison:
    """With the earlier run that the study names."""
    earlier = read_run(lambda name: inputs.path(earlier_file(study, name)), "The earlier run")
    record = {name: fact(name) for name in ("study", "inputs", "versions")}
    tables = [pd.DataFrame(load(name) if data.has_tonnes else None) for name in ("statement", "totals", "blocks")]
    return Comparison(earlier, RunResults(record, *tables))
