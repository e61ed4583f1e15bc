"""Declustering, top cuts and the description of samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from geostat.errors import InputError
from geostat.geometry.spacing import HEIGHT_COUNTS, sparse_spacing
from geostat.library.arguments import Names, Weights, chosen, fingerprint, valued, weight_table, with_holes
from geostat.library.layouts import Layout
from geostat.showing import Shown
from geostat.statistics import lognormal, relations, summary
from geostat.statistics.capping import Cap, cap_samples
from geostat.statistics.declustering import declustering_weights


def decluster(
    samples: pd.DataFrame,
    variable: Names,
    *,
    method: Literal["ground", "cells", "polygons", "none"] | None = None,
    layout: Layout | None = None,
    cell: float | None = None,
    height: float | None = None,
) -> pd.Series | pd.DataFrame:
    """Weights that keep crowded samples from speaking for more ground than they sample.

    Parameters
    ----------
    variable
        One name, for a Series on the samples' index; or a list, for a DataFrame. The weights have a mean of 1, and are
        NaN where a sample has no value.
    method
        With `cells`, each occupied cell has one vote. With `polygons` a sample weighs the area nearest to it, and with
        `ground` the part of the `layout` nearest to it. The default is `ground` with a layout, and else `cells`.
    cell, height
        Of the cells. By default the spacing of the sparse holes, and a fifth of that.

    Examples
    --------
    >>> samples = pd.DataFrame({"x": [0, 0.001, 100], "y": 0, "Au": [9, 7, 2]})
    >>> gs.decluster(samples, "Au", cell=10).round(2).tolist()
    [0.75, 0.75, 1.5]
    """
    names, rows = valued(samples, variable), with_holes(samples)
    method = chosen(method or ("ground" if layout else "cells"), ("ground", "cells", "polygons", "none"), "method")  # type: ignore[assignment]
    if method == "ground" and layout is None:
        raise InputError("Declustering by the ground needs a `layout`, from `lay_out_blocks`.")
    if layout:
        layout.require_dimensions_of(samples)
    cell, height = declustering_cell(rows, cell, height)
    parts = layout.parts if layout and layout.fills_its_nodes else None
    outline, walled = (layout.outline, layout.walled) if layout else (None, False)
    weights = declustering_weights(rows, names, str(method), cell, height, outline, parts, walled)
    weights = weights.set_axis(samples.index)
    weights.attrs = {"of": fingerprint(samples)}
    return weights[variable].rename("weight") if isinstance(variable, str) else weights


def declustering_cell(samples: pd.DataFrame, cell: float | None, height: float | None) -> tuple[float, float]:
    if not all(each is None or each > 0 for each in (cell, height)):
        raise InputError(f"A cell's size and its height must be above zero; got {cell!r} and {height!r}.")
    cell = cell or float(f"{sparse_spacing(with_holes(samples)):.2g}")
    return cell, height or cell / HEIGHT_COUNTS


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
    names, rules = valued(samples, list(caps)) if caps else [], {}
    for name, given in caps.items():
        rule = dict(given) if isinstance(given, Mapping) else {"value": given}
        if len(rule) != 1 or not np.isfinite(next(iter(rule.values()))) or not 1 < rule.get("percentile", 100) <= 100:
            raise InputError(
                f"Cap {name} at one value, percentile (such as 99) or number of deviations; got {given!r}."
            )
        chosen(next(iter(rule)), ("value", "percentile", "deviations"), "kind of cap")
        rules[name] = Cap(**rule)
    shares = weight_table(samples, names, weights) if names else pd.DataFrame()
    capped, table = cap_samples(samples, rules, shares, dict.fromkeys(accumulate, "thickness"))
    if names:
        capped.attrs["capped"] = [*samples.attrs.get("capped", ()), *names]
    return Capping(capped, table, samples)


@dataclass(frozen=True, eq=False, repr=False)
class Description(Shown):
    samples: pd.DataFrame
    weights: pd.DataFrame

    @property
    def variables(self) -> list[str]:
        return list(self.weights)

    @property
    def table(self) -> pd.DataFrame:
        table = summary.summarise(self.samples, self.variables, self.weights)
        table.insert(1, "plain mean", self.samples[self.variables].mean())
        return table.rename(columns={"least": "minimum", "most": "maximum"})

    def normality(self) -> pd.DataFrame:
        """The Anderson-Darling test, unweighted."""
        return summary.normality(self.samples, self.variables)

    def lognormal_fits(self) -> pd.DataFrame:
        """Sichel's mean of each skewed grade, unweighted, with its 90 % limits."""
        return lognormal.lognormal_fits(self.samples, [name for name in self.variables if name != "thickness"])

    def regressions(self) -> pd.DataFrame:
        """Of each variable on the first."""
        return relations.regressions(self.samples, self.variables[1:], on=self.variables[0])


def describe(samples: pd.DataFrame, variables: Names, *, weights: Weights = None) -> Description:
    """The weighted statistics of each variable.

    Returns
    -------
    Its `table`, `normality()`, `lognormal_fits()` and `regressions()`. It plots histograms, or the `kind`
    `probability`, `scatter` or `map`.

    Examples
    --------
    >>> gs.describe(pd.DataFrame({"Au": [1, 5]}), "Au", weights=[3, 1]).table[["plain mean", "mean"]].values.tolist()
    [[3.0, 2.0]]
    """
    return Description(samples, weight_table(samples, valued(samples, variables), weights))
