"""How differential evolution makes trials: a mutation and a crossover, for all parents at once."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...preprocess.arrays import Mask, Matrix, Vector

Indices: TypeAlias = NDArray[np.intp]
Rate: TypeAlias = float | Matrix
"""One number, or a column with one for each parent."""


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


def rand_2(x: Matrix, r: Matrix, best: Vector | None, F: Rate) -> Matrix:
    return np.asarray(r[0] + F * (r[1] - r[2] + r[3] - r[4]))


def current_to_best_2(x: Matrix, r: Matrix, best: Vector | None, F: Rate) -> Matrix:
    assert best is not None
    return np.asarray(x + F * (best - x + r[0] - r[1] + r[2] - r[3]))


def current_to_rand_1(x: Matrix, r: Matrix, best: Vector | None, F: Rate) -> Matrix:
    return np.asarray(x + F * (r[0] - x + r[1] - r[2]))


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

    mutation: Callable[[Matrix, Matrix, Vector | None, Rate], Matrix]
    crossover: Callable[[np.random.Generator, int, int, Rate], Mask] | None

    def trials(
        self,
        rng: np.random.Generator,
        parents: Matrix,
        donors: Matrix,
        F: Rate,
        CR: Rate,
        best: Vector | None = None,
    ) -> Matrix:
        """One for each parent. `donors[k]` holds the k-th random member of every parent."""
        mutants = self.mutation(parents, donors, best, F)
        if self.crossover is None:
            return mutants
        return np.where(self.crossover(rng, len(parents), parents.shape[1], CR), mutants, parents)
