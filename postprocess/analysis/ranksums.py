"""Tests by ranks: Wilcoxon–Mann–Whitney's for two solvers on a problem, and Friedman's for all."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from itertools import combinations
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from .fixed_budget import median_standing, standings
from .run_sets import RunSet
from .runs import Cell, Count, Vector

LEVEL = 0.05
TOO_FEW = "too few runs"
_MOST_EXACT = 8
_T = TypeVar("_T")
_STACK = 5000  # tests in one call, which bounds the memory
_Key: TypeAlias = tuple[int, int]
_Outcome: TypeAlias = tuple[float, bool, int]
"""A test's p, whether the first sample is the lesser, and the orders that the runs can have."""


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


class ErrorTest(NamedTuple):
    """A two-sided rank-sum test of two solvers' errors on one problem, in CEC's order."""

    solver: str
    other: str
    function: int
    dimension: int
    p: float
    """Before correction."""
    p_holm: float
    """After Holm's correction for all the problems of this pair."""
    verdict: str
    """Whether `solver` is "better" or "worse" at 5 %, or "no difference", or "too few runs"."""


class MeanRank(NamedTuple):
    """A solver's rank by its median error, as a mean over problems. The best rank is 1."""

    solver: str
    dimension: int | None
    """None stands for all dimensions together."""
    mean_rank: float
    problems: int
    p: float | None
    """Of Friedman's test that all solvers are equally good. None with too few problems."""
    critical_difference: float | None
    """Nemenyi's: mean ranks that differ by more than this differ significantly at 5 %."""


def rank_sums(runs: RunSet, count: Count) -> list[RankSum]:
    """As in appendix C of Dufossé and Hansen (2021).

    An unsuccessful run has an infinite runtime: it loses to any success, and two of them tie.
    """
    return [
        RankSum(*((a, b) if first else (b, a)), *problem, p, p < LEVEL / len(tests))
        for a, b, tests in _pairs(runs, lambda cell: cell.runtimes(count)[:, -1], exact=False)
        for problem, (p, first, _) in tests.items()
    ]


def error_tests(runs: RunSet) -> list[ErrorTest]:
    rows = []
    for a, b, tests in _pairs(runs, partial(standings, suite=runs.suite), exact=True):
        corrected = holm(np.array([p for p, *_ in tests.values()])).tolist()
        for (problem, (p, first, orders)), p_holm in zip(tests.items(), corrected, strict=True):
            verdict = "no difference" if p_holm >= LEVEL else "better" if first else "worse"
            # With ties the normal approximation can go below the least p that the runs allow.
            if 2 * len(tests) >= LEVEL * orders:
                verdict = TOO_FEW
            rows.append(ErrorTest(a, b, *problem, p, p_holm, verdict))
    return rows


def holm(p: Vector) -> Vector:
    """Holm's adjusted p-values. SciPy has only corrections of the false discovery rate."""
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def mean_ranks(runs: RunSet, dimension: int | None = None) -> list[MeanRank]:
    """Best first, over the problems that all the solvers have. `dimension` labels the rows."""
    from scipy import stats

    medians = _by_problem(runs, partial(median_standing, suite=runs.suite))
    problems = set.intersection(*map(set, medians.values()))
    if not problems:
        return []
    table = np.array([[own[problem] for problem in sorted(problems)] for own in medians.values()])
    ranks, (k, n) = stats.rankdata(table, axis=0), table.shape
    p = difference = None
    quantile = partial(stats.studentized_range.ppf, k=k, df=math.inf)
    if k > 1 and (needed := quantile(1 - LEVEL) * math.sqrt(k * (k + 1) / (12 * n))) < k - 1:
        wins, unequal = int((ranks[0] == 1).sum()), int((ranks != ranks[0]).any(axis=0).sum())
        p, difference = 1.0, float(needed)
        if unequal:  # For two solvers Friedman's test is the sign test.
            test = stats.friedmanchisquare(*table) if k > 2 else stats.binomtest(wins, unequal)
            p = float(test.pvalue)
    means = zip(medians, ranks.mean(axis=1).tolist(), strict=True)
    rows = [MeanRank(label, dimension, mean, n, p, difference) for label, mean in means]
    return sorted(rows, key=lambda row: row.mean_rank)


def _by_problem(runs: RunSet, sample: Callable[[Cell], _T]) -> dict[str, dict[_Key, _T]]:
    samples: dict[str, dict[_Key, _T]] = defaultdict(dict)
    for label, n, f, cell in runs.cells():
        samples[label][f, n] = sample(cell)
    return samples


def _pairs(
    runs: RunSet, sample: Callable[[Cell], Vector], *, exact: bool
) -> Iterator[tuple[str, str, Mapping[_Key, _Outcome]]]:
    """Each pair's tests. With `exact`, they are so for small samples without ties, as in SciPy."""
    from scipy.stats import mannwhitneyu  # slow to import, and `load` alone does not need it

    samples = _by_problem(runs, sample)
    # SciPy tests a whole stack of equal shapes in one call.
    stacks: dict[tuple[int, int, bool], list[tuple[str, str, _Key]]] = defaultdict(list)
    tests: dict[tuple[str, str], dict[_Key, _Outcome]] = defaultdict(dict)
    for (a, of_a), (b, of_b) in combinations(samples.items(), 2):
        for key in of_a.keys() & of_b.keys():
            m, n = len(of_a[key]), len(of_b[key])
            small = exact and min(m, n) <= _MOST_EXACT and len({*of_a[key], *of_b[key]}) == m + n
            stacks[m, n, small].append((a, b, key))
    for (m, n, small), whole in stacks.items():
        for stack in (whole[k : k + _STACK] for k in range(0, len(whole), _STACK)):
            x = np.array([samples[a][key] for a, _, key in stack])
            y = np.array([samples[b][key] for _, b, key in stack])
            with np.errstate(invalid="ignore", divide="ignore"):
                result = mannwhitneyu(x, y, axis=1, method="exact" if small else "asymptotic")
            p_values = np.nan_to_num(result.pvalue, nan=1.0).tolist()  # all runs tie
            for (a, b, key), u, p in zip(stack, result.statistic.tolist(), p_values, strict=True):
                tests[a, b][key] = p, 2 * u <= m * n, math.comb(m + n, m)
    for a, b in combinations(samples, 2):
        yield a, b, dict(sorted(tests[a, b].items()))


@cache
def smallest_p(runs: int) -> float:
    """The p-value when all of one solver's runs succeed and all of another's fail."""
    from scipy.stats import mannwhitneyu

    return float(mannwhitneyu(np.arange(runs), [math.inf] * runs, method="asymptotic").pvalue)
