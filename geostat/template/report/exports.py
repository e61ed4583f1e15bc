"""The files that a run hands to other software. Each export returns their names, with what each holds."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.findings import Finding
from geostat.core.geometry.meshes import Mesh
from geostat.mining.blocks.blocks import SIMULATED, Blocks
from geostat.mining.blocks.codes import codes_of
from geostat.mining.blocks.regular import category_solids, regular_model
from geostat.mining.blocks.totals import without_kriging_record
from geostat.mining.categories.validation import Validation
from geostat.mining.checks.verdicts import Verdict
from geostat.mining.files.block_models import write_block_model
from geostat.mining.files.projection import system
from geostat.mining.files.runs import write_workbook
from geostat.mining.files.wireframes import write_mesh
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.pits.pits import Pits
from geostat.mining.stopes.stopes import Stopes
from geostat.plot.labels import Labels
from geostat.template.report.gis_exports import export_maps
from geostat.template.report.registry import derived, export
from geostat.template.report.result_files import ResultFiles, numbered
from geostat.template.report.run_diff import Comparison
from geostat.template.report.sample_files import desurveyed_assays, weighted_composites
from geostat.template.report.seam_text import PUBLISHED
from geostat.template.study import settings
from geostat.template.study.schema.study import Study

Links = dict[str, str]
ByDomain = Mapping[str, pd.DataFrame]
_FORMATS = {".gslib": "GSLIB", ".nc": "NetCDF", ".vtu": "VTK", ".omf": "Open Mining Format"}
CONTENTS = {
    "statement": "the statement, unrounded",
    "statement_by_method": "the statement of the pit, and of what is underground",
    "statement_by_zone": "the statement of each zone",
    "statement_by_depth": "the statement of each band of depth",
    "working_sections": "each ply and parting, with what became of its working section",
    "section_tonnes": "what each rule of the working section adds or removes",
    "washability": "the cumulative yield and the product at each cut density",
    "statement_simulated": "the same statement from the realizations",
    "waterfall": "what is left after each cut-off and constraint",
    "sensitivity": "the statement at other cut-offs and prices",
    "nested_pits": "the shell at each revenue factor",
    "pits": "each realization's own pit, and what it has in the reporting shell",
    "qaqc_standards": "each standard's bias and failures",
    "qaqc_blanks": "the blanks' failures",
    "qaqc_duplicates": "the precision of each type of duplicate",
    "qaqc_campaigns": "the bias between campaigns and between drill types, on nearby pairs",
    "stopes": "each stope, with its probability of paying",
    "diluted": "the statement with dilution and recovery",
    "grade_tonnage": "the grade-tonnage curves",
    "realizations": "the whole model's totals in each realization",
    "benches": "tonnes by bench",
    "blocks": "the block model",
    "blocks_regular": "the block model with one row for each block, whatever its domains",
    "assays": "the assays, desurveyed, with their domains",
    "composites": "the composites, with their caps and their declustering weights",
    "densities": "the measured densities, by domain and zone",
    "categories_checked": "the stated categories against the drilling",
    "audit_by_domain": "the other model beside ours, in place",
    "audit_statement": "the other model's statement beside ours",
    "scenarios": "the statement under each scenario",
    "scenario_curves": "the grade-tonnage curves under each scenario",
    "estimators": "the estimators side by side",
    "verdicts": "every check of the validation",
    "drill_spacing": "the error on each trial grid",
    "next_holes": "the proposed holes",
    "spacing_needed": "the spacing that is drilled, and that each category needs",
    "grades_by_category": "each category's grades by four methods",
    "grades_by_bench": "each bench's grades by four methods",
    "extrapolated": "the stated tonnes beyond the holes, in plan and in depth",
    "intercepts": "what each hole says of each seam, with its vertical and true thickness",
    "findings": "every finding",
    "coordinates": "the coordinate system and the unit of length of each kind of file",
    "changes": "the earlier statement beside this one",
    "changes_waterfall": "the steps from the earlier statement to this one",
    "changes_inputs": "the inputs, keys and software that differ from the earlier run's",
}
SAVED_AS = {"realizations": "totals", "pits": "pits by realization"}
SAVED_AS |= {name: name.replace("_", " ") for name in CONTENTS if name.startswith("statement_")}
"""A table that is published is saved too: under its own name, unless it is here."""
_SHEETS = "statement diluted grade_tonnage benches scenarios statement_by_method waterfall sensitivity nested_pits pits"
_SHEETS += " stopes statement_by_depth statement_by_zone statement_simulated audit_by_domain audit_statement"

export["maps"] = export_maps


@export
def block_model(
    blocks: pd.DataFrame, *, study: Study, domains: list[str], ground: Ground, labels: Labels, files: ResultFiles
) -> Links:
    """Gridded files for each domain. A study with no tonnes also gets its tables here, some as their headers alone."""
    if blocks["tonnes"].isna().all():
        tonnes, variables = ["tonnes", "tonnes_p05", "tonnes_p95"], list(study.variables)
        files.write_table("statement", pd.DataFrame(columns=["domain", "category", "volume_m3", *tonnes, *variables]))
        files.write_table("realizations", pd.DataFrame(columns=["realization", "domain", "tonnes", *variables]))
        curves = ["domain", "category", "variable", "cutoff", "keeps", *tonnes, "grade"]
        files.write_table("grade_tonnage", pd.DataFrame(columns=curves))
        files.write_table("blocks", blocks)
    grid, lens, links = ground.blocks, ground.attitude, {}
    if lens:
        x, y, z = lens.placed(blocks[["x", "y"]].to_numpy()).T
        blocks = blocks.assign(real_x=x, real_y=y, real_z=z)
    blocks = blocks.assign(category=codes_of(blocks["category"]))
    if study.resources.estimate == SIMULATED:
        blocks = without_kriging_record(blocks)
    title = files.titled("block model").capitalize()
    for domain, (ending, whose) in numbered(domains).items():
        rows = blocks[blocks["domain"] == domain].dropna(axis=1, how="all")
        rows = rows.drop(columns=["x", "y", "z", "dx", "dy", "dz", "domain"], errors="ignore")
        columns = {name: grid.spread(rows[name].to_numpy(dtype=np.float64), rows.index.to_numpy()) for name in rows}
        units = {name: labels.of_column(name) for name in columns}
        stem, plane = files.folder / f"blocks{ending}", lens.plane if lens else None
        for path in write_block_model(stem, grid, columns, title, plane, settings.projection(study), units):
            links[f"results/{path.name}"] = f"the block model{whose} as {_FORMATS[path.suffix]}"
    return links


@export
def regular_blocks(blocks: pd.DataFrame, *, files: ResultFiles, resource: Blocks | None = None) -> Links:
    """With a volume's categories as solids."""
    if resource is None:
        return {}
    model, links = regular_model(blocks, resource.grid, resource.deposit.grades, resource.deposit.metres), {}
    files.write_table("blocks_regular", model)
    for name, mesh in category_solids(model, resource.grid).items() if resource.grid.ndim == 3 else ():
        for path in write_mesh(files.folder / f"category-{name}", mesh, files.titled(name)):
            links[f"results/{path.name}"] = (
                f"all that is {name.capitalize()} or better, as a solid in {path.suffix[1:].upper()}"
            )
    return links


@export
def samples(
    *,
    data: SampleSet,
    located_by_domain: ByDomain,
    samples_by_domain: ByDomain,
    weights_by_domain: ByDomain,
    files: ResultFiles,
    assays: pd.DataFrame | None = None,
) -> Links:
    files.write_table("composites", weighted_composites(located_by_domain, samples_by_domain, weights_by_domain))
    if assays is not None:
        files.write_table("assays", desurveyed_assays(assays, data))
    return {}


@export
def shapes(
    *,
    domains: list[str],
    median_shapes: Mapping[str, Mesh],
    files: ResultFiles,
    pits: Pits | None = None,
    mineable_shapes: Stopes | None = None,
) -> Links:
    links = {}
    if mineable_shapes and len((stated := mineable_shapes.mesh()).triangles):
        for path in write_mesh(files.folder / "stopes", stated, files.titled("stopes")):
            links[f"results/{path.name}"] = f"the stopes that are stated, as solids in {path.suffix[1:].upper()}"
    if pits and len((shell := pits.mesh()).triangles):
        for path in write_mesh(files.folder / "pit", shell, files.titled("pit shell")):
            links[f"results/{path.name}"] = f"the reporting shell as {path.suffix[1:].upper()}"
    for domain, (ending, whose) in numbered(domains).items():
        if domain in median_shapes and len(median_shapes[domain].triangles):
            for path in write_mesh(
                files.folder / f"solid{ending}", median_shapes[domain], files.titled("median shape")
            ):
                what = f"the median shape{whose} as {path.suffix[1:].upper()}"
                links[f"results/{path.name}"] = f"{what}: for viewing, since no tonnes come from it"
    return links


@export
def changes(compared: Comparison, *, files: ResultFiles) -> Links:
    paths = [files.write_table(Path(name).stem, table) for name, table in compared.tables().items()]
    return {f"results/{path.name}": CONTENTS[path.stem] for path in paths}


@derived
def domain_tables(
    *,
    data: SampleSet,
    estimators_by_domain: ByDomain,
    verdicts_by_domain: Mapping[str, list[Verdict]],
    errors_by_spacing_by_domain: ByDomain,
    next_holes_by_domain: ByDomain,
    spacing_needed_by_domain: ByDomain,
    category_grades_by_domain: Mapping[str, Validation],
    measured_densities: pd.DataFrame | None,
) -> dict[str, pd.DataFrame]:
    """Those that each domain has a part of."""
    parts = {
        "estimators": {name: rows.rename_axis("method").reset_index() for name, rows in estimators_by_domain.items()},
        "verdicts": {
            name: pd.DataFrame([asdict(verdict) | {"verdict": verdict.outcome} for verdict in verdicts])
            for name, verdicts in verdicts_by_domain.items()
        },
        "drill_spacing": errors_by_spacing_by_domain,
        "next_holes": next_holes_by_domain,
        "spacing_needed": {
            name: own.rename_axis("ground").reset_index() for name, own in spacing_needed_by_domain.items()
        },
        "grades_by_category": {name: own.by_category for name, own in category_grades_by_domain.items()},
        "grades_by_bench": {name: own.by_bench for name, own in category_grades_by_domain.items() if len(own.by_bench)},
    }
    joined = {name: pd.concat(rows, names=["domain"]).reset_index("domain") for name, rows in parts.items() if rows}
    if measured_densities is not None:
        joined["densities"] = measured_densities
    if "drilled" in data.intercepts:
        joined["intercepts"] = data.intercepts.filter(PUBLISHED)
    return joined


@export
def tables(
    findings: list[Finding],
    *,
    study: Study,
    domain_tables: dict[str, pd.DataFrame],
    load: Callable[..., Any],
    results_so_far: Callable[[], list[str]],
    files: ResultFiles,
) -> Links:
    """The domains' tables, the findings, and the workbook. The links are to every table."""
    columns = ["severity", "code", "table", "row", "hole", "message"]
    own = domain_tables | {"findings": pd.DataFrame(map(asdict, findings), columns=columns).astype({"row": "Int64"})}
    own["coordinates"] = _coordinates(study)
    for name, table in own.items():
        files.write_table(name, table)
    earlier = {name: load(SAVED_AS.get(name, name), default=()) for name in (*_SHEETS.split(), "realizations")}
    sheets = {name: files.as_published(table) for name, table in (earlier | own).items() if len(table)}
    write_workbook(files.folder / "tables.xlsx", sheets)
    written = [Path(name).stem for name in results_so_far() if name.endswith(".csv")]
    contents = {name: what for name, what in CONTENTS.items() if name in written}
    contents |= {name: "a table that the author added" for name in written if name not in CONTENTS}
    links = {f"results/{name}.csv": what for name, what in contents.items()}
    return links | {"results/tables.xlsx": "every table but the block model, as an Excel workbook"}


def _coordinates(study: Study) -> pd.DataFrame:
    projection, unit = settings.projection(study), study.data.length_unit
    named = system(projection.crs).name if projection.crs else "the grid of the study's tables"
    rows: list[tuple[str, ...]] = [("tables, block models and solids", named, unit, unit)]
    if projection.crs:
        rows.append(("layers.gpkg and maps/", named, projection.unit_in(None), unit))
    return pd.DataFrame(rows, columns=["files", "system", "x_and_y", "other_lengths"])
