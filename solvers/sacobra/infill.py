"""Choose the next point by searching the surrogates, which costs no evaluation."""

from functools import lru_cache

import numpy as np
from scipy.optimize import Bounds, minimize

from ...preprocess.arrays import Matrix, Vector
from .surrogate import Surrogate

_ACCURACY = 1e-12  # of functions that are scaled to a slope of 1
_ITERATIONS = 30
_REFINEMENTS = 100


def minimize_surrogate(
    model: Surrogate, start: Vector, margins: Vector, distance: float, box: Bounds
) -> Vector:
    """Minimise the first output, with the others ≤ −margins, at `distance` from every point."""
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

    constraints = {
        "type": "ineq",
        "fun": lambda x: -at(x.tobytes())[0][1:],
        "jac": lambda x: -at(x.tobytes())[1][1:],
    }
    result = minimize(
        lambda x: at(x.tobytes())[0][0],
        start,
        jac=lambda x: at(x.tobytes())[1][0].copy(),
        method="slsqp",
        bounds=box,
        constraints=[constraints] if len(margins) or distance else [],
        options={"ftol": _ACCURACY, "maxiter": _ITERATIONS},
    )
    return np.asarray(np.clip(result.x, box.lb, box.ub) if np.isfinite(result.x).all() else start)


def refine(model: Surrogate, start: Vector, equalities: int, box: Bounds) -> Vector:
    """Move onto the models of the equalities, each of which is two of the last outputs."""

    def violation(x: Vector) -> tuple[float, Vector]:
        s, gradients, _ = model(x)
        above, below = slice(-2 * equalities, -equalities), slice(-equalities, None)
        h, slopes = (s[above] - s[below]) / 2, (gradients[above] - gradients[below]) / 2
        worst = int(np.append(0.0, s[1 : -2 * equalities]).argmax())
        excess = s[worst] if worst else 0.0
        return float(excess**2 + h @ h), 2 * (excess * gradients[worst] + h @ slopes)

    options = {"maxiter": _REFINEMENTS, "ftol": 0.0, "gtol": 0.0}
    result = minimize(violation, start, jac=True, method="L-BFGS-B", bounds=box, options=options)
    return np.asarray(result.x if np.isfinite(result.x).all() else start)
