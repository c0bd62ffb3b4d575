"""Huang, Qin and Suganthan (2006): self-adaptive differential evolution with constraints."""

import contextlib
import math
from collections import deque
from functools import lru_cache
from itertools import count
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeInt
from scipy.optimize import Bounds, minimize

from ..parts.bounds import Confinement
from ..parts.differences import RELATIVE_STEP, jacobians
from ..parts.epsilon import ranking
from ..problem import Indices, Mask, Matrix, Problem, Vector, price
from ..solver import Solver
from .population import (
    COLLAPSED,
    Population,
    Strategy,
    binomial,
    distinct,
    excesses,
    rand_1,
    weighted_violation,
)

MAX_POINTS = 500
_ACCURACY = 1e-9
_MARGIN = 1e-8  # SQP ends just outside a curved boundary, where it would lose every comparison
STRATEGIES = (
    Strategy(rand_1, binomial),
    Strategy(lambda x, r, best, F: x + F * (best - x + r[0] - r[1] + r[2] - r[3]), binomial),
    Strategy(lambda x, r, best, F: r[0] + F * (r[1] - r[2] + r[3] - r[4]), binomial),
    Strategy(lambda x, r, best, F: x + F * (r[0] - x + r[1] - r[2]), None),
)
"""rand/1/bin, current-to-best/2/bin, rand/2/bin and current-to-rand/1."""
_DONORS = 5
_LEARNING_PERIOD = 20
_CR_PERIOD = 5
_LEAST_WEIGHT = 0.01  # or a strategy without a recent success would never be tried again
_SEARCHED_SHARE = 0.05


class _Spent(Exception):
    """The search has had its points, or has lost its way."""


def local_search(problem: Problem, start: Population) -> Population:
    """The last iterate of SciPy's SLSQP, which stands in for MATLAB's fmincon, from one member."""
    last, points = start, 0
    margin = np.full(problem.n_constraints, _MARGIN)  # equalities count as met within tolerance
    margin[len(margin) - 2 * problem.n_equalities :] = min(_MARGIN, problem.equality_tolerance / 2)

    def evaluate(X: Matrix) -> Matrix:
        nonlocal points
        points += len(X)
        if points > MAX_POINTS or not np.isfinite(X).all():
            raise _Spent
        return np.column_stack(problem.evaluate(X))

    def values(x: Vector) -> Vector:
        """f, then g."""
        nonlocal last
        X = np.clip(x, problem.lower, problem.upper)[None]
        if (last.x != X).any():
            row = evaluate(X)
            last = Population(X, row[:, 0], row[:, 1:])
        return np.append(last.f, last.g)

    @lru_cache(maxsize=1)
    def slopes(point: bytes) -> Matrix:
        row = values(np.frombuffer(point))
        step = RELATIVE_STEP * np.maximum(np.abs(last.x), 1.0)
        return np.ascontiguousarray(jacobians(evaluate, last.x, row[None], step, problem)[0])

    limits = {"fun": lambda x: -values(x)[1:] - margin, "jac": lambda x: -slopes(x.tobytes())[1:]}
    with contextlib.suppress(_Spent):
        minimize(
            lambda x: values(x)[0],
            start.x[0],
            jac=lambda x: slopes(x.tobytes())[0].copy(),
            method="slsqp",
            bounds=Bounds(problem.lower, problem.upper),
            constraints=[{"type": "ineq", **limits}] if problem.n_constraints else [],
            options={"ftol": _ACCURACY, "maxiter": MAX_POINTS},
        )
    return last


class Consade(Solver):
    """conSaDE: learns which of four strategies to use, and polishes members by SQP."""

    name = "consade"
    family = "Differential evolution"

    population: Annotated[int, Field(gt=_DONORS)] = 50
    """The number of members."""
    local_search_period: NonNegativeInt = 500
    """The generations between two local searches. 0 turns them off."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        box, size = Confinement(problem), self.population
        members = Population.evaluated(problem, box.uniform(rng, size))
        selection, learning = FeasibilityRule(problem, members), StrategyAdaptation(size)
        all_rows, searches = np.arange(size), math.ceil(_SEARCHED_SHARE * size)
        reserve = price(problem) * (size + searches * MAX_POINTS)
        for t in count():
            strategies, F, CR = learning.draw(rng, t)
            best = members.x[selection.ranking()[0]]
            donors = members.x[distinct(rng, [size] * _DONORS, all_rows[None])]
            x = np.empty_like(members.x)
            for k, strategy in enumerate(STRATEGIES):
                i = np.flatnonzero(strategies == k)
                x[i] = strategy.trials(rng, members.x[i], donors[:, i], F[i], CR[i], best)
            trials = Population.evaluated(problem, box.redraw(x, rng))
            learning.record(t, strategies, selection.challenge(all_rows, trials))
            collapsed, period = members.collapsed, self.local_search_period
            # A run too short for the first local search makes it at its end instead.
            ending = collapsed or (t < period and not problem.affords(reserve))
            if period and ((t and t % period == 0) or (ending and reserve)):  # section III-C
                order, reserve = selection.ranking(), 0
                others = rng.permutation(order[1 : size // 2])
                for row in np.append(order[0], others)[:searches, None]:
                    selection.challenge(row, local_search(problem, members[row]))
            if problem.tracing:
                f = members.f[selection.ranking()[0]]
                problem.trace(f=f, CRm=learning.CRm, strategies=learning.probabilities)
            if collapsed:
                break
        return COLLAPSED


class FeasibilityRule:
    """Section IV: the feasibility rule, on violations weighted by the largest seen so far."""

    def __init__(self, problem: Problem, members: Population) -> None:
        self._problem, self._members = problem, members
        self._largest = excesses(problem, members.g).max(axis=0)

    def ranking(self) -> Indices:
        return ranking(self._members.f, self._violation(self._members), 0.0)

    def challenge(self, rows: Indices, trials: Population) -> Mask:
        """Put each trial that wins in its row, and tell which did."""
        self._largest = np.maximum(self._largest, excesses(self._problem, trials.g).max(axis=0))
        parents = self._members[rows]
        new, old = self._violation(trials), self._violation(parents)
        wins = (new < old) | ((new == 0) & (trials.f <= parents.f))
        self._members[rows[wins]] = trials[wins]
        return np.asarray(wins)

    def _violation(self, points: Population) -> Vector:
        return weighted_violation(excesses(self._problem, points.g), self._largest)


class StrategyAdaptation:
    """Sections III-A and III-B: the strategies' probabilities, and the centre of CR."""

    def __init__(self, size: int) -> None:
        self.probabilities = np.full(len(STRATEGIES), 1 / len(STRATEGIES))
        self.CRm = 0.5
        self._CR = np.empty(size)
        self._successful_CR: list[float] = []
        self._tallies: deque[list[Indices]] = deque(maxlen=_LEARNING_PERIOD)

    def draw(self, rng: np.random.Generator, t: int) -> tuple[Indices, Vector, Vector]:
        """Each member's strategy, and columns of their F and CR."""
        size = len(self._CR)
        if t % _CR_PERIOD == 0:
            self._CR = _truncated(rng, self.CRm, 0.1, 1.0, size)
        strategies = np.searchsorted(self.probabilities[:-1].cumsum(), rng.random(size))
        return strategies, _truncated(rng, 0.5, 0.3, 2.0, size)[:, None], self._CR[:, None]

    def record(self, t: int, strategies: Indices, wins: Mask) -> None:
        kinds = len(STRATEGIES)
        self._tallies.append([np.bincount(s, None, kinds) for s in (strategies[wins], strategies)])
        self._successful_CR += self._CR[wins].tolist()
        if len(self._tallies) == _LEARNING_PERIOD:
            successes, uses = np.sum(self._tallies, axis=0)
            weights = successes / np.maximum(uses, 1) + _LEAST_WEIGHT
            self.probabilities = weights / weights.sum()
        if (t + 1) % _LEARNING_PERIOD == 0 and self._successful_CR:
            self.CRm = float(np.median(self._successful_CR))
            self._successful_CR = []


def _truncated(rng: np.random.Generator, mean: float, sd: float, top: float, size: int) -> Vector:
    """Normal numbers, of which those outside (0, top] are drawn again."""
    values = np.empty(0)
    while len(values) < size:
        drawn = rng.normal(mean, sd, 2 * size)
        values = np.concatenate([values, drawn[(drawn > 0) & (drawn <= top)]])
    return values[:size]
