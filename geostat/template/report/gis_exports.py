"""What a run hands to a GIS, if the study names its coordinate system."""

import re

import pandas as pd
import shapely

from geostat.core.errors import listing
from geostat.core.geometry.grid import Grid
from geostat.mining.blocks.codes import codes_of
from geostat.mining.blocks.totals import without_kriging_record
from geostat.mining.files.maps import write_geopackage, write_geotiff
from geostat.mining.files.runs import portable_names
from geostat.mining.geology.ground import Ground
from geostat.mining.geology.sample_set import SampleSet
from geostat.plot.labels import Labels
from geostat.template.report.result_files import ResultFiles, numbered
from geostat.template.study import settings
from geostat.template.study.samples import modelled
from geostat.template.study.schema.study import Study

_NOT_MAPPED = ["x", "y", "dx", "dy", "domain"]


def export_maps(
    blocks: pd.DataFrame, *, study: Study, ground: Ground, data: SampleSet, labels: Labels, files: ResultFiles
) -> dict[str, str]:
    """A volume or a lens has its holes and its outline alone."""
    if not study.data.crs:
        return {}
    outlines = pd.DataFrame({"domain": list(ground.outlines), "geometry": list(ground.outlines.values())})
    if lens := ground.attitude:
        real = shapely.transform(
            shapely.segmentize(outlines["geometry"], min(ground.blocks.cell)), lambda xy: lens.placed(xy)[:, :2]
        )
        outlines["geometry"] = [shapely.make_valid(each).buffer(0.01) for each in real]
    layers, links = {"holes": _holes(study, data), "outlines": outlines}, dict[str, str]()
    if ground.blocks.ndim == 2 and not lens:
        layers["categories"] = _categories(ground, blocks)
        for domain, naming in numbered(list(data.domains)).items():
            links |= _rasters(study, ground.blocks, blocks[blocks["domain"] == domain], naming, labels, files)
    marked = {name: layer.assign(data="synthetic") if files.is_synthetic else layer for name, layer in layers.items()}
    write_geopackage(files.folder / "layers.gpkg", marked, settings.projection(study))
    unit = settings.projection(study).unit_in(None)
    return {"results/layers.gpkg": f"the {listing(layers)}, as a GeoPackage with x and y in {unit}"} | links


def _rasters(
    study: Study, grid: Grid, blocks: pd.DataFrame, naming: tuple[str, str], labels: Labels, files: ResultFiles
) -> dict[str, str]:
    """One for each column. The report links to those of the variables' means and the categories."""
    columns = without_kriging_record(blocks).assign(category=codes_of(blocks["category"])).drop(columns=_NOT_MAPPED)
    columns, links = columns.dropna(axis=1, how="all"), {}
    (files.folder / "maps").mkdir(exist_ok=True)
    for name, stem in portable_names(columns).items():
        values, path = columns[name], files.folder / "maps" / f"{stem}{naming[0]}.tif"
        variable = re.sub("_(p05|p95|kriged|error)$", "", name)
        what = labels.name(name) + naming[1]
        spread = grid.spread(values.to_numpy(dtype=float), blocks.index.to_numpy())
        write_geotiff(path, grid, spread, settings.projection(study), files.titled(what), labels.of_column(name))
        best = variable if variable in columns else f"{variable}_kriged"
        if variable in ("category", "thickness", *study.stated) and name == best:
            links[f"results/maps/{path.name}"] = f"the map of {what}, as GeoTIFF"
    return links


def _holes(study: Study, sampled: SampleSet) -> pd.DataFrame:
    """In a seam, a point for each intercept with its values, and one at the collar of any hole that has none."""
    holes = sampled.collars.filter(["hole", "x", "y", "z"])
    if "z" not in sampled.samples and not sampled.attitude:
        samples = sampled.samples.filter(["hole", "x", "y", "domain", "depth", *modelled(study, sampled.samples)])
        samples = samples.merge(holes.drop(columns=["x", "y"]), on="hole", how="left")
        holes = pd.concat([samples, holes[~holes["hole"].isin(samples["hole"])]]).fillna({"domain": ""})
    points = shapely.points(holes[["x", "y"]].to_numpy())
    return holes.drop(columns=["x", "y"]).rename(columns={"z": "elevation"}).assign(geometry=points)


def _categories(ground: Ground, blocks: pd.DataFrame) -> pd.DataFrame:
    """The blocks of each category joined, and cut at the domain's outline."""
    grid, rows = ground.blocks, []
    for (domain, category), own in blocks.groupby(["domain", "category"], sort=False):
        x, y = grid.indices(own.index.to_numpy()).T.astype(float)
        joined = shapely.coverage_union_all(shapely.box(x, y, x + 1, y + 1))
        placed = shapely.transform(shapely.make_valid(joined), lambda xy: grid.to_world(xy * grid.cell))
        parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(placed).intersection(ground.outlines[domain])))
        shape = shapely.MultiPolygon([part for part in parts if part.area > 0])
        tonnes = own.filter(["tonnes", "tonnes_within_limits"]).sum(min_count=1).to_dict()
        rows.append({"domain": domain, "category": category, **tonnes, "geometry": shape})
    return pd.DataFrame(rows)
