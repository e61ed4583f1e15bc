import json
import zipfile

import meshio
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

import geostat as gs
from geostat.core import size_caps
from geostat.mining.files.block_models import write_block_model, write_gslib_grid
from geostat.mining.files.images import read_gslib_grid
from geostat.mining.files.polygons import merged, read_polygons
from geostat.mining.files.projection import Projection
from geostat.mining.files.runs import write_csv, write_workbook


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return gs.read_table(tmp_path / "table.csv", **options)

    return read


@given(
    st.lists(st.floats(-9e6, 9e6).map(lambda value: round(value, 2)), min_size=3, max_size=12),
    st.sampled_from(
        [
            (",", ".", ""),
            (",", ".", ","),
            (";", ",", ""),
            (";", ",", "."),
            ("\t", ",", " "),
            ("\t", ".", "'"),
            (";", ".", ""),
        ]
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_numbers_survive_every_dialect(tmp_path_factory, values, marks, encoding, newline):
    delimiter, decimal, thousands = marks
    cells = [f"{value:,.2f}".translate({ord(","): thousands, ord("."): decimal}) for value in values]
    rows = [["Pit", "Easting", "NORTHING"], *([f"Pé{i}", f'"{cell}"', "1"] for i, cell in enumerate(cells))]
    path = tmp_path_factory.mktemp("dialect") / "table.csv"
    path.write_bytes(newline.join(map(delimiter.join, rows)).encode(encoding))
    table = gs.read_table(path)
    assert (table["x"].tolist(), table["hole"][0]) == (values, "Pé0")


def test_titles_units_blanks_and_totals_are_set_aside(read):
    table = read("Pit survey 2020,,\n\nHOLE ID,XCOLLAR,ASH (%)\n,m,%\n007,1.5,2\n\nNA,2.5,-99\nTotal,4,2\n,,\n")
    assert table.fillna(-1).to_dict("list") == {"hole": ["007", "NA"], "x": [1.5, 2.5], "ASH (%)": [2, -1]}


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "Forêt"), ("cp1251", "Скважина")])
def test_a_code_page_is_guessed_and_the_guess_reported(read, encoding, name):
    with pytest.warns(gs.GeostatWarning, match=encoding):
        assert read("hole,x\n" + f"{name},1\n" * 5, encoding)["hole"][0] == name


def test_an_ambiguous_separator_is_never_guessed(read):
    with pytest.raises(gs.InputError, match=r"row 2.*'1,500'.*`decimal`"):
        read("x;y\n1,500;2\n2,250;3\n")
    assert read("x;y\n1,500;2\n2,250;3\n", decimal=",")["x"].tolist() == [1.5, 2.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("x,y\n", "no rows"),
        ("1,2\n3,4\n", "no row of headers"),
        ("x,y\n1,2\n3,4\n1,5,2\n", "row 4"),
        ('x,y,note\n1,2,"a\n3,4,b\n5,6,c\n', "quote"),
    ],
)
def test_broken_tables_are_clear_errors(read, text, message):
    with pytest.raises(gs.InputError, match=message):
        read(text)


def test_limits_on_rows_and_unpacked_size(read, tmp_path, monkeypatch):
    monkeypatch.setattr(size_caps, "ROWS", 10)
    with pytest.raises(gs.InputError, match="above the limit of 10"):
        read("x,y\n" + "1,2\n" * 20)
    monkeypatch.setattr(size_caps, "UNPACKED_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("image.dat", "0\n" * 10_000)
    with pytest.raises(gs.InputError, match="above the limit"):
        gs.read_image(tmp_path / "big.zip")


def test_public_files_are_read_as_they_are(public_data):
    walker = gs.read_table(public_data / "walker_lake/walker.dat")
    assert (len(walker), round(walker.iloc[:, 3].mean(), 1), walker.iloc[:, 4].count(), walker["x"][0]) == (
        470,
        435.3,
        275,
        11,
    )
    assert gs.read_table(public_data / "formats/cluster.dat").shape == (140, 5)
    assert gs.read_table(public_data / "formats/b_100sampledatawl.sgems").loc[0, ["x", "y", "z"]].tolist() == [
        211,
        48,
        0,
    ]
    image = gs.read_image(public_data / "coal_training_image/TI.zip")
    assert (image.shape, (100 * np.bincount(image.ravel()) / image.size).round(2).tolist()) == (
        (64, 512, 242),
        [87.17, 1.99, 6.94, 3.91],
    )
    with pytest.warns(gs.GeostatWarning, match="open strings"):
        strings = read_polygons(public_data / "formats/surpac_strings.txt")
    assert all(2400 < shape.centroid.x < 2450 and 6700 < shape.centroid.y < 6850 for shape in strings.values())


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("lease.csv", "Easting,Northing\n0,0\n40,0\n40,10\n"),
        (
            "lease.geojson",
            json.dumps(
                {
                    "type": "Feature",
                    "geometry": {"type": "Polygon", "coordinates": [[[0, 0], [40, 0], [40, 10], [0, 0]]]},
                }
            ),
        ),
        (
            "lease.str",
            (
                "lease, 1-Jan-20,,\n0, 0,0,0,0,0,0\n1, 0, 0, 5\n1, 0, 40, 5\n1, 10, "
                "40, 5\n1, 0, 0, 5\n0, 0, 0, 0\n0, 0, 0, 0, END\n"
            ),
        ),
    ],
)
def test_boundaries_in_each_format(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    (shape,) = read_polygons(tmp_path / name).values()
    assert shape.equals(shapely.Polygon([(0, 0), (40, 0), (40, 10)]))


def test_a_boundary_that_crosses_itself_is_refused(tmp_path):
    (tmp_path / "bow.csv").write_text("x,y\n0,0\n10,10\n10,0\n0,10\n")
    with pytest.raises(gs.InputError, match=r"crosses itself.*5 5"):
        read_polygons(tmp_path / "bow.csv")


def test_a_polygon_inside_another_is_not_silently_filled_in():
    with pytest.warns(gs.GeostatWarning, match=r"1 inner ring \(pit\)"):
        assert merged({"lease": shapely.box(0, 0, 9, 9), "pit": shapely.box(2, 2, 3, 3)}, "lease.csv").area == 81


def test_a_damaged_byte_in_utf8_is_not_taken_for_a_code_page(tmp_path):
    (tmp_path / "table.csv").write_bytes("hole,x\nÖmerler-ğüş,1\n".encode() + b"A\xeb,2\n")
    with pytest.raises(gs.InputError, match="line 3 has a byte"):
        gs.read_table(tmp_path / "table.csv")


def test_a_gslib_grid_has_x_fastest_and_round_trips(tmp_path):
    grid, values = gs.Grid((0, 0, 0), (10, 10, 10), (2, 3, 4)), np.arange(24).reshape(4, 3, 2)
    write_gslib_grid(tmp_path / "grid.dat", grid, {"v": values})
    lines = (tmp_path / "grid.dat").read_text().splitlines()
    assert (lines[1].split()[:7], lines[3:]) == (["1", "2", "3", "4", "5.0", "5.0", "5.0"], [str(i) for i in range(24)])
    assert grid.centres()[:2].tolist() == [[5, 5, 5], [15, 5, 5]]
    assert (read_gslib_grid(tmp_path / "grid.dat")["v"] == values).all()


def test_images_from_numpy_and_netcdf_with_codes_merged(tmp_path):
    image = np.arange(24).reshape(4, 3, 2) % 4
    np.save(tmp_path / "image.npy", image)
    upside_down = (
        xr.DataArray(image, {"z": range(4)}, ("z", "y", "x"), "code")
        .isel(z=slice(None, None, -1))
        .transpose("x", "z", "y")
    )
    upside_down.to_netcdf(tmp_path / "image.nc", engine="h5netcdf")
    for name in ("image.npy", "image.nc"):
        assert (gs.read_image(tmp_path / name, merge={1: 0, 3: 1}) == np.array([0, 0, 2, 1])[image]).all()


def test_exports_are_read_back_by_other_readers(tmp_path):
    import h5py
    import omf

    grid = gs.Grid((100, 200, 10), (10, 20, 5), (2, 3, 4), azimuth=30)
    mark = np.array([1, 1e-2, 1e-4])
    values = np.where(np.arange(24) == 5, np.nan, grid.centres() @ mark)
    gslib, netcdf, vtk, open_mining = write_block_model(tmp_path / "blocks", grid, {"v": values}, "Blocks")
    np.testing.assert_allclose(np.loadtxt(gslib, skiprows=3), np.nan_to_num(values, nan=-999))
    with h5py.File(netcdf) as file:
        np.testing.assert_allclose(file["v"][1], file["easting"][:] + 1e-2 * file["northing"][:] + 1e-4 * file["z"][1])
    mesh = meshio.read(vtk)
    assert len(mesh.cells_dict["hexahedron"]) == 23
    np.testing.assert_allclose(
        mesh.points[mesh.cells_dict["hexahedron"]].mean(axis=1) @ mark, mesh.cell_data["v"][0].ravel()
    )
    # gmggroup/omf-rust copies the values as they are into version 2, whose specification has u varying fastest.
    volume = omf.OMFReader(str(open_mining)).get_project().elements[0]
    shape = volume.geometry
    centre = shape.origin + 15 * shape.axis_u + 30 * shape.axis_v + 2.5 * shape.axis_w
    assert volume.data[0].array.array.reshape(4, 3, 2)[0, 1, 1] == pytest.approx(np.dot(centre, mark))
    attributes = {each.name: each.array.array for each in volume.data}
    places = np.column_stack([attributes[axis] for axis in "xyz"])
    assert np.nanmax(np.abs(places @ mark - attributes["v"])) < 1e-9


@pytest.mark.parametrize("azimuth", [0, 30])
@pytest.mark.parametrize("unit", ["m", "ft"])
def test_gdal_puts_the_netcdf_where_the_blocks_are(tmp_path, azimuth, unit):
    import rasterio.warp

    metres = {"m": 1, "ft": 0.3048}[unit]
    grid = gs.Grid((412_000 / metres, 7_301_000 / metres), (10, 20), (4, 3), azimuth)
    write_block_model(tmp_path / "blocks", grid, {"v": np.arange(12)}, "Blocks", None, Projection("EPSG:32735", unit))
    with rasterio.open(f"netcdf:{tmp_path / 'blocks.nc'}:v") as raster:
        places = rasterio.warp.transform("EPSG:32735", raster.crs, *(grid.centres() * metres).T)
        assert [value[0] for value in raster.sample(zip(*places, strict=True))] == list(range(12))


def test_excel_can_tell_that_a_table_with_signs_is_unicode(tmp_path):
    write_csv(tmp_path / "signs.csv", pd.DataFrame({"unit": ["m³/t"]}))
    write_csv(tmp_path / "plain.csv", pd.DataFrame({"unit": ["t"]}))
    assert (tmp_path / "signs.csv").read_bytes() == b"\xef\xbb\xbfunit\nm\xc2\xb3/t\n"
    assert (tmp_path / "plain.csv").read_bytes() == b"unit\nt\n"


def test_text_stays_text_in_spreadsheets(tmp_path):
    table = pd.DataFrame({"hole": ["=1+1", "{=2+2}", "@x", "A-1"], "v": -1.5})
    write_csv(tmp_path / "table.csv", table)
    assert pd.read_csv(tmp_path / "table.csv").to_dict("list") == {
        "hole": ["'=1+1", "{=2+2}", "'@x", "A-1"],
        "v": [-1.5] * 4,
    }
    write_workbook(tmp_path / "book.xlsx", {"holes": table})
    assert (
        CalamineWorkbook.from_path(tmp_path / "book.xlsx").get_sheet_by_name("holes").to_python()[1:]
        == table.to_numpy().tolist()
    )
    assert b"<f" not in zipfile.ZipFile(tmp_path / "book.xlsx").read("xl/worksheets/sheet1.xml")


def test_a_mark_inside_quotes_does_not_part_the_cells(read):
    table = read("hole,code,note\n" + 'A,X,"black; laminated"\n' * 9)
    assert (list(table), table["note"].iloc[0]) == (["hole", "code", "note"], "black; laminated")
