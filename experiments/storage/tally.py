"""Counts of finished, failed and missing runs, and how far the finished ones have come."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..planning.campaign import Job
from .outcomes import Failed
from .store import Store
from .timings import TimingCell, Timings, cell_of


@dataclass
class Count:
    expected: int = 0
    done: int = 0
    failed: int = 0
    seconds: float = 0.0
    non_finite: int = 0
    """Finished runs in which the solver proposed a point that is not finite."""
    constrained: int = 0
    """Finished runs on problems with constraints. The next two count among these."""
    without_g: int = 0
    lost: int = 0
    """From a feasible start, they found no feasible point or ended among infeasible ones."""

    @property
    def missing(self) -> int:
        return self.expected - self.done - self.failed


class Tally:
    """The state of a set of jobs, by solver."""

    def __init__(self, jobs: Iterable[Job]) -> None:
        self.counts: defaultdict[str, Count] = defaultdict(Count)
        self.errors: Counter[tuple[str, str]] = Counter()
        """How many runs of each solver failed with each message."""
        self.examples: dict[tuple[str, str], tuple[Job, Failed]] = {}
        """The first of the runs that `errors` counts together."""
        self.endings: defaultdict[str, Counter[str]] = defaultdict(Counter)
        """How often each solver's `solve` has ended for each reason."""
        self.printed: set[str] = set()
        """The solvers that have printed something during this command."""
        self.timings = Timings()
        self.knows_optima = True
        """If not, only a report can judge the runs, against the best of them."""
        self._expected = Counter(map(cell_of, jobs))
        self._merits: defaultdict[TimingCell, list[float]] = defaultdict(list)
        self.timings.missing.update(self._expected)
        for cell, runs in self._expected.items():
            self.counts[cell.label].expected += runs

    def finish(self, job: Job, record: dict[str, Any]) -> None:
        cell, count = cell_of(job), self.counts[job.label]
        count.done += 1
        count.seconds += record["seconds"]
        count.non_finite += bool(record.get("non_finite"))
        self.endings[job.label].update(record.get("endings", {}))
        self.timings.missing[cell] -= 1
        self.timings.add(cell, record["seconds"])
        self.knows_optima &= record["f_opt"] is not None
        if record["error"] is not None:
            self._merits[cell].append(record["error"])
        if record["n_constraints"]:
            count.constrained += 1
            count.without_g += record["g_evals"] <= record.get("opening_g_evals", 0)
            count.lost += _is_lost(record)

    def fail(self, job: Job, failed: Failed) -> None:
        self.counts[job.label].failed += 1
        self.timings.missing[cell_of(job)] -= 1
        self.errors[job.label, failed.error] += 1
        self.examples.setdefault((job.label, failed.error), (job, failed))

    def total(self) -> Count:
        columns = zip(*(vars(count).values() for count in self.counts.values()), strict=True)
        return Count(*map(sum, columns))

    def solved(self, label: str, target: float) -> tuple[int, int]:
        """The pairs of function and dimension in which a run has reached the target, and all."""
        cells = [cell for cell in self._expected if cell.label == label]
        best = (min(self._merits[cell], default=math.inf) for cell in cells)
        return sum(merit <= target for merit in best), len(cells)

    def reached(self, targets: Sequence[float]) -> dict[str, dict[int, float]]:
        """The share of (run, target) pairs by solver and dimension. A failed run reaches none."""
        hits: Counter[tuple[str, int]] = Counter()
        pairs: Counter[tuple[str, int]] = Counter()
        for cell, runs in self._expected.items():
            key = cell.label, cell.dimension
            hits[key] += sum(merit <= t for merit in self._merits[cell] for t in targets)
            pairs[key] += runs * len(targets)
        shares: dict[str, dict[int, float]] = {}
        for (label, dimension), count in pairs.items():
            shares.setdefault(label, {})[dimension] = hits[label, dimension] / count
        return shares


def _is_lost(record: dict[str, Any]) -> bool:
    # A run without an f-call is closed with one.
    found_none = record["best_violation"] != 0 or record["best_f"] is None or record["f_evals"] <= 1
    astray = found_none or record.get("wrong_side", False)
    return bool(record.get("start_feasible") and astray and not record["success"])


def take_stock(
    store: Store, jobs: Iterable[Job], stands: Callable[[Job, bool, bool], bool] | None = None
) -> tuple[Tally, list[Job]]:
    """How far the stored runs cover `jobs`, and the jobs that they leave.

    `stands` says whether a stored run counts, given whether it has finished and has a trace.
    """
    left = dict.fromkeys(jobs)
    tally = Tally(left)
    for label in tally.counts:
        for problem, finished, traced, record in store.scan(label):
            if (job := Job(label, problem)) in left and (
                not stands or stands(job, finished, traced)
            ):
                del left[job]
                if finished:
                    tally.finish(job, record)
                else:
                    tally.fail(job, Failed(record["error"], record["traceback"]))
    return tally, list(left)
