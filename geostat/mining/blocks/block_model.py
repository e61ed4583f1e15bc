"""One row a block: the realizations summarised, beside the kriged estimate."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array, Columns, band, finite_mean, ratio
from geostat.core.geometry.grid import Grid
from geostat.mining.blocks.codes import NAMES
from geostat.mining.blocks.deposit import Deposit


def block_summary(deposit: Deposit, domain: str) -> pd.DataFrame:
    """Tonnes are the mean over realizations. Grades are weighted by them, so a pinch-out adds nothing."""
    parts = []
    for blocks in deposit.domains[domain].block_slices():
        columns = deposit.read(domain, slice(None), blocks)
        stated = deposit.stated(columns, [])["tonnes"]
        means = {name: values.mean(axis=0) for name, values in deposit.amounts(columns, columns["tonnes"] > 0).items()}
        part = {"tonnes": means["tonnes"]}
        for name in (*deposit.grades, *(name for name in ("thickness", "depth", "interburden") if name in columns)):
            part[name] = deposit.mean_of(name, means) if name in deposit.grades else finite_mean(columns[name])
            part[f"{name}_p05"], part[f"{name}_p95"] = band(columns[name])
        part |= {
            "volume_m3": means["volume"],
            "tonnes_within_limits": stated.mean(axis=0),
        }
        part["probability_within_limits"] = (stated > 0).mean(axis=0)
        shares = {"in_pit": deposit.prospects.in_pit, "probability_mined": deposit.prospects.chances}
        part |= {name: each[domain][blocks] for name, each in shares.items() if each}
        part |= {"floor": finite_mean(columns["floor"])} if "floor" in columns else {}
        part |= {"remaining": share_remaining(columns)} if "uncut" in columns else {}
        if "strip_ratio" in columns:
            part["strip_ratio"] = 1 / np.maximum(ratio(1, columns["strip_ratio"]).mean(axis=0), 1e-9)
        parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True)


def share_remaining(columns: Columns) -> Array:
    """Of each block's seam over the realizations, after the ground has cut it."""
    cut, uncut = (
        each.mean(axis=0, dtype=float) for each in (columns["thickness"] * columns["footprint"], columns["uncut"])
    )
    return np.where(uncut > 0, ratio(cut, uncut), columns["footprint"].mean(axis=0))


def block_table(
    grid: Grid, cells: Array, domain: str, summary: pd.DataFrame, codes: Array, kriged: Mapping[str, xr.Dataset]
) -> pd.DataFrame:
    """A domain's rows of the block model. Its index is the blocks' cells."""
    axes = "xyz"[: grid.ndim]
    table = pd.DataFrame(grid.centres(cells), columns=list(axes)).assign(domain=domain)
    table = table.assign(**{f"d{axis}": size for axis, size in zip(axes, grid.cell, strict=True)})
    table = table.assign(tonnes=summary["tonnes"], category=np.array(NAMES)[codes]).join(summary.drop(columns="tonnes"))
    for name in (column.removesuffix("_p95") for column in summary if column.endswith("_p95")):
        values = kriged[name]["estimate"].values if name in kriged else np.nan
        table.insert(table.columns.get_loc(f"{name}_p95") + 1, f"{name}_kriged", values)
    return table.set_axis(cells)
