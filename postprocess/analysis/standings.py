"""The overview's tables that compare solvers: rankings, and who beats whom."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, geometric_mean
from typing import NamedTuple

import numpy as np

from .ranksums import LEVEL, RankSum, smallest_p
from .results import Results, run_set
from .runs import Cell, Count, SolverRuns
from .uncertainty import intervals, run_shares

BUDGETS = (100, 1000, 10_000)


@dataclass
class Standing:
    """A row of a ranking."""

    solver: str
    share: float
    within: list[float]
    """The share of targets reached within each of the budgets."""
    ends: list[tuple[float, float]]
    """The lower and the upper end of the interval of each of those, or NaN."""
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


class Pace(NamedTuple):
    """Microseconds per f+g evaluation, or None where no run was timed."""

    whole: float | None
    own: float | None
    """Without f, g and logging."""


class Contrast(NamedTuple):
    """One solver under some condition, against the same solver under another."""

    row: Standing
    base: Standing
    ratio: float | None
    """Its aRT over the base's, as a geometric mean."""
    covered: int
    """The problems in that mean, which both solve."""


def ranking(results: Results, count: Count, budgets: Sequence[float] = BUDGETS) -> list[Standing]:
    """Best first, by the share of targets reached. The solvers must have the same problems."""
    cells: dict[str, list[tuple[int, Cell]]] = defaultdict(list)
    for label, n, _, cell in run_set(results).cells():
        cells[label].append((n, cell))
    arts = np.array([[cell.art(count)[-1] for _, cell in own] for own in cells.values()])
    longest = max(1, *(cell.spent().max() for own in cells.values() for _, cell in own))
    within = {
        label: [run_shares(cell.runtimes(count), n * np.array(budgets)) for n, cell in own]
        for label, own in cells.items()
    }
    rows = [
        Standing(
            label,
            share=fmean(cell.share() for _, cell in own),
            within=np.mean([shares.mean(axis=0) for shares in within[label]], axis=0).tolist(),
            ends=list(zip(*intervals(within[label]).tolist(), strict=True)),
            area=fmean(_area(cell, count, longest) for _, cell in own),
            solved=int(np.isfinite(art).sum()),
            fastest=int((np.isfinite(art) & (art == arts.min(axis=0))).sum()),
            problems=len(own),
            microseconds=microseconds(cell for _, cell in own).own,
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
    problems = max(Counter(label for label, *_ in run_set(results).cells()).values())
    most_runs = max(len(cell.runs) for *_, cell in run_set(results).cells())
    hopeless = not wins and smallest_p(most_runs) >= LEVEL / problems
    return Duels(order, {pair: sorted(tests) for pair, tests in wins.items()}, problems, hopeless)


def contrasts(results: Results, count: Count) -> list[list[Contrast]]:
    """For each solver that ran under several conditions, each against the exact or first one."""
    by_name: dict[str, list[SolverRuns]] = defaultdict(list)
    for solver in sorted(run_set(results).solvers, key=lambda solver: bool(solver.condition)):
        by_name[solver.name].append(solver)
    groups = []
    for group in by_name.values():
        if len({solver.condition for solver in group}) > 1:
            part = results.select(solvers=[solver.label for solver in group])
            rows = {row.solver: row for row in ranking(part, count)}
            arts = defaultdict(list)
            for art in part.art(count=count):
                arts[art.solver].append(max(art.art, 1))
            base, found = group[0].label, []
            for solver in group:
                pairs = zip(arts[solver.label], arts[base], strict=True)
                ratios = [a / b for a, b in pairs if max(a, b) < math.inf]
                mean = geometric_mean(ratios) if ratios else None
                found.append(Contrast(rows[solver.label], rows[base], mean, len(ratios)))
            groups.append(found)
    return groups


def microseconds(cells: Iterable[Cell]) -> Pace:
    records = [(run.record, run.evaluations) for cell in cells for run in cell.runs if run.record]

    def mean(timed: list[tuple[float, float]]) -> float | None:
        evaluations = sum(weight for _, weight in timed)
        return (
            1e6 * sum(time * weight for time, weight in timed) / evaluations
            if evaluations
            else None
        )

    return Pace(
        mean([(r.seconds, weight) for r, weight in records if r.seconds is not None]),
        mean([(r.own_seconds, weight) for r, weight in records if r.own_seconds is not None]),
    )


def _area(cell: Cell, count: Count, longest: float) -> float:
    return math.log(longest) - float(np.log(np.clip(cell.runtimes(count), 1, longest)).mean())
