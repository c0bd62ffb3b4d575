"""The overview's tables that compare solvers: rankings, and who beats whom."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, geometric_mean
from typing import NamedTuple

import numpy as np

from .ranksums import LEVEL, RankSum, smallest_p
from .results import Results, run_set
from .runs import LARGEST, Count, RunData, grouped
from .uncertainty import intervals, run_shares

BUDGETS = (100, 1000, 10_000)


@dataclass
class Standing:
    solver: str
    share: float
    within: list[float]  # the share of targets reached within each of the budgets
    ends: list[list[float]]
    """The lower and the upper end of the interval of each of those and last of `share`, or NaN."""
    area: float  # the area under the ECDF on a logarithmic axis, which settles ties
    solved: int
    fastest: int
    problems: int
    microseconds: float | None
    rank: int = 0


class Duels(NamedTuple):
    """For each ordered pair of solvers, the problems where the first is significantly faster."""

    wins: dict[tuple[str, str], list[RankSum]]
    problems: int
    too_few_runs: bool


class Contrast(NamedTuple):
    """One solver under some condition, against the same solver under another."""

    row: Standing
    base: Standing
    ratio: float | None  # its aRT over the base's, as a geometric mean
    covered: int  # the problems in that mean, which both solve


def ranking(results: Results, count: Count, budgets: Sequence[float] = BUDGETS) -> list[Standing]:
    """Best first, by the share of targets reached. The solvers must have the same problems."""
    solvers, rows = run_set(results).solvers, []
    arts = np.array([[cell.art(count)[-1] for *_, cell in s.problems()] for s in solvers])
    longest = max(1, *(cell.spent().max() for *_, cell in run_set(results).cells()))
    for solver, art in zip(solvers, arts, strict=True):
        times = [(n, cell.runtimes(count)) for n, _, cell in solver.problems()]
        shares = [run_shares(own, [*(b * n for b in budgets), LARGEST]) for n, own in times]
        *within, share = np.mean([own.sum(0) / len(own) for own in shares], axis=0).tolist()
        row = Standing(
            solver.label,
            share,
            within,
            ends=intervals(shares).T.tolist(),
            area=fmean(np.log(longest / own.clip(1, longest)).mean() for _, own in times),
            solved=int(np.isfinite(art).sum()),
            fastest=int((np.isfinite(art) & (art == arts.min(axis=0))).sum()),
            problems=len(times),
            microseconds=microseconds(solver.runs, "own_seconds"),
        )
        rows.append(row)
    scores = {row.solver: (round(row.share, 3), round(row.area, 9)) for row in rows}
    for row in rows:
        row.rank = 1 + sum(score > scores[row.solver] for score in scores.values())
    return sorted(rows, key=lambda row: row.rank)


def duels(results: Results, count: Count) -> Duels:
    significant = (test for test in results.rank_sums(count=count) if test.significant)
    wins = grouped(significant, lambda test: (test.better, test.worse))
    problems = max(len(solver.problems()) for solver in run_set(results).solvers)
    most_runs = max(len(cell.runs) for *_, cell in run_set(results).cells())
    hopeless = not wins and smallest_p(most_runs) >= LEVEL / problems
    return Duels(wins, problems, hopeless)


def contrasts(results: Results, count: Count) -> list[list[Contrast]]:
    """For each solver that ran under several conditions, each against the exact or first one."""
    exact_first = sorted(run_set(results).solvers, key=lambda solver: bool(solver.condition))
    groups = []
    for group in grouped(exact_first, lambda solver: solver.name).values():
        if len({solver.condition for solver in group}) > 1:
            part = results.select(solvers=[solver.label for solver in group])
            rows = {row.solver: row for row in ranking(part, count)}
            arts = {s.label: [max(c.art(count)[-1], 1) for *_, c in s.problems()] for s in group}
            base, found = group[0].label, []
            for solver in group:
                pairs = zip(arts[solver.label], arts[base], strict=True)
                ratios = [a / b for a, b in pairs if max(a, b) < np.inf]
                mean = geometric_mean(ratios) if ratios else None
                found.append(Contrast(rows[solver.label], rows[base], mean, len(ratios)))
            groups.append(found)
    return groups


def microseconds(runs: Iterable[RunData], clock: str) -> float | None:
    """Per f+g evaluation, by this field of the records, or None where no run was timed."""
    timed = [run for run in runs if getattr(run.record, clock, None) is not None]
    seconds = sum(getattr(run.record, clock) * run.evaluations for run in timed)
    return 1e6 * seconds / max(sum(run.evaluations for run in timed), 1) if timed else None
