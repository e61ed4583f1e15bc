"""The general audit, applied to one study."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import shapely

from geostat.arrays import Array
from geostat.coal import calorific_unit
from geostat.findings import Finding
from geostat.geometry.points import positions
from geostat.ground.envelope import WASTE
from geostat.ground.ground import Ground
from geostat.ground.plies import Plies
from geostat.ground.seam import Seam
from geostat.ground.unfolding import Unfolding
from geostat.io.headers import header_key
from geostat.plot.labels import significant
from geostat.resources import arithmetic, audit
from geostat.resources.categories import ALL_DOMAINS
from geostat.study import settings
from geostat.study.bodies import reach_of
from geostat.study.samples import SampleSet, by_polygons
from geostat.study.schema.study import Study

# Raised while the tables are read, and repeated in the audit.
FROM_THE_TABLES = ("part-sum", "wrong-sums", "unassayed-length")
# By whether the body is layered.
_ADVICE = {
    True: "Look at the maps and sections, the boundary, and ground far from any hole.",
    False: "Look for ore beyond the ends of the holes. model.distance, surfaces or elevations can bound it.",
}


def audit_qualities(study: Study, samples: pd.DataFrame) -> Iterator[Finding]:
    inert = [name for name in study.variables if header_key(name) in ("ash", "moisture")]
    for name, variable in study.variables.items():
        if calorific_unit(variable.unit):
            yield from audit.calorific_value(samples, name, variable.unit, inert)
    proximate = [
        *inert,
        *(
            name
            for name in study.variables
            if header_key(name) in ("fixedcarbon", "fc", "volatilematter", "vm", "volatiles")
        ),
    ]
    if len(proximate) == 4 and not study.composition:
        sums = samples[proximate].sum(axis=1, skipna=False)
        for row in sums.index[(sums - 100).abs() > 0.15]:
            yield Finding(
                "warning", "part-sum", f"The parts add up to {sums[row]:.6g}, not 100.", hole=samples.loc[row, "hole"]
            )


def surface_collars(sampled: SampleSet) -> pd.DataFrame:
    """With their heights above any surveyed topography, since a step that it shows is no slip."""
    collars, topography = sampled.collars.query("not underground"), sampled.topography
    return (
        collars.assign(z=collars["z"] - topography(positions(collars)))
        if topography and topography.surveyed
        else collars
    )


def audit_domain(
    study: Study, domain: str, samples: pd.DataFrame, weights: pd.DataFrame, blocks: pd.DataFrame
) -> Iterator[Finding]:
    """`blocks` are the domain's rows of the block model."""
    for name, grade in settings.grades(study).items():
        if grade.metal:
            contents = samples[name] * weights[name] * samples.get("thickness", 1.0)
            yield from audit.metal_in_few_samples(name, contents, _where(domain))
    yield from audit.beyond_the_holes(blocks, samples, min(study.model.block[:2]) / 2, _where(domain))


def audit_model(
    study: Study, sampled: SampleSet, ground: Ground, means: Mapping[str, Mapping[str, float]], totals: pd.DataFrame
) -> Iterator[Finding]:
    """The tonnes in place against a simple calculation. `means` are each domain's, and `totals` the realizations'."""
    for whole, ways in tonnes_by_hand(study, sampled, ground, means).items():
        modelled = totals.loc[totals["domain"] == whole, "tonnes"].to_numpy()
        tonnes, working = min(ways, key=lambda way: abs(way[0] - modelled.mean()))
        yield audit.tonnes_against_arithmetic(modelled, tonnes, working, _where(whole), _ADVICE[ground.first.layered])


def tonnes_by_hand(
    study: Study, sampled: SampleSet, ground: Ground, means: Mapping[str, Mapping[str, float]]
) -> dict[str, list[tuple[float, str]]]:
    """Each way's tonnes and its working: by domain where they have their own intercepts, and else for them together."""
    densities = {name: float(settings.rock(study, name, []).density.of(means[name])) for name in sampled.domains}
    apart, found = set(sampled.intercepts.get("domain", ())) == set(sampled.domains), {}
    for names in [[name] for name in sampled.domains] if apart else [list(sampled.domains)]:
        outline, ways = shapely.union_all([ground.outlines[name] for name in names]), []
        work_out = _by_thickness if ground.first.layered else _by_levels
        for heights, words in work_out(study, sampled, ground, names, arithmetic.places_in(outline)):
            area, height = outline.area * ground.metres**2, heights.sum() * ground.metres
            tonnes = area * ground.metres * sum(each * densities[name] for name, each in heights.items())
            density = tonnes / area / height if height else densities[names[0]]
            working = f"Area × {words} × density ({area:,.0f} m² × {significant(height)} m × {density:.3g} t/m³)"
            ways.append((tonnes, working))
        found[names[0] if apart else ALL_DOMAINS] = ways
    return found


def _by_thickness(
    study: Study, sampled: SampleSet, ground: Ground, names: list[str], places: Array
) -> Iterator[tuple[pd.Series, str]]:
    body, picks = ground.bodies[names[0]], sampled.intercepts
    if isinstance(body.frame, Unfolding) and picks.empty:
        picks = pd.DataFrame(body.frame.thickness.picks, columns=["x", "y", "thickness"])
    else:
        picks = picks[picks["domain"].isin([*names, ALL_DOMAINS])]
    known = picks[["x", "y"]].assign(net=picks["thickness"] * (1 - picks.get("parted", 0))).dropna().to_numpy()
    thickness, plies, left = arithmetic.by_triangles(known, places).clip(0), Plies.of(picks, sampled.partings), 1.0
    words, nearest = "thickness by triangles", plies.nearest(places)
    if roof := body.roof if isinstance(body, Seam) else body.frame.roof if isinstance(body.frame, Unfolding) else None:
        if roof.floor:
            words = "height of the ground over a floor by triangles"
            thickness = roof(places) - arithmetic.by_triangles(roof.floor.picks, places)
            thickness = (thickness - plies.partings[nearest].sum(axis=1)).clip(0)
        bottom, top = plies.spans(nearest, roof(places)[:, None], thickness[:, None])
        left = arithmetic.share_left(bottom[..., 0], top[..., 0], *_bounds(ground, places))
    words += f" (without the {100 * (1 - left):.0f} % that the ground's surface or the elevations cut)" * (left < 0.995)
    yield _shares_of_samples(sampled, names) * thickness.mean() * left, words


def _by_levels(
    study: Study, sampled: SampleSet, ground: Ground, names: list[str], places: Array
) -> Iterator[tuple[pd.Series, str]]:
    markers, radii = sampled.markers, reach_of(study, sampled.samples)
    if by_polygons(study):
        markers = markers.assign(domain=markers["domain"].where(markers["domain"] == WASTE, names[0]))
    ways = arithmetic.heights_by_level(markers, names, places, *_bounds(ground, places), radii)
    for heights, words in zip(ways, ("height in the nearest hole", "height by polygons on each level"), strict=True):
        yield _shares_of_samples(sampled, names) * heights.sum() if by_polygons(study) else heights, words


def _shares_of_samples(sampled: SampleSet, names: list[str]) -> pd.Series:
    return sampled.samples.loc[sampled.samples["domain"].isin(names), "domain"].value_counts(normalize=True)


def _bounds(ground: Ground, places: Array) -> tuple[Array, float]:
    return np.minimum(ground.surface(places), ground.elevations[1]), ground.elevations[0]


def _where(domain: str) -> str:
    return "" if domain == ALL_DOMAINS else f"Domain {domain}: "
