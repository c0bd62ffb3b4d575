"""How far a campaign has come: its finished, failed and missing runs, and the time it has left."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..planning.campaign import Job
from .store import Failed, Store

_DOUBT = 2  # a function's factor is that of its timed cells, and of this many average ones
_Figures = dict[int, float]


class TimingCell(NamedTuple):
    """The runs that differ in their instance alone."""

    label: str
    function: int
    dimension: int


def cell_of(job: Job) -> TimingCell:
    return TimingCell(job.label, job.problem.function, job.problem.dimension)


class Timings:
    def __init__(self) -> None:
        self.missing: Counter[TimingCell] = Counter()
        self._runs: Counter[TimingCell] = Counter()
        self._seconds: defaultdict[TimingCell, float] = defaultdict(float)

    def add(self, cell: TimingCell, seconds: float) -> None:
        self._runs[cell] += 1
        self._seconds[cell] += seconds

    def is_timed(self, cell: TimingCell) -> bool:
        return cell in self._runs

    def predict(self) -> dict[TimingCell, float]:
        """The seconds of a run in each cell, or infinity for a solver without a timed run.

        A timed cell keeps its mean. Another gets the level of its solver in that dimension, times
        a factor for its function. Between dimensions, time is taken to grow with their square.
        """
        means = {cell: self._seconds[cell] / runs for cell, runs in self._runs.items()}
        levels = _levels(means, {})
        ratios = defaultdict(list)
        for (label, function, dimension), mean in means.items():
            ratios[function].append(mean / (levels[label][dimension] or 1.0))
        factors = {f: (sum(own) + _DOUBT) / (len(own) + _DOUBT) for f, own in ratios.items()}
        levels = _levels(means, factors)

        def guess(cell: TimingCell) -> float:
            if not (own := levels.get(cell.label)):
                return math.inf
            near = min(own, key=lambda dimension: abs(dimension - cell.dimension))
            return own[near] * (cell.dimension / near) ** 2 * factors.get(cell.function, 1.0)

        return {cell: means[cell] if cell in means else guess(cell) for cell in self.missing}

    def seconds_left(self, workers: int) -> float | None:
        """None without workers, and until each solver that has runs left has ended one."""
        seconds = self.predict()
        left = [(runs, seconds[cell]) for cell, runs in self.missing.items() if runs]
        total = sum(runs * each for runs, each in left)
        if not workers or math.isinf(total):
            return None
        return max([total / workers, *(each for _, each in left)])


def _levels(means: dict[TimingCell, float], factors: _Figures) -> dict[str, _Figures]:
    """By solver and dimension, the time on a function whose factor is 1."""
    groups = defaultdict(list)
    for (label, function, dimension), mean in means.items():
        groups[label, dimension].append((mean, factors.get(function, 1.0)))
    levels: dict[str, dict[int, float]] = {}
    for (label, dimension), pairs in groups.items():
        seconds, weight = map(sum, zip(*pairs, strict=True))
        levels.setdefault(label, {})[dimension] = seconds / weight
    return levels


@dataclass
class Count:
    expected: int = 0
    done: int = 0
    failed: int = 0
    seconds: float = 0.0
    non_finite: int = 0  # finished runs in which the solver proposed a point that is not finite
    constrained: int = 0  # Finished runs on constrained problems. The next two count among these.
    without_g: int = 0
    lost: int = 0  # from a feasible start, they found no feasible point or ended outside

    @property
    def missing(self) -> int:
        return self.expected - self.done - self.failed


class Tally:
    def __init__(self, jobs: Iterable[Job]) -> None:
        self.counts: defaultdict[str, Count] = defaultdict(Count)
        self.errors: Counter[tuple[str, str]] = Counter()  # the failed runs, by label and message
        self.examples: dict[tuple[str, str], tuple[Job, Failed]] = {}
        """The first of the runs that `errors` counts together."""
        self.endings: defaultdict[str, Counter[str]] = defaultdict(Counter)
        """How often each solver's `solve` has ended for each reason."""
        self.printed: set[str] = set()  # the solvers that have printed anything in this command
        self.timings = Timings()
        self.knows_optima = True  # if not, only a report can judge runs, against the best of them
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
            job = Job(label, problem)
            if job in left and (not stands or stands(job, finished, traced)):
                del left[job]
                if finished:
                    tally.finish(job, record)
                else:
                    tally.fail(job, Failed(record["error"], record["traceback"]))
    return tally, list(left)
