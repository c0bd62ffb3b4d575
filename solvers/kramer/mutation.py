"""The mutation operators of sections 1.1, 4.2 and 4.3, and their rotations."""

import math
from itertools import combinations

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from .metamodel import Metamodel
from .population import Genes


class Gaussian:
    """Uncorrelated Gaussian mutation with n self-adapted step sizes. The others extend it."""

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension
        self.n_extra = 0
        self._tau0 = 1 / math.sqrt(2 * dimension)
        self._tau1 = 1 / math.sqrt(2 * math.sqrt(dimension))

    def __call__(self, genes: Genes, floor: Vector | float, rng: np.random.Generator) -> Genes:
        """Mutate the strategy parameters, then x with them. No step size falls below `floor`."""
        count, n = genes.x.shape
        noise = rng.standard_normal((count, 2 * n + 1))
        common, own, z = noise[:, :1], noise[:, 1 : n + 1], noise[:, n + 1 :]
        sigma = genes.sigma * np.exp(self._tau0 * common + self._tau1 * own)  # (2)
        sigma = np.maximum(sigma, floor)  # (9)
        extra = self._mutate_extra(genes.extra, rng)
        return Genes(genes.x + self._step(sigma, z, extra), sigma, extra)

    def adapt(self, parents: Genes) -> Genes:
        """See the parents of the next generation, and return them ready for it."""
        return parents

    def _mutate_extra(self, extra: Matrix, rng: np.random.Generator) -> Matrix:
        return extra

    def _step(self, sigma: Matrix, z: Matrix, extra: Matrix) -> Matrix:
        return sigma * z  # (1)


class Biased(Gaussian):
    """The mean of the mutation is shifted by ξ·σ, with self-adapted coefficients ξ."""

    def __init__(self, dimension: int, gamma: float) -> None:
        super().__init__(dimension)
        self.n_extra = dimension
        self._gamma = gamma

    def _mutate_extra(self, extra: Matrix, rng: np.random.Generator) -> Matrix:
        return np.clip(extra + self._gamma * rng.standard_normal(extra.shape), -1, 1)  # (14), (11)

    def _step(self, sigma: Matrix, z: Matrix, extra: Matrix) -> Matrix:
        return sigma * (z + extra)  # (13)


class DescentBiased(Gaussian):
    """The bias ξ is the direction in which the parents' centre last moved."""

    def __init__(self, dimension: int) -> None:
        super().__init__(dimension)
        self._centre: Vector | None = None
        self._bias = np.zeros(dimension)

    def adapt(self, parents: Genes) -> Genes:
        centre = parents.x.mean(axis=0)  # (15)
        if self._centre is not None:
            move = centre - self._centre
            self._bias = move / (math.hypot(*move) or 1)  # (16)
        self._centre = centre
        return parents

    def _step(self, sigma: Matrix, z: Matrix, extra: Matrix) -> Matrix:
        return sigma * (z + self._bias)  # (17)


class Correlated(Gaussian):
    """Schwefel's correlated mutation: each individual carries n(n − 1)/2 rotation angles."""

    def __init__(self, dimension: int, beta: float) -> None:
        super().__init__(dimension)
        self.n_extra = math.comb(dimension, 2)
        self._beta = beta

    def _mutate_extra(self, extra: Matrix, rng: np.random.Generator) -> Matrix:
        # Not wrapped at ±π, where the mean of two close angles would point the opposite way.
        return extra + self._beta * rng.standard_normal(extra.shape)

    def _step(self, sigma: Matrix, z: Matrix, extra: Matrix) -> Matrix:
        return rotate(sigma * z, extra)


class Rotated(Gaussian):
    """The step sizes act along the rows of the orthogonal matrix `axes`."""

    def __init__(self, axes: Matrix) -> None:
        super().__init__(len(axes))
        self.axes = axes

    def _step(self, sigma: Matrix, z: Matrix, extra: Matrix) -> Matrix:
        return (sigma * z) @ self.axes


class Aligned(Rotated):
    """The axes follow the metamodel: each new plane gets an axis along its normal."""

    def __init__(self, dimension: int, model: Metamodel) -> None:
        super().__init__(np.eye(dimension))
        self._model = model

    def adapt(self, parents: Genes) -> Genes:
        if self._model.begin_generation(parents.x.mean(axis=0), parents.x[0]) is None:
            return parents
        old, self.axes = self.axes, aligned_axes(self._model.normals())
        # The old ellipsoid's standard deviations along the new axes.
        return parents._replace(sigma=np.sqrt(parents.sigma**2 @ (old @ self.axes.T) ** 2))


def rotate(vectors: Matrix, angles: Matrix | Vector) -> Matrix:
    """Turn each row in every coordinate plane, by its own row of `angles` or all by the same."""
    columns = list(vectors.T)
    pairs = combinations(range(len(columns)), 2)
    for (i, j), cos, sin in zip(pairs, np.cos(angles.T), np.sin(angles.T), strict=True):
        a, b = columns[i], columns[j]
        columns[i], columns[j] = cos * a - sin * b, sin * a + cos * b
    return np.array(columns).T


def aligned_axes(normals: Matrix) -> Matrix:
    """Orthonormal rows: the first along the first normal, the first k spanning k normals."""
    return np.asarray(np.linalg.qr(normals.T, mode="complete").Q.T)


def align_shortest_axis(factor: Matrix, normal: Vector) -> Matrix:
    """Turn the ellipsoid factor·z by the least angle that lays its shortest axis along `normal`."""
    axis = np.linalg.svd(factor).U[:, -1]
    if axis @ normal < 0:
        axis = -axis
    both = axis + normal
    turn = 2 * np.outer(normal, axis) - np.outer(both, both) / (1 + axis @ normal)
    return np.asarray(factor + turn @ factor)
