"""How far a share of targets could move if the same functions were run on other instances.

`templates/bootstrap.js` makes the same intervals for the functions that a reader chooses.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ..errors import ReportError
from .ranksums import LEVEL
from .run_sets import RunSet
from .runs import LARGEST, Cell, Count, Matrix, Vector

_RESAMPLES = 1000


class ShareInterval(NamedTuple):
    """A solver's share of targets, with its 95 % bootstrap interval."""

    solver: str
    share: float
    lower: float | None
    """None, as is `upper`, unless some problem has several runs."""
    upper: float | None
    ahead_of: tuple[str, ...]
    """The solvers whose share is significantly less, by a paired permutation test at 5 %."""


def intervals(samples: Sequence[Matrix]) -> Matrix:
    """The lower and the upper ends for the mean over the samples of each column's mean.

    A sample is a problem, with a row of shares for each run. The ends are NaN if none has two.
    The interval is Student's t times the bootstrap's standard error, on the scale of arcsin √share,
    where the spread depends least on the share.
    """
    sizes = np.array([len(sample) for sample in samples])
    if sizes.max() < 2:
        return np.full((2, samples[0].shape[1]), np.nan)
    shares = np.concatenate(samples)
    weights = np.repeat(1 / (sizes * len(sizes)), sizes)
    resampled = _angle(_resampling(tuple(sizes.tolist())) @ shares)
    # Satterthwaite's degrees of freedom, since a few problems often hold all of the variance.
    starts = np.cumsum(sizes) - sizes
    means = np.add.reduceat(shares, starts) / sizes[:, None]
    free = np.maximum(sizes - 1, 1)[:, None]
    squares = np.add.reduceat((shares - means.repeat(sizes, axis=0)) ** 2, starts)
    variances = squares / (free * sizes[:, None]) + 1e-30
    degrees = variances.sum(axis=0) ** 2 / (variances**2 / free).sum(axis=0)
    half = students_t(np.floor(degrees + 1e-9)) * resampled.std(axis=0)
    mean = (weights @ shares).clip(0, 1)
    lower, upper = np.sin((_angle(mean) + np.array([-half, half])).clip(0, np.pi / 2)) ** 2
    # No resample holds an outcome that no run had, yet its chance may be this large.
    unseen = 1 - (LEVEL / 2) ** (1 / len(shares))
    least, most = mean * (1 - unseen), mean + (1 - mean) * unseen
    return np.array([np.minimum(lower, least), np.maximum(upper, most)])


def students_t(degrees: Vector) -> Vector:
    """The standard errors to each side of a 95 % interval, for so many degrees of freedom."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(degrees, 1 - LEVEL / 2))


def run_shares(times: Matrix, costs: Vector | list[float]) -> Matrix:
    """A row for each run, with the share of its runtimes that lie within each finite cost."""
    return np.asarray((times[:, None] <= np.array(costs)[:, None]).sum(axis=2) / times.shape[1])


def share_intervals(runs: RunSet, budget: float, count: Count) -> list[ShareInterval]:
    problems: dict[tuple[int, int], list[Cell]] = defaultdict(list)
    for _, n, f, cell in runs.cells():
        problems[n, f].append(cell)
    labels = [solver.label for solver in runs.solvers if solver.cells]
    if any(len(cells) < len(labels) for cells in problems.values()):
        fix = "call shared() and select a dimension first"
        raise ReportError(f"the solvers ran on different problems; {fix}")
    shares = [
        [run_shares(cell.runtimes(count), [min(budget * n, LARGEST)]) for cell in cells]
        for (n, _), cells in problems.items()
    ]
    ahead, rows = _leads(list(problems.values()), shares), []
    for label, own, leads in zip(labels, zip(*shares, strict=True), ahead, strict=True):
        ends = intervals(own).ravel().tolist()
        lower, upper = (None if math.isnan(end) else end for end in ends)
        share = fmean(values.mean() for values in own)
        rows.append(ShareInterval(label, share, lower, upper, tuple(compress(labels, leads))))
    return rows


def _leads(problems: Sequence[Sequence[Cell]], shares: Sequence[Sequence[Matrix]]) -> Matrix:
    """For each pair of solvers, whether the first one's share is significantly larger.

    If they are equally good, their two runs on an instance may be swapped at random. Where the
    instances of a problem differ, all the runs on it are swapped together.
    """
    units = []
    for cells, values in zip(problems, shares, strict=True):
        instances = [[run.instance for run in cell.runs] for cell in cells]
        if all(sorted(some) == sorted(instances[0]) for some in instances):
            paired = [own[np.argsort(some)] for own, some in zip(values, instances, strict=True)]
            units.append(np.hstack(paired) / len(instances[0]))
        else:
            units.append(np.array([[own.mean() for own in values]]))
    table = np.concatenate(units)
    signs = np.random.default_rng(0).integers(2, size=(2 * _RESAMPLES, len(table)), dtype=np.int8)
    signs[0] = 1
    sums = (2 * signs - 1) @ table
    gaps = sums[:, :, None] - sums[:, None, :]
    p = (np.abs(gaps) >= np.abs(gaps[0]) - 1e-9).mean(axis=0)
    return np.asarray((gaps[0] > 0) & (p < LEVEL))


@lru_cache(maxsize=1)
def _resampling(sizes: tuple[int, ...]) -> Matrix:
    """Each run's weight in each resample. Of n runs n − 1 are drawn, for an unbiased variance."""
    rng, weights = np.random.default_rng(0), []
    for size in sizes:
        drawn = max(size - 1, 1)
        weights.append(rng.multinomial(drawn, np.full(size, 1 / size), _RESAMPLES) / drawn)
    return np.hstack(weights) / len(sizes)


def _angle(share: Matrix) -> Matrix:
    return np.asarray(np.arcsin(np.sqrt(np.clip(share, 0, 1))))
