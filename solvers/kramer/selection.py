"""Who becomes a parent, and who mates with whom."""

from typing import Protocol

import numpy as np

from .population import EvaluatedOffspring, Genes, Rows


class ParentSelection(Protocol):
    """A selection of `mu` parents from `popsize` offspring."""

    mu: int
    popsize: int

    def pair(self, rng: np.random.Generator) -> tuple[Rows, Rows]:
        """The two parents of each offspring."""
        ...

    def select(self, offspring: EvaluatedOffspring) -> tuple[Genes, float]:
        """The next parents, and the fitness by which to judge this generation."""
        ...


class Comma:
    """(μ,λ)-selection, with two different random parents for each offspring."""

    def __init__(self, mu: int, popsize: int) -> None:
        self.mu, self.popsize = mu, popsize

    def pair(self, rng: np.random.Generator) -> tuple[Rows, Rows]:
        mothers = rng.integers(self.mu, size=self.popsize)
        return mothers, (mothers + rng.integers(1, max(self.mu, 2), self.popsize)) % self.mu

    def select(self, offspring: EvaluatedOffspring) -> tuple[Genes, float]:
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

    def pair(self, rng: np.random.Generator) -> tuple[Rows, Rows]:
        return (
            rng.integers(self._mu_o, size=self.popsize),
            rng.integers(self._mu_o, self.mu, self.popsize),
        )

    def select(self, offspring: EvaluatedOffspring) -> tuple[Genes, float]:
        best_o = np.argsort(offspring.fitness[: self._popsize_o], kind="stable")[: self._mu_o]
        pool = young = offspring.take(np.arange(self._popsize_o, self.popsize))
        ages = np.zeros(len(young.fitness), dtype=int)
        if self._survivors is not None:
            alive = np.flatnonzero(self._ages < self._kappa)
            pool = young.plus(self._survivors.take(alive))
            ages = np.concatenate([ages, self._ages[alive]])
        best_c = pool.ranking()[: self._mu_c]
        self._survivors, self._ages = pool.take(best_c), ages[best_c] + 1
        parents = Genes.join([offspring.genes.take(best_o), self._survivors.genes])
        # The best parent may stay for κ generations, which is not yet stagnation.
        return parents, float(young.fitness.min())
