"""Jupyter kernels forked from one process that has imported the package, so that the imports are paid for once.

Run with the kernels' connection files, it waits for a line to say that they are written, and prints the kernels'
process numbers. It ends them when its input closes.
"""

import os
import signal
import sys
from contextlib import suppress

from geostat.runner.warming import KERNEL_ARGUMENTS, warm_up


def serve(connection_files: list[str]) -> None:
    from ipykernel.kernelapp import IPKernelApp

    warm_up()
    sys.stdin.readline()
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
    print(*children, flush=True)
    sys.stdin.read()
    for child in children:
        with suppress(ProcessLookupError):
            os.kill(child, signal.SIGKILL)
    os._exit(0)


if __name__ == "__main__":
    serve(sys.argv[1:])
