"""Wireframes whose volumes are known from geometry."""

import struct

import ezdxf
import numpy as np
import pandas as pd
import pytest
import trimesh

import geostat as gs
from geostat.core import size_caps
from geostat.core.geometry.meshes import Mesh

CORNER = np.array([441_000.0, 7_003_000.0, 1_200.0])
CUBE = np.array([(x, y, z) for z in (0, 1) for y in (0, 1) for x in (0, 1)], float)
QUADS = np.array([(0, 2, 3, 1), (4, 5, 7, 6), (0, 1, 5, 4), (2, 6, 7, 3), (0, 4, 6, 2), (1, 3, 7, 5)])
TRIANGLES = np.vstack([QUADS[:, :3], QUADS[:, [0, 2, 3]]])
BOX = CORNER + CUBE * (100, 60, 20)


def obj(path, vertices=BOX, faces=TRIANGLES):
    rows = [f"v {x} {y} {z}" for x, y, z in vertices] + ["f " + " ".join(str(i + 1) for i in face) for face in faces]
    path.write_text("\n".join(rows))
    return path


def drawing(path, draw, **options):
    document = ezdxf.new()
    draw(document.modelspace())
    document.saveas(path, **options)
    return path


def faces(space, points=BOX, layer="ORE"):
    for quad in QUADS:
        space.add_3dface(points[quad].tolist(), dxfattribs={"layer": layer})


def dxf_mesh(space):
    with space.add_mesh().edit_data() as data:
        data.vertices, data.faces = BOX.tolist(), QUADS.tolist()


def ascii_stl(path):
    loops = ("\n".join(f"vertex {x} {y} {z}" for x, y, z in each) for each in BOX[TRIANGLES])
    facets = "".join(f"facet normal 0 0 0\nouter loop\n{each}\nendloop\nendfacet\n" for each in loops)
    path.write_text(f"solid ore\n{facets}endsolid ore\n")


def binary_stl(path):
    facets = b"".join(struct.pack("<12fH", 0, 0, 0, *each.ravel(), 0) for each in BOX[TRIANGLES])
    path.write_bytes(b"solid, says the header".ljust(80) + struct.pack("<I", 12) + facets)


def ply(path):
    head = "ply\nformat ascii 1.0\nelement vertex 8\n" + "".join(f"property double {axis}\n" for axis in "xyz")
    head += "element face 6\nproperty list uchar int vertex_indices\nend_header\n"
    rows = [" ".join(map(str, each)) for each in (*BOX, *np.insert(QUADS, 0, 4, axis=1))]
    path.write_text(head + "\n".join(rows) + "\n")


def surpac(path):
    points, end = [f"1, {y}, {x}, {z}," for x, y, z in BOX], "0, 0.000, 0.000, 0.000,"
    path.with_suffix(".str").write_text(
        "\n".join(["ore,01-Jan-20,,", "0, 0, 0, 0, 0, 0, 0", *points[:4], end, *points[4:], end, end + " END"])
    )
    numbers = TRIANGLES + 1 + (TRIANGLES > 3)
    rows = [f"{n}, {a}, {b}, {c}, 0, 0, 0," for n, (a, b, c) in enumerate(numbers, 1)]
    path.write_text("\n".join(["ore.str,", end + " END", "OBJECT, 1,", "TRISOLATION, 1, closed=yes", *rows, "END"]))


def open_mining_format(path):
    import omf

    shape = omf.SurfaceGeometry(vertices=BOX - CORNER, triangles=TRIANGLES, origin=CORNER.tolist())
    omf.OMFWriter(omf.Project(name="p", elements=[omf.SurfaceElement(name="ore", geometry=shape)]), str(path))


def spelled_out(path):
    columns = [f"{axis}{n}" for n in "123" for axis in "XYZ"]
    pd.DataFrame(BOX[TRIANGLES].reshape(-1, 9), columns=columns).to_csv(path, index=False)


WRITERS = {
    "faces.dxf": lambda path: drawing(path, faces),
    "binary.dxf": lambda path: drawing(path, faces, fmt="bin"),
    "polyface.dxf": lambda path: drawing(path, lambda space: space.add_polyface().append_faces(BOX[QUADS].tolist())),
    "mesh.DXF": lambda path: drawing(path, dxf_mesh),
    "text.stl": ascii_stl,
    "binary.stl": binary_stl,
    "quads.obj": lambda path: obj(path, faces=QUADS),
    "quads.ply": ply,
    "ore.dtm": surpac,
    "ore.omf": open_mining_format,
    "triangles.csv": spelled_out,
}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_box_in_its_place(tmp_path, name):
    WRITERS[name](tmp_path / name)
    solid = gs.read_solid(tmp_path / name)
    assert solid.volume == pytest.approx(120_000)
    places = pd.DataFrame(CORNER + np.array([(99.9, 59.9, 19.9), (100.1, 30, 10), (30, 80, 10)]), columns=list("xyz"))
    assert solid.contains(places).tolist() == [True, False, False]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_cut_short_is_named(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 5])
    with pytest.raises(gs.InputError, match=name):
        gs.read_solid(path)


def test_tables_of_points_and_triangles(tmp_path):
    points = pd.DataFrame(BOX, columns=["XP", "YP", "ZP"]).assign(PID=10 * np.arange(1, 9))
    points[::-1].to_csv(tmp_path / "pt.csv", index=False)
    pd.DataFrame(10 * TRIANGLES + 10, columns=["PID1", "PID2", "PID3"]).to_csv(tmp_path / "tr.csv", index=False)
    assert gs.read_solid(tmp_path / "tr.csv", points=tmp_path / "pt.csv").volume == pytest.approx(120_000)
    points[1:].to_csv(tmp_path / "pt.csv", index=False)
    with pytest.raises(gs.InputError, match=r"tr\.csv, row 2: a corner is no point of pt\.csv"):
        gs.read_solid(tmp_path / "tr.csv", points=tmp_path / "pt.csv")


def test_layers_that_overlap_count_once(tmp_path):
    path = drawing(tmp_path / "two.dxf", lambda space: (faces(space), faces(space, BOX + np.array([50, 1, 1]), "HALO")))
    assert gs.read_solid(path, layer="HALO").volume == pytest.approx(120_000)
    with pytest.warns(gs.GeostatWarning, match="ORE and HALO"):
        assert gs.read_solid(path).volume == pytest.approx(240_000 - 50 * 59 * 19, rel=0.005)


def test_leaks_and_flipped_faces_are_mended_and_told(tmp_path):
    ball = trimesh.creation.icosphere(3, 50)
    triangles = np.array(ball.faces)
    triangles[::7] = triangles[::7, ::-1]
    with pytest.warns(gs.GeostatWarning) as told:
        solid = gs.read_solid(obj(tmp_path / "ball.obj", ball.vertices + CORNER, np.delete(triangles, [5, 900], 0)))
    assert solid.volume == pytest.approx(ball.volume)
    assert all(any(words in str(each.message) for each in told) for words in ("6 free edges", "faced the wrong way"))


@pytest.mark.parametrize("facing", [1, -1])
def test_a_cavity_is_not_ore_whichever_way_the_file_faces(tmp_path, facing):
    inner = CORNER + 5 + 10 * CUBE
    both = np.vstack([TRIANGLES, TRIANGLES[:, ::-1] + 8])[:, ::facing]
    solid = gs.read_solid(obj(tmp_path / "hollow.obj", np.vstack([BOX, inner]), both))
    assert solid.volume == pytest.approx(119_000)
    assert solid.contains(CORNER + np.array([(10, 10, 10), (50, 10, 10)])).tolist() == [False, True]


def test_faces_given_both_ways_and_corners_that_are_rounded_apart(tmp_path):
    ball = trimesh.creation.icosphere(2, 50)
    twice = obj(tmp_path / "twice.obj", ball.vertices, np.vstack([ball.faces, ball.faces[:60, ::-1]]))
    corners = ball.triangles.reshape(-1, 3) + np.random.default_rng(0).uniform(-0.005, 0.005, (ball.faces.size, 3))
    loose = obj(tmp_path / "loose.obj", corners, np.arange(len(corners)).reshape(-1, 3))
    for path, words in ((twice, "60 repeated"), (loose, "are joined")):
        with pytest.warns(gs.GeostatWarning, match=words):
            assert gs.read_solid(path).volume == pytest.approx(ball.volume, rel=1e-3)


def test_a_thin_vein_in_single_precision_is_doubted(tmp_path):
    trimesh.Trimesh(CORNER + CUBE * (100, 0.7, 20), TRIANGLES).export(tmp_path / "vein.stl")
    with pytest.warns(gs.GeostatWarning, match=r"rounded to 0\.5"):
        gs.read_solid(tmp_path / "vein.stl")


def test_a_surface_that_encloses_nothing_is_refused(tmp_path):
    with pytest.raises(gs.InputError, match=r"roof\.obj encloses nothing: it is an open surface"):
        gs.read_solid(obj(tmp_path / "roof.obj", faces=QUADS[[1, 2]]))


def test_a_surface_keeps_its_own_triangles():
    """Split along the other diagonal, its middle would be 10 higher."""
    ridge = Mesh(
        CORNER + np.array([(0, 0, 0), (40, 0, 10), (40, 40, 0), (0, 40, 10)]), np.array([(0, 1, 2), (0, 2, 3)])
    )
    heights = ridge.heights(CORNER + np.array([(20, 20, 0), (30, 10, 0), (50, 10, 0)]))
    np.testing.assert_allclose(heights - CORNER[2], [0, 5, np.nan], atol=1e-9)


def test_the_limit_on_triangles_is_stated(tmp_path, monkeypatch):
    monkeypatch.setattr(size_caps, "TRIANGLES", 10)
    with pytest.raises(gs.InputError, match="12 triangles, above the limit of 10"):
        gs.read_solid(obj(tmp_path / "box.obj"))


@pytest.mark.parametrize(("dip", "azimuth"), [(0, 0), (90, 0), (63, 25)])
def test_the_shares_of_a_vein_thinner_than_a_cell_add_up(tmp_path, dip, azimuth):
    cos, sin = np.cos(np.radians(dip)), np.sin(np.radians(dip))
    vein = ((CUBE - 0.5) * (200, 120, 0.3) + (0, 0, 1.1)) @ np.array([(1, 0, 0), (0, cos, sin), (0, -sin, cos)])
    grid = gs.Grid.covering(CORNER + 300 * (CUBE - 0.5), (10, 10, 10), azimuth)
    shares = gs.read_solid(obj(tmp_path / "vein.obj", vein + CORNER)).shares(grid)
    assert shares.dims == ("z", "y", "x")
    assert float(shares.sum()) * 1000 == pytest.approx(200 * 120 * 0.3, rel=0.01)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
def test_babbitts_solid_against_two_million_cells(public_data):
    solid = gs.read_solid(public_data / "babbitt/Mpz.stl")
    low, high = solid.bounds
    grid = gs.Grid(low.tolist(), ((high - low) / (160, 160, 80)).tolist(), (160, 160, 80))
    assert solid.volume == pytest.approx(6.26e10, rel=0.002)
    assert float(solid.shares(grid).sum()) * np.prod(grid.cell) == pytest.approx(6.26e10, rel=0.002)
