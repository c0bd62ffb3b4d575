"""The script that a worker process starts with. It sees to it that any death leaves a reason.

Usage: worker_boot.py PIPE CRASH_LOG. The first message on the pipe is its owner's `sys.path`.
"""

import faulthandler
import io
import os
import signal
import sys
import time
import traceback
from multiprocessing import connection
from pathlib import Path


def _boot(handle: int, crash_log: Path) -> None:
    started = time.time()
    log = os.open(crash_log, os.O_WRONLY | os.O_CREAT)
    faulthandler.enable(log, all_threads=False)
    if sys.platform == "win32":
        pipe = connection.PipeConnection(handle)
    else:
        pipe = connection.Connection(handle)
        os.set_inheritable(handle, False)
        # A timeout sends SIGTERM: note where the solver hangs, and die, even inside C code.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        faulthandler.register(signal.SIGTERM, log, all_threads=False, chain=True)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        sys.path[:] = pipe.recv()
        del sys.argv[1:]
        from cocons.experiments.running.worker_process import serve

        pipe.send(None)
        serve(pipe, crash_log.parent, started)
    except BaseException:
        os.write(log, traceback.format_exc().encode(errors="replace"))
    os._exit(1)  # without waiting for a solver's threads


if __name__ == "__main__":
    _boot(int(sys.argv[1]), Path(sys.argv[2]))
