"""General checks for the slips that reach print.

Each yields its findings; a check that passes yields a note or nothing.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geostat.core.arrays import Array, band
from geostat.core.findings import TONNES_CHECK, Finding
from geostat.mining.coal import convert_calorific_value

# Dry and ash-free, peat is near the lower figure and no coal passes the upper one.
_COAL_MJ_PER_KG = (19.0, 39.0)
_USUAL_GAP, _WIDEST_GAP = 0.1, 0.25
_STEP_METRES, _STEP_SLOPE, _STEP_TIMES_USUAL = 3.0, 0.25, 4.0


def tonnes_against_arithmetic(
    realizations: Array, simple: float, working: str, where: str = "", advice: str = ""
) -> Finding:
    """Two sound methods differ a little; and by more, where the realizations themselves spread that far."""
    tonnes, (low, high) = float(realizations.mean()), band(realizations)
    gap = tonnes / simple - 1 if simple else np.inf if tonnes else 0.0
    change = f"{100 * gap:+.1f}".replace("-", "−")
    message = f"{where}{working} gives {_rounded(simple)} t in place; the model holds {_rounded(tonnes)} t"
    message += f" ({change} %)."
    if abs(gap) <= _USUAL_GAP:
        return Finding("note", TONNES_CHECK, message)
    if abs(gap) <= _WIDEST_GAP and low <= simple <= high:
        return Finding("note", TONNES_CHECK, f"{message} That is within the model's own 90 % interval.")
    return Finding("warning", TONNES_CHECK, f"{message} Nothing explains this gap. {advice}".strip())


def _rounded(tonnes: float) -> str:
    return f"{float(f'{tonnes:.3g}'):,.0f}"


def calorific_value(
    samples: pd.DataFrame, name: str, unit: str, inert: list[str], title: str = ""
) -> Iterator[Finding]:
    """`inert` names the ash and the moisture, as far as the study has them."""
    burnable = 100 - samples[inert].sum(axis=1, skipna=False)
    pure = (convert_calorific_value(samples[name], unit, "MJ/kg") * 100 / burnable)[burnable > 25].dropna()
    # Without both of them the figure is only a lower bound.
    least = _COAL_MJ_PER_KG[0] if len(inert) == 2 else _COAL_MJ_PER_KG[0] / 4
    odd = ~pure.between(least, _COAL_MJ_PER_KG[1])
    expected = f"coal has {_COAL_MJ_PER_KG[0]:g} to {_COAL_MJ_PER_KG[1]:g}"
    if odd.mean() > 0.5:
        message = f"{title or name} is {pure.median():.1f} MJ/kg dry and ash-free, but {expected}. "
        message += f"Its unit is probably not {unit}."
        yield Finding("warning", "calorific-unit", message)
        return
    for row in pure.index[odd]:
        message = f"{title or name} is {pure[row]:.1f} MJ/kg dry and ash-free, but {expected}."
        yield Finding("warning", "calorific-value", message, hole=samples.loc[row, "hole"])


def collar_steps(collars: pd.DataFrame, metres: float, table: str) -> Iterator[Finding]:
    """Collars that stand above or below a near neighbour by far more than the lie of the ground explains."""
    if len(collars) < 6:
        return
    places, z = collars[["x", "y"]].to_numpy(), collars["z"].to_numpy()
    distances, neighbours = (each[:, 1:] for each in KDTree(places).query(places, k=5))
    rises = z[:, None] - z[neighbours]
    slopes = np.abs(rises) / np.maximum(distances, 1 / metres)
    steep = (slopes > max(_STEP_SLOPE, _STEP_TIMES_USUAL * np.median(slopes))) & (np.abs(rises) * metres > _STEP_METRES)
    oddness = np.abs(np.median(rises, axis=1))
    steep &= oddness[:, None] >= oddness[neighbours]
    for i in np.flatnonzero(steep.any(axis=1)):
        j = int((slopes[i] * steep[i]).argmax())
        message = (
            f"Its collar is {abs(rises[i, j]) * metres:.1f} m {'above' if rises[i, j] > 0 else 'below'} that of "
            f"{collars['hole'].iloc[neighbours[i, j]]}, "
            f"{distances[i, j] * metres:.0f} m away. Check the survey and its datum."
        )
        yield Finding("warning", "collar-step", message, table, int(collars.index[i]), collars["hole"].iloc[i])


def metal_in_few_samples(name: str, contents: pd.Series, where: str = "") -> Iterator[Finding]:
    """`contents` is each sample's share of the metal, in any unit. A few are 1 % of the samples, and at least three."""
    contents = contents.dropna()
    few = max(3, round(len(contents) / 100))
    share = contents.nlargest(few).sum() / contents.sum() if contents.sum() > 0 else 0
    if share > max(0.2, 3 * few / len(contents)):
        message = (
            f"{where}{few:,} of {len(contents):,} samples carry {100 * share:.0f} % "
            f"of the {name}, once they are declustered. Check them, and consider a cap."
        )
        yield Finding("warning", "metal-in-few-samples", message)


def beyond_the_holes(extrapolated: pd.DataFrame, where: str = "") -> Iterator[Finding]:
    whole, in_plan, in_depth = extrapolated[["tonnes", "in plan", "in depth"]].sum()
    if whole:
        share = (in_plan + in_depth) / whole
        message = f"{where}{100 * in_plan / whole:.0f} % of the classified tonnes lie beyond the outermost holes"
        message += f", and another {100 * in_depth / whole:.0f} % below their ends." if in_depth else "."
        yield Finding("warning" if share > 0.2 else "note", "beyond-the-holes", message)
