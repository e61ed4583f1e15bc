"""Capping high values, and what that removes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.errors import InputError, require_choice
from geostat.core.showing import Shown
from geostat.core.statistics.arguments import Weights, checked_variables, weight_table
from geostat.core.statistics.summary import present, weighted_quantiles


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


@dataclass(frozen=True, eq=False, repr=False)
class Capping(Shown):
    samples: pd.DataFrame
    table: pd.DataFrame
    before: pd.DataFrame


def cap(
    samples: pd.DataFrame, caps: Mapping[str, Any], *, weights: Weights = None, accumulate: Sequence[str] = ()
) -> Capping:
    """Lower the highest values to a top cut, and say how much metal that removes.

    Parameters
    ----------
    caps
        For each variable a value, `{"percentile": 99}`, or `{"deviations": 3}` above the mean.
    accumulate
        Variables that are capped as grade times `thickness`.

    Returns
    -------
    The capped `samples`, and a `table` of what each cap removes.

    Examples
    --------
    >>> capped = gs.cap(pd.DataFrame({"Au": [1.0, 3.0, 16.0]}), {"Au": 6})
    >>> capped.samples["Au"].tolist(), round(capped.table["content removed (%)"].item())
    ([1.0, 3.0, 6.0], 50)
    """
    names, rules = checked_variables(samples, list(caps)) if caps else [], {}
    for name, given in caps.items():
        rule = dict(given) if isinstance(given, Mapping) else {"value": given}
        if len(rule) != 1 or not np.isfinite(next(iter(rule.values()))) or not 1 < rule.get("percentile", 100) <= 100:
            raise InputError(
                f"Cap {name} at one value, percentile (such as 99) or number of deviations; got {given!r}."
            )
        require_choice(next(iter(rule)), ("value", "percentile", "deviations"), "kind of cap")
        rules[name] = Cap(**rule)
    shares = weight_table(samples, names, weights) if names else pd.DataFrame()
    capped, table = cap_samples(samples, rules, shares, dict.fromkeys(accumulate, "thickness"))
    if names:
        capped.attrs["capped"] = [*samples.attrs.get("capped", ()), *names]
    return Capping(capped, table, samples)


def capped_variables(samples: pd.DataFrame, before: pd.DataFrame) -> list[str]:
    """Those that `cap` has capped, and those whose highest value has been lowered in another way."""
    names = list(samples.attrs.get("capped", ()))
    kept = before.reindex(samples.index)
    if np.array_equal(kept[["x", "y"]], samples[["x", "y"]]):
        numbers = kept.select_dtypes("number").columns.intersection(samples.columns)
        names += [name for name in numbers if samples[name].max() < kept[name].max()]
    return list(dict.fromkeys(names))
