"""Running a study from Python, and opening what a run wrote."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geostat.core.compute.machine import usable_cores, usable_memory
from geostat.core.errors import InputError, warn
from geostat.template.report.publishing.builder import waiting_builder
from geostat.template.runner.precompiling import compiling_ahead

if TYPE_CHECKING:
    from geostat.template.report.results import Results
    from geostat.template.runner.jupyter import JupyterKernels

Place = str | os.PathLike[str]
_MOST_KERNELS, _BYTES_FOR_A_KERNEL = 8, 1_200_000_000


def run_study(
    study: Place,
    out: Place | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    report: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    notebooks: Place | None = None,
    say: Callable[[str], None] | None = None,
) -> "Results":
    """What `geostat run` does. A second run into the same folder redoes only what its changes touch.

    Parameters
    ----------
    study, out
        The study file or its folder, and the run folder: by default `reports/` and the name of the study's folder.
    overrides
        Dotted keys and their values, such as `{"model.density": 1.4}`.
    report
        Without it, only the results are written.
    workers, scheduler, force, notebooks
        As the command's flags.
    say
        What is told of the progress, such as `print`.

    Returns
    -------
    As `open_results`. A warning that doubts the tonnes is also raised as a `GeostatWarning`.

    Examples
    --------
    >>> results = gs.run_study("onupi/study.yml", overrides={"model.density": 1.4}, report=False)  # doctest: +SKIP
    """
    folder = execute(
        study, out, overrides or {}, report, workers, scheduler, force, notebooks, say or (lambda text: None)
    )
    results = open_results(folder)
    for code, message in results.grave_warnings():
        warn(code, message)
    return results


def execute(
    study: Place,
    out: Place | None,
    overrides: Mapping[str, Any] | list[str],
    report: bool,
    workers: int | None,
    scheduler: str | None,
    force: bool,
    notebooks: Place | None,
    say: Callable[[str], None],
    is_a_command: bool = False,
) -> Path:
    """Returns the run folder. `overrides` may be a list of KEY=VALUE."""
    path = study_file(Path(study))
    folder = Path(out) if out else Path("reports") / path.resolve().parent.name
    with (
        compiling_ahead(workers, say),
        waiting_builder(report) as builder,
        started_kernels(workers, is_a_command) as kernels,
    ):
        from geostat.template.report.publishing.assembly import assemble
        from geostat.template.runner import study_run
        from geostat.template.study.inputs import Inputs
        from geostat.template.study.loading import load_study, parse_settings

        settings = parse_settings(overrides) if isinstance(overrides, list) else _plain(overrides)
        job = study_run.Job(load_study(path, settings), Inputs(path.parent), path)
        how = study_run.Options(
            workers,
            scheduler,
            partial(assemble, builder=builder) if report else None,
            force,
            Path(notebooks) if notebooks else None,
        )
        study_run.run_study(job, folder.resolve(), how, kernels, say)
    return folder


def _plain(value: Any) -> Any:
    """A sweep often hands over numpy's numbers, tuples and paths."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.tolist() if hasattr(value, "tolist") else os.fspath(value) if isinstance(value, os.PathLike) else value


def open_results(folder: Place) -> "Results":
    """The results of a run of this or any earlier version.

    Returns
    -------
    The DataFrames `statement`, `grade_tonnage`, `realizations` and `findings`; any other by `table(name)`; the `study`
    as it was resolved; and the Dataset `blocks` ([domain,] [z,] y, x). The tables are read at once, so they stand even
    if the folder is then run into again.

    Examples
    --------
    >>> results = gs.open_results("reports/onupi")  # doctest: +SKIP
    >>> results.blocks["ash"].plot()  # doctest: +SKIP
    """
    from geostat.template.report.results import Results

    return Results(Path(folder))


def study_file(path: Path) -> Path:
    return path / "study.yml" if path.is_dir() else path


@contextmanager
def started_kernels(workers: int | None, is_a_command: bool = False) -> Iterator["JupyterKernels"]:
    """Started before anything heavy is imported, so that they warm up meanwhile."""
    from geostat.template.runner.jupyter import JupyterKernels

    if workers is not None and workers < 1:
        raise InputError(f"--workers must be 1 or more; got {workers}.")
    # One more than the cores, since a kernel often waits for its next cell.
    fitting = max(usable_memory() // _BYTES_FOR_A_KERNEL, 1)
    kernels = JupyterKernels(min(workers or usable_cores() + 1, _MOST_KERNELS, fitting), is_a_command)
    try:
        yield kernels
    finally:
        kernels.stop()
