"""From a study's keys to its ground. Only here, and in making the samples, does the kind of model matter."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import shapely

from geostat.core.arrays import Array
from geostat.core.errors import InputError, counted, warn
from geostat.core.geometry.discretization import default_nodes, require_affordable
from geostat.core.geometry.grid import Grid
from geostat.core.geometry.outlines import hull, vertices, widened, without
from geostat.core.geometry.planes import LEVEL, dipping_sheet
from geostat.core.geometry.points import positions
from geostat.core.geometry.region import ALL_DOMAINS
from geostat.core.geometry.spacing import informed_spacing
from geostat.core.units import METRES
from geostat.mining.geology.body import Body
from geostat.mining.geology.contacts import Contacts
from geostat.mining.geology.envelope import WASTE, Envelope
from geostat.mining.geology.ground import UNBOUNDED, Ground
from geostat.mining.geology.image import ImageBody
from geostat.mining.geology.layer import Layer, SurveyedLayer
from geostat.mining.geology.lens import Lens
from geostat.mining.geology.outline import Outline
from geostat.mining.geology.outlines import (
    check_strays_in_hull,
    report_holes_outside,
    report_short_topography,
    report_undrilled,
    side_by_side,
)
from geostat.mining.geology.plies import Plies
from geostat.mining.geology.sample_set import SampleSet
from geostat.mining.geology.seam import Seam
from geostat.mining.geology.stack import StackedOutline, StackedSeam
from geostat.mining.geology.unfolding import Unfolding
from geostat.mining.geology.wireframe import Wireframe
from geostat.mining.geology.zones import zones_of
from geostat.template.study import settings
from geostat.template.study.geometry_files import GeometryFiles
from geostat.template.study.inputs import Inputs
from geostat.template.study.lens_ground import lens_ground
from geostat.template.study.samples import by_polygons
from geostat.template.study.schema.study import Study
from geostat.template.study.seam_picks import roofs_of
from geostat.template.study.surfaces import unfolding_of

_FEW_BLOCKS = 20_000


def body_type(study: Study) -> type[Body]:
    """What later chapters may ask of it is on `Body`: whether it is layered, and what its intervals leave out."""
    model = study.model
    if model.surfaces:
        return SurveyedLayer if model.surfaces.roof else Layer
    if model.kind == "seam":
        return Lens if model.plane else Outline
    if study.has_solids:
        return Wireframe
    return ImageBody if model.training_image else Contacts if study.simulates_contacts else Envelope


def reach_of(study: Study, samples: pd.DataFrame) -> tuple[float, ...] | None:
    """How far from its holes a volume reaches along x, y and z, if that is what bounds it."""
    model = study.model
    if body_type(study) is not Envelope or (model.boundary.file and not model.distance):
        return None
    across = model.distance[0] if model.distance else settings.round_length(study, 0.75 * informed_spacing(samples))
    return across, across, model.distance[-1] if model.distance else across / 5


def lay_out(study: Study, inputs: Inputs, sampled: SampleSet) -> Ground:
    model, radii = study.model, reach_of(study, sampled.samples)
    places = pd.concat(
        [each[["x", "y"]] for each in (sampled.collars, sampled.samples, sampled.intercepts) if len(each)]
    )
    if sampled.attitude:
        return lens_ground(study, inputs, sampled, sampled.attitude)
    files, shaped = GeometryFiles(study, inputs, places), _shaped(study, sampled)
    corners = np.vstack([each.corners for each in shaped.values()]) if shaped else None
    outlines = _outlines(study, files, sampled, radii[0] if radii else 0.0, corners)
    outline = shapely.union_all(list(outlines.values()))
    if sampled.topography and sampled.topography.surveyed:
        report_short_topography(sampled.topography, outline)
    plan = Grid.covering(vertices(outline), model.block[:2], model.azimuth)
    require_affordable(plan, model.nodes or (2, 2))
    in_plan = outline.area / np.prod(model.block[:2])
    ground = partial(Ground, outlines=outlines, topography=sampled.topography, metres=METRES[study.data.length_unit])
    if model.kind == "seam":
        seams = ground(
            _seams(study, sampled, outlines),
            blocks=plan,
            nodes=tuple(model.nodes or default_nodes(model.block, in_plan)),
            elevations=model.elevations or UNBOUNDED,
        )
        return replace(seams, by_depth=isinstance(seams.first, Seam) and not sampled.has_elevations)

    if corners is None:
        bodies, (low, high), exact = _volumes(study, files, sampled, plan, outline, radii)
    else:
        bodies, (low, high), exact = dict(shaped), _range(corners[:, 2]), False
        if sampled.topography:
            high = max(min(high, float(sampled.topography(plan.centres()).max()) + model.block[2]), low + 1e-3)
    if model.elevations:
        narrowed = max(low, model.elevations[0]), min(high, model.elevations[1])
        low, high = narrowed if model.surfaces or shaped else model.elevations
        if low >= high:
            raise InputError("The body lies wholly outside model.elevations. Check them.")
    corners = np.array([(*point, z) for point in vertices(outline.convex_hull) for z in (low, high)])
    blocks, frame = Grid.covering(corners, model.block, model.azimuth), next(iter(bodies.values())).frame
    thickness = frame.mean_thickness if isinstance(frame, Unfolding) else None
    filled = in_plan * thickness / model.block[2] if thickness else blocks.size / (4 if radii else 1)
    require_affordable(blocks, (1, 1, 1))
    reached = [each.may_hold(blocks) for each in bodies.values()]
    if not any(each is None for each in reached) and (shaped or filled > _FEW_BLOCKS):
        filled = max(float(np.any(np.array(reached), axis=0).sum()), 1)
    length = float(sampled.samples["length"].median()) if "length" in sampled.samples else None
    nodes = tuple(model.nodes or ((1, 1, 1) if model.training_image else default_nodes(model.block, filled, length)))
    require_affordable(blocks, (1, 1, 1) if thickness else nodes)
    return ground(
        bodies, blocks=blocks, nodes=nodes, elevations=model.elevations or ((low, high) if exact else UNBOUNDED)
    )


def _shaped(study: Study, sampled: SampleSet) -> dict[str, Wireframe | Contacts]:
    """The bodies that have an extent of their own."""
    markers, domains, boundary = sampled.markers, sampled.domains, study.model.boundary
    if study.simulates_contacts:
        zones = zones_of(markers, domains, None if boundary.file else boundary.buffer)
        return {name: Contacts(name, zones) for name in domains}
    shares_one = not (study.by_solids or by_polygons(study))
    return {
        name: Wireframe(name, markers if shares_one else markers[:1].assign(domain=name), None, solid)
        for name in domains
        if (solid := sampled.solids.get(name, sampled.solids.get(ALL_DOMAINS)))
    }


def _seams(study: Study, sampled: SampleSet, outlines: Mapping[str, shapely.Geometry]) -> dict[str, Body]:
    picks, domains = sampled.intercepts, sampled.domains
    if "roof" not in picks or picks["roof"].isna().all():
        return {name: (StackedOutline if sampled.stacked else Outline)(name) for name in domains}
    surface = sampled.topography or sampled.flat_datum
    if not sampled.stacked:
        # Domains side by side may be fault blocks, so each keeps its own level.
        blocks = list(outlines.values()) if len(domains) > 1 else []
        roof = roofs_of(study, {domains[0]: picks}, surface, blocks)[domains[0]]
        return {name: Seam(name, roof, Plies.of(picks, sampled.partings)) for name in domains}
    by_seam = {name: picks[picks["domain"] == name] for name in domains}
    for name, own in by_seam.items():
        if own["roof"].isna().all():
            raise InputError(f"Seam {name} has no depth, though the seams stacked with it have. Give it at least one.")
    roofs = roofs_of(study, by_seam, surface)
    return {name: StackedSeam(name, roofs[name], Plies.of(by_seam[name], sampled.partings)) for name in domains}


def _volumes(
    study: Study,
    files: GeometryFiles,
    sampled: SampleSet,
    plan: Grid,
    outline: shapely.Geometry,
    radii: tuple[float, ...] | None,
) -> tuple[dict[str, Body], tuple[float, float], bool]:
    """The bodies, the elevations that their grid must span, and whether they stop exactly there."""
    model, domains, markers = study.model, sampled.domains, sampled.markers
    if image := model.training_image:
        codes = {
            name: [image.codes[c] for c in settings.domain_settings(study, name).codes or [name]] for name in domains
        }
        return {name: ImageBody(name, codes[name]) for name in domains}, _range(sampled.logs["z"].to_numpy()), False

    def markers_of(name: str) -> pd.DataFrame:
        """Between polygons, any ore in the holes is evidence for each."""
        return (
            markers.assign(domain=markers["domain"].where(markers["domain"] == WASTE, name))
            if by_polygons(study)
            else markers
        )

    if not model.surfaces:
        plane = None if model.distance else dipping_sheet(sampled.samples)
        height = np.linalg.norm((plane or LEVEL).axes[:, 2] * (radii or 0))
        low, high = _range(markers.loc[markers["domain"] != WASTE, "z"].to_numpy()) + np.array([-1, 1]) * height
        drilled = "length" in sampled.samples and sampled.samples["length"].notna().all()
        bodies: dict[str, Body] = {name: Envelope(name, markers_of(name), radii, plane=plane) for name in domains}
        # The markers stand just inside the ends of the ore.
        return bodies, (round(low, 2), round(high, 2)), drilled and high - low > model.block[2] / 100

    unfolding = unfolding_of(files, sampled.intercepts, sampled.topography)
    markers = markers.assign(z=unfolding.forward(positions(markers))[:, 2])
    make = partial(SurveyedLayer, logged=study.names_its_ore) if model.surfaces.roof else Layer
    bodies = {name: make(name, markers_of(name), None, unfolding) for name in domains}
    if outside := len(sampled.samples) - sum(int(body.holds(sampled.samples).sum()) for body in bodies.values()):
        warn("outside-the-surfaces", f"{counted(outside, 'sample')} above the roof or below the floor, not used.")
    centres = plan.refined((4, 4) if plan.size < 1e4 else (1, 1)).centres()
    places = np.vstack(
        [vertices(outline.segmentize(model.block[0] / 2)), centres[shapely.intersects_xy(outline, *centres.T)]]
    )
    (roof, floor), (shift, swell) = unfolding.roof_and_floor(places), unfolding.room
    return bodies, (float(floor.min()) - shift - swell, float(roof.max()) + shift), False


def _range(values: Array) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _outlines(
    study: Study, files: GeometryFiles, sampled: SampleSet, reach: float, corners: Array | None
) -> dict[str, shapely.Geometry]:
    """`corners` are those of bodies that have an extent of their own."""
    boundary, samples = study.model.boundary, sampled.samples
    lease = widened(files.outline(boundary.file), boundary.buffer) if boundary.file else None
    holes = next(table for table in (sampled.intercepts, sampled.logs, samples) if len(table))

    def around(domain: str) -> shapely.Geometry:
        if corners is not None:
            # A node that both this and a simulated wall cut would lose its share twice.
            whole = hull(corners[:, :2], math.hypot(*study.model.block[:2]) * study.simulates_contacts)
            return whole if lease is None else lease.intersection(whole)
        own = holes[holes["domain"] == domain] if sampled.stacked else holes
        if lease is None and not reach:
            check_strays_in_hull(own, refuse=study.data.repairs.stray_holes == "error")
        return hull(own[["x", "y"]].to_numpy(), boundary.buffer + reach) if lease is None else lease

    polygons: dict[str, shapely.Geometry | None] = dict.fromkeys(sampled.domains)
    for name in sampled.domains:
        if source := settings.domain_settings(study, name).polygon:
            polygons[name] = files.outline(source) if lease is None else files.outline(source).intersection(lease)
        if (given := polygons[name] if source else lease) is not None:
            report_holes_outside(samples[samples["domain"] == name], given)
            if corners is None:
                report_undrilled(samples[samples["domain"] == name], given)
    if study.model.kind == "seam" and not sampled.stacked:
        outlines = side_by_side(polygons, around(ALL_DOMAINS) if None in polygons.values() else None, samples)
    else:
        outlines = {name: around(name) if polygon is None else polygon for name, polygon in polygons.items()}
    excluded = [files.excluded(source, shapely.union_all(list(outlines.values()))) for source in boundary.exclude]
    return {name: without(outline, excluded) for name, outline in outlines.items()}
