"""Individuals of the self-adaptive ES, as arrays with a row for each, and their selection."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..problem import Indices, Matrix, Vector


class Genes(NamedTuple):
    x: Matrix
    sigma: Matrix
    extra: Matrix  # the mutation's own strategy parameters: bias coefficients, angles or none

    def take(self, rows: Indices) -> "Genes":
        return Genes(self.x[rows], self.sigma[rows], self.extra[rows])

    def recombine(self, mothers: Indices, fathers: Indices) -> "Genes":
        """Arithmetic recombination with ρ = 2."""
        return Genes(*((gene[mothers] + gene[fathers]) / 2 for gene in self))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate(gene) for gene in zip(*parts, strict=True)))


class EvaluatedOffspring(NamedTuple):
    genes: Genes
    fitness: Vector  # f, plus the penalty if there is one
    violated: Vector  # how many constraints and bounds each violates, where selection needs to know

    def take(self, rows: Indices) -> "EvaluatedOffspring":
        return EvaluatedOffspring(self.genes.take(rows), self.fitness[rows], self.violated[rows])

    def plus(self, others: "EvaluatedOffspring") -> "EvaluatedOffspring":
        values = map(np.concatenate, zip(self[1:], others[1:], strict=True))
        return EvaluatedOffspring(Genes.join([self.genes, others.genes]), *values)


class Comma:
    """(μ,λ)-selection, with two different random parents for each offspring."""

    def __init__(self, mu: int, popsize: int) -> None:
        self.mu, self.popsize = mu, popsize

    def pair(self, rng: np.random.Generator) -> tuple[Indices, Indices]:
        mothers = rng.integers(self.mu, size=self.popsize)
        return mothers, (mothers + rng.integers(1, max(self.mu, 2), self.popsize)) % self.mu

    def select(self, offspring: EvaluatedOffspring) -> tuple[Genes, float]:
        """The next parents, and the fitness by which to judge this generation."""
        order = np.argsort(offspring.fitness, kind="stable")
        return offspring.genes.take(order[: self.mu]), float(offspring.fitness[order[0]])


class TwoSexes:
    """(μo + μc, λo + λc)-selection (section 3). In every array, sex o comes before sex c.

    Sex o is selected by f alone. Sex c is selected in two steps, by the number of violated
    constraints and then by f, and competes with its parents until they are `kappa` generations old.
    """

    def __init__(self, mu_o: int, mu_c: int, popsize_o: int, popsize_c: int, kappa: int) -> None:
        self.mu, self.popsize = mu_o + mu_c, popsize_o + popsize_c
        self._mu_o, self._mu_c, self._popsize_o, self._kappa = mu_o, mu_c, popsize_o, kappa
        self._survivors: EvaluatedOffspring | None = None
        self._ages = np.zeros(0, dtype=int)

    def pair(self, rng: np.random.Generator) -> tuple[Indices, Indices]:
        mothers = rng.integers(self._mu_o, size=self.popsize)
        return mothers, rng.integers(self._mu_o, self.mu, self.popsize)

    def select(self, offspring: EvaluatedOffspring) -> tuple[Genes, float]:
        best_o = np.argsort(offspring.fitness[: self._popsize_o], kind="stable")[: self._mu_o]
        pool = young = offspring.take(np.arange(self._popsize_o, self.popsize))
        ages = np.zeros(len(young.fitness), dtype=int)
        if self._survivors is not None:
            alive = np.flatnonzero(self._ages < self._kappa)
            pool = young.plus(self._survivors.take(alive))
            ages = np.concatenate([ages, self._ages[alive]])
        best_c = np.lexsort((pool.fitness, pool.violated))[: self._mu_c]
        self._survivors, self._ages = pool.take(best_c), ages[best_c] + 1
        parents = Genes.join([offspring.genes.take(best_o), self._survivors.genes])
        # The best parent may stay for κ generations, which is not yet stagnation.
        return parents, float(young.fitness.min())
