"""Samples of a volume: assays averaged over equal lengths of hole."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from geostat.core.errors import InputError, counted, listing, require_choice, warn
from geostat.core.geometry.solids import Solid
from geostat.core.statistics.arguments import Names, names_of
from geostat.core.units import content, is_per_volume
from geostat.core.variograms.scores import SHARES_ASSAY
from geostat.mining.blocks.grades import Density
from geostat.mining.drillholes import compositing
from geostat.mining.drillholes.compositing import Unsampled, joined, logged_runs, outer_ends
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.geology.wireframe import lengths_inside


def composite(
    holes: Drillholes,
    length: float,
    *,
    lithology: Names = (),
    within: pd.DataFrame | Solid | None = None,
    density: str | Density | None = None,
    unsampled: Literal["ignore", "zero"] = "ignore",
    least_sampled: float = 0.5,
    short_ends: Literal["merge", "keep", "spread"] = "merge",
    partings: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Average the assays over equal lengths of hole, so that every sample stands for as much rock.

    Composites start at a hole's first assay or, with a log, at each contact, and never reach across one.

    Parameters
    ----------
    lithology
        The codes to keep; by default all.
    within
        Or the lengths of hole to cut up: `hole`, `from`, `to`, and any columns to carry along. Or a solid, at
        whose wall the composites then break.
    density
        The variable that holds it. Assays then weigh by mass, and otherwise by length.
    unsampled, least_sampled, short_ends, partings
        As under `model.composite` in a study file.

    Returns
    -------
    A row for each composite: `hole`, `from`, `to`, `length`, its `sampled` length, each variable, and `x`, `y` and `z`
    at its middle. With a log it also has its `lithology`. `shares_assay` marks those that partly repeat one above
    them, which a variogram leaves out.

    Examples
    --------
    >>> collar = pd.DataFrame({"hole": ["A"], "x": 100, "y": 200, "z": 50})
    >>> assay = pd.DataFrame({"hole": "A", "from": [0, 1], "to": [1, 4], "Au": [2, 6]})
    >>> gs.composite(gs.read_drillholes(collar, assay, variables="Au"), length=2)[["z", "Au"]].values.tolist()
    [[49.0, 4.0], [47.0, 6.0]]
    """
    if not isinstance(holes, Drillholes) or not holes.units:
        raise InputError("Give what `read_drillholes` returns, and name its `variables` there.")
    if not 0 < length < np.inf or not 0 <= least_sampled <= 1:
        raise InputError(f"Give a length above 0 and a least_sampled from 0 to 1; got {length!r}, {least_sampled!r}.")
    require_choice(unsampled, ("ignore", "zero"), "rule for unsampled lengths")
    require_choice(short_ends, ("merge", "keep", "spread"), "rule for short ends")
    variables = list(holes.units)
    codes = names_of(lithology)
    if isinstance(within, Solid):
        within = _inside(holes, within, codes)
    elif within is None and holes.lithology is None and not codes:
        within = outer_ends(sampled_intervals(holes, variables, unsampled))
    elif within is None:
        within = outer_ends(holes.logged(codes)) if partings else logged_runs(holes.logged(codes))
    assays = _with_partings(holes, codes, partings) if partings else holes.assays

    pieces = compositing.cut(within, length, short_ends)
    weights = weighting(assays, holes, density)
    table = compositing.composite(assays, variables, pieces, weights, unsampled=unsampled, least_sampled=least_sampled)
    kept = table[variables].notna().any(axis=1)
    if thin := int((~kept & (table["sampled"] > 1e-9)).sum()):
        message = (
            f"{counted(thin, 'composite')} with under {100 * least_sampled:.0f} % of the length assayed, not used. "
            f"They hold {table['sampled'][~kept].sum():,.4g} of assayed length."
        )
        warn("thin-composites", message, "note")
    samples = with_units(holes.located(table[kept].reset_index(drop=True)), holes)
    samples[SHARES_ASSAY] = compositing.shares_an_assay(assays.dropna(subset=variables, how="all"), samples)
    samples.attrs["drilled_length"] = float(holes.collars["length"].sum())
    samples.attrs["rules"] = {"short_ends": short_ends, "unsampled": unsampled, "least_sampled": least_sampled}
    return samples


def sampled_intervals(holes: Drillholes, variables: Sequence[str], unsampled: Unsampled) -> pd.DataFrame:
    """The rows of the assay table that give a grade. An empty one does if it counts as zero."""
    return holes.assays if unsampled == "zero" or not variables else holes.assayed(variables)


def weighting(assays: pd.DataFrame, holes: Drillholes, density: str | Density | None) -> compositing.Weighting:
    units = holes.units
    rule = Density(0.0, require_choice(density, units, "variable"), 1.0) if isinstance(density, str) else density
    by_volume = [name for name, unit in units.items() if is_per_volume(unit) or name == density]
    densities = [name for name in by_volume if not content(units[name])]
    if rule is None or rule.variable is None:
        return compositing.Weighting(None, by_volume, densities, holes.weighted_by)
    values = assays[rule.variable]
    return compositing.Weighting(
        np.asarray(rule.of({rule.variable: values.fillna(values.mean())})), by_volume, densities, holes.weighted_by
    )


def with_units(samples: pd.DataFrame, holes: Drillholes) -> pd.DataFrame:
    samples.attrs = {"units": dict(holes.units), "length_unit": holes.length_unit}
    if holes.weighted_by:
        samples.attrs["weighted_by"] = dict(holes.weighted_by)
    return samples


def _inside(holes: Drillholes, solid: Solid, codes: Sequence[str]) -> pd.DataFrame:
    spans = joined(holes.logged(codes)) if codes else holes.whole_lengths()
    inside = lengths_inside(holes, spans, [solid]).drop(columns="solid")
    if inside.empty:
        raise InputError("No hole passes through the solid. Check its coordinates and their unit.")
    return inside


def _with_partings(holes: Drillholes, codes: Sequence[str], partings: Mapping[str, Any]) -> pd.DataFrame:
    least = partings.get("thickness", 0.5)
    assays, filled = compositing.with_partings(holes.assays, holes.logged(codes), least, partings["values"])
    listed = listing(f"{name} {value:g}" for name, value in partings["values"].items())
    warn("partings", f"{counted(len(filled), 'unassayed parting')} of {least:g} or more take {listed}.", "note")
    return assays
