"""How a study's tasks spread over a local cluster of 16 workers. Run as `python -m benchmarks.cluster`."""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster, get_task_stream

from benchmarks.measuring import PROJECT, run
from benchmarks.scale import Size, write_study


def local_cluster(workers: int, memory: int = 0) -> LocalCluster:
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", memory_limit=memory, scheduler_kwargs=quiet
    )


def main(workers: int, blocks_to_a_side: int) -> None:
    with tempfile.TemporaryDirectory() as scratch, local_cluster(workers) as cluster, Client(cluster) as client:
        study = write_study(Path(scratch), Size(blocks_to_a_side))
        with get_task_stream(client) as stream:
            address = cluster.scheduler_address
            cost = run(PROJECT, study, "--out", f"{scratch}/out", "--no-book", "--scheduler", address)
        peaks = client.run(peak_bytes)
        stores = [len(list(each.glob("*.batch"))) for each in Path(scratch, "out/work/realizations").iterdir()]
    tasks = [each for each in stream.data if "Dataset" in each.get("typename", "")]
    spans = [(s["start"], s["stop"]) for each in tasks for s in each["startstops"] if s["action"] == "compute"]
    counts = Counter(each["worker"] for each in tasks)
    print(f"{max(stores)} tasks for 100 realizations")
    print(
        f"{len(counts)} of {workers} workers got from {min(counts.values())} to {max(counts.values())} of {len(tasks)}"
    )
    seconds, returned = np.median(np.diff(spans)), max(each["nbytes"] for each in tasks)
    print(f"a task takes {seconds:.1f} s and returns {returned / 1e6:.1f} MB")
    print(f"a worker's peak is {max(peaks.values()) / 1e9:.2f} GB")
    print(f"the command's own peak is {cost.gigabytes:.2f} GB, and {cost.own_gigabytes:.2f} in one process")


def peak_bytes() -> int:
    """Linux only. The peak in `getrusage` would start from that of the process that spawned this one."""
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--workers", type=int, default=16)
    parser.add_argument(
        "--side", type=int, default=25, help="blocks to a side: 25 is a million nodes, and 79 ten million"
    )
    given = parser.parse_args()
    main(given.workers, given.side)
