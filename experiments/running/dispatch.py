"""Hand jobs to a back end, a few at a time and in a good order, and collect what comes of them."""

import random
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice, zip_longest
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from ...solvers.frontend.workers import usable_cores
from ..planning.campaign import Campaign, Job
from ..storage.tally import TimingCell, Timings, cell_of
from .worker import Delivery, IdleWorkers, Worker
from .worker_process import WorkerConfig

_TICK = 0.2  # seconds
_SAMPLED = 3  # of the cells that have one run left and none timed, every third goes first
_SORT_AGAIN = 0.8  # when this share of the runs is left since the last sorting


class Backend(Protocol):
    @property
    def workers(self) -> int: ...  # how many jobs run at once
    @property
    def backlog(self) -> int: ...  # how many jobs it should hold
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
        self.workers = workers = workers or usable_cores()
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


def in_order(jobs: Iterable[Job], timings: Timings) -> Iterator[Job]:
    """First a sample, to learn the times from. Then the longest runs first, so that no worker is
    left alone with one at the end. `timings` may grow while this is read. No result changes."""
    waiting: defaultdict[TimingCell, list[Job]] = defaultdict(list)
    for job in sorted(jobs, reverse=True):
        waiting[cell_of(job)].append(job)
    for cell in _sample(waiting, timings):
        yield waiting[cell].pop()
    rest = list(chain.from_iterable(waiting.values()))
    while rest:
        seconds = timings.predict()
        rest.sort(key=lambda job: seconds[cell_of(job)])
        for _ in range(len(rest) - int(_SORT_AGAIN * len(rest))):
            yield rest.pop()


def _sample(waiting: dict[TimingCell, list[Job]], timings: Timings) -> list[TimingCell]:
    """Solvers and dimensions take turns, on functions at random, so that it is fair early on."""
    cells = [cell for cell in waiting if not timings.is_timed(cell)]
    random.Random(0).shuffle(cells)
    groups: defaultdict[tuple[str, int], list[TimingCell]] = defaultdict(list)
    for cell in cells:
        groups[cell.label, cell.dimension].append(cell)
    turns = (
        [cell for k, cell in enumerate(group) if len(waiting[cell]) > 1 or k % _SAMPLED == 0]
        for group in groups.values()
    )
    return list(filter(None, chain.from_iterable(zip_longest(*turns))))
