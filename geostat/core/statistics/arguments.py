"""What the library's calls are given, checked and brought to one form."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from geostat.core.errors import InputError, counted, listing
from geostat.core.geometry.points import doubt_headers, numeric_columns, positions
from geostat.core.statistics.summary import present

Names: TypeAlias = str | Sequence[str]
Weights: TypeAlias = Any
"""None, a column's name, a value for each row, or a DataFrame with a column for each variable."""


def names_of(variables: Names) -> list[str]:
    return [variables] if isinstance(variables, str) else list(variables)


def checked_variables(samples: pd.DataFrame, variables: Names) -> list[str]:
    """The variables, which must be columns that hold numbers."""
    if not isinstance(samples, pd.DataFrame):
        raise InputError(f"The samples must be a DataFrame, as from `composite`; got {type(samples).__name__}.")
    names = names_of(variables)
    if not names:
        raise InputError("Name at least one variable.")
    columns = numeric_columns(samples, names).T
    if empty := [name for name, column in zip(names, columns, strict=True) if np.isnan(column).all()]:
        raise InputError(f"No sample has a value of {listing(empty)}.")
    for name in names:
        coded = samples[name].isin(MISSING_NUMBERS)
        if coded.any() and not (samples[name][~coded] < 0).any():
            raise InputError(
                f"{name} is {samples[name][coded].iloc[0]:g} in {counted(int(coded.sum()), 'row')}. "
                "If that means no value, make it NaN."
            )
    return names


def with_holes(samples: pd.DataFrame) -> pd.DataFrame:
    """Numbered from 0. Without a `hole` column, the samples at one place in plan are a hole."""
    doubt_headers(samples)
    samples = samples.reset_index(drop=True)
    places = np.unique(positions(samples, 2), axis=0, return_inverse=True)[1]
    return samples if "hole" in samples else samples.assign(hole=places)


def fingerprint(samples: pd.DataFrame) -> str:
    """Of which place has which label, in any order."""
    return str(pd.util.hash_pandas_object(samples.filter(["x", "y", "z"])).to_numpy().sum())


def weight_table(samples: pd.DataFrame, variables: Sequence[str], weights: Weights) -> pd.DataFrame:
    """A column for each variable, on the samples' index."""
    if isinstance(weights, str):
        weights = numeric_columns(samples, [weights])[:, 0]
    if getattr(weights, "attrs", {}).get("of") not in (None, fingerprint(samples)):
        raise InputError("These weights were made for other samples, or before they were renumbered. Decluster again.")
    if isinstance(weights, pd.Series | pd.DataFrame) and not weights.index.equals(samples.index):
        if not (weights.index.is_unique and samples.index.isin(weights.index).all()):
            raise InputError("The weights are not on the samples' index. Decluster these very samples.")
        weights = weights.loc[samples.index]
    if isinstance(weights, pd.DataFrame):
        values = numeric_columns(weights, variables)
    elif weights is None or np.shape(weights) == (len(samples),):
        column = np.ones(len(samples)) if weights is None else np.asarray(weights, dtype=float)
        values = np.column_stack([column] * len(variables))
    else:
        raise InputError(f"Give a weight for each of the {len(samples):,} samples; got the shape {np.shape(weights)}.")
    for name, column in zip(variables, values.T, strict=True):
        present(samples[name], column)
    return pd.DataFrame(np.where(samples[list(variables)].notna(), values, np.nan), samples.index, list(variables))


def one_weight(samples: pd.DataFrame, variables: Sequence[str], weights: Weights) -> Any:
    """For what is fitted to several variables at once."""
    return None if weights is None else weight_table(samples, variables, weights).mean(axis=1).to_numpy()


MISSING_NUMBERS = (
    *(-99.0, -999.0, -9999.0, -99999.0, -999999.0, -9999999.0, -99999999.0),
    *(-99.9, -99.99, -999.9, -999.99, -999.999, -9999.9, -9999.99),
    *(-999.25, -32767.0, -32768.0, -2147483648.0, -9966699.0),
)
