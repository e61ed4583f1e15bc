"""Points of observation: whether a hole counts for a seam's quantity, for its quality, or for both."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geostat.core.errors import listing
from geostat.core.findings import Finding

RECOVERY = "core_recovery"
KINDS = ("both", "quantity", "quality", "neither")


class LeastRecovery(NamedTuple):
    """In percent of the seam's length."""

    quality: float = 95.0
    quantity: float = 0.0


def with_enough_core(
    picks: pd.DataFrame, variables: Sequence[str], least: LeastRecovery, table: str, findings: list[Finding]
) -> pd.DataFrame:
    """Without the qualities, and the thicknesses, that rest on too little core."""
    picks, recovered = picks.copy(), picks[RECOVERY].round(6)
    is_assayed = picks[list(variables)].notna().any(axis=1)
    losses = {
        "quality": (is_assayed & (recovered < least.quality), list(variables)),
        "thickness": (recovered < least.quantity, ["thickness", "true_thickness", "floor"]),
    }
    for what, (is_short, columns) in losses.items():
        for row in picks[is_short].to_dict("records"):
            message = f"Only {row[RECOVERY]:.3g} % of the seam's core was recovered, so its {what} is not used."
            findings.append(Finding("warning", "core-recovery", message, table, int(row["row"]), row["hole"]))
        picks.loc[is_short, columns] = np.nan
    if len(unknown := picks.loc[is_assayed & recovered.isna(), "hole"].unique()):
        message = f"{listing(unknown)}: no core recovery is given, so the assays are used as they are."
        findings.append(Finding("warning", "unknown-recovery", message, table))
    return picks


def counts_for(picks: pd.DataFrame, qualities: Sequence[str]) -> pd.Series:
    has_thickness, is_assayed = picks["thickness"].notna(), picks[list(qualities)].notna().any(axis=1)
    kinds = np.select([has_thickness & is_assayed, has_thickness, is_assayed], KINDS[:3], KINDS[3])
    return pd.Series(kinds, picks.index)
