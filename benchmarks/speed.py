"""Time us and each installed peer on the same work, and check that the answers agree.

Run as `python -m benchmarks.speed`.

The peers are never dependencies: `pip install boitata scikit-mps geone ortools`. geone's DeeSse is free for
research and teaching only, so it runs only with --deesse.
"""

import argparse
import contextlib
import io
import os
import platform
import re
import tempfile
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numba
import numpy as np
import pandas as pd

import geostat as gs
from geostat.core.arrays import Array
from geostat.core.estimation.many_points import solve_in_lanes
from geostat.core.simulation.streams import _on_circles
from geostat.core.simulation.sweeps import solve_weights, sweep_gaussian
from geostat.core.transforms.normal_score import _interpolate
from geostat.core.variograms.experimental import _sum_pairs
from geostat.mining.pits.slopes import needed_offsets
from geostat.synthetic import RandomField
from geostat.template.study.inputs import Inputs
from geostat.template.study.loading import load_study

EXAMPLES = Path(__file__).parent.parent / "data"
GRID = gs.Grid((0, 0, 0), (12.5, 12.5, 1), (100, 93, 13))
MODEL = gs.Variogram([gs.Spherical(0.25, (200, 200, 6)), gs.Spherical(0.6, (480, 480, 14.4))], nugget=0.15)
SEARCH = gs.Search(ranges=(576, 576, 17.28), max_samples=17)
HOT_LOOPS = (solve_weights, sweep_gaussian, _on_circles, _interpolate, solve_in_lanes, _sum_pairs)
Work = Callable[[], Array]


def composites(holes: int, count: int) -> pd.DataFrame:
    """Synthetic samples of 1 m in vertical holes."""
    random = np.random.default_rng(1)
    hole = np.sort(np.arange(count) % holes)
    z = random.integers(0, 7, holes)[hole] + pd.Series(hole).groupby(hole).cumcount() + 0.5
    places = np.column_stack([random.uniform(0, (1250, 1162), (holes, 2))[hole], z])
    return pd.DataFrame(places, columns=list("xyz")).assign(v=np.exp(0.5 * RandomField(MODEL, random)(places)))


def timed(work: Work, repeats: int) -> tuple[float, Array]:
    """The median of some runs."""
    seconds = []
    for _ in range(repeats):
        started, answer = time.perf_counter(), np.asarray(work())
        seconds.append(time.perf_counter() - started)
    return float(np.median(seconds)), answer


def compare(
    title: str,
    ours: Work,
    peers: dict[str, tuple[Work, float]],
    agree: Callable[[Array, Array], float],
    repeats: int = 5,
) -> None:
    """A peer's time is multiplied by its factor, where it is given less of the work.

    `agree` returns a gap over its limit.
    """
    ours()
    seconds, answer = timed(ours, repeats)
    print(f"{title}: {seconds:.3f} s")
    for name, (work, factor) in peers.items():
        # By turns, since a shared machine's speed drifts within seconds.
        rounds = [(timed(work, 1), timed(ours, repeats)) for _ in range(5 if name == "boitata" else 1)]
        low, middle, high = np.quantile([factor * theirs[0] / own[0] for theirs, own in rounds], (0, 0.5, 1))
        verdict = "agree" if agree(answer, rounds[0][0][1]) <= 1 else "DISAGREE"
        print(f"    {name}: ratio {middle:.1f} ({low:.1f} to {high:.1f}); the answers {verdict}", flush=True)


def same_moments(ours: Array, theirs: Array) -> float:
    """Mean and standard deviation within a tenth of a standard deviation."""
    return float(max(abs(ours.mean() - theirs.mean()), abs(ours.std() - theirs.std())) / (0.1 * theirs.std()))


def same_estimates(ours: Array, theirs: Array) -> float:
    """Samples above and below a node are often equally far, and the programs may take different ones."""
    return float(np.abs(ours.ravel() - theirs).mean() / (0.01 * theirs.std()))


def _peer_model(sill: float) -> object:
    import boitata as bt

    parts = [bt.Structure("spherical", 0.25 * sill, 200), bt.Structure("spherical", 0.6 * sill, 480)]
    return bt.Variogram(parts, nugget=0.15 * sill, ratios=(1, 0.03))


def two_point_methods() -> None:
    samples, many = composites(115, 630), composites(2000, 13_379)
    peers: list[dict[str, tuple[Work, float]]] = [{}, {}, {}, {}]
    if find_spec("boitata"):
        import boitata as bt

        warnings.filterwarnings("ignore", ".* no draw reaches")

        search, blocks = (
            bt.Search(ranges=SEARCH.ranges, max_samples=17),
            bt.BlockModel(GRID.corner, GRID.cell, GRID.shape),
        )
        xyz, v = samples[["x", "y", "z"]].to_numpy(), samples["v"].to_numpy()
        works = [
            (lambda: bt.SGS(_peer_model(1), search).fit(xyz, v).simulate(blocks, n=100, keep=True).realizations, 1),
            (
                lambda: bt.DSS(_peer_model(v.var()), search).fit(xyz, v).simulate(blocks, n=2, keep=True).realizations,
                50,
            ),
            (lambda: bt.OrdinaryKriging(_peer_model(1), search).fit(xyz, v).predict(blocks), 1),
            (
                lambda: (
                    bt.experimental_variogram(many[["x", "y", "z"]].to_numpy(), many["v"].to_numpy(), 40, 800).gammas
                ),
                1,
            ),
        ]
        peers = [{"boitata": work} for work in works]
    options = {"search": SEARCH, "realizations": 100}
    compare(
        "Gaussian simulation",
        lambda: gs.simulate_gaussian(samples, "v", GRID, MODEL, **options),
        peers[0],
        same_moments,
    )
    compare(
        "Direct sequential simulation",
        lambda: gs.simulate_direct_sequential(samples, "v", GRID, MODEL, **options),
        peers[1],
        same_moments,
    )
    compare(
        "Ordinary kriging",
        lambda: gs.krige(samples, "v", GRID, MODEL, search=SEARCH)["estimate"],
        peers[2],
        same_estimates,
    )
    compare(
        "Experimental variogram",
        lambda: gs.experimental_variogram(many, "v", 40, 20)["gamma"],
        peers[3],
        lambda a, b: np.abs(a / b - 1).max() / 1e-4,
    )


def kriging_in_passes() -> None:
    """A million block centres from 50,000 composites in 1,000 holes, by three passes with a quota for each hole."""
    random, grid = np.random.default_rng(1), gs.Grid((0, 0, 0), (10, 10, 2), (141, 142, 50))
    holes = np.arange(1000).repeat(50)
    places = np.column_stack([random.uniform(0, 1410, (1000, 2))[holes], random.uniform(0, 2, 50_000)])
    places[:, 2] += np.tile(np.arange(50) * 2, 1000)
    values = np.exp(0.5 * RandomField(MODEL, random)(places))
    samples = pd.DataFrame(places, columns=list("xyz")).assign(hole=holes, v=values)
    passes = [
        {"ranges": (40, 40, 8), "min_samples": 12, "max_samples": 24, "max_per_hole": 5},
        {"ranges": (80, 80, 16), "min_samples": 12, "max_samples": 24, "max_per_hole": 5},
        {"ranges": (400, 400, 80), "min_samples": 2, "max_samples": 32},
    ]

    def with_boitata() -> Array:
        import boitata as bt

        kriging = bt.OrdinaryKriging(_peer_model(1), [bt.Search(**rules) for rules in passes])
        return kriging.fit(places, values, holes=holes).predict(bt.BlockModel(grid.corner, grid.cell, grid.shape))

    compare(
        "Kriging in passes",
        lambda: gs.krige(samples, "v", grid, MODEL, passes=passes)["estimate"],
        {"boitata": (with_boitata, 1)} if find_spec("boitata") else {},
        same_estimates,
        repeats=1,
    )


def vector_instructions() -> None:
    """Cached code cannot be inspected, so each kernel that has run is compiled again."""
    for function in HOT_LOOPS:
        again = numba.jit(**function.targetoptions)(function.py_func)
        again.compile(function.signatures[0])
        code = again.inspect_asm(again.signatures[0])
        widths = re.findall(r"^\s*v?(?:f\w+|mul|add|sub|sqrt)p[sd]\s.*%([xyz])mm", code, re.M)
        bits = {"x": 128, "y": 256, "z": 512}.get(max(widths, default=""))
        print(f"{function.__name__}: {len(widths)} vector operations, of up to {bits} bits")


def direct_sampling(peer: str, side: int) -> None:
    """One core, the full image, side x side x 24 nodes; a column of hard data keeps every program in the seams."""
    folder = EXAMPLES / "seams"
    image = gs.read_image(Inputs(folder).path(load_study(folder / "study.yml").model.training_image.file))
    grid = gs.Grid((0, 0, 0), (1, 1, 1), (side, side, 24))
    hole = pd.DataFrame(
        {"x": side // 2 + 0.5, "y": side // 2 + 0.5, "z": np.arange(24) + 0.5, "code": image[6:30, 235, 140]}
    )

    def ours() -> Array:
        return gs.simulate_direct_sampling(
            image, grid, samples=hole, variable="code", realizations=1, passes=1
        ).compute(scheduler="sync")

    def with_mpslib() -> Array:
        np.NaN = np.nan  # noqa: NPY201 (scikit-mps still uses this name)
        import mpslib

        with (
            tempfile.TemporaryDirectory() as scratch,
            contextlib.chdir(scratch),
            contextlib.redirect_stdout(io.StringIO()),
        ):
            limits = {
                "n_cond": 24,
                "n_max_ite": image.size // 2,
                "distance_max": 0.01,
                "distance_pow": 0,
                "n_threads": 1,
            }
            program = mpslib.mpslib(method="mps_genesim", simulation_grid_size=np.array(grid.shape), **limits)
            program.ti, program.d_hard = image.T, hole.to_numpy() - (0.5, 0.5, 0.5, 0)
            program.run()
            return program.sim[0]

    def with_deesse() -> Array:
        from geone import deesseinterface, img

        training = img.Img(*image.shape[::-1], nv=1, val=image.astype(float), varname="code")
        data = img.PointSet(24, 4, hole.to_numpy().T, ["X", "Y", "Z", "code"])
        settings = {
            "distanceType": "categorical",
            "nneighboringNode": 24,
            "distanceThreshold": 0.01,
            "maxScanFraction": 0.5,
        }
        job = deesseinterface.DeesseInput(
            nx=side,
            ny=side,
            nz=24,
            nv=1,
            varname="code",
            TI=training,
            dataPointSet=data,
            npostProcessingPathMax=0,
            **settings,
        )
        return deesseinterface.deesseRun(job, nthreads=1, verbose=0)["sim"][0].val

    known = {"MPSlib": with_mpslib, "DeeSse": with_deesse}
    peers = {peer: (known[peer], 1.0)} if peer else {}
    compare(
        f"Direct sampling, {grid.size:,} nodes",
        ours,
        peers,
        lambda a, b: max(abs((a == code).mean() - (b == code).mean()) for code in range(4)) / 0.1,
    )


def pit(path: Path) -> None:
    """On MineFlow's bauxite model. OR-Tools gets the same offsets, and its time includes listing their arcs."""
    values, grid = np.loadtxt(path).reshape(26, 120, 120), gs.Grid((0, 0, 0), (1, 1, 1), (120, 120, 26))

    def with_or_tools() -> Array:
        from ortools.graph.python.max_flow import SimpleMaxFlow

        flow, flat, cells = SimpleMaxFlow(), values.ravel().astype(np.int64), np.arange(grid.size)
        indices = grid.indices(cells)
        for offset in needed_offsets(grid, 45, 8):
            kept = ((indices + offset >= 0) & (indices + offset < grid.shape)).all(axis=1)
            flow.add_arcs_with_capacity(cells[kept], grid.numbers(indices[kept] + offset), np.full(kept.sum(), 2**40))
        flow.add_arcs_with_capacity(
            np.where(flat > 0, grid.size, cells), np.where(flat > 0, cells, grid.size + 1), abs(flat)
        )
        flow.solve(grid.size, grid.size + 1)
        return np.array(flat.clip(0).sum() - flow.optimal_flow())

    compare(
        "Ultimate pit",
        lambda: values[gs.ultimate_pit(values, grid, 45, benches=8)].sum(),
        {"OR-Tools": (with_or_tools, 1)} if find_spec("ortools") else {},
        lambda ours, theirs: 2.0 * (ours != theirs),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--deesse", action="store_true")
    parser.add_argument("--only", choices=["two-point", "passes", "direct-sampling", "mpslib", "pit"])
    parser.add_argument("--bauxite", type=Path, metavar="DAT", help="bauxitemed.dat, of MineFlow's data")
    given = parser.parse_args()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    if given.only in (None, "two-point"):
        two_point_methods()
        if platform.machine() == "x86_64":
            vector_instructions()
    if given.only in (None, "passes"):
        kriging_in_passes()
    if given.only in (None, "direct-sampling"):
        direct_sampling("DeeSse" if given.deesse else "", 12)
    if given.only in (None, "mpslib") and find_spec("mpslib"):
        direct_sampling("MPSlib", 4)  # It is too slow for the larger grid.
    if given.only in (None, "pit") and given.bauxite:
        pit(given.bauxite)
