"""The weighted statistics of samples."""

from dataclasses import dataclass

import pandas as pd

from geostat.core.showing import Shown
from geostat.core.statistics import lognormal, relations, summary
from geostat.core.statistics.arguments import Names, Weights, checked_variables, weight_table
from geostat.core.statistics.declustering import own_samples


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
        """Sichel's mean of each skewed grade, with its 90 % limits."""
        grades = [name for name in self.variables if name != "thickness"]
        return lognormal.lognormal_fits(self.samples, grades, self.weights)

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
    shares, own = weight_table(samples, checked_variables(samples, variables), weights), own_samples(samples)
    return Description(own, shares if own is samples else shares.loc[own.index])
