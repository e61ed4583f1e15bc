import numpy as np
import pytest

from geostat.core.estimation.many_points import solve_in_lanes
from geostat.core.estimation.systems import solve_targets
from geostat.core.simulation.sweeps import solve_weights
from geostat.template.runner import precompiling


@pytest.mark.parametrize(("job", "kernel"), [("few-neighbours", solve_in_lanes), ("many-neighbours", solve_targets)])
def test_compiling_ahead_reaches_both_ways_of_kriging(monkeypatch, job, kernel):
    calls = []
    monkeypatch.setattr(
        f"geostat.core.estimation.problems.{kernel.__name__}", lambda *given: calls.append(kernel(*given))
    )
    precompiling.JOBS[job]()
    assert calls


def test_compiling_ahead_reaches_both_precisions_of_simulation(monkeypatch):
    kinds = set()
    spy = lambda model, *rest: kinds.add(model.sills.dtype.type) or solve_weights(model, *rest)  # noqa: E731
    monkeypatch.setattr("geostat.core.simulation.sequential.solve_weights", spy)
    precompiling.JOBS["simulation"]()
    assert kinds == {np.float32, np.float64}


@pytest.mark.parametrize(
    ("cores", "workers", "shares"),
    [
        (1, 4, []),
        (8, 1, []),
        (2, None, [["few-neighbours", "simulation"]]),
        (8, None, [["few-neighbours"], ["simulation"]]),
    ],
)
def test_what_is_not_yet_compiled_is_shared_among_the_spare_cores(monkeypatch, tmp_path, cores, workers, shares):
    (tmp_path / "many-neighbours.compiled").touch()
    start, asked, processes = precompiling.subprocess.Popen, [], []

    def idle(command, **options):
        asked.append(command[4:])
        processes.append(start([command[0], "-c", "import time; time.sleep(60)"], **options))
        return processes[-1]

    monkeypatch.setattr(precompiling, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(precompiling, "usable_cores", lambda: cores)
    monkeypatch.setattr(precompiling.subprocess, "Popen", idle)
    with precompiling.compiling_ahead(workers, print):
        assert asked == shares
    assert all(each.returncode for each in processes)


def test_runs_say_that_they_compile_until_one_has_finished(monkeypatch, tmp_path):
    monkeypatch.setattr(precompiling, "cache_folder", lambda: tmp_path)
    said = []
    with pytest.raises(KeyboardInterrupt), precompiling.compiling_ahead(1, said.append):
        raise KeyboardInterrupt
    for _ in range(2):
        with precompiling.compiling_ahead(1, said.append):
            assert len(said) == 2
    assert "compiles" in said[0]
