"""Back ends that make several evaluations at once: processes of our own, or the user's pool."""

import multiprocessing
import os
import queue
import sys
import threading
import time
import traceback
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from numbers import Integral
from typing import Any, NamedTuple, Protocol

import cloudpickle
import numpy as np
import psutil

from ..model.simulator import EvaluationJob, Simulator, Values
from ..solver import abridged
from .shipping import pack, unpack

Receiver = Callable[[EvaluationJob, Values], None]

_LIKE_MAP = "give a function that works like map(function, items)"
_PARENT_CHECK = 0.2  # seconds between a worker's looks at whether its parent lives
_TIME_TO_EXIT = 2.0  # seconds for an idle worker to flush its output and end


class EvaluationBackend(Protocol):
    """Makes evaluations in any order, and passes each on as soon as it is known."""

    def run(self, jobs: Iterator[EvaluationJob], receive: Receiver, deadline: float | None) -> None:
        """Return when all are done. After an exception, later results are still passed on.

        `jobs` ends at the `deadline`, a time of `time.monotonic`. A back end that queues jobs
        leaves out those that have not begun by then.
        """

    def close(self) -> None:
        """Leave nothing running."""


def usable_cores() -> int:
    """In a cluster's job, a process may use fewer cores than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def open_backend(workers: Any, simulator: Simulator) -> EvaluationBackend | None:
    """The back end for SciPy's forms of `workers`, or None to evaluate in this process."""
    if workers is None or workers is map:
        return None
    if isinstance(workers, Integral) and (int(workers) >= 1 or int(workers) == -1):
        count = usable_cores() if int(workers) == -1 else int(workers)
        return None if count == 1 else _Processes(count, _Simulation(simulator))
    if callable(mapper := workers if callable(workers) else getattr(workers, "map", None)):
        return _Mapped(_promptly(mapper), _Simulation(simulator))
    fix = "give a count, -1 for all cores, or a pool's map"
    raise ValueError(f"workers is {abridged(workers)}: {fix}")


def _promptly(mapper: Callable[..., Any]) -> Callable[..., Any]:
    """A known pool's `map` in a form that holds no result back behind a slower one."""
    pool: Any = getattr(mapper, "__self__", None)
    library = (getattr(mapper, "__module__", None) or "").partition(".")[0]
    if pool is None or getattr(mapper, "__name__", None) != "map":
        return mapper
    if library in ("concurrent", "mpi4py") and isinstance(pool, Executor):
        return lambda task, items: [pool.submit(task, item) for item in items]
    if library == "multiprocessing":
        return lambda task, items: [_apply(pool, task, item) for item in items]
    return mapper


def _apply(pool: Any, task: Callable[..., Any], item: object) -> "Future[Any]":
    future: Future[Any] = Future()
    future.set_running_or_notify_cancel()  # such a pool takes nothing back
    pool.apply_async(task, [item], callback=future.set_result, error_callback=future.set_exception)
    return future


class _Failure:
    """An exception as a result, which keeps its type and traceback on the way between processes."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __getstate__(self) -> tuple[bytes, str]:
        try:
            cloudpickle.loads(pickled := cloudpickle.dumps(self.error))
        except Exception:
            pickled = cloudpickle.dumps(RuntimeError(f"{type(self.error).__name__}: {self.error}"))
        return pickled, "".join(traceback.format_exception(self.error))

    def __setstate__(self, state: tuple[bytes, str]) -> None:
        self.error = cloudpickle.loads(state[0])
        self.error.__cause__ = RuntimeError(f"in a worker:\n{state[1]}")


class _Order(NamedTuple):
    job: EvaluationJob
    token: str = ""  # it keeps a pool from merging the repeats of a point, as Dask would
    latest: float = np.inf  # the time of day after which it is not begun: machines share no other


class _TooLate:
    """The result of a job that was not begun."""


_Result = Values | _Failure
_Outcome = _Result | _TooLate


class _Simulation:
    """The simulator as a function that any pool can pickle, lambdas and notebook cells included."""

    def __init__(self, simulator: Simulator | bytes) -> None:
        self._simulator: Any = simulator
        self._packed = simulator if isinstance(simulator, bytes) else None

    def __call__(self, item: _Order) -> _Outcome:
        try:
            if isinstance(self._simulator, bytes):  # a pool would hang on an error in unpickling
                self._simulator = unpack(self._simulator)
            return _TooLate() if time.time() >= item.latest else self._simulator(*item.job)
        except (Exception, SystemExit) as error:
            return _Failure(error)

    def __reduce__(self) -> tuple[Any, ...]:
        self._packed = self._packed or pack(self._simulator)
        return _Simulation, (self._packed,)


class _Mapped:
    """A function like `map`. It may return futures, as Dask's does."""

    def __init__(self, mapper: Callable[..., Any], task: _Simulation) -> None:
        self._map, self._task = mapper, task

    def run(self, jobs: Iterator[EvaluationJob], receive: Receiver, deadline: float | None) -> None:
        left = np.inf if deadline is None else deadline - time.monotonic()
        items = [_Order(job, uuid.uuid4().hex, time.time() + left) for job in jobs]
        skipped = []
        errors: list[BaseException] = []
        for job, outcome in self._outcomes(items) if items else ():
            if isinstance(outcome, _TooLate):
                skipped.append(job)
            elif error := _deliver(job, outcome, receive):
                errors.append(error)
        if errors:
            raise errors[0]
        if skipped and deadline is not None and time.monotonic() < deadline:
            self.run(iter(skipped), receive, None)  # the clock of a worker's machine is ahead

    def close(self) -> None:
        """The pool is the user's."""

    def _outcomes(self, items: list[_Order]) -> Iterator[tuple[EvaluationJob, _Outcome]]:
        finished: queue.SimpleQueue[tuple[EvaluationJob, Any]] = queue.SimpleQueue()
        futures, count = [], 0
        try:
            for outcome, (job, _, _) in zip(self._map(self._task, items), items, strict=False):
                count += 1
                if isinstance(outcome, _Outcome):
                    yield job, outcome
                elif hasattr(outcome, "add_done_callback"):
                    futures.append(outcome)
                    outcome.add_done_callback(lambda future, job=job: finished.put((job, future)))
                else:
                    raise ValueError(f"workers gave {abridged(outcome)}: {_LIKE_MAP}")
            if count < len(items):
                raise ValueError(f"workers gave {count} of {len(items)} results: {_LIKE_MAP}")
            for _ in futures:
                job, future = finished.get()
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = _Failure(error)
                yield job, outcome
        finally:
            for future in futures:
                if not future.done():
                    future.cancel()


class _Worker(NamedTuple):
    process: multiprocessing.process.BaseProcess
    pipe: Connection


class _Processes:
    """Workers that start when they are needed, and end with their parent however it ends.

    The standard pools cannot kill a running simulation, and lose all of them if one crashes.
    """

    def __init__(self, count: int, task: _Simulation) -> None:
        self._count, self._task = count, task
        self._idle: list[_Worker] = []
        self._busy: dict[Connection, tuple[_Worker, EvaluationJob]] = {}

    def run(self, jobs: Iterator[EvaluationJob], receive: Receiver, deadline: float | None) -> None:
        errors: list[BaseException] = []
        while True:
            while not errors and len(self._busy) < self._count and (job := next(jobs, None)):
                worker = self._idle.pop() if self._idle else self._start()
                self._busy[worker.pipe] = worker, job
                with suppress(OSError):  # a dead worker is noticed below
                    worker.pipe.send(job)
            if not self._busy:
                break
            # A simulator's own children may hold a dead worker's pipe open, hence the timeout.
            wait(list(self._busy), _PARENT_CHECK)
            for pipe, (worker, job) in list(self._busy.items()):
                is_ready = not worker.process.is_alive() or pipe.poll()
                if is_ready and (error := _deliver(job, self._collect(worker, job), receive)):
                    errors.append(error)
        if errors:
            raise errors[0]

    def close(self) -> None:
        for worker, _ in self._busy.values():
            _kill(worker)
        for worker in self._idle:
            with suppress(OSError):
                worker.pipe.send(None)
        for worker in self._idle:
            worker.process.join(_TIME_TO_EXIT)
            _kill(worker)
        self._idle, self._busy = [], {}

    def _collect(self, worker: _Worker, job: EvaluationJob) -> _Result:
        with suppress(EOFError, OSError):
            if worker.pipe.poll():
                outcome: _Result = worker.pipe.recv()
                self._idle.append(self._busy.pop(worker.pipe)[0])
                return outcome
        worker.process.join(_TIME_TO_EXIT)
        _kill(self._busy.pop(worker.pipe)[0])
        cause = f"a worker died with exit code {worker.process.exitcode} at x = {job.x.tolist()}"
        fix = "run a simulator that can crash through subprocess, and return None if it does"
        return _Failure(RuntimeError(f"{cause}: {fix}"))

    def _start(self) -> _Worker:
        # Forking is at once, and needs no guard in the user's script, but is safe on Linux only.
        chosen = multiprocessing.get_start_method(allow_none=True)
        forks = sys.platform == "linux" and chosen in (None, "fork")
        context: Any = multiprocessing.get_context("fork" if forks else "spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(self._task, theirs, os.getpid()))
        with warnings.catch_warnings():
            # Python warns if there are other threads, and there always are in a notebook.
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            process.start()
        theirs.close()
        return _Worker(process, ours)


def _deliver(job: EvaluationJob, outcome: _Result, receive: Receiver) -> BaseException | None:
    if isinstance(outcome, _Failure):
        return outcome.error
    try:
        receive(job, outcome)
    except ValueError as error:  # one result of the wrong size must not cost the others
        return error
    return None


def _serve(task: _Simulation, pipe: Connection, parent: int) -> None:
    np.random.seed()  # or else forked workers would all draw the same noise
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    try:
        while job := pipe.recv():
            pipe.send(task(_Order(job)))
    except (EOFError, OSError):
        pass
    except KeyboardInterrupt as error:
        with suppress(OSError):
            pipe.send(_Failure(error))


def _end_with(parent: int) -> None:
    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_PARENT_CHECK)
    _kill_tree(os.getpid())


def _kill(worker: _Worker) -> None:
    if worker.process.is_alive() and worker.process.pid:
        _kill_tree(worker.process.pid)
    worker.process.join()
    worker.pipe.close()


def _kill_tree(pid: int) -> None:
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        children = root.children(recursive=True)
        # A worker that saw its program die would report a failed simulation.
        for process in [*children, root] if pid == os.getpid() else [root, *children]:
            with suppress(psutil.Error):
                process.kill()
