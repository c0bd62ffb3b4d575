"""Where runs stand after a given cost: CEC's table of errors, and convergence curves."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .runs import Cell, Count, Matrix, RunData, Vector, counted
from .suite_facts import SuiteFacts

# `standing` puts feasible runs, infeasible ones and the rest in bands. No logarithm reaches 1000.
_INFEASIBLE, _UNMEASURED, _FAILED = 2000.0, 3000.0, 4000.0


class ErrorStatistics(NamedTuple):
    """The errors of one solver's runs on one problem, as in the tables of the CEC competitions.

    Runs are ordered feasible before infeasible, and then by error or by violation. On
    bbob-constrained the error is COCO's merit, which includes the violation and alone orders them.
    """

    solver: str
    function: int
    dimension: int
    runs: int
    best: float
    median: float
    worst: float
    mean: float
    std: float | None
    """With n − 1. None for a single run, or if an error is infinite."""
    feasible_rate: float | None
    """None where the data does not tell."""
    mean_violation: float | None
    """Over all runs, with 0 for a feasible one. None where the data does not tell."""
    infeasible: tuple[str, ...]
    """Those of "best", "median" and "worst" that are the errors of infeasible points."""


class Convergence(NamedTuple):
    """The quartiles of one solver's least errors on one problem, from each cost to the next."""

    solver: str
    evaluations: Vector
    lower: Vector
    median: Vector
    upper: Vector


class BestPoint(NamedTuple):
    """The best point of a run so far. What the data does not tell is NaN."""

    standing: float  # Its place in CEC's order, as a number. Less is better.
    error: float
    feasible: float
    violation: float


_known_points: WeakKeyDictionary[Cell, list[BestPoint]] = WeakKeyDictionary()


def best_points(cell: Cell, suite: SuiteFacts) -> list[BestPoint]:
    """That of each run, in CEC's order."""
    if cell not in _known_points:
        _known_points[cell] = sorted(_best_point(run, suite) for run in cell.runs)
    return _known_points[cell]


def _best_point(run: RunData, suite: SuiteFacts) -> BestPoint:
    if run.error is not None:
        return BestPoint(_FAILED, math.inf, 0, math.inf)
    least, violation, error = run.least_error, math.nan, math.inf
    if run.violations is not None and len(run.violations):
        violation, error = run.violations[-1, -2:].tolist()
    standing = min(math.log(max(least, 1e-300)), _UNMEASURED)
    if suite.is_coco:
        feasible = math.nan if math.isnan(violation) else violation == 0
        return BestPoint(standing, least, feasible, violation)
    if least < math.inf:
        return BestPoint(standing, least, 1, 0)
    if violation == 0:  # a point counts as feasible only once its f is known too
        return BestPoint(standing, math.inf, 0, math.nan)
    if violation < math.inf:
        standing = _INFEASIBLE + math.log(violation)
    return BestPoint(standing, error, 0, violation)


def standings(cell: Cell, suite: SuiteFacts) -> Vector:
    """Errors below the last target tie."""
    found = [point.standing for point in best_points(cell, suite)]
    return np.maximum(found, math.log(suite.targets[-1]))


def statistics(label: str, cell: Cell, suite: SuiteFacts) -> ErrorStatistics:
    points, by_merit = best_points(cell, suite), suite.is_coco
    _, errors, feasible, violations = zip(*points, strict=True)
    runs = len(points)
    # Between a feasible and an infeasible run there is no mean, so the median is the worse one.
    before, middle = points[(runs - 1) // 2], points[runs // 2]
    median = (before.error + middle.error) / 2 if by_merit or middle.feasible else middle.error
    mean = sum(errors) / runs
    spread = math.hypot(*(error - mean for error in errors))
    named = {"best": points[0], "median": middle, "worst": points[-1]}
    std = spread / math.sqrt(runs - 1) if runs > 1 and math.isfinite(mean) else None
    means = sum(feasible) / runs, sum(violations) / runs
    rate, violation = (None if math.isnan(value) else value for value in means)
    marked = tuple(name for name, point in named.items() if not (by_merit or point.feasible))
    figures = runs, errors[0], median, errors[-1], mean, std, rate, violation, marked
    return ErrorStatistics(label, cell.runs[0].function, cell.runs[0].dimension, *figures)


def median_standing(cell: Cell, suite: SuiteFacts) -> float:
    """That of the median in `statistics`."""
    points = best_points(cell, suite)
    before, middle = points[(len(points) - 1) // 2].standing, points[len(points) // 2].standing
    if middle < _INFEASIBLE / 2:
        middle = float(np.logaddexp(before, middle)) - math.log(2)
    return round(max(middle, math.log(suite.targets[-1])), 12)


def convergence(label: str, cell: Cell, count: Count) -> Convergence:
    """Exact, with a step wherever a run improves."""
    falls = [counted(run.history.costs, count) for run in cell.runs if run.history]
    costs = np.unique(np.concatenate([*falls, [cell.spent(count).max()]]))
    return Convergence(label, costs, *quartiles(cell, count, costs))


def quartiles(cell: Cell, count: Count, costs: Vector) -> Matrix:
    """A row for each quartile of the runs' least errors, and a column for each cost."""
    errors = np.full((len(cell.runs), len(costs) + 1), math.inf)
    if histories := [run.history for run in cell.runs if run.history]:
        spent, least = map(np.concatenate, zip(*histories, strict=True))
        rows = np.repeat(np.arange(len(histories)), [len(own.errors) for own in histories])
        first = rows * errors.shape[1] + costs.searchsorted(counted(spent, count))
        np.minimum.at(errors.ravel(), first, least)
    errors = np.minimum.accumulate(errors[:, :-1], axis=1)
    errors.sort(axis=0)
    # This is np.quantile, which however gives NaN beside an infinite value.
    places = (len(errors) - 1) * np.array([0.25, 0.5, 0.75])
    below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
    weights = np.where(below == above, 0.5, places - below)[:, None]
    return np.asarray((1 - weights) * errors[below] + weights * errors[above])
