"""Jupyter kernels that are started early and used again, since importing takes longer than most chapters."""

import logging
import os
import queue
import shutil
import sys
import tempfile
import threading
from collections.abc import Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from geostat.template.runner import forking
from geostat.template.runner.warming import KERNEL_ARGUMENTS, SETTINGS

SLOW_TO_IMPORT = ("rfc3987_syntax", "rfc3986_validator", "isoduration")
"""JupyterLab installs them, and jsonschema then spends seconds on grammars that no notebook needs."""
_WARMING = "__import__('importlib').import_module('geostat.template.runner.warming')"
_FORGET = f"get_ipython().reset(new_session=True); {_WARMING}.tidy()"
_WARM_UP = f"--IPKernelApp.code_to_run={_WARMING}.warm_up()"
_SECONDS_FOR_OUTPUTS = 1800
"""For what a cell has shown to arrive, once it has ended. By default the rest is dropped after four."""
_CAN_FORK = sys.platform == "linux"


class JupyterKernels:
    """Each is this interpreter, whatever kernels the user has installed, and forgets its variables between chapters."""

    def __init__(self, count: int, from_this_process: bool = False) -> None:
        """Kernels `from_this_process` share its imports. That is for a command, which has no threads yet."""
        self.count, self._sockets = count, Path(tempfile.mkdtemp(prefix="geostat-"))
        self._files = [str(self._sockets / f"{number}.json") for number in range(count)]
        is_fresh = from_this_process and threading.active_count() == 1 and "numpy" not in sys.modules
        self._parent = forking.Parent(self._files, self._environment(), is_fresh) if _CAN_FORK else None
        self._starter = ThreadPoolExecutor(count)
        self._children = self._starter.submit(self._forked, self._parent) if self._parent else None
        self._all = [self._starter.submit(self._start, number) for number in range(count)]
        self._idle: queue.LifoQueue[Future[Any]] = queue.LifoQueue()
        for kernel in self._all:
            self._idle.put(kernel)

    def _environment(self) -> dict[str, str]:
        """A user's start-up files are no part of a study."""
        own = {key: value for key, value in os.environ.items() if key != "PYTHONSTARTUP"}
        return own | SETTINGS | {"IPYTHONDIR": str(self._sockets)}

    def _manager(self, number: int) -> Any:
        from geostat.template.runner.managers import ForkedManager, new_manager

        manager = new_manager(self._files[number], ForkedManager if _CAN_FORK else None)
        if sys.platform != "win32" and len(str(self._sockets)) < 80:
            manager.transport, manager.ip = "ipc", str(self._sockets / str(number))
        return manager

    def _forked(self, parent: forking.Parent) -> list[Any]:
        managers = [self._manager(number) for number in range(self.count)]
        for each in managers:
            each.write_connection_file()
        for each, number in zip(managers, parent.fork(), strict=True):
            each.pid = number
        return managers

    def _start(self, number: int) -> Any:
        if self._children:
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
            self._parent.stop()
            self._parent, self._all = None, []
        for kernel in self._all:
            _shut_down(kernel)
        self._starter.shutdown()
        shutil.rmtree(self._sockets, ignore_errors=True)


def _shut_down(kernel: Future[Any]) -> None:
    if kernel.exception() is None and kernel.result().has_kernel:
        kernel.result().shutdown_kernel(now=True)


def applies(tags: list[str], traits: Collection[str]) -> bool:
    wanted = {tag.removeprefix("if-") for tag in tags if tag.startswith("if-")}
    return not wanted or not wanted.isdisjoint(traits)


def run_notebook(source: Path, parameters: dict[str, Any], manager: Any, traits: Collection[str] = ()) -> Any:
    """Execute with papermill, without the cells whose `if-` tags name none of these traits.

    The last cell that it runs is ours: it clears the kernel and proves that the end was reached.
    """
    import nbformat
    import papermill

    # Whatever goes wrong is raised, and reported once, by the caller.
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    notebook = nbformat.read(source, as_version=4)
    notebook.cells = [cell for cell in notebook.cells if applies(cell.metadata.get("tags", []), traits)]
    notebook.cells.append(nbformat.v4.new_code_cell(f"{_FORGET}; print('finished')"))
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
            iopub_timeout=_SECONDS_FOR_OUTPUTS,
            raise_on_iopub_timeout=True,
        )
    finally:
        manager.close_clients()
    if "finished" not in str(executed.cells.pop().outputs):
        raise RuntimeError("it stopped before its last cell")
    return executed
