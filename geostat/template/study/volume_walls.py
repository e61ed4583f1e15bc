"""What a study's solids, logs or grades say of where its volume stops along each hole."""

from dataclasses import replace

import pandas as pd

from geostat.core.errors import InputError, counted, listing, warn
from geostat.core.findings import Finding
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.solids import Solid
from geostat.core.geometry.spacing import outlying_holes
from geostat.mining.drillholes.compositing import INTERVAL, gaps_in, joined, length_covered, outer_ends
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.drillholes.lost_core import is_unseen
from geostat.mining.geology.domains import are_among
from geostat.mining.geology.envelope import holes_of_no_length
from geostat.mining.geology.wireframe import lengths_inside
from geostat.template.study.geometry_files import GeometryFiles
from geostat.template.study.schema.study import Study

_UNASSAYED_SHARE = 0.1
_BARREN_SHARE = 0.25


def whole_holes(study: Study, holes: Drillholes) -> pd.DataFrame:
    """A barren hole of unknown length is taken to be as long as the longest."""
    collars = holes.collars.copy()
    collars.loc[are_among(collars, study.data.barren) & collars["length"].isna(), "length"] = collars["length"].max()
    return replace(holes, collars=collars).whole_lengths()


def solids_of(study: Study, files: GeometryFiles) -> dict[str, Solid]:
    """By domain, in the order in which they take the ground; or under `all`, if the domains share one."""
    if not study.by_solids:
        return {ALL_DOMAINS: files.solid(study.model.solid)} if study.model.solid else {}
    sources = {name: domain.solid or study.model.solid for name, domain in study.domains.each.items()}
    return {name: files.solid(source) for name, source in sources.items() if source}


def spans_in_solids(
    study: Study, holes: Drillholes, solids: dict[str, Solid], within: pd.DataFrame | None
) -> pd.DataFrame:
    """`within` are runs of the log, each with its `domain`, if codes part the solid."""
    found = lengths_inside(holes, whole_holes(study, holes) if within is None else within, list(solids.values()))
    for number, solid in enumerate(solids.values()):
        if not (found["solid"] == number).any():
            low, high = solid.bounds[:, 2]
            if number and len(lengths_inside(holes, whole_holes(study, holes), [solid])):
                raise InputError(
                    f"The solids before {solid.name} take all that is drilled of it. List the inner one first."
                )
            raise InputError(
                f"No hole passes through {solid.name}. It lies from {low:,.0f} to {high:,.0f} in height. Check its "
                "unit, its datum, and the sign of the holes' dips."
            )
    if within is not None:
        middles = found.assign(at=(found["from"] + found["to"]) / 2).sort_values("at")
        codes = (
            within[["hole", "from", "domain"]].rename(columns={"from": "at"}).astype({"at": float}).sort_values("at")
        )
        return pd.merge_asof(middles, codes, on="at", by="hole")[[*INTERVAL, "domain"]].sort_values(INTERVAL)
    if study.by_solids:
        return found[INTERVAL].assign(domain=found["solid"].map(dict(enumerate(solids))))
    return found[INTERVAL]


def report_unassayed(study: Study, holes: Drillholes, spans: pd.DataFrame, findings: list[Finding]) -> None:
    """Rock inside the body that nobody assayed gets the grade of the rest."""
    share = 1 - length_covered(spans, holes.assayed(study.variables)).sum() / (spans["to"] - spans["from"]).sum()
    if share > _UNASSAYED_SHARE and study.model.composite.unsampled != "zero":
        message = (
            f"{share:.0%} of the length drilled within the body has no assay, and gets the grade of the rest. If it "
            "was left because it looked barren, set model.composite.unsampled to zero."
        )
        findings.append(Finding("warning", "unassayed-body", message))


def logged_waste(study: Study, holes: Drillholes, ore: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """Where the log has ore alone, all the rest. Where it has other rocks too, a length with no log says nothing."""
    whole = whole_holes(study, holes)
    rest = gaps_in(whole, ore)
    findings += holes_of_no_length(holes.collars[~are_among(holes.collars, study.data.barren)])
    if study.model.shell:
        return rest
    log = pd.DataFrame(holes.lithology)
    other = log[~is_unseen(log) & (length_covered(log, ore) <= 1e-9)]
    in_logged_holes = rest[rest["hole"].isin(log["hole"])]
    if (other["to"] - other["from"]).sum() < 0.5 * (in_logged_holes["to"] - in_logged_holes["from"]).sum():
        return gaps_in(whole, pd.concat([ore[INTERVAL], log.loc[is_unseen(log), INTERVAL]]))
    listed = are_among(rest, study.data.barren)
    unlogged = rest.loc[~listed & ~rest["hole"].isin(log["hole"]), "hole"]
    if len(unlogged):
        message = f"{listing(unlogged)}: no log, so no bound on the body. List any that missed it under data.barren."
        findings.append(Finding("warning", "unlogged-holes", message))
    return pd.concat([other.loc[~are_among(other, study.data.barren), INTERVAL], rest[listed]])


def in_the_shell(study: Study, composites: pd.DataFrame) -> pd.DataFrame:
    """Those at its grade or above, and poorer ones between them that are less than a block's height together."""
    assert study.model.shell is not None
    name, least = study.model.shell.variable, study.model.shell.min
    if not (rich := composites[name] >= least).any():
        raise InputError(
            f"No composite has {name} of {least:g}; the highest is {composites[name].max():.4g}. Lower model.shell.min."
        )
    cut = joined(composites[rich])
    gaps = gaps_in(outer_ends(cut), cut)
    short = gaps[gaps["to"] - gaps["from"] < study.model.block[2] + 1e-6]
    return composites[rich | (length_covered(composites, short) > 0)]


def without_outliers(samples: pd.DataFrame) -> pd.DataFrame:
    """For a volume that nothing else bounds."""
    if (far := outlying_holes(samples)).any():
        names = samples.loc[far, "hole"].unique()
        warn(
            "outlying-holes",
            f"{counted(len(names), 'hole')} far from the pattern of the rest, and so not modelled: {listing(names)}. "
            "To model the ground about them, set model.distance.",
        )
    return samples[~far]


def suggest_a_shell(study: Study, samples: pd.DataFrame, findings: list[Finding]) -> None:
    name = next((name for name in study.resources.limits if name in study.variables), next(iter(study.variables)))
    values = samples[name].dropna()
    if len(values) and values.min() >= 0 and (share := (values < values.quantile(0.95) / 8).mean()) > _BARREN_SHARE:
        message = (
            f"No geology bounds the volume, and {share:.0%} of its samples are nearly barren of {name}. So its tonnes "
            "are the drilled ground, and mean little without a cut-off. Bound the ore with model.lithology, "
            f"model.solid or model.shell, as in {{variable: {name}, min: {values.quantile(0.95) / 4:.2g}}}."
        )
        findings.append(Finding("warning", "no-geology", message))
