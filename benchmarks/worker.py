"""One task on a worker that may use 1 GB, as the model grows. Run as `python -m benchmarks.worker`."""

import argparse
import time

import numpy as np
from distributed import Client
from scipy import sparse

import geostat as gs
from benchmarks.cluster import local_cluster, peak_bytes
from benchmarks.scale import Size, composites
from geostat.core.geometry.discretization import Discretization, holding_blocks
from geostat.core.simulation.joint import SMALLEST_TASK, Simulation
from geostat.mining.blocks.averaging import Averaging
from geostat.mining.blocks.grades import Density, TonnageModel, grade_of
from geostat.mining.blocks.store import held_batches


def averaging_of(size: Size) -> Averaging:
    """The ground of `benchmarks.scale`, laid out directly, which takes a third of the memory that a study does."""
    blocks, parts = gs.Grid((0, 0, 0), (40, 40, 8), (size.blocks_to_a_side, size.blocks_to_a_side, 25)), (4, 4, 4)
    grid = blocks.refined(parts)
    cells = np.arange(grid.size)
    columns = (np.full(grid.size, np.prod(grid.cell)), holding_blocks(blocks, grid, cells, parts).astype(np.int32))
    measures = sparse.csc_array((*columns, np.arange(grid.size + 1, dtype=np.int32)))
    model = gs.fit_simulation(gs.choose_transforms(composites(size), ["cu"]))
    return Averaging(
        Simulation(model.groups, grid, cells, 1),
        Discretization(blocks, np.arange(blocks.size), grid, cells, measures),
        TonnageModel({"cu": grade_of("cu", "%")}, Density(2.7)),
    )


def main(sides: list[int]) -> None:
    for side in sides:
        averaging, started = averaging_of(Size(side)), time.monotonic()
        task = (averaging.batch, SMALLEST_TASK, averaging.source.batch_size, averaging.memory)
        (here,), alone = held_batches(*task), time.monotonic() - started
        with local_cluster(1, 10**9) as cluster, Client(cluster) as client:
            started = time.monotonic()
            (there,), seconds = held_batches(*task), time.monotonic() - started
            (peak,) = client.run(peak_bytes).values()
        print(
            f"{len(averaging.nodes.node_cells):,} nodes: {seconds:.0f} s with the sending ({alone:.0f} s here), "
            f"{there.nbytes / 1e6:.1f} MB returned, a peak of {peak / 1e9:.2f} GB; "
            f"the bits {'agree' if there.identical(here) else 'DIFFER'}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument(
        "sides", type=int, nargs="*", default=[25, 79, 250], help="in blocks: 25 is a million nodes, and 250 a hundred"
    )
    main(parser.parse_args().sides)
