"""Hand jobs to a back end, a few at a time, and collect what comes of them."""

import os
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from ..planning.campaign import Campaign, Job
from .worker import Delivery, IdleWorkers, Worker
from .worker_process import WorkerConfig

_TICK = 0.2  # seconds


class Backend(Protocol):
    @property
    def workers(self) -> int:
        """How many jobs run at once."""

    @property
    def backlog(self) -> int:
        """How many jobs it should hold."""

    def submit(self, job: Job) -> Future[Delivery]: ...

    def outcome(self, pending: Any) -> Delivery: ...

    def close(self) -> None: ...


def dispatch(backend: Backend, jobs: Iterable[Job]) -> Iterator[tuple[Job, Delivery] | None]:
    """Yield each outcome as it arrives, and None several times a second while none does."""
    waiting = iter(jobs)
    running: dict[Future[Delivery], Job] = {}
    done: SimpleQueue[Future[Delivery]] = SimpleQueue()
    while True:
        for job in islice(waiting, max(backend.backlog - len(running), 0)):
            pending = backend.submit(job)
            running[pending] = job
            pending.add_done_callback(done.put)
        if not running:
            return
        try:
            pending = done.get(timeout=_TICK)
        except Empty:
            yield None
        else:
            yield running.pop(pending), backend.outcome(pending)


class LocalBackend:
    """A thread for each worker process on this machine.

    With `idle`, it takes its workers from there, and leaves them there for the next campaign.
    """

    def __init__(self, campaign: Campaign, workers: int | None, idle: IdleWorkers | None) -> None:
        # In a cluster's job, this process may use fewer cores than the machine has.
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.workers = workers = workers or cores or 1
        self._idle = idle
        self.backlog = 2 * workers + 16  # enough to bridge a commit
        self._config = WorkerConfig.of(campaign)
        self._threads = ThreadPoolExecutor(workers)
        self._by_thread: dict[int, Worker] = {}
        self._closing = threading.Event()

    def submit(self, job: Job) -> Future[Delivery]:
        return self._threads.submit(self._run, job)

    def outcome(self, pending: Future[Delivery]) -> Delivery:
        return pending.result()

    def close(self) -> None:
        self._closing.set()
        self._threads.shutdown(cancel_futures=True)
        with ThreadPoolExecutor(self.workers) as closers:
            list(closers.map(self._release, self._by_thread.values()))

    def _release(self, worker: Worker) -> None:
        if self._idle and worker.is_alive:
            worker.park()
            self._idle.put(worker)
        else:
            worker.close()

    def _run(self, job: Job) -> Delivery:
        thread = threading.get_ident()
        if thread not in self._by_thread:
            self._by_thread[thread] = (self._idle.take if self._idle else Worker)(self._config)
        return self._by_thread[thread].run(job, self._closing.is_set)
