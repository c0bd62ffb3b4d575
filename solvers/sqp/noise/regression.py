"""Quadratic models of noisy functions, by local regression on all the points that are known."""

from typing import NamedTuple

import numpy as np

from ....preprocess.arrays import Matrix, Vector
from .. import tuning


class Quadratics(NamedTuple):
    """A model of each function, in steps z from the centre. Row 0 is f, and the others are c."""

    values: Vector
    slopes: Matrix
    hessians: Matrix
    noise: Vector
    """The deviation of one evaluation."""
    doubt: Vector
    """The standard error of each value."""
    width: Vector
    """The length of z at which a quadratic misses by as much as the noise."""

    def at(self, z: Vector) -> tuple[Vector, Matrix]:
        """The values and the slopes after a step."""
        bend = self.hessians @ z
        return self.values + (self.slopes + bend / 2) @ z, self.slopes + bend


def fit(z: Matrix, values: Matrix, noise: tuple[Vector, Vector]) -> Quadratics:
    """Each function's most likely quadratic, given its values at the rows of z.

    A point's variance is σ² times a kernel that grows with |z|: the noise, plus the cubic terms
    that the model lacks. The curvatures have a normal prior. Kernel, prior and σ, which lies in
    the range `noise`, are those of the largest marginal likelihood. So a linear function draws on
    all points, and a wavy one on the nearest.
    """
    count, n = z.shape
    i, j = np.triu_indices(n) if n <= tuning.FULL_QUADRATIC else np.diag_indices(n)
    linear = np.column_stack([np.ones(count), z])
    square = z[:, i] * z[:, j] * np.where(i == j, 0.5, 0.5**0.5)
    lengths = np.einsum("ij,ij->i", z, z)
    base = values[lengths.argmin()]
    values = values - base
    best = np.full(values.shape[1], np.inf)
    terms = np.zeros((1 + n + len(i), len(best)))
    deviation, doubt, widths = np.zeros((3, len(best)))
    ridges = np.array(tuning.RIDGES)[:, None]
    for width, power, reach in tuning.KERNELS:
        root = (1 + (lengths / width**2) ** power)[:, None] ** -0.5
        # The linear terms have no prior, and are projected out. Then one eigendecomposition gives
        # the fits of all functions under all priors.
        a, b, y = linear * root, square * root, values * root
        gram = a.T @ a + 1e-9 * np.diag(np.arange(1 + n) > 0)
        inverse = np.linalg.inv(gram)
        through_b, through_y = inverse @ (a.T @ b), inverse @ (a.T @ y)
        b, y = b - a @ through_b, y - a @ through_y
        strengths, turn = np.linalg.eigh(b.T @ b)
        strengths, pull = np.maximum(strengths, 0.0), turn.T @ (b.T @ y)
        squares = np.maximum((y * y).sum(axis=0) - (1 / (strengths + ridges)) @ pull**2, 0.0)
        freedom = max(count - n - 1, 1)
        variance = np.clip(squares / freedom, noise[0] ** 2, noise[1] ** 2)
        cost = freedom * np.log(variance) + squares / variance
        cost += np.log1p(strengths / ridges).sum(axis=1, keepdims=True)
        cost += np.linalg.slogdet(gram)[1] - 2 * np.log(root).sum()
        pick = cost.argmin(axis=0)
        better = cost.min(axis=0) < best
        best = np.minimum(best, cost.min(axis=0))
        shrink = 1 / (strengths[:, None] + ridges[pick].T)
        bends = turn @ (pull * shrink)
        terms[:, better] = np.vstack([through_y - through_b @ bends, bends])[:, better]
        sigma = np.sqrt(variance[pick, np.arange(len(pick))])
        error = sigma * np.sqrt(inverse[0, 0] + (through_b[0] @ turn) ** 2 @ shrink)
        deviation[better], doubt[better], widths[better] = sigma[better], error[better], reach
    hessians = np.zeros((len(best), n, n))
    hessians[:, i, j] = hessians[:, j, i] = terms[1 + n :].T * np.where(i == j, 1.0, 0.5**0.5)
    return Quadratics(terms[0] + base, terms[1 : 1 + n].T, hessians, deviation, doubt, widths)
