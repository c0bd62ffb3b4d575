"""A script that cleans up after one worker, however the worker or its coordinator ends.

Usage: guard.py PID SCRATCH. It waits for a byte from the coordinator, or for the end of its input,
which comes when the coordinator dies. A thread in the worker would not do: a solver can hang in C
code that holds the interpreter's lock.
"""

import os
import shutil
import signal
import sys
from contextlib import suppress

import psutil


def kill_descendants(process: psutil.Process) -> None:
    with suppress(psutil.Error):
        for child in process.children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


def _guard(pid: int, scratch: str) -> None:
    worker = _process(pid)  # it differs from a later process of the same number
    sys.stdin.buffer.read(1)
    if worker:
        with suppress(psutil.Error):
            worker.suspend()
            kill_descendants(worker)
            worker.kill()
    # The children of a worker that has crashed are known by its process group alone.
    if sys.platform != "win32" and _process(pid) in (worker, None):
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
    shutil.rmtree(scratch, ignore_errors=True)


def _process(pid: int) -> psutil.Process | None:
    try:
        return psutil.Process(pid)
    except psutil.Error:
        return None


if __name__ == "__main__":
    _guard(int(sys.argv[1]), sys.argv[2])
