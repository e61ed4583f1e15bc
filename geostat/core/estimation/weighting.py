"""Estimates of a quality that adds up by another variable, as a washed coal's ash does by its yield."""

from collections.abc import Callable

import pandas as pd
import xarray as xr

from geostat.core.errors import InputError, require_choice


def weighted_estimate(
    estimate: Callable[[pd.DataFrame], xr.DataArray], samples: pd.DataFrame, variable: str, by: str, is_restricted: bool
) -> xr.DataArray:
    """The estimate of their product over that of `by`. Both take the same weights, which `by` thus multiplies."""
    if is_restricted:
        raise InputError(f"{variable} is weighted by {by}, so it takes no `high_grade` and no known mean.")
    amounts = samples[require_choice(by, samples, "variable")].where(samples[variable].notna())
    contents, totals = (estimate(samples.assign(**{variable: own})) for own in (amounts * samples[variable], amounts))
    return contents / totals.where(totals > 0)
