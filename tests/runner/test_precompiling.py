from geostat.estimation.many_points import solve_in_lanes
from geostat.estimation.systems import solve_targets
from geostat.runner import precompiling


def test_compiling_ahead_reaches_both_ways_of_kriging(monkeypatch):
    called = set()
    for each in (solve_in_lanes, solve_targets):
        spy = lambda *given, each=each: called.add(each) or each(*given)  # noqa: E731
        monkeypatch.setattr(f"geostat.estimation.problem.{each.__name__}", spy)
    precompiling.compile_kriging()
    assert called == {solve_in_lanes, solve_targets}
