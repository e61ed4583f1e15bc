"""Every seam as the holes picked it."""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd
import shapely

from geostat.core.errors import InputError
from geostat.core.findings import Finding
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.surfaces import Surface
from geostat.core.units import METRES
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.drillholes.intercepts import overall_dip, projected_thickness, seam_intercepts
from geostat.mining.geology.domains import NO_SAMPLE_LEFT, Domains
from geostat.mining.geology.picks import Campaign, holes_that_missed, with_minimums
from geostat.mining.geology.stack import RoofVariograms, from_the_top, stacked_roofs

_OFF_THE_PLANE_DEGREES = 25.0
_STEEP_DEGREES = 45.0


def picked_seams(
    holes: Drillholes,
    plies: Mapping[str, pd.DataFrame],
    collars: pd.DataFrame,
    topography: Surface | None,
    findings: list[Finding],
    *,
    domains: Domains,
    variograms: RoofVariograms,
    steepest: float,
    in_plane: bool = False,
    fault_blocks: Sequence[shapely.Geometry] = (),
) -> pd.DataFrame:
    """A row for each seam at each hole that says something of it, with the seam's name as its `domain`."""
    if any(own.empty for own in plies.values()):
        raise InputError(NO_SAMPLE_LEFT)
    underground = set(collars.loc[collars["underground"], "hole"])
    metres = METRES[holes.length_unit]
    campaign = Campaign(holes, pd.concat(plies.values()), underground, topography, metres, findings, in_plane)
    cuts = {name: campaign.with_depths(seam_intercepts(holes, own, fault_blocks)) for name, own in plies.items()}
    if in_plane:
        for name, cut in cuts.items():
            cut["projected"] = cut["hole"].map(projected_thickness(holes, plies[name]))
    if not domains.listed:
        cuts = {name: cuts[name] for name in from_the_top(_with_names(cuts))}
    called = {name: body_name(name, in_plane) for name in cuts}
    for name, cut in cuts.items():
        _judge_dip(overall_dip(holes, cut), steepest, called[name], findings, in_plane)

    roofs = stacked_roofs(cuts, topography, fault_blocks, metres, variograms)
    cuts = {name: with_minimums(campaign, cut, roofs[name], called[name]) for name, cut in cuts.items()}
    # Again, since a partial intercept may have raised its roof.
    roofs = stacked_roofs(cuts, topography, fault_blocks, metres, variograms)
    picks = {}
    for name, cut in cuts.items():
        missed = holes_that_missed(
            campaign, cut, roofs[name], domains.barren_in(name), _passed(cuts, name), called[name]
        )
        picks[name] = pd.concat([cut, missed]).sort_values("hole")
    return _with_names(picks)


def body_name(domain: str, in_plane: bool) -> str:
    noun = "lens" if in_plane else "seam"
    return f"the {noun}" if domain == ALL_DOMAINS else f"{noun} {domain}"


def _with_names(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([table.assign(domain=name) for name, table in tables.items()], ignore_index=True)


def _passed(cuts: Mapping[str, pd.DataFrame], name: str) -> Collection[str]:
    """The holes that went on to a seam beyond this one."""
    place = list(cuts).index(name)
    return {
        hole for other, cut in enumerate(cuts.values()) for hole in cut["hole"][cut["from_above"] == (other > place)]
    }


def _judge_dip(dip: float, steepest: float, name: str, findings: list[Finding], in_plane: bool) -> None:
    if in_plane and dip > _STEEP_DEGREES:
        raise InputError(
            f"The intercepts of {name} lie about {dip:.0f}° off model.plane. Write `auto`, or check that its "
            "`direction` is that of the dip, and not the strike. A folded body needs a volume."
        )
    if in_plane and dip > _OFF_THE_PLANE_DEGREES:
        message = (
            f"The intercepts of {name} lie about {dip:.0f}° off model.plane. Check its `direction`, or write `auto`."
        )
        findings.append(Finding("warning", "off-the-plane", message))
    if round(dip) > steepest:
        raise InputError(
            f"The intercepts show that {name} dips about {dip:.0f}°. That is too steep for a roof and a floor, which "
            f"serve up to {steepest:.0f}°. Model it as a seam in its own plane, with `plane: auto`; or as a volume, "
            "with no model.surfaces."
        )
    if dip > _STEEP_DEGREES:
        message = (
            f"The intercepts show that {name} dips about {dip:.0f}°. In plan, a small error in so steep a dip, or in "
            "the boundary, is a large one in the tonnes, and distances down the dip are longer than they look. "
            "Model it in its own plane, with `plane: auto`."
        )
        findings.append(Finding("warning", "steep-seam", message))
