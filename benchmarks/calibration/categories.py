"""The categories' promise: whether Measured quarters and Indicated years are truly within the tolerance.

The windows are centred on every block of a category, and reach into whatever ground is next to it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import dask
import numpy as np
import pandas as pd
import shapely

import geostat as gs
from benchmarks.calibration.blast_holes import on_their_grid
from benchmarks.calibration.deposits import DISTRIBUTIONS, GRID, SHAPES, drill, scores
from benchmarks.calibration.trial import Row
from geostat.core.arrays import Array, ratio
from geostat.core.geometry.discretization import Discretization, holding_blocks
from geostat.mining.blocks.blocks import category_codes
from geostat.mining.blocks.codes import NAMES
from geostat.mining.blocks.grades import Density, Grade
from geostat.mining.blocks.layouts import Layout
from geostat.mining.categories.confidence import PERIOD_OF, production_windows
from geostat.mining.categories.validation import REFERENCES

_REALIZATIONS, _TOLERANCE, _DENSITY = 25, 0.15, 2.5
_VOLUME = gs.Grid((0, 0, 0), (10, 10, 5), (54, 54, 24))
PATTERNS = ("regular", "a dense core", "inclined")


@dataclass(frozen=True)
class Known:
    """`truth` is at these `cells` of the `nodes`, of which so many `parts` make a block."""

    nodes: gs.Grid
    cells: Array
    parts: Sequence[int]
    truth: Mapping[str, Array]
    samples: pd.DataFrame

    def layout(self) -> Layout:
        nodes, shape = self.nodes, np.floor_divide(self.nodes.shape, self.parts)
        blocks = gs.Grid(nodes.corner, np.multiply(nodes.cell, self.parts).tolist(), shape.tolist())
        holding, sizes = (
            holding_blocks(blocks, nodes, self.cells, self.parts),
            np.full(len(self.cells), np.prod(nodes.cell)),
        )
        outline = shapely.multipoints(nodes.centres(self.cells)[:, :2]).convex_hull
        parts = Discretization.of(blocks, nodes, self.cells, holding, sizes)
        return Layout(parts, outline, density=Density(_DENSITY), grades={"grade": Grade("%", metal=True)})


def classified(known: Known, years: float, has_a_cut_off: bool, seed: int) -> list[Row]:
    """The deposit lasts so many years. A cut-off is at the lower third of the true blocks."""
    layout, samples, names = known.layout(), known.samples, list(known.truth)
    tonnes = _DENSITY * known.truth.get("thickness", np.ones(len(known.cells)))
    true_tonnes, true_metal = (layout.parts.measures @ values for values in (tonnes, tonnes * known.truth["grade"]))
    cut_off = np.quantile(true_metal / true_tonnes, 1 / 3) if has_a_cut_off else 0.0
    true = np.array([true_tonnes, true_metal]) * (true_metal >= cut_off * true_tonnes)
    with dask.config.set(scheduler="synchronous"):
        weights = gs.decluster(samples, names, layout=layout)
        model = gs.fit_simulation(gs.choose_transforms(samples, names, weights=weights)).centred(layout)
        blocks = gs.simulate_blocks(model, layout, realizations=_REALIZATIONS, seed=seed)
        blocks = blocks.within({"grade": cut_off} if has_a_cut_off else None)
        variogram = gs.infer_variograms(samples, "grade")["grade"]
        classifier = gs.Classifier(blocks, samples, annual_tonnes=true[0].sum() / years, variogram=variogram)
        categories = classifier.smoothed(classifier.by_confidence())
        search = gs.suited_search(samples, variogram)
        kriged = gs.krige(samples, "grade", layout.centres(), variogram, search=search)
        grades = classifier.validate(categories, {"grade": kriged}).by_category.query("verdict != 'not tested'")
    stated = blocks.deposit.stated(blocks.deposit.read(blocks.domain, slice(None)))
    estimated = np.array([stated["tonnes"].mean(axis=0), stated["grade"].mean(axis=0)])
    windows, codes = production_windows(blocks, classifier.annual_tonnes, None), category_codes(categories, layout)
    row: Row = {}
    for code, period in PERIOD_OF.items():
        of_tonnes, of_metal = windows[period].sums(true) / windows[period].sums(estimated)
        is_kept = np.max(np.abs(np.array([of_tonnes, of_metal, ratio(of_metal, of_tonnes)]) - 1), axis=0) <= _TOLERANCE
        shares = estimated[0] * (codes == code) / estimated[0].sum()
        row |= {NAMES[code]: shares.sum(), f"{NAMES[code]} kept": shares @ is_kept}
    over_the_others = grades["simulation"] / grades[list(REFERENCES)].median(axis=1)
    off = np.abs(np.outer(over_the_others, (0.9, 1.1)) - 1) > 0.05
    return [
        row | {"checked": len(grades), "sound fail": (grades["verdict"] == "fails").sum(), "off fail": off.sum() / 2}
    ]


def seam_promise(holes: int, clustered: bool, seed: int) -> list[Row]:
    random = np.random.default_rng([holes, clustered, seed])
    grade = list(DISTRIBUTIONS.values())[seed % len(DISTRIBUTIONS)](scores(random)) ** random.uniform(0.3, 1)
    thickness = 2 * np.exp(0.25 * scores(random)).ravel()
    samples = drill(grade, GRID, holes, clustered, random)
    samples["thickness"] = thickness[GRID.locate(samples[["x", "y"]].to_numpy())]
    truth = {"thickness": thickness, "grade": grade.ravel()}
    return classified(Known(GRID, np.arange(GRID.size), (4, 4), truth, samples), 4, bool(seed % 2), seed)


def volume_promise(pattern: str, seed: int) -> list[Row]:
    random = np.random.default_rng([PATTERNS.index(pattern), seed])
    grade = np.exp(random.uniform(0.5, 1.0) * _scores_in_a_volume(random))
    spacing, side = random.uniform(30, 60), _VOLUME.cell[0] * _VOLUME.shape[0]
    collars = _square_grid(spacing, 0, side, random)
    if pattern == "a dense core":
        collars = np.vstack(
            [_square_grid(0.8 * spacing, 0.25 * side, 0.75 * side, random), _square_grid(130, 0, side, random)]
        )
    depths = (np.arange(_VOLUME.shape[2]) + 0.5) * _VOLUME.cell[2]
    along = np.array([0.58 if pattern == "inclined" else 0.0, 0.0, -1.0])
    places = np.column_stack([collars, np.full(len(collars), depths[-1] + depths[0])])[:, None] + np.outer(
        depths, along
    )
    is_drilled = depths <= random.uniform(0.6, 1.3, (len(collars), 1)) * depths[-1]
    cells = pd.DataFrame({"cell": _VOLUME.locate(places[is_drilled]), "hole": np.nonzero(is_drilled)[0]})
    cells = cells[cells["cell"] >= 0].drop_duplicates("cell")
    samples = pd.DataFrame(_VOLUME.centres(cells["cell"].to_numpy()), columns=list("xyz"))
    samples = samples.assign(hole=cells["hole"].to_numpy(), grade=grade[cells["cell"]])
    known = Known(_VOLUME, np.arange(_VOLUME.size), (3, 3, 2), {"grade": grade}, samples)
    return classified(known, 12, bool(seed % 2), seed)


def bingham_promise(cells: pd.DataFrame, step: int, seed: int) -> list[Row]:
    """One column of blocks in `step` squared is drilled."""
    grid, indices = on_their_grid(cells)
    grid = gs.Grid(grid.corner, grid.cell, (np.array(grid.shape) + np.array(grid.shape) % (2, 2, 1)).tolist())
    origin = divmod(np.random.default_rng(0).permutation(step**2)[seed % step**2], step)
    samples = cells.loc[(indices[:, :2] % step == origin).all(axis=1), [*"xyz", "grade"]]
    samples = samples.assign(hole=samples.groupby(["x", "y"]).ngroup())
    order = np.argsort(grid.numbers(indices))
    known = Known(grid, grid.numbers(indices)[order], (2, 2, 1), {"grade": cells["grade"].to_numpy()[order]}, samples)
    return classified(known, 20, bool(seed % 2), seed)


def _square_grid(spacing: float, low: float, high: float, random: np.random.Generator) -> Array:
    along = np.arange(low + random.uniform(0, spacing), high, spacing)
    places = np.column_stack([axis.ravel() for axis in np.meshgrid(along, along)])
    return np.asarray(places + random.normal(0, 0.08 * spacing, places.shape))


def _scores_in_a_volume(random: np.random.Generator) -> Array:
    """By circulant embedding, with a random shape, range, flatness and nugget."""
    shape = tuple(2 * count for count in _VOLUME.array_shape)
    steps = [np.fft.fftfreq(count, 1 / count) * cell for count, cell in zip(shape, _VOLUME.cell[::-1], strict=True)]
    z, y, x = np.meshgrid(*steps, indexing="ij")
    reach, nugget = random.uniform(60, 250), random.uniform(0.1, 0.5)
    distance = np.sqrt(x**2 + (random.uniform(1, 2) * y) ** 2 + (random.uniform(1, 3) * z) ** 2) / reach
    spectrum = np.fft.rfftn(SHAPES[random.integers(len(SHAPES))](distance)).real.clip(0)
    smooth = np.fft.irfftn(np.sqrt(spectrum) * np.fft.rfftn(random.normal(size=shape)), shape, (0, 1, 2))
    smooth = smooth[tuple(slice(count) for count in _VOLUME.array_shape)].ravel()
    return np.asarray(np.sqrt(1 - nugget) * smooth + np.sqrt(nugget) * random.normal(size=smooth.shape))
