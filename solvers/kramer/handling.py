"""How the self-adaptive ES turns infeasible offspring into a generation (sections 2 and 3)."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from .population import EvaluatedOffspring, Genes
from .rejection import RejectionSampler
from .scaling import ScaledDomain

Breed = Callable[[float, Vector | float], Genes]
"""Makes λ offspring, given a factor on the parents' step sizes and the least step size."""


class Handling(Protocol):
    """A constraint handling."""

    def __call__(self, breed: Breed, count: int, generation: int) -> EvaluatedOffspring:
        """The `count` evaluated offspring of a generation, the first of which is number 1."""
        ...


class Resampling:
    """Infeasible offspring are bred anew, from newly drawn parents (section 2.1)."""

    def __init__(self, sampler: RejectionSampler) -> None:
        self._sampler = sampler

    def __call__(self, breed: Breed, count: int, generation: int) -> EvaluatedOffspring:
        sampler = self._sampler
        drawn: list[Genes] = []

        def draw() -> Matrix:
            drawn.append(breed(sampler.shrink, sampler.shrink * sampler.epsilon))
            return drawn[-1].x

        batches = sampler.fill(draw, count)
        genes = Genes.join([b.take(batch.rows) for b, batch in zip(drawn, batches, strict=True)])
        return EvaluatedOffspring(
            genes, np.concatenate([batch.f for batch in batches]), np.zeros(count)
        )


class GrowingPenalty:
    """The penalty of Joines and Houck (section 2.2). Bounds are penalised like constraints."""

    def __init__(self, space: ScaledDomain, c: float, alpha: float, beta: float) -> None:
        self._space, self._c, self._alpha, self._beta = space, c, alpha, beta

    def __call__(self, breed: Breed, count: int, generation: int) -> EvaluatedOffspring:
        space, genes = self._space, breed(1.0, 0.0)
        f, g = space.evaluate(space.clip(genes.x))
        excess = np.hstack([g, space.overshoot(genes.x)])
        with np.errstate(over="ignore"):
            weight = min(np.float64(self._c * generation) ** self._alpha, 1e100)
            penalty = weight * (excess**self._beta).sum(axis=1)  # (8)
        return EvaluatedOffspring(genes, f + penalty, np.zeros(count))


class ViolationCounting:
    """Every offspring lives, and selection is told how many constraints it violates (section 3).

    The first `unconstrained` offspring, those of sex o, are evaluated wherever they fall. The
    others get only the calls that decide their rank: none out of bounds, and f only if feasible.
    """

    def __init__(self, space: ScaledDomain, unconstrained: int) -> None:
        self._space, self._unconstrained = space, unconstrained

    def __call__(self, breed: Breed, count: int, generation: int) -> EvaluatedOffspring:
        space, genes = self._space, breed(1.0, 0.0)
        f = np.full(count, np.inf)
        violated = (space.overshoot(genes.x) > 0).sum(axis=1) + float(space.problem.n_constraints)
        k = self._unconstrained
        f[:k], g = space.evaluate(genes.x[:k])
        violated[:k] = (g > 0).sum(axis=1)
        inside = k + np.flatnonzero(space.inside(genes.x[k:]))
        f[inside], g = space.evaluate_feasible(genes.x[inside])
        violated[inside] = (g > 0).sum(axis=1)
        return EvaluatedOffspring(genes, f, violated)
