"""What must hold on any deposit from the maker. `make ground` tries many more seeds."""

import numpy as np
import pytest

from benchmarks.ground.kinds import CHANGES, KINDS
from benchmarks.ground.tonnes import in_place
from geostat.synthetic import make_deposit

# With holes 60 m apart, a contact between zones is placed to about 2 % of a zone.
NEAR_THE_TRUTH, EACH_DOMAIN, UNCHANGED = 0.02, 0.03, 0.01
CHANGED = ["stack with an eroded top seam", "surfaces, dipping", "volume, valley and zones"]


@pytest.fixture(scope="module")
def modelled(tmp_path_factory):
    done = {}

    def model(kind, change=None):
        if (kind, change) not in done:
            deposit, folder = make_deposit(list(KINDS).index(kind), **KINDS[kind]), tmp_path_factory.mktemp("deposit")
            done[kind, change] = (
                deposit,
                in_place((CHANGES[change](deposit) if change else deposit).write(folder), folder),
            )
        return done[kind, change]

    return model


@pytest.mark.parametrize("kind", [pytest.param(kind, marks=[pytest.mark.slow] * ("stack" in kind)) for kind in KINDS])
def test_tonnes_are_near_the_truth_and_no_block_is_overfilled(modelled, kind):
    deposit, found = modelled(kind)
    assert found.tonnes["all"] == pytest.approx(deposit.tonnes["all"], rel=NEAR_THE_TRUTH)
    assert found.tonnes == pytest.approx(deposit.tonnes, rel=EACH_DOMAIN)
    assert not found.warnings("tonnes-check")
    stores = list(found.deposit.domains.values())
    if (grid := stores[0].grid).ndim == 3:
        volumes = sum(grid.spread(store.read(slice(None))["volume"], store.cells, 0) for store in stores)
        assert volumes.max() <= np.prod(grid.cell) * (1 + 1e-5)


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        pytest.param(
            kind, change, marks=[] if i == 1 and (i + j) % 3 == 0 else [pytest.mark.slow, pytest.mark.exhaustive]
        )
        for i, kind in enumerate(CHANGED)
        for j, change in enumerate(CHANGES)
    ],
)
def test_writing_a_deposit_differently_changes_no_tonnes(modelled, kind, change):
    assert modelled(kind, change)[1].tonnes == pytest.approx(modelled(kind)[1].tonnes, rel=UNCHANGED)


@pytest.mark.parametrize("kind", ["two zones of a seam", "surfaces, valley and zones", "volume, valley and zones"])
def test_domains_add_up_to_the_same_deposit_modelled_whole(modelled, kind, tmp_path):
    deposit, found = modelled(kind)
    whole = in_place(deposit.write(tmp_path), tmp_path, {"domains": None})
    assert list(whole.tonnes) == ["all"]
    assert found.tonnes["North"] + found.tonnes["South"] == pytest.approx(whole.tonnes["all"], rel=UNCHANGED)
