"""What each hole says of each seam: its thickness, a minimum of it, that it is absent, or nothing."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from geostat.core.errors import InputError, counted, listing
from geostat.core.findings import Finding, Severity
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.spacing import SPACINGS_REACHED, sparse_spacing
from geostat.core.geometry.surfaces import Surface, lie_on_a_line
from geostat.core.units import METRES
from geostat.mining.drillholes.compositing import length_covered
from geostat.mining.drillholes.database import Drillholes
from geostat.mining.drillholes.intercepts import GRAZING_DEGREES, overall_dip, projected_thickness, seam_intercepts
from geostat.mining.drillholes.lost_core import is_unseen
from geostat.mining.geology.domains import NO_SAMPLE_LEFT, Domains, are_among
from geostat.mining.geology.horizons import Horizon, Roof, RoofVariograms, from_the_top, stacked_roofs

_OFF_THE_PLANE_DEGREES = 25.0
_STEEP_DEGREES = 45.0
COMPLETE, MINIMUM, BARREN, ERODED = "complete", "minimum", "barren", "eroded"
_AT_AN_END_METRES, _PLACES_ALONG_A_HOLE, _ERRORS_OF_DOUBT = 0.02, 100, 2.0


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


@dataclass(frozen=True)
class Campaign:
    """The holes, with what is needed to judge them. `ore` are the intervals of every seam of the study."""

    holes: Drillholes
    ore: pd.DataFrame
    underground: Collection[str]
    topography: Surface | None
    metres: float
    findings: list[Finding]
    in_plane: bool = False
    """Of a lens. Any hole of known length that went through with no intercept is barren, unless its core was lost."""

    @property
    def ends(self) -> pd.Series:
        """Each hole's length, where it is stated or the logs evidently run to it."""
        collars, log = self.holes.collars.set_index("hole"), self.holes.lithology
        if log is not None:
            last = self.ore.groupby("hole")["to"].max()
            if (log.groupby("hole")["to"].max().reindex(last.index) > last).mean() >= 0.3:
                return collars["length"]
        return collars["length"].where(collars["length_is_stated"])

    def with_depths(self, cut: pd.DataFrame) -> pd.DataFrame:
        """A roof's depth is taken from its own collar, which a topography may miss by a little."""
        if self.topography is None:
            return cut.assign(depth=np.nan)
        collars = self.holes.collars.set_index("hole").loc[cut["hole"], ["x", "y", "z"]].to_numpy()
        misfit = (collars[:, 2] - self.topography(collars)) * ~cut["hole"].isin(self.underground)
        return cut.assign(depth=(self.topography(cut[["x", "y"]].to_numpy()) + misfit - cut["roof"]).round(6))

    def report(self, rows: pd.DataFrame, severity: Severity, code: str, table: str, message: str | list[str]) -> None:
        """With one message for all the rows, or one for each."""
        name = self.holes.names.get(table, self.holes.names["assay"])
        for row in rows.assign(message=message).itertuples():
            self.findings.append(Finding(severity, code, row.message, name, row.row, row.hole))


def with_minimums(campaign: Campaign, cut: pd.DataFrame, roof: Roof, name: str) -> pd.DataFrame:
    """The intercepts with their `kind`. One that did not cross the whole seam gives only a `minimum` thickness.

    If that is clearly less than the complete holes foretell, the thickness there is left to them. Otherwise it is
    used as it is. Holes that end in the seam, but as a group are no thinner, were stopped at its floor.
    """
    near = _AT_AN_END_METRES / campaign.metres
    ends_in = cut["to"] >= cut["hole"].map(campaign.ends) - near
    starts_in = cut["from"] <= campaign.holes.starts(cut["hole"]) + near
    starts_in &= cut["hole"].isin([*campaign.underground, *campaign.holes.kickoffs]) | roof.can_crop_out
    grazes = cut["angle"] < GRAZING_DEGREES
    partial = ends_in | starts_in | grazes
    cut = cut.assign(kind=np.where(partial, MINIMUM, COMPLETE), minimum=cut["thickness"].where(partial))
    short, expected = partial & False, cut["thickness"]
    if (~partial).any() and partial.any():
        complete = Horizon("thickness", cut.loc[~partial, ["x", "y", "thickness"]].to_numpy())
        expected = pd.Series(complete(cut[["x", "y"]].to_numpy()), cut.index)
        shortfall = (expected - cut["thickness"]) / max(complete.error, 0.02 * expected.mean())
        at_the_floor = ends_in.sum() >= 5 and shortfall[ends_in].mean() < 0.5
        short = grazes | (partial & (shortfall > np.where(ends_in & at_the_floor, 3, 1)))
    roof_unseen = short & (grazes | (starts_in & cut["from_above"]) | (ends_in & ~cut["from_above"]))
    lacking = (expected - cut["thickness"]).clip(lower=0)
    raised = lacking * roof_unseen * np.where(grazes | (starts_in & ends_in), 0.5, 1)
    cut = cut.assign(
        roof=cut["roof"] + raised,
        depth=cut["depth"] - raised,
        floor=cut["floor"].mask(short),
        **{column: cut[column].mask(short) for column in ("thickness", "true_thickness")},
    )

    how = np.select([grazes, ends_in], ["runs along", "ends in"], "starts in")
    outcome = np.where(
        short, "The thickness here is left to the other holes.", "It is used as it is, so the tonnes here may be low."
    )
    messages = [
        f"It {row.how} {name}, so {row.minimum:.3g} is only a minimum thickness. {row.outcome}"
        for row in cut.assign(how=how, outcome=outcome)[partial].itertuples()
    ]
    campaign.report(cut[partial], "warning", "minimum-thickness", "lithology", messages)
    leaning = cut["drilled"] > 1.05 * cut["thickness"]
    if leaning.any() and lie_on_a_line(cut[["x", "y"]].to_numpy()):
        message = f"The intercepts lie on one line, so the dip of {name} across it is unknown, and taken as zero."
        campaign.findings.append(Finding("warning", "unknown-dip", f"{message} Thicknesses may be wrong."))
    return cut


def holes_that_missed(
    campaign: Campaign, cut: pd.DataFrame, roof: Roof, listed: Collection[str], passed: Collection[str], name: str
) -> pd.DataFrame:
    """Those that were barren, each placed where it crossed the seam's horizon, and those collared where it is eroded.

    A hole is barren if it is `listed` so, `passed` on to another seam, or went through the seam's place and has a log.
    But not if it never came near that place. Any other is left out, since a lost log is no pinch-out.
    """
    collars = campaign.holes.collars
    message = f"Listed as barren, but it cut {name}. Take it off the list of barren holes, or mend its log."
    campaign.report(cut[are_among(cut, listed)], "error", "barren-with-intercept", "lithology", message)
    missed = collars[~collars["hole"].isin(cut["hole"])].assign(row=lambda table: table.index)
    if missed.empty:
        return pd.DataFrame(columns=["hole", "x", "y", "kind"]).astype({"x": float, "y": float})
    missed = _traced(campaign, missed, roof, float((cut["roof"] - cut["floor"]).mean()))
    if campaign.in_plane:
        missed = _near_the_lens(campaign, missed, cut)
    is_listed = are_among(missed, listed)
    has_passed = missed["hole"].isin(passed)
    short = missed["above"] & ~has_passed & ~missed["hole"].isin(_ended_in_the_footwall(campaign, cut))
    eroded = missed["below"] & ~missed["hole"].isin([*campaign.underground, *campaign.holes.kickoffs])
    beneath, reached = missed["below"] & ~eroded, ~(short | missed["below"])
    logged = reached & ~is_listed & ~has_passed & missed["through"]
    logged &= _logged_through(campaign, missed) | _logs_other_seams(campaign, missed) | _found_nothing(campaign, missed)
    barren = reached & (is_listed | has_passed | logged)

    message = f"Barren: {name} has zero thickness here, and no quality."
    campaign.report(missed[barren & ~logged], "note", "barren-hole", "collar", message)
    message = f"It went through the place of {name} and logs none, so it is barren."
    campaign.report(missed[logged], "warning", "logged-barren", "collar", message)
    message = f"Here {name} would be above the topography, so this says nothing of its thickness."
    campaign.report(missed[eroded], "note", "eroded-seam", "collar", message)
    message = (
        f"It does not reach the place of {name}, so it is not barren, and is left out. If it ended in the rock "
        "beneath, log that rock."
    )
    campaign.report(missed[short | beneath], "warning", "short-hole", "collar", message)
    message = (
        f"It has no intercept of {name}, and is left out. List it under data.barren if it found none (zero "
        "thickness), or under data.abandoned if it tells nothing."
    )
    campaign.report(missed[reached & ~barren], "warning", "no-intercept", "collar", message)
    doubtful = missed.loc[barren & is_listed & missed["stops_early"], "hole"]
    if len(doubtful):
        message = f"{counted(len(doubtful), 'barren hole')} may have stopped above {name}: {listing(doubtful)}."
        campaign.findings.append(Finding("warning", "doubtful-barren", f"{message} List any that did as abandoned."))
    if (unexplained := int((reached & ~barren & missed["through"]).sum())) > 0.1 * len(cut):
        message = (
            f"{counted(unexplained, 'hole')} may have gone through the place of {name} with no intercept, and none is "
            "listed as barren or abandoned. They are left out, so if they were barren the tonnes are too high."
        )
        campaign.findings.append(Finding("warning", "holes-left-out", message))
    kinds = missed.assign(kind=np.where(barren, BARREN, ERODED), thickness=np.where(barren, 0.0, np.nan))
    return kinds.loc[barren | eroded, ["hole", "x", "y", "kind", "thickness"]]


def _near_the_lens(campaign: Campaign, missed: pd.DataFrame, cut: pd.DataFrame) -> pd.DataFrame:
    """A plane goes on for ever, and holes that cross it far from the lens say nothing of its edge."""
    reach = shapely.multipoints(cut[["x", "y"]].to_numpy()).convex_hull
    near = shapely.dwithin(
        reach, shapely.points(missed[["x", "y"]].to_numpy()), SPACINGS_REACHED * sparse_spacing(cut[["x", "y"]])
    )
    campaign.report(missed[~near], "note", "far-hole", "collar", "It passes far from the lens, and is not used.")
    return missed[near]


def _traced(campaign: Campaign, missed: pd.DataFrame, roof: Roof, thickness: float) -> pd.DataFrame:
    """How each hole lies to the seam's projected place; x, y, `from` and `to` say where it passes that."""
    holes, doubt = campaign.holes, _ERRORS_OF_DOUBT * roof.error + 0.1 * thickness
    lengths = missed["hole"].map(campaign.ends).fillna(1.5 * holes.collars["length"].max()).to_numpy()
    along = np.linspace(holes.starts(missed["hole"]), lengths, _PLACES_ALONG_A_HOLE, axis=1)
    places = holes.places(missed["hole"].repeat(_PLACES_ALONG_A_HOLE), pd.Series(along.ravel()))
    thickness, middle = (0.0, roof.floor(places)) if roof.floor else (thickness, roof(places) - thickness / 2)
    height = (places[:, 2] - middle).reshape(along.shape)
    nearest, reach = np.abs(height).argmin(axis=1), thickness / 2 + doubt
    close = np.abs(height) <= np.maximum(reach, np.abs(np.diff(height)).max(axis=1, keepdims=True))
    x, y, _ = places.reshape(*along.shape, 3)[np.arange(len(missed)), nearest].T
    return missed.assign(
        x=x,
        y=y,
        above=height.min(axis=1) > reach,
        below=height.max(axis=1) < 0,
        through=(height.min(axis=1) < -reach) & (height.max(axis=1) > 0),
        stops_early=height.min(axis=1) > thickness / 2,
        **{"from": np.where(close, along, along[:, -1:]).min(axis=1), "to": np.where(close, along, 0).max(axis=1)},
    )


def _logged_through(campaign: Campaign, missed: pd.DataFrame) -> pd.Series:
    log = campaign.holes.lithology
    if log is None:
        return pd.Series(False, missed.index)
    covered = length_covered(missed, log[~is_unseen(log)])
    return (missed["to"] > missed["from"]) & (covered >= 0.99 * (missed["to"] - missed["from"]))


def _found_nothing(campaign: Campaign, missed: pd.DataFrame) -> pd.Series:
    log, known = campaign.holes.lithology, missed["hole"].map(campaign.ends).notna()
    if log is not None and is_unseen(log).any():
        known &= length_covered(missed, log[is_unseen(log)]) <= 0
    return known & campaign.in_plane


def _logs_other_seams(campaign: Campaign, missed: pd.DataFrame) -> pd.Series:
    """In a table of seams alone, a hole with rows has no lost log. These have none at this seam's place."""
    log = campaign.holes.lithology
    if log is None:
        return pd.Series(False, missed.index)
    rows_there = length_covered(missed, log) > 0
    return missed["hole"].isin(campaign.ore["hole"]) & missed["hole"].map(campaign.ends).notna() & ~rows_there


def _ended_in_the_footwall(campaign: Campaign, cut: pd.DataFrame) -> set[str]:
    """Holes whose last rock is one that the others log only beneath the seam, such as a basement that rises."""
    log = campaign.holes.lithology
    if log is None:
        return set()
    downward = cut[cut["from_above"]].set_index("hole")
    beneath, above = log["from"] >= log["hole"].map(downward["to"]), log["to"] <= log["hole"].map(downward["from"])
    last = log.sort_values("to").groupby("hole")["code"].last()
    return set(last.index[last.isin(set(log["code"][beneath]) - set(log["code"][above]))])
