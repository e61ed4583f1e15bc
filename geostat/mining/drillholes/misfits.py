"""Values that are possible alone, but do not belong with the rest of their column."""

import re

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geostat.core.errors import listing
from geostat.core.rounding import significant
from geostat.core.units import METRES, factor
from geostat.mining.drillholes.sheet import Sheet
from geostat.mining.files.headers import header_key

_NEVER_ZERO = re.compile(
    r"(raw)?(ash|moist(ure)?|vm|volatile(s|matter)|fc|fixedcarbon|cv|calorificvalue)(a[dr]b?|db?)?"
)
_OFTEN_ZERO = re.compile(
    r"yield|recov|^(au|ag|cu|zn|pb|ni|co|mo|sn|pt|pd|gold|silver|copper|zinc|lead|nickel|grade)(_|$)"
)
_FEWEST_VALUES, _FAR_FROM_ZERO = 10, 0.3
_FEWEST_IN_ANOTHER_UNIT, _GAP_BETWEEN_UNITS = 3, 10.0
# What is typed into a column of each unit, and how far the two groups' ratio may be from that of the units.
_OTHER_UNITS = {
    "%": {"ppm": 4.0, "fraction": 1.5},
    "ppm": {"%": 4.0, "ppb": 3.0},
    "g/t": {"%": 4.0, "ppb": 3.0},
    "ppb": {"ppm": 3.0},
    "MJ/kg": {"kcal/kg": 1.3, "Btu/lb": 1.3, "kJ/kg": 1.3},
    "kcal/kg": {"MJ/kg": 1.3},
}
_BELOW_THE_SURFACE = re.compile(
    r"(?i)below (the )?(surf|ground|collar|topo)|depth|bg[ls]\b|tvd|down|profund|teufe|tiefe"
)
_LEAST_STEP_METRES, _FLAT_DEGREES = 90.0, -10.0


def doubt_zeros(sheet: Sheet, name: str) -> None:
    """Where no other value comes near zero, it is likelier to stand for "not assayed"."""
    values = sheet.rows[name]
    zeros, others = values == 0, values[values > 0]
    if "thickness" in sheet.rows:
        zeros &= sheet.rows["thickness"] != 0
    if _OFTEN_ZERO.search(name.lower()) or name in sheet.rules.weighted_by.values() or others.empty:
        return
    are_apart = others.nunique() >= _FEWEST_VALUES and others.quantile(0.01) > _FAR_FROM_ZERO * others.median()
    if are_apart or _NEVER_ZERO.fullmatch(header_key(name)):
        message = f"{name} is 0 where no other value is under {others.min():.3g}. That may stand for not assayed."
        if sheet.ask(zeros, "zeros", message) == "missing":
            sheet.rows.loc[zeros, name] = np.nan


def doubt_mixed_units(sheet: Sheet, name: str, unit: str) -> None:
    """Whole holes that lie apart from the others by about the ratio of two units, with none in between."""
    values = sheet.rows[name][sheet.rows[name] > 0]
    holes = sheet.rows["hole"] if "hole" in sheet.rows else sheet.rows.index.to_series()
    medians = values.groupby(holes).median().sort_values()
    steps = medians / medians.shift()
    if unit not in _OTHER_UNITS or not steps.max() > _GAP_BETWEEN_UNITS:
        return
    is_high = holes.isin(medians.index[medians >= medians[steps.idxmax()]])
    for other, tolerance in _OTHER_UNITS[unit].items():
        ratio = factor(other, unit) or 1.0
        is_odd = (is_high if ratio < 1 else ~is_high) & (sheet.rows[name] > 0)
        odd, usual = values[is_odd], values[~is_odd]
        fits = abs(np.log(odd.median() * ratio / usual.median())) < np.log(tolerance)
        # Barren holes are all at the detection limit, and a few bonanza grades are no campaign.
        if fits and min(odd.nunique(), usual.nunique()) >= _FEWEST_IN_ANOTHER_UNIT and len(odd) >= 5:
            message = (
                f"{name} is typically {significant(odd.median())} in {listing(holes[is_odd].unique())}, and "
                f"{significant(usual.median())} in the others. The first may be in {other}, and not in {unit}."
            )
            if sheet.ask(is_odd, "mixed_units", message) == "convert":
                sheet.rows.loc[is_odd, name] *= ratio
            return


def doubt_heights(sheet: Sheet, header: str) -> None:
    if _BELOW_THE_SURFACE.search(header.replace("_", " ") + " " + sheet.table.units.get(header, "")):
        message = f"{header} is read as an elevation, which rises upward, but by its header it may be a depth."
        if sheet.ask(sheet.rows["z"] > 0, "depths_as_heights", message) == "negate":
            sheet.rows["z"] *= -1


def doubt_datums(collars: Sheet, lengths: pd.Series, dips: pd.Series) -> None:
    """Collars at two levels, with a step between them that no slope has. Holes are given by name.

    Holes from a mine's workings are like that too, but some are flat, or those from the surface reach their level.
    """
    rows, metres = collars.rows, METRES[collars.rules.length_unit]
    heights = rows["z"].sort_values()
    gap = heights.diff().max()
    if len(rows) < 3 or not gap * metres >= _LEAST_STEP_METRES:
        return
    is_high = rows["z"] >= heights[heights.diff().idxmax()]
    high, low = rows[is_high], rows[~is_high]
    distances, nearest = KDTree(low[["x", "y"]]).query(high[["x", "y"]])
    steps = high["z"].to_numpy() - low["z"].to_numpy()[nearest]
    step = float(np.median(steps[distances <= np.quantile(distances, 0.25)]))
    is_round = abs(step / 500 - round(step / 500)) < 0.05 * step / 500
    is_a_cliff = gap > max(distances.min(), np.ptp(high["z"]), np.ptp(low["z"]))
    is_reached = high["hole"].map(lengths).max() > gap
    if not is_a_cliff or (is_reached and not is_round) or (low["hole"].map(dips) > _FLAT_DEGREES).any():
        return
    step = round(step / 500) * 500 if is_round else float(f"{step:.2g}")
    fewer, side = (is_high, "above") if len(high) <= len(low) else (~is_high, "below")
    message = (
        f"The elevation of {listing(rows.loc[fewer, 'hole'], 5)} is about {step:,g} {collars.rules.length_unit} {side} "
        "that of the other collars beside them. They may be on two datums."
    )
    action = collars.ask(fewer, "two_datums", message)
    collars.rows.loc[is_high, "z"] -= step * (action == "lower")
    collars.rows.loc[~is_high, "z"] += step * (action == "raise")
