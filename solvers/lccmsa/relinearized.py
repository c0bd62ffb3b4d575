"""The lcCMSA-ES extended to nonlinear constraints. This is not in the paper."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from ...preprocess.least_distance import LeastDistance
from ...preprocess.linearization import mirror
from ..parts.bounds import BoundConstraints
from ..problem import Matrix, Problem, Vector
from ..solver import Solver
from .scale import Scale
from .strategy import Cmsa, Termination

_ROUNDING = 8 * float(np.finfo(float).eps)
_OVERSHOOT = 0.1  # the first correction aims this share of a violation inside; later ones more
_CHECKS = 4  # g-calls for a point, and more only while each one halves the violation
_MOST_CHECKS = 20
_MOST_PUSH = 5.0  # standard deviations, for each constraint
_LONGEST_STEP = 3.0  # times a typical mutation: C learns no more than this from a long repair


class LocalRepair:
    """The constraints near the centre `x`, as seen by a mutation with the columns of `axes`.

    Distances are those of the mutation's distribution, so that a repair moves a point in the
    directions in which the strategy has learnt that it may move.
    """

    def __init__(self, problem: Problem, bounds: BoundConstraints, x: Vector, axes: Matrix) -> None:
        self._problem, self._bounds, self._centre, self._axes = problem, bounds, x, axes
        self._g, self._J = _secant_model(problem, x, axes)
        self._step = LeastDistance(np.vstack([self._J, bounds.normals]) @ axes)
        self._rounding = _ROUNDING * np.abs(self._J)
        # An equality's two values add up to −2ε. Aiming at the middle half of that band is enough.
        k = problem.n_constraints - 2 * problem.n_equalities
        self._inequality = np.arange(problem.n_constraints) < k
        above, below = np.split(self._g[k:], 2)
        self._band = np.concatenate([np.zeros(k), np.tile(np.maximum(-(above + below) / 4, 0), 2)])

    def outwards(self, multipliers: Vector) -> Vector:
        """The shift that a repair with these multipliers would undo."""
        return self._axes @ (multipliers @ self._step.normals)

    def __call__(self, y: Vector) -> tuple[Vector, Vector, float]:
        """A point near y within the bounds, the multipliers, and the largest violation of g there.

        The multipliers tell how many standard deviations each constraint, and then each bound,
        added to the first projection.
        """
        problem = self._problem
        g = self._g + self._J @ (y - self._centre)
        margin = self._band + self._inequality * (self._rounding @ np.abs(y))
        multipliers, violation = np.zeros(len(self._step.normals)), np.inf
        for check in range(_MOST_CHECKS):
            room = -self._bounds(y)
            step = self._step(np.concatenate([-g - margin, room]))
            if step is None:
                step = self._step(np.concatenate([-g, room]))
            if step is not None:
                y = y + self._axes @ step.u
                multipliers = multipliers if check else step.multipliers
            elif check:
                break
            y = np.minimum(np.maximum(y, problem.lower), problem.upper)
            g = problem.g(y)
            before, violation = violation, float(g.max(initial=0.0))
            if violation == 0 or (check + 1 >= _CHECKS and violation > before / 2):
                break
            margin = np.maximum(margin, min(_OVERSHOOT * 2**check, 1) * self._inequality * g)
        return y, multipliers, violation


def _secant_model(problem: Problem, centre: Vector, axes: Matrix) -> tuple[Vector, Matrix]:
    """g at the centre, and the Jacobian that interpolates g one step along each axis."""
    if problem.linear is not None:
        A, b = problem.linear
        return A @ centre - b, A
    if not problem.n_constraints:
        return np.empty(0), np.empty((0, problem.dimension))
    points = mirror(centre, axes.T, problem.lower, problem.upper)
    values = problem.evaluate_g(np.vstack([centre, points]))
    g, steps, changes = values[0], points - centre, values[1:] - values[0]
    width = np.abs(steps).max(axis=0)
    width[width == 0] = np.inf
    return g, np.linalg.lstsq(steps / width, changes)[0].T / width


class LccmsaRelin(Solver):
    """The lcCMSA-ES, linearised anew in every generation: calls f at feasible points only.

    The strategy lives in the problem's own variables, not in a standard form, so its centroid,
    σ and C keep their meaning when the model changes.
    """

    name = "lccmsa-relin"
    family = "Spettel, Beyer and Hellwig 2019"
    needs = "constraint values"
    cannot_work_under = dict.fromkeys(
        ("restricted", "yes_or_no"), "its repairs need the slopes of g at feasible points"
    )

    population: Annotated[int, Field(ge=4)] | None = None
    """The population size λ of the first run. None means 4n, but at least 12."""
    growth: Annotated[float, Field(ge=1, le=10)] = 1.5
    """The factor by which λ grows with each restart, up to 100 times the first λ."""
    sigma: PositiveFloat = 1.0
    """The first step size, in tenths of each variable's range, or in halves of its size if that is
    extreme."""
    pressure: Annotated[float, Field(ge=0, le=1)] = 1.0
    """How far the first run shifts its samples beyond the active constraints. 1 finds an optimum in
    a vertex fastest."""
    restart_pressure: Annotated[float, Field(ge=0, le=1)] = 0.5
    """The same for later runs. A lower value lets go of a wrong constraint sooner."""
    max_condition: Annotated[float, Field(ge=100)] = 1e12
    """The limit on the condition number of the covariance matrix."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        x = np.clip(problem.x0, problem.lower, problem.upper)
        if (problem.g(x) <= 0).all():
            problem.f(x)
        N, scales = problem.dimension, Scale(problem).spread
        B = np.diag(scales)
        bounds = BoundConstraints(problem)
        factor = min(self.growth ** min(problem.restarts, 100), 100)
        population = int((self.population or max(4 * N, 12)) * factor)
        es = Cmsa(N, population, self.sigma, self.max_condition)
        stop = Termination(30 + 5 * N, sigma_stop=1e-13 / max(scales.max(), 1), tolerance=1e-14)
        pressure = self.restart_pressure if problem.restarts else self.pressure
        push, best = np.zeros(problem.n_constraints + len(bounds.limits)), (math.inf, math.inf)
        while True:
            repair = LocalRepair(problem, bounds, x, es.sigma * B @ es.root)
            sigmas, s = es.sample(rng)
            samples = x + repair.outwards(push) + (sigmas[:, None] * s) @ B.T
            offspring, multipliers, violation, f = _evaluate(problem, repair, samples)
            selected = np.lexsort((f, violation))[: es.parents]

            # The geometric mean, because repairs weaken selection, and under weak selection the
            # arithmetic mean makes σ grow.
            sigma = math.exp(np.log(sigmas[selected]).mean())
            # Sampling beyond the constraints that repaired the parents keeps those active.
            push = np.minimum(pressure * multipliers[selected].mean(axis=0), _MOST_PUSH)
            if violation[selected[-1]] > 0:  # the model does not hold at this scale
                sigma, push = sigma / 2, np.zeros_like(push)
            s = (offspring[selected] - x) / scales / sigmas[selected, None]
            es.update(sigma, es.shorten(s, _LONGEST_STEP))
            x = np.clip(offspring[selected].mean(axis=0), problem.lower, problem.upper)

            if problem.tracing:
                problem.trace(sigma=es.sigma, axes=es.axes, feasible=(violation == 0).mean())
            before, best = best, min(best, (violation[selected[0]], f[selected[0]]))
            if reason := stop(x / np.minimum(scales, 1), es.sigma, best < before):
                return reason


def _evaluate(
    problem: Problem, repair: LocalRepair, samples: Matrix
) -> tuple[Matrix, Matrix, Vector, Vector]:
    """The repaired samples, their multipliers and violations, and f: infinite where not called."""
    rows = []
    for sample in samples:
        y, multipliers, violation = repair(sample)
        rows.append((y, multipliers, violation, math.inf if violation else problem.f(y)))
    offspring, shares, violations, f = map(np.array, zip(*rows, strict=True))
    return offspring, shares, violations, f
