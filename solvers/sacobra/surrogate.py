"""Cubic radial basis functions with a polynomial tail, for several outputs at once."""

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.spatial.distance import cdist

from ...preprocess.arrays import Matrix
from ..parts.rbf import CubicRbf

_RIDGE = 1e-14  # relative: it lets points coincide, and be too few to determine the tail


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
