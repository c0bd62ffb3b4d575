"""The ε-constrained method of Takahama and Sakai: its order, its level and its gradient repair."""

import math
from dataclasses import dataclass

import numpy as np

from ..problem import Indices, Mask, Matrix, Problem, Vector

_MIN_POWER = 3.0


def ranking(f: Vector, violation: Vector, epsilon: float) -> Indices:
    """The indices from best to worst: by violation above ε, then by f, then by violation."""
    return np.lexsort((violation, f, np.maximum(violation, epsilon)))


def tied(first: Vector, second: Vector, epsilon: float) -> Mask:
    """Where the ε-order needs f to tell two violations apart."""
    return np.asarray(np.maximum(first, epsilon) == np.maximum(second, epsilon))


def precedes(f: Vector, violation: Vector, other_f: Vector, other: Vector, epsilon: float) -> Mask:
    """Where the first point comes strictly before the other, in the order of `ranking`."""
    by_f = tied(violation, other, epsilon) & (f != other_f)
    return np.where(by_f, f < other_f, violation < other)


@dataclass
class Level:
    """ε(t) = ε0·(1 − t/T)^power, and 0 from generation T on."""

    first: float
    generations: float
    power: float

    @classmethod
    def fitted(cls, first: float, generations: int, base: float) -> "Level":
        """With the power that takes ε to base⁻⁵ at 0.95·T, if that is not too flat."""
        power = (-5 - math.log(first, base)) / math.log(0.05, base) if first else 0.0
        return cls(first, generations, max(_MIN_POWER, power))

    def __call__(self, t: int) -> float:
        if t >= self.generations:
            return 0.0
        return self.first * math.pow(1 - t / self.generations, self.power)


def warn_if_short(problem: Problem, name: str, level: Level, cost: int) -> None:
    """Tell the user if the budget ends while ε > 0, at `cost` evaluations for a generation."""
    if level.first and not problem.restarts and not problem.affords(int(level.generations) * cost):
        problem.warn(
            f"{name} relaxes the constraints for {level.generations} generations, and the budget "
            "ends before that: raise the budget, or lower the option control_generations"
        )


def newton_steps(J: Matrix, residuals: Matrix, cutoff: float) -> Matrix:
    """−pinv(J)·residual for each of a stack of matrices. Singular values up to `cutoff` are 0."""
    U, s, Vt = np.linalg.svd(J, full_matrices=False)
    rounding = np.finfo(float).eps * max(J.shape[1:]) * s[:, :1]
    s[s <= np.maximum(cutoff, rounding)] = np.inf
    return np.asarray(-((residuals[:, None] @ U / s[:, None]) @ Vt)[:, 0])
