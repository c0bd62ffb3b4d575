"""The self-adaptive (μ/2,λ)-ES of section 1.1, and the constraint handlings of sections 2 and 3."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ...preprocess.arrays import Matrix, Vector
from .base import ScaledDomain, Stagnation
from .mutation import Gaussian
from .population import Comma, EvaluatedOffspring, Genes, TwoSexes
from .rejection import RejectionSampler

Breed = Callable[[float, Vector | float], Genes]
"""Makes λ offspring, given a factor on the parents' step sizes and the least step size."""
Handling = Callable[[Breed, int, int], EvaluatedOffspring]
"""Evaluates a generation, given its size and its number, which starts at 1."""
EsParts = tuple[Gaussian, Handling, Comma | TwoSexes]

LARGEST = 1e100  # a run whose step sizes pass this has diverged, and ends before anything overflows


def evolve(
    space: ScaledDomain, sigma: Vector, parts: EsParts, stagnation: Stagnation, rng: Generator
) -> str:
    """One run from μ copies of the start. It returns why it ended."""
    mutation, handling, selection = parts
    genes = (space.start, sigma, np.zeros(mutation.n_extra))
    parents = Genes(*(np.tile(gene, (selection.mu, 1)) for gene in genes))

    def breed(shrink: float, least_sigma: Vector | float) -> Genes:
        children = parents.recombine(*selection.pair(rng))
        return mutation(children._replace(sigma=shrink * children.sigma), least_sigma, rng)

    generation = 0
    while True:
        generation += 1
        parents = mutation.adapt(parents)
        parents, fitness = selection.select(handling(breed, selection.popsize, generation))
        if space.problem.tracing:
            space.problem.trace(sigma=parents.sigma.mean(axis=0))
        if reason := stagnation(fitness):
            return reason
        if parents.sigma.max() > LARGEST:
            return "the step sizes have diverged"


def resample(sampler: RejectionSampler, breed: Breed, count: int, t: int) -> EvaluatedOffspring:
    """Infeasible offspring are bred anew, from newly drawn parents (section 2.1)."""
    drawn: list[Genes] = []

    def draw() -> Matrix:
        drawn.append(breed(sampler.shrink, sampler.shrink * sampler.epsilon))
        return drawn[-1].x

    batches = sampler.fill(draw, count)
    genes = Genes.join([b.take(batch.rows) for b, batch in zip(drawn, batches, strict=True)])
    f = np.concatenate([batch.f for batch in batches])
    return EvaluatedOffspring(genes, f, np.zeros(count))


def penalise(
    space: ScaledDomain, c: float, alpha: float, beta: float, breed: Breed, count: int, t: int
) -> EvaluatedOffspring:
    """The penalty of Joines and Houck (section 2.2). Bounds are penalised like constraints."""
    genes = breed(1.0, 0.0)
    f, g = space.evaluate(space.clip(genes.x))
    excess = np.hstack([g, space.overshoot(genes.x)])
    with np.errstate(over="ignore"):
        penalty = min(np.float64(c * t) ** alpha, 1e100) * (excess**beta).sum(axis=1)  # (8)
    return EvaluatedOffspring(genes, f + penalty, np.zeros(count))


def count_violations(
    space: ScaledDomain, k: int, breed: Breed, count: int, t: int
) -> EvaluatedOffspring:
    """Every offspring lives, and selection is told how many constraints it violates (section 3).

    The first k offspring, those of sex o, are evaluated wherever they fall. The others get only
    the calls that decide their rank: none out of bounds, and f only if feasible.
    """
    genes, f = breed(1.0, 0.0), np.full(count, np.inf)
    violated = (space.overshoot(genes.x) > 0).sum(axis=1) + float(space.problem.n_constraints)
    f[:k], g = space.evaluate(genes.x[:k])
    violated[:k] = (g > 0).sum(axis=1)
    inside = k + np.flatnonzero(space.inside(genes.x[k:]))
    f[inside], g = space.evaluate_feasible(genes.x[inside])
    violated[inside] = (g > 0).sum(axis=1)
    return EvaluatedOffspring(genes, f, violated)
