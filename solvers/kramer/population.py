"""Individuals of the self-adaptive ES, held as arrays with a row for each."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...preprocess.arrays import Matrix, Vector

Rows = NDArray[np.intp]


class Genes(NamedTuple):
    """What offspring inherit."""

    x: Matrix
    sigma: Matrix
    extra: Matrix
    """The mutation's own strategy parameters: bias coefficients, angles or none."""

    def take(self, rows: Rows) -> "Genes":
        """The individuals in these rows."""
        return Genes(self.x[rows], self.sigma[rows], self.extra[rows])

    def recombine(self, mothers: Rows, fathers: Rows) -> "Genes":
        """Arithmetic recombination with ρ = 2."""
        return Genes(*((gene[mothers] + gene[fathers]) / 2 for gene in self))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """All the individuals of `parts`, in order."""
        return cls(*(np.concatenate(gene) for gene in zip(*parts, strict=True)))


class EvaluatedOffspring(NamedTuple):
    """An evaluated generation."""

    genes: Genes
    fitness: Vector
    """f, plus the penalty if there is one."""
    violated: Vector
    """How many constraints and bounds each violates, where selection needs to know."""

    def take(self, rows: Rows) -> "EvaluatedOffspring":
        """The individuals in these rows."""
        return EvaluatedOffspring(self.genes.take(rows), self.fitness[rows], self.violated[rows])

    def plus(self, others: "EvaluatedOffspring") -> "EvaluatedOffspring":
        """These individuals, then the others."""
        return EvaluatedOffspring(
            Genes.join([self.genes, others.genes]),
            np.concatenate([self.fitness, others.fitness]),
            np.concatenate([self.violated, others.violated]),
        )

    def ranking(self) -> Rows:
        """The rows from best to worst: by violated constraints, then by fitness."""
        return np.lexsort((self.fitness, self.violated))
