"""Repair points with a local linear model of the constraints, and verify them with g."""

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ...preprocess.least_distance import LeastDistance
from ...preprocess.linearization import mirror
from ..parts.box import BoundConstraints
from ..problem import Problem

_ROUNDING = 8 * float(np.finfo(float).eps)
_OVERSHOOT = 0.1  # the first correction aims this share of a violation inside; later ones more
_CHECKS = 4  # g-calls for a point, and more only while each one halves the violation
_MOST_CHECKS = 20


class LocalRepair:
    """The constraints near `centre`, as seen by a mutation with the columns of `axes`.

    Distances are those of the mutation's distribution, so that a repair moves a point in the
    directions in which the strategy has learnt that it may move.
    """

    def __init__(
        self, problem: Problem, bounds: BoundConstraints, centre: Vector, axes: Matrix
    ) -> None:
        self._problem, self._bounds, self._centre, self._axes = problem, bounds, centre, axes
        self._g, self._J = _secant_model(problem, centre, axes)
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
