"""A worker process as its owner sees it: whatever a solver does in it costs one run."""

import math
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, suppress
from multiprocessing import resource_tracker
from pathlib import Path
from typing import TypeVar

import psutil
from pebble import ProcessExpired, ProcessPool

from ..errors import CampaignError
from ..planning.campaign import Job
from ..storage.outcomes import Failed, Outcome
from . import guard, worker_process
from .worker_process import CRASH_LOG, Brief

_T = TypeVar("_T")
_TICK = 0.2  # seconds between looks at a running job
_GRACE = 1.0  # seconds for the pool to notice a death
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",  # a solver may iterate over a set of strings
}


class Worker:
    """Runs one job at a time in a process that it starts on demand, and again after a crash.

    Each worker has a pool of its own. In a shared pool, a process that is killed while it holds
    the common pipe stops all the others.
    """

    def __init__(self, brief: Brief) -> None:
        self.brief = brief
        self._cleanup = ExitStack()
        self._pool: ProcessPool | None = None
        self._process: psutil.Process | None = None

    def run(self, job: Job, cancelled: Callable[[], bool]) -> Outcome:
        try:
            pool = self._pool if self._pool and self._is_alive() else self._start(cancelled)
            future = pool.schedule(worker_process.work, (job,))
            try:
                return self._await(future, cancelled, self.brief.timeout)
            except TimeoutError:
                self._terminate(future)
                error = f"the run took longer than the timeout of {self.brief.timeout:g} s"
            except ProcessExpired as death:
                error = _cause_of_death(death.exitcode)
            except BrokenProcessPool:
                error = "the worker process was lost"
            stack = ""
            with suppress(OSError):
                stack = (self._scratch / CRASH_LOG).read_text(errors="replace")
        except BaseException:
            self.close()
            raise
        self.close()
        return Failed(error, stack)

    def close(self) -> None:
        """End the process and all that it has started."""
        self._pool = self._process = None
        self._cleanup.close()

    def _start(self, cancelled: Callable[[], bool]) -> ProcessPool:
        self.close()
        os.environ.update(_ENVIRONMENT)  # for the new process to inherit
        if sys.platform != "win32":
            # It inherits this thread's mask too, so Ctrl-C cannot break into its imports.
            resource_tracker.ensure_running()  # its start would reset the mask
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        self._scratch = Path(tempfile.mkdtemp(prefix="cocons-"))
        self._cleanup.callback(shutil.rmtree, self._scratch, ignore_errors=True)
        pool = self._pool = ProcessPool(1, context=multiprocessing.get_context("spawn"))
        self._cleanup.callback(pool.join)
        try:
            pid = self._await(pool.schedule(worker_process.detach, (self._scratch,)), cancelled)
            self._process = psutil.Process(pid)
            self._cleanup.enter_context(
                subprocess.Popen(
                    [sys.executable, "-P", guard.__file__, str(pid), str(self._scratch)],
                    stdin=subprocess.PIPE,
                    start_new_session=True,
                )
            )
            loading = pool.schedule(worker_process.prepare, (self.brief, self._scratch))
            fault = self._await(loading, cancelled)
        except (ProcessExpired, BrokenProcessPool, psutil.NoSuchProcess):
            fault = "a worker died while it started: mend the cause, and run the same command again"
        finally:
            self._cleanup.callback(pool.stop)  # first of all, or the pool replaces its process
        if fault:
            raise CampaignError(fault)
        return pool

    def _await(
        self, future: Future[_T], cancelled: Callable[[], bool], timeout: float | None = None
    ) -> _T:
        deadline = time.monotonic() + (timeout or math.inf)
        while not wait([future], min(_TICK, max(deadline - time.monotonic(), 0))).done:
            if cancelled():
                raise CancelledError
            if self._process and not self._is_alive():
                # The pool reports every death but that with exit code 0.
                if not wait([future], _GRACE).done:
                    raise ProcessExpired("ended", code=0)  # type: ignore[no-untyped-call]
            elif time.monotonic() >= deadline:
                raise TimeoutError
        return future.result()

    def _terminate(self, future: Future[_T]) -> None:
        """The pool's own timeout would kill the worker first, and so lose track of its children."""
        if self._process:
            with suppress(psutil.Error):
                self._process.suspend()
                guard.kill_descendants(self._process)
                self._process.terminate()
                self._process.resume()
            wait([future], _GRACE)

    def _is_alive(self) -> bool:
        try:
            return self._process is not None and self._process.status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False


def _cause_of_death(exit_code: int) -> str:
    if exit_code >= 0:
        return f"the worker process exited with code {exit_code}"
    names = {number.value: number.name for number in signal.Signals}
    return f"the worker process was killed by {names.get(-exit_code, f'signal {-exit_code}')}"
