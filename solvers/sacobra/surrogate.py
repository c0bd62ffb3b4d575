"""SACOBRA's models of f and g, and the step onto their equalities."""

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.optimize import Bounds, minimize
from scipy.spatial.distance import cdist

from ...preprocess.arrays import Matrix, Vector
from ..parts.rbf import CubicRbf

_RIDGE = 1e-14  # relative: it lets points coincide, and be too few to determine the tail
_REFINEMENTS = 100


class Surrogate(CubicRbf):
    """s(x) = Σ λ_i‖x − x_i‖³ + a + b·x + Σ c_jk·x_j·x_k, which takes `values` at the points x_i.

    The last sum has the squares only, unless `products` is set.
    """

    def __init__(self, points: Matrix, values: Matrix, products: bool) -> None:
        k, n = points.shape
        j, m = np.triu_indices(n) if products else np.diag_indices(n)
        tail = np.column_stack([np.ones(k), points, points[:, j] * points[:, m]])
        size = k + tail.shape[1]
        system, right = np.zeros((size, size)), np.zeros((size, values.shape[1]))
        r = cdist(points, points)
        system[:k, :k], system[:k, k:], system[k:, :k], right[:k] = r * r * r, tail, tail.T, values
        ridge = _RIDGE * system.max()
        system[np.diag_indices(size)] += np.where(np.arange(size) < k, ridge, -ridge)
        *_, weights, failed = dgesv(system.T, right)
        if failed:
            weights = np.linalg.lstsq(system, right)[0]
        hessians = np.zeros((values.shape[1], n, n))
        hessians[:, j, m] = weights[k + 1 + n :].T
        super().__init__(points, weights, hessians + hessians.transpose(0, 2, 1))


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
