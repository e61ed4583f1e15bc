"""The files that a run hands to other software."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd

from geostat.core.geometry.grid import Grid
from geostat.mining.blocks.codes import NAMES
from geostat.mining.files.block_models import write_block_model
from geostat.mining.files.results import write_workbook
from geostat.mining.files.wireframes import write_mesh
from geostat.template.report.seam_text import PUBLISHED
from geostat.template.runner.chapter_run import Run

_FORMATS = {".gslib": "GSLIB", ".nc": "NetCDF", ".vtu": "VTK", ".omf": "Open Mining Format"}
CONTENTS = {
    "statement": "the statement, unrounded",
    "statement_by_method": "the statement of the pit, and of what is underground",
    "waterfall": "what is left after each limit",
    "sensitivity": "the statement at other cut-offs and prices",
    "nested_pits": "the shell at each revenue factor",
    "pits": "each realization's own pit, and what it has in the reporting shell",
    "diluted": "the statement with dilution and recovery",
    "grade_tonnage": "the grade-tonnage curves",
    "realizations": "the whole model's totals in each realization",
    "benches": "tonnes by bench",
    "blocks": "the block model",
    "scenarios": "the statement under each scenario",
    "estimators": "the estimators side by side",
    "verdicts": "every check of the validation",
    "drill_spacing": "the error on each trial grid",
    "next_holes": "the proposed holes",
    "intercepts": "what each hole says of each seam, with its vertical and true thickness",
    "findings": "every finding",
}
CHANGES = {
    "changes.csv": "the earlier statement beside this one",
    "changes_waterfall.csv": "the steps from the earlier statement to this one",
    "changes_inputs.csv": "the inputs, keys and software that differ from the earlier run's",
}
# Tables that earlier chapters published, with the names they saved them under.
EARLIER_TABLES = {name: name for name in ("statement", "diluted", "grade_tonnage", "benches", "scenarios")}
EARLIER_TABLES |= {name: name for name in ("statement_by_method", "waterfall", "sensitivity", "nested_pits", "pits")}
EARLIER_TABLES["realizations"] = "totals"


def gathered_tables(run: Run) -> dict[str, pd.DataFrame]:
    """The tables that each domain has its own part of."""
    verdicts = {
        name: pd.DataFrame([asdict(v) | {"verdict": v.outcome} for v in each])
        for name, each in run.load_each("verdicts").items()
    }
    parts = {
        "estimators": {
            name: each.rename_axis("method").reset_index() for name, each in run.load_each("estimators").items()
        },
        "verdicts": verdicts,
        "drill_spacing": run.load_each("errors by spacing"),
        "next_holes": run.load_each("next holes"),
    }
    picks = run.load("data").intercepts
    drilled = {"intercepts": picks.filter(PUBLISHED)} if "drilled" in picks else {}
    return {name: _by_domain(tables) for name, tables in parts.items() if tables} | drilled


def kriged_blocks(run: Run) -> pd.DataFrame:
    """Publish the block model of a study with no tonnes, and the other fixed tables with their headers alone."""
    tables = []
    for domain, nodes in run.load_each("nodes").items():
        table = nodes.centres().assign(
            domain=domain, dx=nodes.blocks.cell[0], dy=nodes.blocks.cell[1], tonnes=np.nan, category=NAMES[0]
        )
        for name, kriged in run.load("kriged", domain).items():
            table = table.assign(**dict.fromkeys([name, f"{name}_p05", f"{name}_p95"], np.nan))
            table = table.assign(
                **{f"{name}_kriged": kriged["estimate"].values, f"{name}_error": np.sqrt(kriged["variance"].values)}
            )
        tables.append(table.set_axis(nodes.block_cells)[nodes.inside])
    tonnes, variables = ["tonnes", "tonnes_p05", "tonnes_p95"], list(run.study.variables)
    run.publish("statement.csv", pd.DataFrame(columns=["domain", "category", "volume_m3", *tonnes, *variables]))
    run.publish("realizations.csv", pd.DataFrame(columns=["realization", "domain", "tonnes", *variables]))
    run.publish(
        "grade_tonnage.csv",
        pd.DataFrame(columns=["domain", "category", "variable", "cutoff", "keeps", *tonnes, "grade"]),
    )
    run.publish("blocks.csv", pd.concat(tables))
    return pd.concat(tables)


def _by_domain(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One table from one for each domain."""
    return pd.concat(tables, names=["domain"]).reset_index("domain")


def export_blocks(run: Run, grid: Grid, blocks: pd.DataFrame) -> dict[str, str]:
    """A set of gridded files for each domain, numbered if there are several. Returns their links."""
    title = "Synthetic block model" if run.study.synthetic else "Block model"
    links, lens = {}, run.load("ground").attitude
    if lens:
        blocks = blocks.assign(
            **dict(zip(("real_x", "real_y", "real_z"), lens.placed(blocks[["x", "y"]].to_numpy()).T, strict=True))
        )
    for number, domain in enumerate(run.domains, 1):
        rows = blocks[blocks["domain"] == domain].assign(category=lambda table: table["category"].map(NAMES.index))
        values = rows.drop(columns=["x", "y", "z", "dx", "dy", "dz", "domain"], errors="ignore").dropna(
            axis=1, how="all"
        )
        columns = {name: grid.spread(values[name].to_numpy(dtype=np.float64), rows.index.to_numpy()) for name in values}
        several = len(run.domains) > 1
        for path in write_block_model(
            run.result_path(f"blocks-{number}" if several else "blocks"), grid, columns, title, lens and lens.plane
        ):
            run.note_written(path)
            links[f"results/{path.name}"] = (
                f"the block model{f' of {domain}' if several else ''} as {_FORMATS[path.suffix]}"
            )
    return links


def export_shapes(run: Run) -> dict[str, str]:
    links, several = {}, len(run.domains) > 1
    if (pit := run.load("pit", default=None)) is not None and len(pit.triangles):
        for path in write_mesh(run.result_path("pit"), pit, "synthetic " * run.study.synthetic + "pit shell"):
            run.note_written(path)
            links[f"results/{path.name}"] = f"the reporting shell as {path.suffix[1:].upper()}"
    for domain, mesh in run.load("median shapes", default={}).items():
        stem = run.result_path("solid" + f"-{run.domains.index(domain) + 1}" * several)
        for path in (
            write_mesh(stem, mesh, "synthetic " * run.study.synthetic + "median shape") if len(mesh.triangles) else ()
        ):
            run.note_written(path)
            what = f"the median shape{f' of {domain}' * several}"
            links[f"results/{path.name}"] = (
                f"{what} as {path.suffix[1:].upper()}: for viewing, since no tonnes come from it"
            )
    return links


def export_workbook(run: Run, tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    path, mark = run.result_path("tables.xlsx"), {"data": "synthetic"} if run.study.synthetic else {}
    write_workbook(
        path, {name: run.in_real_coordinates(table).assign(**mark) for name, table in tables.items() if len(table)}
    )
    run.note_written(path)
    return {"results/tables.xlsx": "every table but the block model, as an Excel workbook"}
