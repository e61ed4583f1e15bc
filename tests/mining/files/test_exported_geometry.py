"""Synthetic geometry as mining packages export it. The volumes and areas are those of the boxes and prisms drawn."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
import trimesh
import xlsxwriter

import geostat as gs
from geostat.core.geometry.meshes import Mesh, closed
from geostat.mining.files.drawn_surfaces import drawn_surface
from geostat.mining.files.polygons import merged, read_polygons

pytestmark = pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
MESHES = Path(__file__).parent / "meshes"


@pytest.mark.parametrize(
    ("name", "layer", "volume"),
    [
        ("relative.obj", None, 100**3 + 50**3),
        ("same_name.omf", None, 100**3 + 50**3),
        ("minsert.dxf", None, 6 * 20**3),
        ("closed_polymesh8.dxf", None, 707_107),
        ("with_boundary.dtm", None, 100**3),
        ("solid_elsewhere.dxf", "ORE", 100**3),
    ],
)
def test_a_solid_as_its_format_defines_it(name, layer, volume, recwarn):
    assert gs.read_solid(MESHES / name, layer=layer).volume == pytest.approx(volume, rel=1e-5)
    assert not [caught for caught in recwarn if "leaks" in str(caught.message)]


def test_contours_beside_faces_on_another_layer():
    surface = drawn_surface(MESHES / "contours_and_faces.dxf", "CONTOURS", 1.0)
    assert surface.triangles is None
    assert len(np.unique(surface.points[:, 2])) > 1


def box(low, high, inward=False, turn=0):
    shape = trimesh.creation.box(bounds=[low, high])
    shape.apply_transform(trimesh.transformations.rotation_matrix(turn * np.pi / 2, [1, 0, 0], shape.centroid))
    return Mesh(np.array(shape.vertices).round(9), np.array(shape.faces)[:, :: -1 if inward else 1])


@pytest.mark.parametrize("turn", [0, 1])
@pytest.mark.parametrize("inward", [(False, False), (False, True), (True, False), (True, True)])
@pytest.mark.parametrize("side", [10, 4])
def test_pieces_that_touch_are_one_solid_however_they_face(inward, turn, side):
    pieces = [box((0, 0, 0), (10, 10, 10), inward[0]), box((10, 0, 0), (16, side, side), inward[1], turn)]
    mesh = closed(Mesh.joined(pieces), "pieces")
    assert mesh.volumes.sum() == pytest.approx(1000 + 6 * side**2)
    assert mesh.winding(np.array([[5, 5, 5], [13, 2, 2], [17, 2, 2.0]])).round().tolist() == [1, 1, 0]


def test_shells_within_shells_are_cut_out_in_turn():
    shells = Mesh.joined([box((-size,) * 3, (size,) * 3) for size in (5, 3, 1)])
    assert closed(shells, "shells", "cut_out").volumes.sum() == pytest.approx(10**3 - 6**3 + 2**3)


@pytest.mark.parametrize(
    ("header", "cells", "repeats_its_start"),
    [("String No", "1 1 1 1 2 2 2 2", False), ("PTN", "1 2 3 4 1 2 3 4", False), ("z", "5 " * 10, True)],
)
def test_strings_stay_apart(tmp_path, header, cells, repeats_its_start):
    square = [(0, 0), (100, 0), (100, 100), (0, 100), (0, 0)][: 4 + repeats_its_start]
    points = [(x + shift, y) for shift in (0, 300) for x, y in square]
    rows = (f"{x},{y},{cell}" for (x, y), cell in zip(points, cells.split(), strict=True))
    (tmp_path / "leases.csv").write_text("\n".join([f"x,y,{header}", *rows]))
    assert merged(read_polygons(tmp_path / "leases.csv"), "leases.csv").area == 20_000


def test_a_workbook_with_a_stray_cell_is_refused_before_it_is_read(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "pits.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["x", 1, 2])
        sheet.write("XFD5000", "note")
    with pytest.raises(gs.InputError, match="4 values that reaches to XFD5000"):
        gs.read_table(tmp_path / "pits.xlsx")


def test_a_zip_of_too_many_rows_is_refused_before_it_is_held(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "pits.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("pits.csv", b"1,2\n" * 6_000_000)
    monkeypatch.setattr("geostat.mining.files.formats.read_text", None)
    with pytest.raises(gs.InputError, match="rows above the limit of 5,000,000"):
        gs.read_table(tmp_path / "pits.zip")


def test_the_library_refuses_a_grid_that_a_study_would():
    samples = gs.synthetic.teaching_deposit().samples.assign(thickness=2.0)
    grid, model = gs.Grid((0, 0), (0.01, 0.01), (10**5, 10**5)), gs.Variogram([gs.Spherical(1, 100)])
    for call in (
        lambda: gs.krige(samples, "grade", grid, model),
        lambda: gs.inverse_distance(samples, "grade", grid),
        lambda: gs.simulate_gaussian(samples, "grade", grid, model),
        lambda: gs.lay_out_blocks(samples, (0.01, 0.01), density=2.5),
    ):
        with pytest.raises(gs.InputError, match="limit"):
            call()
