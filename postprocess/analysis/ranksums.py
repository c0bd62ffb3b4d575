"""Pairwise Wilcoxon–Mann–Whitney tests, as in appendix C of Dufossé and Hansen (2021)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .runs import Count, SolverRuns

LEVEL = 0.05


class RankSum(NamedTuple):
    """A two-sided test of two solvers' runtimes to the last target on one problem."""

    better: str
    worse: str
    function: int
    dimension: int
    p: float
    """Before correction."""
    significant: bool
    """Whether p < 0.05/β, where β is the number of problems tested for this pair (Bonferroni)."""


def rank_sums(solvers: Sequence[SolverRuns], count: Count) -> list[RankSum]:
    """An unsuccessful run has an infinite runtime: it loses to any success, and two of them tie."""
    from scipy.stats import mannwhitneyu  # slow to import, and `load` alone does not need it

    samples = {
        solver.label: {
            (f, n): cell.runtimes(count)[:, -1]
            for n, cells in solver.cells.items()
            for f, cell in cells.items()
        }
        for solver in solvers
    }
    tests = []
    for (a, of_a), (b, of_b) in combinations(samples.items(), 2):
        by_size = defaultdict(list)  # SciPy tests a whole stack of equal shapes in one call
        problems = sorted(of_a.keys() & of_b.keys())
        for problem in problems:
            by_size[len(of_a[problem]), len(of_b[problem])].append(problem)
        for sizes, stack in by_size.items():
            x, y = (np.array([sample[problem] for problem in stack]) for sample in (of_a, of_b))
            with np.errstate(invalid="ignore", divide="ignore"):
                result = mannwhitneyu(x, y, axis=1, method="asymptotic")
            p_values = np.nan_to_num(result.pvalue, nan=1.0).tolist()  # all runs tie
            for problem, u, p in zip(stack, result.statistic, p_values, strict=True):
                better, worse = (a, b) if 2 * u <= math.prod(sizes) else (b, a)
                tests.append(RankSum(better, worse, *problem, p, p < LEVEL / len(problems)))
    return tests


def smallest_p(runs: int) -> float:
    """The p-value when all of one solver's runs succeed and all of another's fail."""
    from scipy.stats import mannwhitneyu

    return float(mannwhitneyu(np.arange(runs), [math.inf] * runs, method="asymptotic").pvalue)
