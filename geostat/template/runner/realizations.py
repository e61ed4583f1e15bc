"""A run's realizations: stored under a digest of all they depend on, so that nothing is simulated twice."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from geostat.core.arrays import Array
from geostat.core.compute.parallel import as_finished
from geostat.core.units import METRES
from geostat.mining.blocks.averaging import Averaging
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.store import Realizations, write_batches
from geostat.mining.blocks.totals import realization_totals
from geostat.mining.files import records
from geostat.mining.geology.ground import Ground, Placed
from geostat.mining.geology.sample_set import SampleSet
from geostat.template.runner.chapter_run import Run
from geostat.template.runner.mining import prospects_of
from geostat.template.runner.workspace import code_digest
from geostat.template.study import economics, settings


def realize(run: Run, averaging: Averaging, basis: object, label: str = "batches") -> Realizations:
    """Compute the batches that are missing.

    `basis` is all that the source's values depend on, beside nodes and seed.
    """
    nodes, count = averaging.nodes, run.study.simulation.realizations
    depends_on = [basis, nodes, averaging.rock, averaging.probes, run.study.seed, run.domain, code_digest()]
    folder = run.workspace.root / "realizations" / records.digest(depends_on)[:20]
    write_batches(folder, averaging.batch, count, averaging.source.batch_size, label, averaging.memory)
    run.note_written(folder)
    return Realizations(str(folder), count, averaging.source.batch_size, nodes.blocks, nodes.block_cells, nodes.sizes)


def save_ground(
    run: Run, ground: Ground, placed: Mapping[str, Placed], sampled: SampleSet, basis: object = None
) -> None:
    """All that later chapters know of the geology. `basis` is what any simulated images depend on."""
    for name, (nodes, presence) in placed.items():
        run.save("nodes", nodes, name)
        run.save("presence", presence, name)
        run.save("located", ground.samples_of(name, sampled.samples), name)
    run.save("geology basis", records.digest([ground, run.study.simulation.parameter_uncertainty, basis]))
    run.save("stacked", sampled.stacked)
    run.save("ground", ground)


def save_realizations(run: Run, realizations: Realizations) -> None:
    run.save("realizations", replace(realizations, folder=realizations.folder[-20:]))


def load_realizations(run: Run, domain: str) -> Realizations:
    saved: Realizations = run.load("realizations", domain)
    return replace(saved, folder=str(run.workspace.root / "realizations" / saved.folder))


def whole_domain(run: Run, realizations: Realizations) -> Deposit:
    """One domain alone, with no limits."""
    return Deposit({run.domain: realizations}, settings.grades(run.study), metres=METRES[run.study.data.length_unit])


def totals_of(run: Run, realizations: Realizations) -> pd.DataFrame:
    return realization_totals(whole_domain(run, realizations)).query("domain == 'all'")


def load_deposit(run: Run) -> Deposit:
    """Every domain, with the study's limits."""
    study, ground = run.study, run.load("ground")
    stores = {domain: load_realizations(run, domain) for domain in run.domains}
    surfaces = {}
    if ground.topography and ground.blocks.ndim == 3:
        heights = ground.surface(ground.blocks.plan.centres())
        surfaces = {domain: heights[store.cells % ground.blocks.plan.size] for domain, store in stores.items()}
    return Deposit(
        stores,
        economics.grades(study),
        settings.limits(study),
        METRES[study.data.length_unit],
        run.load("stacked"),
        surfaces,
        {name: lens.spans(ground.blocks, store.cells) for name, store in stores.items() if (lens := ground.attitude)},
        economics.weights(study),
        prospects_of(run),
    )


def realize_categories(run: Run, lazy: xr.DataArray, basis: object) -> list[Path]:
    """A NumPy file for each realization of categories, computing only those that the run folder lacks."""
    folder = run.workspace.root / "realizations" / records.digest([basis, run.study.seed, code_digest()])[:20]
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{number:05d}.npy" for number in range(len(lazy))]
    missing = [number for number, path in enumerate(paths) if not path.exists()]

    def write(number: int, values: Array) -> None:
        np.save(folder / "unfinished.npy", values)
        (folder / "unfinished.npy").rename(paths[number])

    as_finished(partial(_one, lazy), missing, "realizations of the geology", store=write)
    run.note_written(folder)
    return paths


def _one(lazy: xr.DataArray, number: int) -> Array:
    return np.asarray(lazy[number].compute(scheduler="synchronous"))
