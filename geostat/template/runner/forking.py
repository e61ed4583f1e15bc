"""Jupyter kernels forked from one process that has imported the package, so that the imports are paid for once."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from geostat.template.runner.warming import KERNEL_ARGUMENTS, import_what_is_shared, use_settings, warm_up


class Parent:
    """The kernels' parent: a new process, or a fork of this one. It ends them when its input closes."""

    def __init__(self, connection_files: list[str], environment: dict[str, str], is_a_fork: bool) -> None:
        (orders, own_orders), (own_answers, answers) = os.pipe(), os.pipe()
        folder, self._count, self._process = Path(connection_files[0]).parent, len(connection_files), None
        if is_a_fork:
            use_settings()
            import_what_is_shared()
            sys.stdout.flush()
            if not (number := os.fork()):
                try:
                    os.setsid()
                    os.chdir(folder)
                    os.environ.clear()
                    os.environ.update(environment)
                    signal.signal(signal.SIGTERM, signal.SIG_DFL)
                    os.dup2(orders, 0)
                    os.dup2(answers, 1)
                    for each in (orders, own_orders, own_answers, answers):
                        os.close(each)
                    _serve(connection_files)
                finally:
                    os._exit(1)
        else:
            command = [sys.executable, "-P", "-m", __spec__.name, *connection_files]
            self._process = subprocess.Popen(
                command, stdin=orders, stdout=answers, env=environment, cwd=folder, start_new_session=True
            )
            number = self._process.pid
        os.close(orders)
        os.close(answers)
        self._number, self._orders, self._answers = number, os.fdopen(own_orders, "wb", 0), os.fdopen(own_answers, "rb")

    def fork(self) -> list[int]:
        """Once the connection files are written. Returns the kernels' process numbers."""
        self._orders.write(b"\n")
        if len(numbers := self._answers.readline().split()) < self._count:
            raise RuntimeError("Jupyter's kernels could not start.")
        return list(map(int, numbers))

    def stop(self) -> None:
        for kill in (os.killpg, os.kill):
            with suppress(ProcessLookupError):
                kill(self._number, signal.SIGKILL)
        _ = self._process.wait() if self._process else os.waitpid(self._number, 0)
        self._orders.close()
        self._answers.close()


def _serve(connection_files: list[str]) -> NoReturn:
    warm_up()
    from ipykernel.kernelapp import IPKernelApp

    os.read(0, 1)
    # No one waits for them, and a kernel that has died must be seen to be gone.
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    children, own = [], os.getpid()
    for path in connection_files:
        if child := os.fork():
            children.append(child)
            continue
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.dup2(os.open(os.devnull, os.O_RDWR), 0)
        os.dup2(0, 1)
        IPKernelApp.launch_instance(["-f", path, f"--IPKernelApp.parent_handle={own}", *KERNEL_ARGUMENTS])
        os._exit(0)
    os.write(1, f"{' '.join(map(str, children))}\n".encode())
    # A bare interpreter does the waiting, which gives back the pages that the kernels have since made their own.
    os.execv(sys.executable, [sys.executable, "-I", "-S", "-c", "import os; os.read(0, 1); os.killpg(0, 9)"])


if __name__ == "__main__":
    _serve(sys.argv[1:])
