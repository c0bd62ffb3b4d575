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
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import psutil

from ..errors import CampaignError
from ..planning.campaign import Job
from ..storage.outcomes import Failed, Outcome
from . import guard
from .worker_process import WorkerConfig

_TICK = 0.2  # seconds between looks at a running job
_GRACE = 1.0  # seconds for a process to die
_DESCRIPTORS = 65_536  # each worker needs a few, and the usual soft limit is 256 or 1024
_BOOT = Path(__file__).with_name("worker_boot.py")
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",  # a solver may iterate over a set of strings
}


class _Died(Exception):
    """The process has ended. The message says how."""


class Worker:
    """Runs one job at a time in a process that it starts on demand, and again after a crash.

    The process is not one of `multiprocessing`, which would run the user's script again in it.
    """

    def __init__(self, config: WorkerConfig) -> None:
        self.config = config
        self._cleanup = ExitStack()
        self._started = False

    def run(self, job: Job, cancelled: Callable[[], bool]) -> Outcome:
        try:
            if not self._started or self._process.poll() is not None:
                self._start(cancelled)
            try:
                outcome: Outcome = self._ask(job, cancelled, self.config.timeout)
                return outcome
            except TimeoutError:
                self._terminate()
                error = f"the run took longer than the timeout of {self.config.timeout:g} s"
                outcome = Failed(error, self._last_words())
            except _Died as death:
                outcome = Failed(f"the worker process {death}", self._last_words())
        except BaseException:
            self.close()
            raise
        self.close()
        return outcome

    def close(self) -> None:
        """End the process and all that it has started."""
        self._started = False
        self._cleanup.close()

    def _start(self, cancelled: Callable[[], bool]) -> None:
        self.close()
        _allow_descriptors()
        try:
            self._spawn()
        except OSError as error:
            raise CampaignError(
                f"cannot start a worker ({error.strerror or error}): choose fewer --jobs, or check "
                f"the limits (ulimit -a) and the free space in {tempfile.gettempdir()}"
            ) from None
        try:
            self._ask(sys.path, cancelled)
            fault = self._ask(self.config, cancelled)
        except _Died as death:
            lines = self._last_words().strip().splitlines()
            # A fatal signal's report has its cause and place on top, an exception's at the end.
            telling = lines[:4] if lines and lines[0].startswith("Fatal") else lines[-1:]
            cause = " ".join(" ".join(telling).split())[:500]
            fault = (
                f"a worker {death} while it started{f' ({cause})' if cause else ''}: "
                "mend the cause, and run the same command again"
            )
        if fault:
            raise CampaignError(fault)
        self._started = True

    def _spawn(self) -> None:
        """The worker leads a session, so Ctrl-C passes it by and all its children can be ended."""
        scratch = tempfile.mkdtemp(prefix="cocons-")
        self._cleanup.callback(shutil.rmtree, scratch, ignore_errors=True)
        self._crash_log = Path(scratch, "crash.txt")
        self._pipe, theirs = multiprocessing.Pipe()
        self._cleanup.callback(self._pipe.close)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", _BOOT, str(theirs.fileno()), self._crash_log],
                stdin=subprocess.DEVNULL,
                env=os.environ | _ENVIRONMENT,
                **_inheriting(theirs.fileno()),
            )
        self._cleanup.callback(self._process.wait)
        self._cleanup.callback(self._process.kill)  # in case that its guard does not start
        self._cleanup.enter_context(
            subprocess.Popen(
                [sys.executable, "-P", guard.__file__, str(self._process.pid), scratch],
                stdin=subprocess.PIPE,
                start_new_session=True,
            )
        )

    def _ask(
        self, message: object, cancelled: Callable[[], bool], timeout: float | None = None
    ) -> Any:
        deadline = time.monotonic() + (timeout or math.inf)
        with suppress(EOFError, ConnectionError):
            self._pipe.send(message)
            # A child that the worker has forked keeps the pipe open after the worker's death.
            while self._process.poll() is None or self._pipe.poll():
                if self._pipe.poll(min(_TICK, max(deadline - time.monotonic(), 0))):
                    return self._pipe.recv()
                if cancelled():
                    raise CancelledError
                if time.monotonic() >= deadline:
                    raise TimeoutError
        try:
            code = self._process.wait(10 * _GRACE)
        except subprocess.TimeoutExpired:
            raise _Died("was lost") from None
        if code >= 0:
            raise _Died(f"exited with code {code}")
        names = {number.value: number.name for number in signal.Signals}
        raise _Died(f"was killed by {names.get(-code, f'signal {-code}')}")

    def _terminate(self) -> None:
        """Its children go first, since they cannot be traced once it is dead."""
        with suppress(psutil.Error, subprocess.TimeoutExpired):
            process = psutil.Process(self._process.pid)
            process.suspend()
            guard.kill_descendants(process)
            process.terminate()
            process.resume()
            self._process.wait(_GRACE)

    def _last_words(self) -> str:
        try:
            return self._crash_log.read_text(errors="replace")
        except OSError:
            return ""


def _inheriting(handle: int) -> dict[str, Any]:
    """The arguments of `Popen` for a detached process that gets this end of a pipe."""
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        return {
            "startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]}),
            "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP,
        }
    return {"pass_fds": [handle], "start_new_session": True}


def _allow_descriptors() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        # macOS reports no hard limit, but refuses more than 10240.
        for wanted in (_DESCRIPTORS, 10_240):
            wanted = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
            with suppress(ValueError, OSError):
                if 0 <= soft < wanted:
                    resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                return
