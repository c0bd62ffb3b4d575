"""The self-adaptive (μ/2,λ)-ES of section 1.1, with exchangeable parts."""

import numpy as np

from ...preprocess.arrays import Vector
from .handling import Handling
from .mutation import Gaussian
from .population import Genes
from .scaling import ScaledDomain
from .selection import ParentSelection
from .stopping import Stagnation

LARGEST = 1e100
"""A run whose step sizes pass this has diverged, and ends before anything overflows."""


def evolve(
    space: ScaledDomain,
    sigma: Vector,
    mutation: Gaussian,
    handling: Handling,
    selection: ParentSelection,
    stagnation: Stagnation,
    rng: np.random.Generator,
) -> str:
    """One run from μ copies of the start. It returns why it ended."""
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
