"""The seam's holes are in UTM zone 35 south. Files are written with GDAL and PROJ directly, as a GIS would."""

import json
import sys
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import rasterio
import shapely
from scipy.spatial import KDTree

from geostat.core import size_caps
from geostat.template.study.inputs import Inputs

UTM, TONNES = "EPSG:32735", 672e3
QUARTER = shapely.box(412_000, 7_301_000, 412_200, 7_301_200)


def moved(xy, crs):
    return np.column_stack(pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform(*np.asarray(xy).T))


def in_degrees(table):
    degrees = moved(table[["x", "y"]], 4326)
    return table.drop(columns=["x", "y"]).assign(Longitude=degrees[:, 0], Latitude=degrees[:, 1])


def write_layer(folder, name, shape, crs, **options):
    """By way of the folder above, whose name is no URL."""
    wkb = np.array([shapely.transform(shape, lambda xy: moved(xy, crs)).wkb], object)
    options |= {"driver": "KML"} if name.endswith(".kml") else {}
    pyogrio.raw.write(folder.parent / name, wkb, [], [], crs=crs, geometry_type=shape.geom_type, **options)
    for path in folder.parent.glob(name.split(".")[0] + ".*"):
        (folder / path.name).write_bytes(path.read_bytes())
    return name


def write_raster(path, crs, cell, unit=1.0, driver="GTiff", **options):
    """The ground falls eastward from 250 m, through the seam's roof at x = 200 m and its floor at 215 m."""
    low, high = np.sort(moved([(411_800, 7_300_800), (412_600, 7_301_600)], crs), axis=0)
    east, north = np.arange(low[0], high[0], cell) + cell / 2, np.arange(high[1], low[1], -cell) - cell / 2
    x = pyproj.Transformer.from_crs(crs, UTM, always_xy=True).transform(*np.meshgrid(east, north))[0]
    heights = ((250 - 0.2 * (x - 412_000).clip(0)) / unit).astype("float32")
    heights[len(north) // 2, len(east) // 3] = -32768
    profile = {"width": len(east), "height": len(north), "count": 1, "dtype": "float32", "crs": crs, "driver": driver}
    with rasterio.open(path, "w", transform=rasterio.Affine(cell, 0, low[0], 0, -cell, high[1]), **profile) as raster:
        raster.write(heights, 1)
        for key, value in options.items():
            setattr(raster, key, value)


def test_tables_in_degrees_are_projected(seam):
    degrees = in_degrees(seam.points)

    def sexagesimal(value, sides):
        return f"{int(abs(value))}°{int(abs(value) % 1 * 60)}'{abs(value) * 3600 % 60:.5f}\"{sides[value < 0]}"

    spelled = degrees.assign(
        Longitude=[sexagesimal(each, "EW") for each in degrees["Longitude"]],
        Latitude=[sexagesimal(each, "NS") for each in degrees["Latitude"]],
    )
    for table in (degrees, spelled, degrees.rename(columns={"Longitude": "X", "Latitude": "Y"})):
        points = seam.sound({"samples": table}, data__crs=32735).database.points
        np.testing.assert_allclose(points[["x", "y"]], seam.points[["x", "y"]], rtol=0, atol=0.001)
        assert f'The UTM zone there is "{UTM}"' in seam.refusal({"samples": table})


def test_a_study_in_feet_on_a_system_in_metres_and_the_reverse(seam):
    in_feet = seam.points.assign(thickness=3 / 0.3048)
    for table in (in_feet, in_degrees(in_feet)):
        assert seam.sound({"samples": table}, data__crs=UTM, data__length_unit="ft").tonnes == pytest.approx(TONNES)
    state_plane = in_feet.assign(x=(in_feet["x"] - 112e3) / 0.3048, y=(in_feet["y"] - 7e6) / 0.3048)
    kept = seam.sound({"samples": state_plane}, data__crs="EPSG:3435", data__length_unit="ft")
    assert (kept.tonnes, kept.database.points["y"].min()) == (pytest.approx(TONNES), state_plane["y"].min())
    in_metres = seam.sound({"samples": state_plane.assign(thickness="3 m")}, data__crs="EPSG:3435")
    assert in_metres.tonnes == pytest.approx(TONNES, rel=1e-5)


@pytest.mark.parametrize(
    ("crs", "words"),
    [
        ("EPSG:4326", "not projected"),
        ("EPSG:3857", "% wrong"),
        ("EPSG:32732", "% wrong"),
        ("EPSG:999999", "not a known coordinate system"),
    ],
)
def test_a_system_that_would_spoil_the_areas_is_refused(seam, crs, words):
    assert words in seam.refusal({"samples": in_degrees(seam.points)}, data__crs=crs)


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("a.shp", "EPSG:32734"),
        ("a.gpkg", "EPSG:3857"),
        ("a.kml", "EPSG:4326"),
        ("a.geojson", "EPSG:4326"),
        ("a.geojson", "EPSG:32736"),
    ],
)
def test_outlines_come_in_their_own_systems(seam, name, crs):
    write_layer(seam.folder, name, QUARTER, crs)
    assert seam.sound(data__crs=UTM, model__boundary=name).tonnes == pytest.approx(TONNES / 4, rel=1e-5)
    assert seam.sound(data__crs=UTM, model__boundary__exclude=name).tonnes == pytest.approx(TONNES * 0.75, rel=1e-5)
    assert name in seam.refusal(model__boundary__exclude=name)


def test_the_unit_of_a_system_is_held_against_the_study_s(seam):
    feet = "+proj=utm +zone=35 +south +datum=WGS84 +units=ft"
    points = seam.points.assign(**{name: seam.points[name] / 0.3048 for name in ("x", "y", "thickness")})
    assert "is in feet" in seam.refusal({"samples": points}, data__crs=feet)
    assert seam.sound({"samples": points}, data__crs=feet, data__length_unit="ft").tonnes == pytest.approx(TONNES)
    write_layer(seam.folder, "a.shp", QUARTER, feet)
    assert "whose unit is ft" in seam.refusal({"samples": points}, model__boundary="a.shp")


def test_degrees_on_another_datum_or_in_the_wrong_order_are_refused(seam):
    table = in_degrees(seam.points)
    assert "datum ED50" in seam.refusal(
        {"samples": table.rename(columns={"Longitude": "Longitude (ED50)"})}, data__crs=UTM
    )
    assert "not made for" in seam.refusal({"samples": table.assign(Latitude=-table["Latitude"])}, data__crs=UTM)


def test_kml_with_no_names_in_folders(seam):
    ring = " ".join(f"{x},{y},0" for x, y in moved(QUARTER.exterior.coords, 4326))
    mark = f"<Polygon><outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs>"
    mark = f"<Placemark>{mark}</Polygon></Placemark>"
    for body in (mark, f"<Document>{mark}</Document>", f"<Document><Folder/><Folder>{mark}</Folder></Document>"):
        (seam.folder / "a.kml").write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2">{body}</kml>')
        assert seam.sound(data__crs=UTM, model__boundary="a.kml").tonnes == pytest.approx(TONNES / 4, rel=1e-5)


def test_an_unreadable_latitude_is_not_blamed_on_the_longitude(seam):
    table = in_degrees(seam.points).astype({"Latitude": object})
    table.loc[3, "Latitude"] = "lost"
    refusal = seam.refusal({"samples": table}, data__crs=UTM)
    assert "Latitude is 'lost'" in refusal
    assert "Longitude" not in refusal


def test_a_shapefile_travels_with_its_parts_zipped_or_into_the_run_folder(seam, tmp_path):
    write_layer(seam.folder, "a.shp", QUARTER, "EPSG:32734")
    with zipfile.ZipFile(seam.folder / "a.zip", "w") as archive:
        for path in tmp_path.glob("a.*"):
            archive.write(path, f"lease/{path.name.upper()}")
    assert seam.sound(data__crs=UTM, model__boundary="a.zip").tonnes == pytest.approx(TONNES / 4)
    study, read = seam.write({"samples": seam.points}, model__boundary="a.shp"), []
    records = Inputs(seam.folder, on_read=read.append).copy_to(tmp_path / "inputs", study.files())
    assert {"a.shp", "a.shx", "a.prj"} <= {path.name for path in (tmp_path / "inputs").iterdir()} & set(records) & set(
        read
    )
    (seam.folder / "a.prj").unlink()
    assert "a.shp misses the holes" in seam.refusal(data__crs=UTM, model__boundary="a.shp")
    named = seam.sound(data__crs=UTM, model__boundary__file={"file": "a.shp", "crs": 32734})
    assert named.tonnes == pytest.approx(TONNES / 4)


def test_one_layer_of_a_geopackage_is_chosen(seam):
    for layer, shape in (("holes", QUARTER.centroid), ("lease", QUARTER)):
        write_layer(seam.folder, "a.gpkg", shape, UTM, layer=layer)
    assert seam.sound(model__boundary="a.gpkg").tonnes == pytest.approx(TONNES / 4)
    write_layer(seam.folder, "a.gpkg", QUARTER.buffer(-50), UTM, layer="pit")
    assert "Name one with `layer`" in seam.refusal(model__boundary="a.gpkg")
    assert seam.sound(model__boundary__file={"file": "a.gpkg", "layer": "pit"}).tonnes == pytest.approx(TONNES / 16)


def test_geojson_with_a_null_geometry_and_a_collection(seam):
    both = shapely.GeometryCollection([QUARTER.centroid, shapely.GeometryCollection([QUARTER])])
    features = [{"type": "Feature", "geometry": each} for each in (None, shapely.geometry.mapping(both))]
    (seam.folder / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    checked = seam.sound(model__boundary="a.geojson")
    assert checked.tonnes == pytest.approx(TONNES / 4)
    assert "feature 2 (a Point)" in checked.said["warning"]


@pytest.mark.parametrize(
    "key", ["model.boundary", "model.boundary.exclude", "model.topography", "domains.each.A.polygon"]
)
def test_any_geometry_that_misses_the_holes_is_refused(seam, key):
    x, y = shapely.get_coordinates(QUARTER).T
    for far, words in (({"x": x + 3000, "y": y}, "2,600 m from the holes"), ({"x": y, "y": x}, "changed places")):
        pd.DataFrame(far).assign(z=250).to_csv(seam.folder / "far.csv", index=False)
        refusal = seam.refusal(**{key: "far.csv"})
        assert ("far.csv misses the holes" in refusal, words in refusal) == (True, True)


@pytest.mark.parametrize(
    ("name", "crs", "cell", "options"),
    [
        ("dem.tif", UTM, 5, {"nodata": -32768}),
        ("dem.tif", "EPSG:4326", 5e-5, {}),
        ("dem.tif", UTM, 1, {"unit": 0.3048, "units": ["foot"]}),
        ("dem.asc", "EPSG:32734", 5, {"driver": "AAIGrid"}),
        ("dem.grd", UTM, 5, {"driver": "GSAG"}),
    ],
)
def test_topography_from_rasters_cuts_the_seam(seam, name, crs, cell, options):
    write_raster(seam.folder / name, crs, cell, **options)
    checked = seam.sound(data__crs=UTM, model__topography=name)
    # The audit's 10,000 places sample the cut to about 0.2 %.
    assert checked.tonnes == pytest.approx(TONNES * 207.5 / 400, rel=0.005)
    assert f"{name}: 1 height of" in checked.said["warning"]


def test_terrain_in_feet_with_no_unit_is_refused_with_the_likely_one(seam):
    write_raster(seam.folder / "dem.tif", UTM, 10, unit=0.3048)
    seam.collars["z"] = 250 - 0.2 * (seam.collars["x"] - 412_000)
    assert "if its heights are in ft" in seam.refusal(model__topography="dem.tif")
    assert seam.sound(model__topography={"file": "dem.tif", "units": {"z": "ft"}}).tonnes == pytest.approx(
        TONNES, rel=0.005
    )


def test_rasters_that_are_too_large_misplaced_or_disguised(seam, monkeypatch):
    write_raster(seam.folder / "dem.tif", "EPSG:32734", 10)
    assert "dem.tif has no height near the holes" in seam.refusal(model__topography="dem.tif")
    monkeypatch.setattr(size_caps, "RASTER_CELLS", 100)
    assert "above the limit of 100" in seam.refusal(model__topography="dem.tif")
    (seam.folder / "dem.tif").write_text('<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand/></VRTDataset>')
    assert "not a raster" in seam.refusal(model__topography="dem.tif")
    for name in ("a.kml", "a.gpkg", "a.shp"):
        (seam.folder / name).write_text("<OGRVRTDataSource/>")
        assert "whatever its name says" in seam.refusal(model__boundary=name)


def test_without_the_extra_the_error_says_to_install_it(seam, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert "needs the `gis` extra" in seam.refusal(data__crs="EPSG:32601")


@pytest.mark.slow
def test_the_maps_land_where_the_ground_is_on_a_turned_grid_in_feet(seam, command, tmp_path):
    east, north = seam.points["x"] - 412_000, seam.points["y"] - 7_301_000
    points = in_degrees(seam.points.assign(thickness=(2 + east / 200) / 0.3048, ash=10 + north / 20))
    write_layer(seam.folder, "old.shp", QUARTER, "EPSG:4326")
    seam.write({"samples": points})
    keys = (
        f"data.crs={UTM} data.length_unit=ft model.azimuth=30 model.boundary.exclude=old.shp simulation.realizations=20"
    )
    command("run", seam.folder, "--out", tmp_path / "run", "--no-book", *(f"--set={key}" for key in keys.split()))
    places = [(412_300, 7_301_100), (412_100, 7_301_300), (412_100, 7_301_100)]
    for name, expected in (("thickness", np.array([3.5, 2.5]) / 0.3048), ("ash", [15, 25])):
        with rasterio.open(tmp_path / f"run/results/maps/{name}.tif") as raster:
            *inside, excluded = (value[0] for value in raster.sample(places))
            assert (raster.crs.to_epsg(), excluded) == (32735, raster.nodata)
            # A block's centre is up to 11 m from the place, which is 0.55 % of ash.
            np.testing.assert_allclose(inside, expected, rtol=0.05)
    holes, categories = (
        pyogrio.raw.read(tmp_path / "run/results/layers.gpkg", layer=n) for n in ("holes", "categories")
    )
    assert holes[0]["crs"] == UTM
    assert shapely.total_bounds(shapely.from_wkb(holes[2])) == pytest.approx(
        [412e3, 7301e3, 412.4e3, 7301.4e3], abs=0.01
    )
    assert shapely.area(shapely.from_wkb(categories[2])).sum() == pytest.approx(0.75 * 400**2, rel=1e-4)
    command("verify", tmp_path / "run")


@pytest.mark.slow
def test_real_picks_in_degrees_and_feet_run_to_a_report(public_data, command, tmp_path):
    picks = pd.read_csv(public_data / "illinois/springfield.csv")
    picks = picks[picks["LONGITUDE"].between(-90.125, -90.055) & picks["LATITUDE"].between(40.62, 40.67)]
    picks.to_csv(tmp_path / "picks.csv", index=False)
    command("init", tmp_path, "--from", tmp_path / "picks.csv")
    keys = (
        "data.length_unit=ft model.block=[600,600] model.density=1.32 classification.annual_tonnes=1e6 variables=null"
    )
    keys += " data.samples.columns.roof=TOP_SPRING simulation.realizations=20"
    command("run", tmp_path, "--out", tmp_path / "run", *(f"--set={key}" for key in keys.split()))
    hull = shapely.MultiPoint(picks[["LONGITUDE", "LATITUDE"]].to_numpy()).convex_hull
    area = abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(hull)[0])
    places = np.random.default_rng(0).uniform(hull.bounds[:2], hull.bounds[2:], (20_000, 2))
    squash = [np.cos(np.radians(40.65)), 1]
    nearest = KDTree(picks[["LONGITUDE", "LATITUDE"]] * squash).query(
        places[shapely.contains_xy(hull, places)] * squash
    )[1]
    by_polygons = area * picks["THICK_SPRING"].to_numpy()[nearest].mean() * 0.3048 * 1.32
    assert pd.read_csv(tmp_path / "run/results/realizations.csv")["tonnes"].mean() == pytest.approx(
        by_polygons, rel=0.03
    )
    assert "UTM zone 15N, restated in ft" in (tmp_path / "run/html/data.html").read_text()
    assert (tmp_path / "run/html/results/maps/thickness.tif").exists()
