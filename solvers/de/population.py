"""The members of a differential evolution, their violation, and the trials that they make."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..problem import Indices, Mask, Matrix, Problem, Vector

Rate: TypeAlias = float | Matrix  # one number, or a column with one for each parent

COLLAPSED = "the population has collapsed to a point"
_ROUNDING = 4 * np.finfo(float).eps


@dataclass
class Population:
    """Points as rows, with their values. Indexing selects members, and assigning replaces them."""

    x: Matrix
    f: Vector
    g: Matrix

    @classmethod
    def evaluated(cls, problem: Problem, x: Matrix) -> "Population":
        return cls(x, *problem.evaluate(x))

    def __getitem__(self, rows: Indices | Mask) -> "Population":
        return Population(self.x[rows], self.f[rows], self.g[rows])

    def __setitem__(self, rows: Indices | Mask, new: "Population") -> None:
        self.x[rows], self.f[rows], self.g[rows] = new.x, new.f, new.g

    def __add__(self, other: "Population") -> "Population":
        pairs = (self.x, other.x), (self.f, other.f), (self.g, other.g)
        return Population(*map(np.concatenate, pairs))

    @property
    def collapsed(self) -> bool:
        """Whether the members differ by rounding only, so that no difference leads anywhere."""
        return bool((np.abs(self.x - self.x[0]) <= _ROUNDING * np.abs(self.x[0])).all())


def excesses(problem: Problem, g: Matrix, tolerance: float | None = None) -> Matrix:
    """max(0, g) and max(0, |h| − tolerance). The default is the problem's own tolerance."""
    if count := problem.n_equalities:
        beyond = np.maximum(g[:, -2 * count : -count], g[:, -count:])
        if tolerance is not None:
            beyond -= tolerance - problem.equality_tolerance
        g = np.hstack([g[:, : -2 * count], beyond])
    return np.maximum(g, 0.0)


def weighted_violation(excess: Matrix, largest: Vector) -> Vector:
    """The mean excess, with weights 1/`largest`. What was never violated has no weight."""
    if not (violated := largest > 0).any():
        return np.zeros(len(excess))
    weights = largest[violated].min() / largest[violated]
    return np.asarray(excess[:, violated] @ (weights / weights.sum()))


def distinct(rng: np.random.Generator, sizes: list[int], taken: Indices) -> Indices:
    """For each column of `taken`, further indices that differ from it and from each other.

    Row k of the result is uniform below `sizes[k]`, which must not fall.
    """
    rows = list(taken)
    for size, share in zip(sizes, rng.random((len(sizes), taken.shape[1])), strict=True):
        index = (share * (size - len(rows))).astype(np.intp)
        for earlier in np.sort(rows, axis=0) if len(rows) > 1 else rows:
            index += index >= earlier
        rows.append(index)
    return np.array(rows[len(taken) :])


def rand_1(x: Matrix, r: Matrix, best: Vector | None, F: Rate) -> Matrix:
    return np.asarray(r[0] + F * (r[1] - r[2]))


def independent(rng: np.random.Generator, count: int, n: int, CR: Rate) -> Mask:
    """Each component comes from the mutant with probability CR."""
    return rng.random((count, n)) < CR


def binomial(rng: np.random.Generator, count: int, n: int, CR: Rate) -> Mask:
    """The same, and one random component always does."""
    mask = independent(rng, count, n, CR)
    mask[np.arange(count), rng.integers(n, size=count)] = True
    return mask


def exponential(rng: np.random.Generator, count: int, n: int, CR: Rate) -> Mask:
    """A cyclic run of components, which goes on after each with probability CR."""
    start, luck = rng.random((2, count, 1))
    return np.asarray(luck < CR ** ((np.arange(n) - (start * n).astype(np.intp)) % n))


class Strategy(NamedTuple):
    """DE/mutation/crossover."""

    mutation: Callable[[Matrix, Matrix, Any, Rate], Matrix]
    crossover: Callable[[np.random.Generator, int, int, Rate], Mask] | None

    def trials(
        self, rng: np.random.Generator, x: Matrix, r: Matrix, F: Rate, CR: Rate, best: Any = None
    ) -> Matrix:
        """One for each parent in x. `r[k]` holds the k-th random member of every parent."""
        mutants = self.mutation(x, r, best, F)
        if self.crossover is None:
            return mutants
        return np.where(self.crossover(rng, len(x), x.shape[1], CR), mutants, x)
