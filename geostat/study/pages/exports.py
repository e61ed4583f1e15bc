"""The files that a run hands to other software."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geostat.geometry.grid import Grid
from geostat.io.block_models import write_block_model
from geostat.io.results import write_workbook
from geostat.resources.categories import NAMES
from geostat.study.run import Run

_FORMATS = {".gslib": "GSLIB", ".nc": "NetCDF", ".vts": "VTK", ".omf": "Open Mining Format"}


def by_domain(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One table from one for each domain."""
    return pd.concat(tables, names=["domain"]).reset_index("domain") if tables else pd.DataFrame(columns=["domain"])


def export_blocks(run: Run, grid: Grid, blocks: pd.DataFrame) -> dict[str, str]:
    """A set of gridded files for each domain, numbered if there are several. Returns their links."""
    title = "Synthetic block model" if run.study.synthetic else "Block model"
    links = {}
    for number, domain in enumerate(run.domains, 1):
        rows = blocks[blocks["domain"] == domain].assign(category=lambda table: table["category"].map(NAMES.index))
        values = rows.drop(columns=["x", "y", "z", "dx", "dy", "dz", "domain"], errors="ignore").dropna(axis=1, how="all")
        columns = {name: grid.spread(values[name].to_numpy(dtype=np.float64), rows.index.to_numpy()) for name in values}
        several = len(run.domains) > 1
        for path in write_block_model(run.result_path(f"blocks-{number}" if several else "blocks"), grid, columns, title):
            run.note_written(path)
            links[f"results/{path.name}"] = f"the block model{f' of {domain}' if several else ''} as {_FORMATS[path.suffix]}"
    return links


def export_workbook(run: Run, tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    path, mark = run.result_path("tables.xlsx"), {"data": "synthetic"} if run.study.synthetic else {}
    write_workbook(path, {name: table.assign(**mark) for name, table in tables.items() if len(table)})
    run.note_written(path)
    return {"results/tables.xlsx": "every table but the block model, as an Excel workbook"}
