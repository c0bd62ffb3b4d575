"""The members of a differential evolution, and the violation that two of the methods share."""

from dataclasses import dataclass

import numpy as np

from ...preprocess.arrays import Mask, Matrix, Vector
from ..problem import Problem
from .variation import Indices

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
