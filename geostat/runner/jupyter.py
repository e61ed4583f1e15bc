"""Jupyter kernels that are started early and used again, since importing takes longer than most chapters."""

import json
import logging
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from geostat.runner.warming import KERNEL_ARGUMENTS

SLOW_TO_IMPORT = "rfc3987_syntax"
"""JupyterLab installs it, and jsonschema then spends seconds on a grammar of addresses that no notebook needs."""
_FORGET = "get_ipython().reset(new_session=True); __import__('gc').collect()"
_WARM_UP = "--IPKernelApp.code_to_run=__import__('geostat.runner.warming').runner.warming.warm_up()"
_CAN_FORK = sys.platform == "linux"


class JupyterKernels:
    """Each is this interpreter, whatever kernels the user has installed, and forgets its variables between chapters."""

    def __init__(self, count: int) -> None:
        self.count, self._sockets = count, Path(tempfile.mkdtemp(prefix="geostat-"))
        self._starter, self._files = ThreadPoolExecutor(count), [str(self._sockets / f"{n}.json") for n in range(count)]
        self._parent = None
        if _CAN_FORK:
            command = [sys.executable, "-P", "-m", "geostat.runner.forking", *self._files]
            where: dict[str, Any] = {"env": self._environment(), "cwd": self._sockets, "start_new_session": True}
            self._parent = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **where)
            self._children = self._starter.submit(self._forked)
        self._all = [self._starter.submit(self._start, number) for number in range(count)]
        self._idle: queue.LifoQueue[Future[Any]] = queue.LifoQueue()
        for kernel in self._all:
            self._idle.put(kernel)

    def _environment(self) -> dict[str, str]:
        # dask is the only source of parallelism, and a user's start-up files are no part of a study.
        settings = {
            "OPENBLAS_NUM_THREADS": "1",
            "OMP_NUM_THREADS": "1",
            "MKL_NUM_THREADS": "1",
            "GEOSTAT_STILL_FIGURES": "1",
            "IPYTHONDIR": str(self._sockets),
            # glibc would hand each large array back to the system, and fault its pages in again for the next.
            "MALLOC_MMAP_THRESHOLD_": str(2**23),
            "MALLOC_TRIM_THRESHOLD_": str(2**25),
        }
        return {key: value for key, value in os.environ.items() if key != "PYTHONSTARTUP"} | settings

    def _manager(self, number: int) -> Any:
        from geostat.runner.managers import ForkedManager, new_manager

        manager = new_manager(self._files[number], ForkedManager if _CAN_FORK else None)
        if sys.platform != "win32" and len(str(self._sockets)) < 80:
            manager.transport, manager.ip = "ipc", str(self._sockets / str(number))
        return manager

    def _forked(self) -> list[Any]:
        parent: Any = self._parent
        managers = [self._manager(number) for number in range(self.count)]
        for each in managers:
            each.write_connection_file()
        os.write(parent.stdin.fileno(), b"\n")
        if len(numbers := parent.stdout.readline().split()) < len(managers):
            raise RuntimeError("Jupyter's kernels could not start.")
        for each, number in zip(managers, numbers, strict=True):
            each.pid = int(number)
        return managers

    def _start(self, number: int) -> Any:
        if _CAN_FORK:
            return self._children.result()[number]
        manager = self._manager(number)
        manager.start_kernel(
            env=self._environment(), extra_arguments=[*KERNEL_ARGUMENTS, _WARM_UP], cwd=str(self._sockets)
        )
        return manager

    @contextmanager
    def borrow(self) -> Iterator[Any]:
        kernel = self._idle.get()
        try:
            yield kernel.result()
        finally:
            self._idle.put(kernel)

    def keep_one(self) -> None:
        """Give back the memory of the others, which must be idle."""
        while self.count > 1:
            _shut_down(self._idle.get())
            self.count -= 1

    def stop(self) -> None:
        if self._parent:
            with suppress(ProcessLookupError):
                os.killpg(self._parent.pid, signal.SIGKILL)
            self._starter.shutdown()
            self._parent.communicate()
            self._parent, self._all = None, []
        for kernel in self._all:
            _shut_down(kernel)
        self._starter.shutdown()
        shutil.rmtree(self._sockets, ignore_errors=True)


def _shut_down(kernel: Future[Any]) -> None:
    if kernel.exception() is None and kernel.result().has_kernel:
        kernel.result().shutdown_kernel(now=True)


def _applies(tags: list[str], traits: Collection[str]) -> bool:
    wanted = {tag.removeprefix("if-") for tag in tags if tag.startswith("if-")}
    return not wanted or not wanted.isdisjoint(traits)


def run_notebook(
    source: Path, target: Path, parameters: dict[str, Any], manager: Any, traits: Collection[str] = ()
) -> None:
    """Execute with papermill, without the cells whose `if-` tags name none of these traits.

    The last cell that it runs is ours: it clears the kernel and proves that the end was reached.
    """
    import nbformat
    import papermill

    # Whatever goes wrong is raised, and reported once, by the caller.
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    notebook = nbformat.read(source, as_version=4)
    notebook.cells = [cell for cell in notebook.cells if _applies(cell.metadata.get("tags", []), traits)]
    notebook.cells.append(nbformat.v4.new_code_cell(f"{_FORGET}; print('finished')"))
    clients = []
    make_client = type(manager).client
    manager.client = lambda **options: clients.append(make_client(manager, **options)) or clients[-1]  # type: ignore[func-returns-value]
    try:
        executed = papermill.execute_notebook(
            notebook,
            None,
            parameters,
            km=manager,
            kernel_name="python3",
            language="python",
            progress_bar=False,
            request_save_on_cell_execute=False,
            start_timeout=300,
        )
    finally:
        for client in clients:
            client.stop_channels()
    if "finished" not in str(executed.cells.pop().outputs):
        raise RuntimeError("it stopped before its last cell")
    target.write_text(json.dumps(executed), encoding="utf-8")
