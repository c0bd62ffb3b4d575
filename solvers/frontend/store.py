"""Every evaluation of a user's functions: who makes it, and what is already paid for."""

import time
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import Any

import numpy as np

from ..model.evaluator import FunctionEvaluator
from ..model.simulator import Call, EvaluationJob, Simulator, Values
from ..problem import Status, StopRun, Vector
from .journal import Journal, JournalEntry
from .workers import EvaluationBackend as Backend


class _Stock:
    """Evaluations that wait for the solver. Those of one point are handed out in order."""

    def __init__(self, entries: Iterable[JournalEntry] = ()) -> None:
        self.queues: dict[tuple[Call, bytes], deque[Values]] = {}
        self.size = 0
        for job, values, _ in entries:
            self.put(job, values)

    def __iter__(self) -> Iterator[tuple[EvaluationJob, Values]]:
        for (call, point), queue in self.queues.items():
            yield from ((EvaluationJob(call, np.frombuffer(point)), values) for values in queue)

    def put(self, job: EvaluationJob, values: Values) -> None:
        self.queues.setdefault((job.call, job.x.tobytes()), deque()).append(values)
        self.size += 1

    def pop(self, call: Call, x: Vector) -> Values | None:
        if not (queue := self.queues.get(key := (call, x.tobytes()))):
            return None
        if len(queue) == 1:
            del self.queues[key]
        self.size -= 1
        return queue.popleft()


class EvaluationStore:
    """Hands out evaluations in the solver's order, whatever the order in which they were made.

    So neither workers nor a journal can change a run. A journal is replayed: the solver runs again
    from its seed, under the budgets that it had, and gets the stored values. If it strays from
    them, they are all inherited by a fresh start, which may use them, and has paid for them.
    """

    def __init__(
        self, simulator: Simulator, backend: Backend | None, journal: Journal | None, budget: int
    ) -> None:
        self._simulator, self._backend, self.journal = simulator, backend, journal
        self.evaluator = FunctionEvaluator(simulator)
        self._max_evals = budget
        self.deadline: float | None = None
        self.replaying = False  # whether the journal holds more than the solver has asked for
        self.notes: dict[str, Any] = {}  # to be stored with the next evaluation
        self._entries = journal.entries if journal else []
        for job, values, _ in self._entries:
            self.evaluator.accept(job.call, values)
        starts = [i for i, entry in enumerate(self._entries) if entry.notes.get("fresh_start")]
        self._replay(max(starts, default=0))

    @property
    def ahead(self) -> bool:
        """Whether it pays to order a batch before its values are needed."""
        return self._backend is not None

    @property
    def budget(self) -> int:
        """What the solver may spend: as it was at this stage, less what is inherited and unused."""
        while self._budgets[1:] and self._budgets[1][0] <= self._taken:
            del self._budgets[0]
        return self._budgets[0][1] - self.inherited.size

    def adds_nothing(self, call: Call) -> bool:
        """Whether such calls may as well go straight to the simulator from now on."""
        is_plain = not (self.journal or self._backend or self.deadline)
        return is_plain and call in self.evaluator.answered

    def start_afresh(self) -> None:
        """Give up the replay, and inherit the whole journal."""
        self._replay(len(self._entries))
        self.notes["fresh_start"] = True

    def expect(self, points: Iterable[Vector]) -> None:
        """Announce a batch. The replay is over if nothing stored lies beyond it."""
        if self.replaying:
            batch, stored = {x.tobytes() for x in points}, self.ready.queues
            self.replaying = len(stored) > 2 * len(batch) or any(x not in batch for _, x in stored)

    def order(self, jobs: list[EvaluationJob]) -> None:
        """Have the back end make those of these evaluations that are not at hand."""
        missing, counts = [], Counter[tuple[Call, bytes]]()
        for job in jobs:
            counts[key := (job.call, job.x.tobytes())] += 1
            if counts[key] > sum(len(s.queues.get(key, ())) for s in (self.ready, self.inherited)):
                missing.append(job)
        if missing and self._backend:
            self._permit()
            in_time = takewhile(lambda _: not self._is_late(), missing)
            self._backend.run(in_time, self._receive, self.deadline)

    def peek(self, call: Call, x: Vector) -> Values | None:
        """What `take` would return, if that is at hand."""
        key = (call, x.tobytes())
        queue = self.inherited.queues.get(key) or self.ready.queues.get(key)
        return queue[0] if queue else None

    def take(self, call: Call, x: Vector) -> Values:
        """One evaluation, which is used up."""
        if self.inherited.size and (values := self.inherited.pop(call, x)):
            return values
        if not (self.ready.size and (values := self.ready.pop(call, x))):
            values = self._make(call, x)
        self._taken += 1
        if not self.ready.size:
            self.replaying = False
        return values

    def close(self, x: Vector) -> None:
        """Prepare the f-call that completes the result. A run that went on would not make it."""
        self.replaying, self.deadline = False, None
        if values := self._closing.pop("f", x):
            self.ready.put(EvaluationJob("f", x), values)
        self.notes["closing"] = True

    def check_time(self) -> None:
        """Stop the run if its time is up. A replay is always finished."""
        if not self.replaying and self._is_late():
            raise StopRun(Status.TIME)

    def _replay(self, first: int) -> None:
        entries = self._entries[first:]
        self.inherited = _Stock(self._entries[:first])
        self._closing = _Stock(entry for entry in entries if entry.notes.get("closing"))
        self.ready, self._taken = _Stock(), 0
        self._budgets: list[tuple[int, int]] = []  # from which evaluation on, and how large
        for entry in entries:
            if "max_evals" in entry.notes:
                self._budgets.append((self.ready.size, int(entry.notes["max_evals"])))
            if not entry.notes.get("closing"):
                self.ready.put(entry.job, entry.values)
        budget = max(self._max_evals, self.inherited.size + self.ready.size)
        if not self._budgets or self._budgets[-1][1] != budget:
            self._budgets.append((self.ready.size, budget))
            self.notes["max_evals"] = budget
        self.replaying = bool(self.ready.size)

    def _make(self, call: Call, x: Vector) -> Values:
        if self.replaying or self.deadline:
            self._permit()
        if self._backend:
            self._backend.run(iter([EvaluationJob(call, x)]), self._receive, self.deadline)
            if not (values := self.ready.pop(call, x)):
                raise StopRun(Status.TIME)
            return values
        values = self._simulator(call, x)
        self._record(call, x, values)
        return values

    def _permit(self) -> None:
        if self.replaying:
            raise StopRun(Status.STRAYED)
        self.check_time()

    def _is_late(self) -> bool:
        return self.deadline is not None and time.monotonic() >= self.deadline

    def _receive(self, job: EvaluationJob, values: Values) -> None:
        self._record(job.call, job.x, values)
        self.ready.put(job, values)

    def _record(self, call: Call, x: Vector, values: Values) -> None:
        self.evaluator.accept(call, values)
        if self.journal:
            self.journal.append(EvaluationJob(call, x), values, self.notes)
            self.notes = {}
