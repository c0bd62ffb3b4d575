"""conSaDE's local search: SciPy's SLSQP in place of MATLAB's fmincon."""

import contextlib
from functools import lru_cache

import numpy as np
from scipy.optimize import Bounds, minimize

from ...preprocess.arrays import Matrix, Vector
from ..parts.differences import RELATIVE_STEP, jacobians
from ..problem import Problem
from .population import Population

MAX_POINTS = 500
_ACCURACY = 1e-9
_MARGIN = (
    1e-8  # SQP ends just outside a curved boundary, where its result would lose every comparison
)


class _Spent(Exception):
    """The search has had its points, or has lost its way."""


def local_search(problem: Problem, start: Population) -> Population:
    """The last iterate of an SQP from one member. Equalities count as met within tolerance."""
    last, points = start, 0
    margin = np.full(problem.n_constraints, _MARGIN)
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

    constraints = {
        "type": "ineq",
        "fun": lambda x: -values(x)[1:] - margin,
        "jac": lambda x: -slopes(x.tobytes())[1:],
    }
    with contextlib.suppress(_Spent):
        minimize(
            lambda x: values(x)[0],
            start.x[0],
            jac=lambda x: slopes(x.tobytes())[0].copy(),
            method="slsqp",
            bounds=Bounds(problem.lower, problem.upper),
            constraints=[constraints] if problem.n_constraints else [],
            options={"ftol": _ACCURACY, "maxiter": MAX_POINTS},
        )
    return last
