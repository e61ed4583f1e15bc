"""Conversions of coal quality. Moisture, ash and contents are in percent."""

from typing import TypeVar

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.core.errors import InputError, suggestion
from geostat.core.units import ENERGY, UNITS, names_of, unit_of

Values = TypeVar("Values", float, Array, pd.Series)

MJ_PER_KG = {name: UNITS[name].size for name in names_of(ENERGY)}


def calorific_unit(unit: str) -> str | None:
    return known.name if (known := unit_of(unit)) and known.quantity == ENERGY else None


def convert_calorific_value(values: Values, unit: str, to: str) -> Values:
    """Between MJ/kg, kJ/kg, kcal/kg and Btu/lb.

    Examples
    --------
    >>> round(convert_calorific_value(9000.0, "Btu/lb", "kcal/kg"))
    5000
    """
    for name in (unit, to):
        if calorific_unit(name) is None:
            raise InputError(f"{name!r} is no unit of calorific value. {suggestion(name, MJ_PER_KG)}")
    return values * (MJ_PER_KG[str(calorific_unit(unit))] / MJ_PER_KG[str(calorific_unit(to))])


def rebase_moisture(values: Values, moisture: Values | float, to: Values | float) -> Values:
    """X (100 - to) / (100 - moisture). It does not hold for density, nor for net calorific value.

    Examples
    --------
    >>> gs.rebase_moisture(18.0, moisture=10, to=0)
    20.0
    """
    _require_below_whole(moisture, to)
    rebased: Values = values * (100 - to) / (100 - moisture)
    return rebased


def dry_ash_free(values: Values, moisture: Values | float, ash: Values | float) -> Values:
    """X 100 / (100 - moisture - ash).

    Examples
    --------
    >>> gs.dry_ash_free(30.0, moisture=10, ash=30)
    50.0
    """
    _require_below_whole(moisture, ash, moisture + ash)
    pure: Values = values * 100 / (100 - moisture - ash)
    return pure


def in_situ_density(density: Values, moisture: Values | float, in_situ_moisture: Values | float) -> Values:
    """The density in the ground, from one measured at another moisture (Preston & Sanders 1993).

    Examples
    --------
    >>> round(gs.in_situ_density(1.5, moisture=0, in_situ_moisture=20), 3)  # 100 t in 80 / 1.5 + 20 m3
    1.364
    """
    _require_below_whole(moisture, in_situ_moisture)
    return density * (100 - moisture) / (100 + density * (in_situ_moisture - moisture) - in_situ_moisture)


def _require_below_whole(*shares: Array | pd.Series | float) -> None:
    for share in shares:
        if np.any(np.less(share, 0)) or np.any(np.greater_equal(share, 100)):
            raise InputError(
                f"Moisture and ash, alone and together, must be from 0 to below 100 %; got {np.nanmax(share):g}."
            )
