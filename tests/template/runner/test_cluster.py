import subprocess
import sys

import pytest

import geostat as gs
from geostat.template.runner.cluster import check_cluster

WITHOUT_THE_PACKAGE = """
import asyncio, sys
from distributed import Scheduler
sys.modules["geostat"] = None
async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(serve())
"""


@pytest.mark.slow
def test_a_scheduler_without_the_package_is_refused_before_any_work():
    with subprocess.Popen([sys.executable, "-c", WITHOUT_THE_PACKAGE], stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            with pytest.raises(gs.InputError, match=r"The scheduler at .* lacks this version"):
                check_cluster(scheduler.stdout.readline().strip())
        finally:
            scheduler.kill()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::geostat.GeostatWarning")
def test_each_of_sixteen_workers_gets_a_task_and_the_bits_are_the_same():
    from distributed import Client, LocalCluster, get_task_stream

    samples = gs.synthetic.teaching_deposit().samples.assign(thickness=2.0)
    layout = gs.lay_out_blocks(samples, (50, 50), density=2.5)
    model = gs.fit_simulation(gs.choose_transforms(samples, ["thickness", "grade"])).centred(layout, 1)
    alone = gs.simulate_blocks(model, layout).to_dataset().compute()
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_kwargs": quiet, "memory_limit": 0}
    with (
        LocalCluster(n_workers=16, threads_per_worker=1, processes=False, **local) as own,
        Client(own) as client,
        get_task_stream(client) as stream,
    ):
        blocks = gs.simulate_blocks(model, layout)
    tasks = [each for each in stream.data if "Dataset" in each["typename"]]
    assert (len(tasks), len({each["worker"] for each in tasks})) == (20, 16)
    assert blocks.to_dataset().compute().identical(alone)
