"""How long runs have taken, and so how long the others will take."""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

from ..planning.campaign import Job

_DOUBT = 2  # a function's factor is that of its timed cells, and of this many average ones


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


def _levels(
    means: dict[TimingCell, float], factors: dict[int, float]
) -> dict[str, dict[int, float]]:
    """By solver and dimension, the time on a function whose factor is 1."""
    groups = defaultdict(list)
    for (label, function, dimension), mean in means.items():
        groups[label, dimension].append((mean, factors.get(function, 1.0)))
    levels: dict[str, dict[int, float]] = {}
    for (label, dimension), pairs in groups.items():
        seconds, weight = map(sum, zip(*pairs, strict=True))
        levels.setdefault(label, {})[dimension] = seconds / weight
    return levels
