"""Working sections: plies that are mined together with the partings between them, and are kept or lost as one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from geostat.core.errors import InputError, listing, require_choice
from geostat.core.findings import Finding
from geostat.mining.blocks.deposit import within
from geostat.mining.blocks.grades import Density
from geostat.mining.drillholes.compositing import INTERVAL, average, gaps_in, integrate, length_covered, outer_ends
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.drillholes.intercepts import seam_intercepts
from geostat.mining.geology.composites import weighting

KEPT, THIN, FAILED = "kept", "too thin", "fails a cut-off"
PLY, PARTING = "ply", "parting"
_ROUNDING = 1e-6


@dataclass(frozen=True)
class WorkingSection:
    """Thicknesses are vertical. `parting` has the qualities of one that was not assayed, and its `density`."""

    min_thickness: float = 0.0
    max_parting: float = 0.0
    limits: Mapping[str, Sequence[float]] = field(default_factory=dict)
    parting: Mapping[str, float] = field(default_factory=dict)
    coal_densities: Mapping[str, Density] = field(default_factory=dict)
    """By domain, where the variable of density was not measured but is made from these and the parting's."""

    @classmethod
    def of(cls, given: Mapping[str, Any], variables: Sequence[str]) -> "WorkingSection":
        for key in given:
            require_choice(key, ("min_thickness", "max_parting", "limits", "parting"), "key of a working section")
        for name in given.get("parting", {}):
            require_choice(name, [*variables, "density"], "variable")
        limits = {
            require_choice(name, variables, "variable"): (ends.get("min", -np.inf), ends.get("max", np.inf))
            for name, ends in given.get("limits", {}).items()
        }
        return cls(**{**given, "limits": limits})


def working_sections(
    holes: Drillholes,
    plies: pd.DataFrame,
    rules: WorkingSection,
    density: Density | None,
    findings: list[Finding],
) -> tuple[Drillholes, pd.DataFrame]:
    """The holes with assays for their partings; and each ply, and each parting that is taken with it.

    Those have their `domain`, their `kind`, the number of their `section` down the hole, and its `outcome`. `mass` is
    in a unit of the plan's area, for a density of 1 if there is none. Plies of two seams can be one section, and the
    parting between them then goes with the later.
    """
    plies = plies.sort_values(["hole", "from"])
    cut = seam_intercepts(holes, plies).set_index("hole")
    uprightness = cut["thickness"] / cut["drilled"]
    gaps = gaps_in(outer_ends(plies), plies)
    is_thin = (gaps["to"] - gaps["from"]) * gaps["hole"].map(uprightness) <= rules.max_parting + _ROUNDING
    below = plies.reset_index(names="row")[["hole", "from", "domain", "row"]].rename(columns={"from": "to"})
    partings = gaps[is_thin].merge(below).set_index("row").rename_axis(None)
    holes = _with_partings(holes, plies, partings, rules, density, findings)

    rows = pd.concat([plies.assign(kind=PLY), partings.assign(kind=PARTING)]).sort_values(["hole", "from"])
    starts = (rows["hole"] != rows["hole"].shift()) | (rows["from"] > rows["to"].shift() + _ROUNDING)
    sections = starts.cumsum().to_numpy()
    rows["section"] = starts.groupby(rows["hole"].to_numpy()).cumsum().to_numpy()
    rows["thickness"] = (rows["to"] - rows["from"]) * rows["hole"].map(uprightness).to_numpy()

    weights, names = weighting(holes.assays, holes, density), list(holes.units)
    qualities = average(holes.assays, names, rows, weights, by=sections)[0].loc[sections]
    # A section that was not assayed is given the benefit of the doubt; the limits on blocks still hold.
    passes = [qualities[name].isna() | within(qualities[name], *ends) for name, ends in rules.limits.items()]
    is_thick = rows["thickness"].groupby(sections).transform("sum").to_numpy() >= rules.min_thickness - _ROUNDING
    rows["outcome"] = np.select([~is_thick, ~np.all([is_thick, *passes], axis=0)], [THIN, FAILED], KEPT)
    rows["mass"] = rows["thickness"] * _mean_densities(holes.assays, weights.density, rows)
    if not (rows["outcome"] == KEPT).any():
        raise InputError("No hole has a working section that is thick enough and passes its cut-offs. Check its terms.")
    return holes, rows.assign(**{f"section_{name}": qualities[name].to_numpy() for name in rules.limits})


def _with_partings(
    holes: Drillholes,
    plies: pd.DataFrame,
    partings: pd.DataFrame,
    rules: WorkingSection,
    density: Density | None,
    findings: list[Finding],
) -> Drillholes:
    """What a parting's own assay lacks, it takes from the rules."""
    names, assays = list(holes.units), holes.assays
    values = {name: value for name, value in rules.parting.items() if name in names}
    weighed = density.variable if density and not density.intercept else None
    if weighed and "density" in rules.parting:
        values[weighed] = rules.parting["density"] / density.slope  # type: ignore[union-attr]
    is_in_a_parting = length_covered(assays, partings) > (assays["to"] - assays["from"]) / 2
    assays = assays.mask(is_in_a_parting, assays.fillna(values), axis=0)
    blank = _uncovered(partings, assays)
    if weighed and rules.coal_densities:
        assays = _with_coal_densities(assays, plies, weighed, rules.coal_densities)
    unknown = [name for name in names if name not in values and name in holes.units and assays[name].notna().any()]
    lacking = [name for name in unknown if name not in holes.weighted_by]
    if lacking and len(blank):
        message = (
            f"The working section's `parting` gives no {listing(lacking)}, so the {len(blank):,} partings that were "
            "not assayed take the coal's own, which flatters it."
        )
        findings.append(Finding("warning", "unknown-partings", message))
    added = blank.assign(**values).set_axis(assays.index.max() + 1 + np.arange(len(blank)))
    return replace(holes, assays=pd.concat([assays, added]) if values else assays)


def _uncovered(partings: pd.DataFrame, assays: pd.DataFrame) -> pd.DataFrame:
    """The parts of these that no row of the assays covers."""
    ends = [table[["hole"]].assign(**{"from": table[end]}) for table in (partings, assays) for end in ("from", "to")]
    pieces = pd.concat(ends).drop_duplicates().sort_values(["hole", "from"], ignore_index=True)
    pieces = pieces.assign(to=pieces.groupby("hole")["from"].shift(-1)).dropna()
    return pieces[(length_covered(pieces, partings) > _ROUNDING) & (length_covered(pieces, assays) < _ROUNDING)]


def _with_coal_densities(
    assays: pd.DataFrame, plies: pd.DataFrame, name: str, densities: Mapping[str, Density]
) -> pd.DataFrame:
    """Every ply weighs as its domain's coal does, assayed or not."""
    blank = _uncovered(plies, assays)
    assays = pd.concat([assays, blank.set_axis(assays.index.max() + 1 + np.arange(len(blank)))])
    known = assays.fillna(assays.mean(numeric_only=True))
    for domain, own in plies.groupby("domain"):
        is_its = (length_covered(assays, own) > _ROUNDING) & assays[name].isna()
        rule = densities.get(str(domain)) or densities["all"]
        assays.loc[is_its, name] = rule.of(known[is_its])
    return assays


def _mean_densities(assays: pd.DataFrame, densities: Any, rows: pd.DataFrame) -> Any:
    if densities is None:
        return 1.0
    masses, lengths = integrate(assays, np.column_stack([densities, np.ones(len(assays))]), rows).T
    return np.where(lengths > _ROUNDING, masses / np.maximum(lengths, _ROUNDING), np.median(densities))


def plies_to_pick(sections: pd.DataFrame) -> pd.DataFrame:
    """What is kept; or, where a hole keeps none of a seam, what it lost, which still says where the seam is."""
    is_kept = (sections["outcome"] == KEPT).to_numpy()
    keeps_any = pd.Series(is_kept).groupby([sections[key].to_numpy() for key in ("hole", "domain")]).transform("any")
    return sections.loc[is_kept | ~keeps_any.to_numpy(), [*INTERVAL, "domain"]]


def without_the_lost(
    picks: pd.DataFrame, sections: pd.DataFrame, variables: Sequence[str], stacked: bool
) -> pd.DataFrame:
    """A hole that keeps none of a seam measures no thickness of it, and no quality."""
    keys = ["hole", "domain"] if stacked else ["hole"]
    keeps_any = (sections["outcome"] == KEPT).groupby([sections[key].to_numpy() for key in keys]).any()
    is_lost = picks.set_index(keys).index.isin(keeps_any.index[~keeps_any])
    picks = picks.copy()
    picks.loc[is_lost, ["thickness", "true_thickness"]] = 0.0
    picks.loc[is_lost, [*variables, "drilled"]] = np.nan
    return picks.assign(floor=picks["floor"].mask(is_lost, picks["roof"]))


def tonnes_by_rule(sections: pd.DataFrame, shares: pd.Series, tonnes: float) -> dict[str, float]:
    """Of one domain, whose model holds these `tonnes`. `shares` are the holes' of its area."""
    masses = sections["mass"].to_numpy() * sections["hole"].map(shares).fillna(0).to_numpy()
    is_kept = (sections["outcome"] == KEPT).to_numpy()
    masses = masses * tonnes / max(masses[is_kept].sum(), 1e-30)
    return {
        "plies": masses[sections["kind"] == PLY].sum(),
        "partings": masses[sections["kind"] == PARTING].sum(),
        **{outcome: -masses[sections["outcome"] == outcome].sum() for outcome in (THIN, FAILED)},
        "sections": tonnes,
    }
