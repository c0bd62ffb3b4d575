"""Mallipeddi and Suganthan (2010): an ensemble of constraint-handling techniques."""

from collections.abc import Callable
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt
from scipy.spatial.distance import cdist

from ..parts.bounds import Confinement
from ..parts.epsilon import Level
from ..problem import Matrix, Problem, Vector, price
from ..solver import Solver
from .population import (
    COLLAPSED,
    Population,
    Strategy,
    distinct,
    excesses,
    independent,
    rand_1,
    weighted_violation,
)

Rule: TypeAlias = Callable[[int, int], bool]  # whether a pool's first point replaces the second

_STRATEGY = Strategy(rand_1, independent)
_RULES = 4
_RELAXED_SHARE = 0.2  # of the generations have ε > 0
_LEVEL_POWER = 5
_LEVEL_RANK = 0.05
_FINEST_TOLERANCE = 1e-16  # relative: a geometric schedule cannot aim at 0


class EchtDe(Solver):
    """ECHT-DE: four populations, each with its own rule for constraints, share their trials."""

    name = "echt-de"
    family = "Differential evolution"

    population: Annotated[int, Field(ge=4)] = 50
    """The number of members in each of the four populations."""
    scale: PositiveFloat = 0.7
    """The scale factor F of the mutation rand/1."""
    crossover: Annotated[float, Field(gt=0, le=1)] = 0.9
    """The crossover rate CR. No component is forced to come from the mutant."""
    generations: PositiveInt = 1200
    """The length T of a run, which is cut to what the remaining budget pays for."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        box, size = Confinement(problem), self.population
        total = _RULES * size
        members = Population.evaluated(problem, box.uniform(rng, total))
        T, cost = self.generations, total * price(problem)
        if not problem.affords(T * cost):
            T = max(problem.remaining // cost, 1)
        tolerance = EqualityTolerance(problem, members.g, T)
        level = Level(0.0, _RELAXED_SHARE * T, _LEVEL_POWER)
        populations = np.arange(total).reshape(_RULES, size)
        none_taken, offsets = np.empty((0, total), np.intp), np.repeat(populations[:, 0], size)
        for t in range(1, T + 1):
            donors = members.x[distinct(rng, [size] * 3, none_taken) + offsets]
            x = _STRATEGY.trials(rng, members.x, donors, self.scale, self.crossover)
            trials = Population.evaluated(problem, box.redraw(x, rng))
            distances = cdist(trials.x, trials.x, "sqeuclidean")
            for k, own in enumerate(populations):
                pool = trials + members[own]
                excess = excesses(problem, pool.g, tolerance(t))
                v = weighted_violation(excess, excess.max(axis=0))
                if k == 0:
                    rule = epsilon_rule(pool.f, v, 0.0)  # the feasibility rule
                elif k == 1:
                    rule = penalty_rule(pool.f, v)
                elif k == 2:
                    if t == 1:
                        level.first = float(np.sort(v)[int(_LEVEL_RANK * len(v))])
                    rule = epsilon_rule(pool.f, v, level(t) if t > 1 else level.first)
                else:
                    rule = stochastic_rule(pool.f, v, rng, 0.475 - 0.45 * (t - 1) / T)
                members[own] = pool[np.array(survivors(rule, own.tolist(), distances))]
            if problem.tracing:
                problem.trace(f=members.f[populations].min(axis=1), epsilon=level(t))
            if members.collapsed:
                return COLLAPSED
        return "the last generation is done"


def survivors(wins: Rule, own: list[int], distances: Matrix) -> list[int]:
    """A population's next members, as indices into its pool: all trials, then its parents."""
    slots, to_slots = own.copy(), distances[:, own].copy()
    for trial in [*range(own[0]), *range(own[-1] + 1, len(distances))]:
        nearest = to_slots[trial].argmin()
        if wins(trial, slots[nearest]):
            slots[nearest], to_slots[:, nearest] = trial, distances[trial]
    return [a if wins(a, b) else b for b, a in enumerate(slots, len(distances))]


def epsilon_rule(f: Vector, violation: Vector, epsilon: float) -> Rule:
    """Unlike in the ε-order, the lower violation wins within ε too."""
    F, v = f.tolist(), violation.tolist()
    return lambda a, b: v[a] < v[b] or (v[a] <= epsilon and F[a] <= F[b])


def penalty_rule(f: Vector, violation: Vector) -> Rule:
    """The self-adaptive penalty, which counts for less the more of the pool is feasible."""
    span, infeasible = np.ptp(f), violation > 0
    f = (f - f.min()) / span if span else np.ones(len(f))
    v, r = violation / (violation.max() or 1.0), 1 - infeasible.mean()
    P = (np.hypot(f, v) + (1 - r) * v + r * f * infeasible if r else v).tolist()
    return lambda a, b: P[a] <= P[b]


def stochastic_rule(f: Vector, violation: Vector, rng: np.random.Generator, p: float) -> Rule:
    """Stochastic ranking: with probability p, f alone decides. A pool has fewer pairs than rows."""
    F, v, by_f = f.tolist(), violation.tolist(), iter((rng.random(len(f)) < p).tolist())
    return lambda a, b: F[a] < F[b] if next(by_f) or v[a] == v[b] == 0 else v[a] < v[b]


class EqualityTolerance:
    """Falls geometrically from a typical first |h| to the problem's own, in half the run."""

    def __init__(self, problem: Problem, g: Matrix, generations: int) -> None:
        self._last, self._span = problem.equality_tolerance, generations / 2
        self._first = self._last
        if count := problem.n_equalities:
            h = excesses(problem, g, 0.0)[:, -count:]
            self._first = float(np.median(np.median(h, axis=0)))

    def __call__(self, t: int) -> float:
        if self._first <= self._last or t >= self._span:
            return self._last
        ratio = max(self._last / self._first, _FINEST_TOLERANCE)
        return self._first if t == 1 else self._first * float(ratio ** (t / self._span))
