"""Move a point onto the models of the equalities, which costs no evaluation."""

import numpy as np
from scipy.optimize import Bounds, minimize

from ...preprocess.arrays import Vector
from .surrogate import Surrogate

_REFINEMENTS = 100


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
