"""Counts of finished, failed and missing runs, and an estimate of the time left."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..planning.campaign import Job
from .store import Store


@dataclass
class Count:
    expected: int = 0
    done: int = 0
    failed: int = 0
    solved: int = 0
    seconds: float = 0.0

    @property
    def missing(self) -> int:
        return self.expected - self.done - self.failed


class Tally:
    """The state of a set of jobs, by solver and dimension."""

    def __init__(self) -> None:
        self.counts: defaultdict[tuple[str, int], Count] = defaultdict(Count)
        self.errors: Counter[tuple[str, str]] = Counter()
        """How many runs of each solver failed with each message."""
        self._merits: defaultdict[tuple[str, int], list[float]] = defaultdict(list)

    def expect(self, job: Job) -> None:
        self.counts[job.label, job.problem.dimension].expected += 1

    def finish(self, job: Job, record: dict[str, Any]) -> None:
        count = self.counts[job.label, job.problem.dimension]
        count.done += 1
        count.solved += record["success"]
        count.seconds += record["seconds"]
        if record["error"] is not None:
            self._merits[job.label, job.problem.dimension].append(record["error"])

    def fail(self, job: Job, error: str) -> None:
        self.counts[job.label, job.problem.dimension].failed += 1
        self.errors[job.label, error] += 1

    def total(self, label: str | None = None) -> Count:
        counts = [count for (own, _), count in self.counts.items() if label in (None, own)]
        return Count(*map(sum, zip(*(vars(count).values() for count in counts), strict=True)))

    def reached(self, targets: Sequence[float]) -> dict[str, dict[int, float]]:
        """The share of (run, target) pairs by solver and dimension. A failed run reaches none."""
        shares: dict[str, dict[int, float]] = {}
        for (label, dimension), count in self.counts.items():
            hits = sum(merit <= t for merit in self._merits[label, dimension] for t in targets)
            shares.setdefault(label, {})[dimension] = hits / (count.expected * len(targets))
        return shares

    def seconds_left(self, workers: int) -> float | None:
        """Where a solver has no run in a dimension yet, time is taken to grow with its square."""
        measured = {key: c.seconds / c.done for key, c in self.counts.items() if c.done}
        left = 0.0
        for (label, dimension), count in self.counts.items():
            if not count.missing:
                continue
            if not measured:
                return None
            like = (label, dimension)
            if like not in measured:
                like = min(measured, key=lambda k: (k[0] != label, abs(k[1] - dimension)))
            left += count.missing * measured[like] * (dimension / like[1]) ** 2
        return left / max(workers, 1)


def take_stock(store: Store, jobs: Iterable[Job]) -> Tally:
    """How far the stored runs cover `jobs`."""
    tally, wanted = Tally(), set()
    for job in jobs:
        tally.expect(job)
        wanted.add(job)
    for label in dict.fromkeys(label for label, _ in tally.counts):
        for problem, finished, _, record in store.scan(label):
            if (job := Job(label, problem)) not in wanted:
                continue
            if finished:
                tally.finish(job, record)
            else:
                tally.fail(job, record["error"])
    return tally
