"""The overview's tables that compare solvers: rankings, and who beats whom."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from .ranksums import LEVEL, RankSum, smallest_p
from .results import Results
from .runs import Cell, Count

BUDGETS = {100: "100·n", 1000: "1000·n", 10_000: "10⁴·n"}


@dataclass
class Standing:
    """A row of a ranking."""

    solver: str
    share: float
    within: list[float]
    """The share of targets reached within each of `BUDGETS`."""
    area: float
    """The area under the ECDF on a logarithmic axis, which settles ties."""
    solved: int
    fastest: int
    problems: int
    microseconds: float | None
    rank: int = 0


@dataclass(frozen=True)
class Duels:
    """For each ordered pair of solvers, the problems where the first is significantly faster."""

    solvers: list[str]
    wins: dict[tuple[str, str], list[RankSum]]
    problems: int
    too_few_runs: bool


def ranking(results: Results, count: Count) -> list[Standing]:
    """Best first, by the share of targets reached. The solvers must have the same problems."""
    cells: dict[str, list[tuple[int, Cell]]] = defaultdict(list)
    for label, n, _, cell in results._cells():
        cells[label].append((n, cell))
    arts = np.array([[cell.art(count)[-1] for _, cell in own] for own in cells.values()])
    longest = max(cell.spent().max() for own in cells.values() for _, cell in own)
    rows = [
        Standing(
            label,
            share=fmean(cell.share() for _, cell in own),
            within=[fmean(cell.share(b * n, count) for n, cell in own) for b in BUDGETS],
            area=fmean(_area(cell, count, longest) for _, cell in own),
            solved=int(np.isfinite(art).sum()),
            fastest=int((np.isfinite(art) & (art == arts.min(axis=0))).sum()),
            problems=len(own),
            microseconds=_microseconds([cell for _, cell in own]),
        )
        for (label, own), art in zip(cells.items(), arts, strict=True)
    ]
    scores = {row.solver: (round(row.share, 3), round(row.area, 9)) for row in rows}
    for row in rows:
        row.rank = 1 + sum(score > scores[row.solver] for score in scores.values())
    return sorted(rows, key=lambda row: row.rank)


def duels(results: Results, count: Count, order: list[str]) -> Duels:
    wins = defaultdict(list)
    for test in results.rank_sums(count=count):
        if test.significant:
            wins[test.better, test.worse].append(test)
    problems = max(Counter(label for label, *_ in results._cells()).values())
    most_runs = max(len(cell.runs) for *_, cell in results._cells())
    hopeless = not wins and smallest_p(most_runs) >= LEVEL / problems
    return Duels(order, {pair: sorted(tests) for pair, tests in wins.items()}, problems, hopeless)


def _area(cell: Cell, count: Count, longest: float) -> float:
    times = np.clip(cell.runtimes(count), 1, longest)
    return float(np.average(math.log(longest) - np.log(times).mean(axis=1), weights=cell.weights))


def _microseconds(cells: list[Cell]) -> float | None:
    """The solver's own time per evaluation, over the runs that were timed."""
    timed = [
        (run.solver_seconds, sum(run.spent))
        for cell in cells
        for run in cell.runs
        if run.solver_seconds is not None
    ]
    evaluations = sum(spent for _, spent in timed)
    return 1e6 * sum(seconds for seconds, _ in timed) / evaluations if evaluations else None
