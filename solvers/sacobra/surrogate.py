"""Cubic radial basis functions with a polynomial tail, for several outputs at once."""

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.spatial.distance import cdist

from ...preprocess.arrays import Matrix, Vector

_RIDGE = 1e-14  # relative: it lets points coincide, and be too few to determine the tail


class Surrogate:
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
        self._points, self._radial = points, weights[:k].T.copy()
        self._constant, self._linear = weights[k], weights[k + 1 : k + 1 + n].T
        self._hessians = np.zeros((values.shape[1], n, n))
        self._hessians[:, j, m] = weights[k + 1 + n :].T
        self._hessians += self._hessians.transpose(0, 2, 1)

    def __call__(self, x: Vector) -> tuple[Vector, Matrix, Vector]:
        """The outputs, their gradients as rows, and x less the nearest of the points."""
        offsets = x - self._points
        squares = np.einsum("ij,ij->i", offsets, offsets)
        r, bend = np.sqrt(squares), self._hessians @ x
        values = self._radial @ (r * squares) + self._constant + (self._linear + bend / 2) @ x
        gradients = (self._radial * (3 * r)) @ offsets + self._linear + bend
        return values, gradients, offsets[r.argmin()]
