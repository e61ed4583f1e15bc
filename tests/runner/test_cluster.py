import subprocess
import sys

import pytest

import geostat as gs
from geostat.runner.cluster import check_cluster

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
