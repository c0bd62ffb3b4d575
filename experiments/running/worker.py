"""A worker process as its owner sees it: whatever a solver does in it costs one run."""

import atexit
import math
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from ..errors import CampaignError
from ..planning.campaign import Job
from ..storage.store import Failed, Outcome
from . import guard
from .worker_process import WorkerConfig

_TICK = 0.2  # seconds between looks at a running job
_GRACE = 1.0  # seconds for a process to die
_DESCRIPTORS = 65_536  # each worker needs a few, and the usual soft limit is 256 or 1024
_MOST_PRINTED = 1_000_000  # bytes that are kept of one run's output: its beginning and its end
_BOOT = Path(__file__).with_name("worker_boot.py")
_BLAS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# The hash seed is fixed because a solver may iterate over a set of strings.
_ENVIRONMENT = dict.fromkeys(_BLAS, "1") | {"PYTHONHASHSEED": "0"}


class Delivery(NamedTuple):
    outcome: Outcome
    printed: str = ""  # what the run wrote to its standard output and error


class _Died(Exception):
    """The process has ended. The message says how."""


class Worker:
    """Runs one job at a time in a process that it starts on demand, and again after a crash.

    The process is not one of `multiprocessing`, which would run the user's script again in it.
    """

    def __init__(self, config: WorkerConfig) -> None:
        self.config = config  # it may be exchanged while the worker is parked
        self._cleanup = ExitStack()
        self._started = self.is_parked = False

    @property
    def is_alive(self) -> bool:
        return self._started and self._process.poll() is None

    def run(self, job: Job, cancelled: Callable[[], bool]) -> Delivery:
        limit = self.config.timeout or 0
        try:
            if not self.is_alive or (self.is_parked and not self._resume(cancelled)):
                self._start(cancelled)
            try:
                return Delivery(self._ask(job, cancelled, limit), self._printed())
            except TimeoutError:
                self._terminate()
                error = f"the run took longer than the timeout of {limit:g} s"
            except _Died as death:
                error = f"the worker process {death}"
            delivery = Delivery(Failed(error, self._last_words()), self._printed())
        except BaseException:
            self.close()
            raise
        self.close()
        return delivery

    def park(self) -> None:
        """Keep the process for another campaign, with nothing on the disk in the meantime."""
        self.is_parked = True
        shutil.rmtree(self._scratch, ignore_errors=True)

    def close(self) -> None:
        """End the process and all that it has started."""
        self._started = self.is_parked = False
        self._cleanup.close()

    def _resume(self, cancelled: Callable[[], bool]) -> bool:
        """Whether the parked process can serve `config` just as a new one would."""
        self.is_parked = False
        with suppress(OSError, _Died):
            if self._surroundings == _surroundings():
                self._scratch.mkdir(mode=0o700, exist_ok=sys.platform == "win32")
                fault = self._ask(self.config, cancelled)
                self._printed()
                return fault is None
        return False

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
            lines = (self._last_words() or self._printed()).strip().splitlines()
            # A fatal signal's report has its cause and place on top, an exception's at the end.
            telling = lines[:4] if lines and lines[0].startswith("Fatal") else lines[-1:]
            cause = " ".join(" ".join(telling).split())[:500]
            how = f"{death} while it started" + f" ({cause})" * bool(cause)
            fault = f"a worker {how}: mend the cause, and run the same command again"
        if fault:
            raise CampaignError(fault)
        self._printed()  # what the imports print belongs to no run
        self._started, self._surroundings = True, _surroundings()

    def _spawn(self) -> None:
        """The worker leads a session, so Ctrl-C passes it by and all its children can be ended."""
        scratch = self._scratch = Path(tempfile.mkdtemp(prefix="cocons-"))
        self._cleanup.callback(shutil.rmtree, scratch, ignore_errors=True)
        crash_log = scratch / "crash.txt"
        self._crash_log = self._cleanup.enter_context(crash_log.open("w+b"))
        self._output = self._cleanup.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        self._pipe, theirs = multiprocessing.Pipe()
        self._cleanup.callback(self._pipe.close)
        with theirs:
            self._process = subprocess.Popen(
                # Unbuffered, since the last lines before a crash matter most.
                [sys.executable, "-Pu", _BOOT, str(theirs.fileno()), crash_log],
                stdin=subprocess.DEVNULL,
                stdout=self._output,
                stderr=self._output,
                env=os.environ | _ENVIRONMENT,
                **_inheriting(theirs.fileno()),
            )
        self._cleanup.callback(self._process.wait)
        self._cleanup.callback(self._process.kill)  # in case that its guard does not start
        command = [sys.executable, "-P", guard.__file__, str(self._process.pid), str(scratch)]
        cleaner = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
        self._cleanup.callback(cleaner.communicate, b".")  # a fork of ours may hold the pipe open

    def _ask(self, message: object, cancelled: Callable[[], bool], timeout: float = 0) -> Any:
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
            self._crash_log.seek(0)
            return self._crash_log.read().decode(errors="replace")
        except OSError:
            return ""

    def _printed(self) -> str:
        """Take what has been printed since the last call. The process shares the file's offset."""
        size, half = self._output.seek(0, os.SEEK_END), _MOST_PRINTED // 2
        if not size:
            return ""
        self._output.seek(0)
        text = self._output.read(size if size <= _MOST_PRINTED else half)
        if size > _MOST_PRINTED:
            self._output.seek(size - half)
            text += b"\n[%d bytes are left out]\n" % (size - 2 * half) + self._output.read(half)
        self._output.seek(0)
        self._output.truncate()
        return text.decode(errors="replace")


class IdleWorkers:
    """Processes wait here for more work, and end if none comes within so many seconds."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._forget()
        atexit.register(self.close)
        if sys.platform != "win32":
            os.register_at_fork(after_in_child=self._forget)

    def take(self, config: WorkerConfig) -> Worker:
        """One that is parked or has this configuration, or else a new one."""
        with self._lock:
            for worker in self._timers:
                if worker.is_parked or worker.config == config:
                    self._timers.pop(worker).cancel()
                    worker.config = config
                    return worker
        return Worker(config)

    def put(self, worker: Worker) -> None:
        with self._lock:
            timer = self._timers[worker] = threading.Timer(self._seconds, self._end, [worker])
            timer.daemon = True
            timer.start()

    def close(self) -> None:
        for worker in list(self._timers):
            self._end(worker)

    def _end(self, worker: Worker) -> None:
        with self._lock:
            if (timer := self._timers.pop(worker, None)) is None:
                return
        timer.cancel()
        worker.close()

    def _forget(self) -> None:
        self._timers: dict[Worker, threading.Timer] = {}
        self._lock = threading.Lock()


def _surroundings() -> tuple[object, ...]:
    """What a new process inherits."""
    return os.getcwd(), list(sys.path), dict(os.environ)


def _inheriting(handle: int) -> dict[str, Any]:
    """The arguments of `Popen` for a detached process that gets this end of a pipe."""
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        info = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})
        return {"startupinfo": info, "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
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
