"""Cubic radial basis functions with a quadratic tail, and the search for their optimum."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.optimize import Bounds, minimize

from ...preprocess.arrays import Matrix, Vector

Predictor = Callable[[Vector], tuple[Vector, Matrix, Vector]]
"""Gives the outputs at x, their gradients as rows, and x less the nearest of its points."""


class CubicRbf:
    """s(x) = Σ λ_i‖x − x_i‖³ + a + b·x + ½·xᵀHx, for several outputs at once.

    Args:
        points: The x_i, as rows.
        weights: A column for each output: the λ_i, then a, then b. Further rows are ignored.
        hessians: The H of each output.
    """

    def __init__(self, points: Matrix, weights: Matrix, hessians: Matrix) -> None:
        k, n = points.shape
        self._points, self._radial, self._hessians = points, weights[:k].T.copy(), hessians
        self._constant, self._linear = weights[k], weights[k + 1 : k + 1 + n].T

    def __call__(self, x: Vector) -> tuple[Vector, Matrix, Vector]:
        """The outputs, their gradients as rows, and x less the nearest of the points."""
        offsets = x - self._points
        squares = np.einsum("ij,ij->i", offsets, offsets)
        r, bend = np.sqrt(squares), self._hessians @ x
        values = self._radial @ (r * squares) + self._constant + (self._linear + bend / 2) @ x
        gradients = (self._radial * (3 * r)) @ offsets + self._linear + bend
        return values, gradients, offsets[r.argmin()]


def minimize_surrogate(
    model: Predictor,
    start: Vector,
    margins: Vector,
    distance: float,
    box: Bounds,
    accuracy: float = 1e-12,
    iterations: int = 30,
) -> Vector:
    """Minimise the first output, with the others ≤ −margins, at `distance` from every point.

    The accuracy is that of outputs which are scaled to a slope of 1.
    """
    slopes = np.linalg.norm(model(start)[1], axis=1)
    units = np.where(slopes > 0, slopes, 1.0)
    shifts = np.append(0.0, margins)

    @lru_cache(maxsize=1)
    def at(point: bytes) -> tuple[Vector, Matrix]:
        values, gradients, away = model(np.frombuffer(point))
        values, gradients = (values + shifts) / units, gradients / units[:, None]
        if not distance:
            return values, gradients
        r = float(away @ away) ** 0.5
        return np.append(values, distance - r), np.vstack([gradients, -away / (r or 1.0)])

    limits = {"fun": lambda x: -at(x.tobytes())[0][1:], "jac": lambda x: -at(x.tobytes())[1][1:]}
    result = minimize(
        lambda x: at(x.tobytes())[0][0],
        start,
        jac=lambda x: at(x.tobytes())[1][0].copy(),
        method="slsqp",
        bounds=box,
        constraints=[{"type": "ineq", **limits}] if len(margins) or distance else [],
        options={"ftol": accuracy, "maxiter": iterations},
    )
    return np.asarray(np.clip(result.x, box.lb, box.ub) if np.isfinite(result.x).all() else start)
