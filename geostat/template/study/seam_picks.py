"""A study's seams as its holes picked them."""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd
import shapely

from geostat.core.errors import InputError
from geostat.core.findings import Finding
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.surfaces import Surface
from geostat.core.units import METRES
from geostat.core.variograms.models import Variogram
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.drillholes.intercepts import overall_dip, projected_thickness, seam_intercepts
from geostat.mining.geology.horizons import Roof, roof_through
from geostat.mining.geology.picks import Campaign, holes_that_missed, with_minimums
from geostat.mining.geology.stack import from_the_top, stacked_roofs
from geostat.template.study import settings
from geostat.template.study.schema.study import Study

_OFF_THE_PLANE_DEGREES = 25.0
_STEEP_DEGREES = 45.0


def roofs_of(
    study: Study,
    picks: Mapping[str, pd.DataFrame],
    topography: Surface | None,
    fault_blocks: Sequence[shapely.Geometry] = (),
) -> dict[str, Roof]:
    """For seams in order from the top."""

    def given(domain: str, name: str) -> Variogram | None:
        model = (settings.given_variograms(study, domain) | settings.given_factor_variograms(study, domain)).get(name)
        return model and model.scaled(1.0)

    def fit(table: pd.DataFrame, domain: str) -> Roof:
        metres, model = METRES[study.data.length_unit], given(next(iter(picks)), "depth") or given(domain, "depth")
        return roof_through(table, topography, fault_blocks, metres=metres, model=model)

    return stacked_roofs(picks, fit, {domain: given(domain, "interburden") for domain in picks})


def picked_seams(
    study: Study,
    holes: Drillholes,
    plies: Mapping[str, pd.DataFrame],
    collars: pd.DataFrame,
    topography: Surface | None,
    findings: list[Finding],
    *,
    steepest: float,
    fault_blocks: Sequence[shapely.Geometry] = (),
) -> pd.DataFrame:
    """A row for each seam at each hole that says something of it, with the seam's name as its `domain`."""
    if any(each.empty for each in plies.values()):
        raise InputError("No sample is left to model. Check the findings, model.lithology and the variables' columns.")
    underground = set(collars.loc[collars["underground"], "hole"])
    metres = METRES[study.data.length_unit]
    campaign = Campaign(
        holes, pd.concat(plies.values()), underground, topography, metres, findings, bool(study.model.plane)
    )
    cuts = {name: campaign.with_depths(seam_intercepts(holes, each, fault_blocks)) for name, each in plies.items()}
    if study.model.plane:
        cuts = {
            name: cut.assign(projected=cut["hole"].map(projected_thickness(holes, plies[name])))
            for name, cut in cuts.items()
        }
    if not study.domains.each:
        cuts = {name: cuts[name] for name in from_the_top(_with_names(cuts))}
    called = {name: body_name(study, name) for name in cuts}
    for name, cut in cuts.items():
        _judge_dip(overall_dip(holes, cut), steepest, called[name], findings, bool(study.model.plane))
    first = roofs_of(study, cuts, topography, fault_blocks)
    cuts = {name: with_minimums(campaign, cut, first[name], called[name]) for name, cut in cuts.items()}
    roofs, picks = roofs_of(study, cuts, topography, fault_blocks), {}
    for name, cut in cuts.items():
        own = study.domains.each.values() if name == ALL_DOMAINS else [settings.domain_settings(study, name)]
        listed = [*study.data.barren, *(hole for each in own for hole in each.barren)]
        missed = holes_that_missed(campaign, cut, roofs[name], listed, _passed(cuts, name), called[name])
        picks[name] = pd.concat([cut, missed]).sort_values("hole")
    return _with_names(picks)


def body_name(study: Study, domain: str) -> str:
    noun = "lens" if study.model.plane else "seam"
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
