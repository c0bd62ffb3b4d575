"""The CMSA-ES inside both solvers: Algorithms 3 and 4 without the constraints, and Table I."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...preprocess.arrays import Matrix, Vector

GAP = 10  # G: the generations over which the centroid's move is measured
_Veto = Callable[[], bool]


def normalized_root(C: Matrix, t: float) -> Matrix:
    """Algorithm 4: √C, regularised to cond(C) ≤ t and scaled to determinant 1."""
    eigenvalues, U = np.linalg.eigh((C + C.T) / 2)
    if eigenvalues[-1] <= 0:
        return np.eye(len(C))
    # In units of the largest eigenvalue, so λ_N = 1. Rounding can make λ_1 negative.
    roots = np.sqrt(np.maximum(eigenvalues / eigenvalues[-1], 0))
    if roots[0] ** 2 * t < 1:
        roots += 1 / t - roots[0] + math.sqrt(1 / t**2 + 1 / t - 2 * roots[0] / t)  # Equation 14
    roots /= np.exp(np.log(roots).mean())  # line 10, through logarithms
    return np.asarray((U * roots) @ U.T)


class Cmsa:
    """The mutation strength σ and covariance C of a (μ/μ_I, λ)-CMSA-ES in N dimensions."""

    def __init__(self, N: int, population: int, sigma: float, max_condition: float) -> None:
        self.population = population
        self.parents = max(population // 4, 1)
        self.sigma = sigma
        self.root = np.eye(N)
        self._C = np.eye(N)
        self._tau = 1 / math.sqrt(2 * N)
        self._tau_c = 1 + N * (N - 1) / (2 * self.parents)
        self._max_condition = max_condition

    @property
    def axes(self) -> Vector:
        """The mutation's standard deviation along each principal axis, in rising order."""
        return np.asarray(self.sigma * np.linalg.eigvalsh(self.root))

    def sample(self, rng: np.random.Generator) -> tuple[Vector, Matrix]:
        """Each offspring's σ, and its direction s as a row."""
        sigmas = self.sigma * np.exp(self._tau * rng.standard_normal(self.population))  # line 16
        return sigmas, rng.standard_normal((self.population, len(self.root))) @ self.root  # line 17

    def shorten(self, s: Matrix, most: float) -> Matrix:
        """The rows of s, each cut to `most` times the length of a typical sample, as C sees it."""
        lengths = np.linalg.norm(np.linalg.solve(self.root, s.T), axis=0)
        return np.asarray(s / np.maximum(lengths / (most * math.sqrt(len(self.root))), 1)[:, None])

    def update(self, sigma: float, s: Matrix) -> None:
        """Take the mean σ of the selected offspring, and learn from their directions."""
        self.sigma = sigma  # line 33
        self._C += (s.T @ s / len(s) - self._C) / self._tau_c  # line 34
        self.root = normalized_root(self._C, self._max_condition)  # line 14


@dataclass
class Termination:
    """Line 36 of Algorithm 3."""

    lag: int
    sigma_stop: float = 1e-6
    tolerance: float = 1e-9  # both ε_abs and ε_rel
    generations: int = 10_000
    _generation: int = 0
    _improved: int = 0
    _centroids: deque[Vector] = field(default_factory=lambda: deque(maxlen=GAP + 1))

    def __call__(
        self, x: Vector, sigma: float, improved: bool, lengths_count: _Veto = lambda: True
    ) -> str | None:
        """Count a generation that ended at centroid x, and say why to stop, if at all.

        `lengths_count` may veto a stop on the length of σ or of the centroid's move.
        """
        self._generation += 1
        if improved:
            self._improved = self._generation
        self._centroids.append(x)
        if self._generation > self.generations:
            return "the generation limit is reached"
        if sigma < self.sigma_stop and (sigma < 1e-100 or lengths_count()):
            return "the mutation strength has vanished"
        if sigma > 1e100:
            return "the mutation strength has diverged"
        if self._generation - self._improved >= self.lag:
            return "the best point has stopped improving"
        if len(self._centroids) > GAP:
            old, norm = self._centroids[0], np.linalg.norm
            moved, grown = norm(x - old), abs(norm(x) - norm(old))
            if (moved < self.tolerance or grown < self.tolerance * norm(old)) and lengths_count():
                return "the centroid has stopped moving"
        return None
