"""Find a feasible start, and a step size that suits it, from the constraints' signs alone."""

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ..parts.box import sampling_box
from ..parts.feasibility import find_feasible
from ..problem import Problem
from .scaling import ScaledDomain

_PROBES = 20
_HALVINGS = 30


class _Found(Exception):
    def __init__(self, x: Vector) -> None:
        self.x = x


def feasible_start(problem: Problem, rng: np.random.Generator) -> Vector:
    """`problem.x0` if it is feasible, or else a point that a search finds with g-calls.

    A CMA-ES minimises the number of violated constraints. That number is flat almost everywhere,
    so each generation that it cannot rank is followed by as many blind samples, uniform in boxes
    of 0.01 to 1000 times the usual size. What it finds may lie far out, so the distance to
    `problem.x0` is then halved for as long as the point stays feasible.
    """
    centre = np.clip(problem.x0, problem.lower, problem.upper)
    low, high = sampling_box(problem, centre)

    def count_violated(g: Matrix) -> Vector:
        counts: Vector = (g > 0).sum(axis=1).astype(float)
        if counts.min() == counts.max():
            reach = 10 ** rng.triangular(-2, 0, 3, (len(g), 1)) * (high - low)
            lower = np.maximum(centre - reach, problem.lower)
            for x in rng.uniform(lower, np.minimum(centre + reach, problem.upper)):
                if (problem.g(x) <= 0).all():
                    raise _Found(x)
        return counts

    try:
        start = find_feasible(problem, rng, count_violated)
    except _Found as found:
        start = found.x
    for _ in range(_HALVINGS):
        nearer = (start + centre) / 2
        if np.array_equal(nearer, start) or (problem.g(nearer) > 0).any():
            break
        start = nearer
    return start


def feasible_step(space: ScaledDomain, sigma: Vector, rng: np.random.Generator) -> Vector:
    """`sigma`, halved until one of 20 steps from the start is feasible.

    If no size helps, the start is at the tip of a narrow cone, and `sigma` is as good as any.
    """
    for halvings in range(_HALVINGS):
        trial: Vector = sigma / 2**halvings
        points = space.clip(space.start + trial * rng.standard_normal((_PROBES, space.dimension)))
        if not all(space.violated(x).any() for x in points):
            return trial
    return sigma
