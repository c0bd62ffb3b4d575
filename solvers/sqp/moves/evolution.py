"""The CMA-ES phase, for problems on which derivatives mislead: kinks, steps, noise, ruggedness."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ....preprocess.arrays import Matrix, Vector
from ...parts.augmented import AugmentedLagrangian
from ...parts.cma_engine import Cma, StallWatch, default_popsize
from ..descent import Descent
from ..incumbent import Incumbent
from ..space import SearchSpace
from . import tuning
from .local import Move, log_uniform


def evolve(incumbent: Incumbent, rng: np.random.Generator) -> Move:
    """Runs of AL-CMA-ES from the incumbent, a slice at a time, each slice's mean polished by SQP.

    Narrow runs, which inherit the metric and the multipliers, alternate with wide ones, whose
    population doubles.
    """
    space = incumbent.space
    for run in count():
        lagrangian = AugmentedLagrangian(space.n, space.m + int(space.equality.sum()))
        x, (ripple, trend) = incumbent.x, incumbent.lengths
        if run % 2:
            popsize = default_popsize(space.n) * 2 ** min(2 + run // 2, 7)
            es = Cma(x, trend / tuning.PLAIN_TREND * space.unit, rng, popsize)
        else:
            sigma = log_uniform(rng, *tuning.NARROW_RUNS) * ripple
            es = Cma(x, sigma * _axes(incumbent.descent), rng)
            lagrangian.gamma = np.maximum(_sides(space, incumbent.descent.multipliers), 0.0)
        pause = space.problem.evaluations
        for _ in _generations(space, es, lagrangian):
            if space.problem.evaluations - pause > tuning.SLICE * (space.n + 1):
                incumbent.challenge_from(space.reflect(es.mean), window=2)
                yield
                pause = space.problem.evaluations
        yield


def _generations(space: SearchSpace, es: Cma, lagrangian: AugmentedLagrangian) -> Iterator[None]:
    old = space.sample(space.reflect(es.mean))
    stalled = StallWatch(es)
    while not (es.stop(tolx=1e-9, tolfun=1e-12, stagnation=False) or stalled()):
        population = es.ask()
        values = space.values(space.reflect(population))
        f, g = values[:, 0], _sides(space, values[:, 1:])
        lagrangian.initialise(f, g)
        es.tell(population, lagrangian(f, g))
        if space.m:
            new = space.sample(space.reflect(es.mean))
            lagrangian.update(old.f, _sides(space, old.c), new.f, _sides(space, new.c))
            old = new
        yield


def _sides(space: SearchSpace, c: Vector | Matrix) -> Vector | Matrix:
    """The constraints as inequalities: each equality counts once from either side."""
    return np.concatenate([c, -c[..., space.equality]], axis=-1)


def _axes(descent: Descent) -> Matrix:
    """The shape of the descent's metric, with axes between a hundredth of a unit and one."""
    unit = descent.space.unit
    if descent.hessian is None:
        return np.diag(unit)
    curvatures, directions = np.linalg.eigh(descent.hessian * np.outer(unit, unit))
    curvatures = np.maximum(curvatures, 1e-4 * curvatures[-1])
    return np.asarray(unit[:, None] * directions * np.sqrt(curvatures[0] / curvatures))
