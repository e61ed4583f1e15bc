"""Capping high values, and what that removes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.errors import InputError, require_choice
from geostat.core.showing import Shown
from geostat.core.statistics.arguments import Weights, checked_variables, weight_table
from geostat.core.statistics.declustering import own_samples
from geostat.core.statistics.summary import present, weighted_moments, weighted_quantiles

_OTHER_LEVELS = (0.5, 0.75, 1.5, 2.0)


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
    samples: pd.DataFrame,
    caps: Mapping[str, Cap],
    weights: pd.DataFrame,
    multipliers: Mapping[str, str],
    assays: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The capped samples, and a row for each cap with the share of the content that it removes.

    A variable named in `multipliers` is capped as an accumulation: times that column, and divided back.
    """
    capped, rows = samples.copy(), {}
    for name, cap in caps.items():
        multiplier = samples[multipliers[name]] if name in multipliers else 1.0
        working = samples[name] * multiplier
        own = own_samples(samples).index
        of_its_own = working[working.index.isin(own)]
        if assays is not None:
            of_its_own = own_assays(assays[assays["sample"].isin(own)])[name]
        level = cap.level(of_its_own)
        if assays is None:
            capped[name] = samples[name].mask(working > level, level / multiplier)
        else:
            capped[name] = _with_capped_assays(samples[name], assays, name, level)
        mass = weights[name] * (samples["thickness"].fillna(0) if "thickness" in samples else 1.0)
        before, shares = present(samples[name], mass)
        rows[name] = {
            "cap": level,
            "on": "assays" if assays is not None else "accumulation" if name in multipliers else "value",
            "samples capped": int((of_its_own > level).sum()),
            "content removed (%)": 100 * (1 - (shares @ capped[name].dropna()) / (shares @ before)),
        }
    return capped, pd.DataFrame.from_dict(rows, orient="index")


def own_assays(parts: pd.DataFrame) -> pd.DataFrame:
    """A row for each assay that is mostly in these samples, or makes most of one, as no sliver of a wall does."""
    is_mostly_inside = parts.groupby("assay")["share_of_assay"].transform("sum") >= 0.5
    makes_a_sample = parts["mass"] >= 0.5 * parts.groupby("sample")["mass"].transform("sum")
    return parts[is_mostly_inside | makes_a_sample].drop_duplicates("assay")


def _with_capped_assays(values: pd.Series, assays: pd.DataFrame, name: str, level: float) -> pd.Series:
    """Each sample keeps the share of its metal that its assays keep. One that has no assays is capped itself."""
    metal = pd.DataFrame({"kept": assays[name].clip(upper=level), "all": assays[name]}).mul(assays["mass"], axis=0)
    sums = metal.groupby(assays["sample"]).sum().reindex(values.index)
    shares = (sums["kept"] / sums["all"]).where(sums["kept"] < sums["all"], 1.0)
    return (values * shares).where(sums["all"].notna(), values.clip(upper=level))


def _statistics(values: pd.Series, weights: pd.Series) -> dict[str, float]:
    weights = weights.fillna(weights.mean()).fillna(1.0)
    mean, variance = weighted_moments(values, weights) if weights[values.notna()].sum() > 0 else (np.nan, np.nan)
    return {"count": int(values.count()), "mean": mean, "CV": variance**0.5 / (mean or np.nan), "maximum": values.max()}


@dataclass(frozen=True, eq=False, repr=False)
class Capping(Shown):
    samples: pd.DataFrame
    table: pd.DataFrame
    before: pd.DataFrame
    weights: pd.DataFrame | None = None
    accumulate: Sequence[str] = ()
    assays: pd.DataFrame | None = None

    def stages(self, variables: Sequence[str], assays: pd.DataFrame | None = None) -> pd.DataFrame:
        """Each variable's statistics: in the `assays`, in the `samples`, and `capped` if any variable is.

        `assays` are from `holes.assays_in(samples)`. Means are weighted by the mass that was assayed.
        """
        before = own_samples(self.before)
        masses = before.get("length", before.get("thickness", pd.Series(1.0, before.index)))
        rows = dict[str, dict[tuple[str, str], float]]()
        for name in variables:
            found = {}
            if assays is not None:
                parts = assays[assays["sample"].isin(before[name].dropna().index)].dropna(subset=name)
                by_assay = parts.groupby("assay").agg({name: "first", "mass": "sum"})
                found["assays"] = _statistics(by_assay[name], by_assay["mass"]) | {"count": len(own_assays(parts))}
                weights = parts.groupby("sample")["mass"].sum().reindex(before.index).fillna(masses)
            else:
                weights = masses
            found["samples"] = _statistics(before[name], weights)
            if len(self.table):
                capped = _statistics(self.samples.loc[before.index, name], weights)
                found["capped"] = capped | {"cap": self.table["cap"].get(name, np.nan)}
            rows[name] = {(stage, key): value for stage, own in found.items() for key, value in own.items()}
        return pd.DataFrame.from_dict(rows, orient="index")

    def other_caps(self) -> pd.DataFrame:
        """What each cap would remove at from half of its level to twice it, with the coefficient of variation left."""
        rows, multipliers = [], dict.fromkeys(self.accumulate, "thickness")
        for name, used in self.table.get("cap", {}).items():
            assert self.weights is not None
            for level in sorted({used, *(float(f"{used * times:.2g}") for times in _OTHER_LEVELS)}):
                capped, table = cap_samples(self.before, {name: Cap(level)}, self.weights, multipliers, self.assays)
                mean, variance = weighted_moments(capped[name], self.weights[name])
                rows.append({"variable": name, **table.loc[name], "CV": variance**0.5 / mean, "used": level == used})
        return pd.DataFrame(rows)


def cap(
    samples: pd.DataFrame,
    caps: Mapping[str, Any],
    *,
    weights: Weights = None,
    accumulate: Sequence[str] = (),
    assays: pd.DataFrame | None = None,
) -> Capping:
    """Lower the highest values to a top cut, and say how much metal that removes.

    Parameters
    ----------
    caps
        For each variable a value, `{"percentile": 99}`, or `{"deviations": 3}` above the mean.
    accumulate
        Variables that are capped as grade times `thickness`.
    assays
        To cap the raw assays instead, as if they had been composited after that: `holes.assays_in(samples)`.

    Returns
    -------
    The capped `samples`, a `table` of what each cap removes, `other_caps()` for what others would, and
    `stages()` for the statistics before and after.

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
    capped, table = cap_samples(samples, rules, shares, dict.fromkeys(accumulate, "thickness"), assays)
    if names:
        capped.attrs["capped"] = [*samples.attrs.get("capped", ()), *names]
    return Capping(capped, table, samples, shares, accumulate, assays)


def capped_variables(samples: pd.DataFrame, before: pd.DataFrame) -> list[str]:
    """Those that `cap` has capped, and those whose highest value has been lowered in another way."""
    names = list(samples.attrs.get("capped", ()))
    kept = before.reindex(samples.index)
    if np.array_equal(kept[["x", "y"]], samples[["x", "y"]]):
        numbers = kept.select_dtypes("number").columns.intersection(samples.columns)
        names += [name for name in numbers if samples[name].max() < kept[name].max()]
    return list(dict.fromkeys(names))
