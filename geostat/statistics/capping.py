"""Capping high values, and what that removes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geostat.statistics.summary import present, weighted_quantiles


@dataclass(frozen=True)
class Cap:
    """One of: a value, a percentile, or the mean plus so many standard deviations (of the unweighted samples)."""

    value: float | None = None
    percentile: float | None = None
    deviations: float | None = None

    def level(self, values: pd.Series) -> float:
        if self.value is not None:
            return self.value
        if self.percentile is not None:
            return float(weighted_quantiles(values, self.percentile / 100))
        return float(values.mean() + (self.deviations or 0) * np.nan_to_num(values.std()))


def cap_samples(
    samples: pd.DataFrame, caps: Mapping[str, Cap], weights: pd.DataFrame, multipliers: Mapping[str, str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The capped samples, and a row for each cap with the share of the content that it removes.

    A variable named in `multipliers` is capped as an accumulation: times that column, and divided back.
    """
    capped, rows = samples.copy(), {}
    for name, cap in caps.items():
        multiplier = samples[multipliers[name]] if name in multipliers else 1.0
        working = samples[name] * multiplier
        level = cap.level(working)
        capped[name] = samples[name].mask(working > level, level / multiplier)
        mass = weights[name] * (samples["thickness"].fillna(0) if "thickness" in samples else 1.0)
        before, shares = present(samples[name], mass)
        rows[name] = {
            "cap": level,
            "on": "accumulation" if name in multipliers else "value",
            "samples capped": int((working > level).sum()),
            "content removed (%)": 100 * (1 - (shares @ capped[name].dropna()) / (shares @ before)),
        }
    return capped, pd.DataFrame.from_dict(rows, orient="index")
