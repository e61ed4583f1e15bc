"""Jupyter's managers and clients, for kernels that may be forked, and that are lent to one chapter after another."""

import os
import signal
import time
from contextlib import suppress
from queue import Empty
from typing import Any

import zmq
from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager


class _Client(AsyncKernelClient):
    async def wait_for_ready(self, timeout: float | None = None) -> None:
        """As Jupyter's own, but it does not go on to wait a fifth of a second for silence."""
        deadline = time.monotonic() + (timeout or 300)
        while await self._async_is_alive() and time.monotonic() < deadline:
            self.kernel_info()
            with suppress(Empty):
                reply = await self.get_shell_msg(timeout=1)
                await self.get_iopub_msg(timeout=0.02)
                return self._handle_kernel_info_reply(reply)
        raise RuntimeError("its kernel did not answer")


class _Manager(KernelManager):
    """papermill leaves the client of a kernel that it did not start open."""

    _clients: tuple[Any, ...] = ()

    def client(self, **options: Any) -> Any:
        client = super().client(**options)
        # Past its limit on waiting messages, a socket drops a cell's outputs.
        client.context.setsockopt(zmq.RCVHWM, 0)
        self._clients += (client,)
        return client

    def close_clients(self) -> None:
        for client in self._clients:
            client.stop_channels()
        self._clients = ()


class ForkedManager(_Manager):
    pid = 0

    @property
    def has_kernel(self) -> bool:
        return bool(self.pid)

    def is_alive(self) -> bool:
        try:
            os.kill(self.pid, 0)
        except ProcessLookupError:
            return False
        return self.has_kernel

    async def _async_is_alive(self) -> bool:
        return self.is_alive()

    def shutdown_kernel(self, now: bool = False, restart: bool = False) -> None:
        if self.has_kernel and self.is_alive():
            os.kill(self.pid, signal.SIGKILL)
        self.pid = 0


def new_manager(connection_file: str, kind: type[KernelManager] | None = None) -> Any:
    manager = (kind or _Manager)(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    manager.client_factory, manager.connection_file = _Client, connection_file
    return manager
