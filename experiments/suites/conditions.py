"""A simulator's conditions: they change what the solver sees, and nothing that is logged."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ...solvers.problem import HUGE
from ..errors import CampaignError
from .base import Testbed, Trial

_START, _NOISE, _PROBES = (
    3,
    4,
    5,
)  # the numbers of their random streams; a run's others have 1 and 2
_MAX_PROBES = 20  # points at which to count the constraints of a simulator that fails
_NAMED = 5  # problems in an error message


class Conditions(Protocol):
    """The part of a campaign's settings that stands between a problem and its solver."""

    @property
    def noise(self) -> float | None: ...
    @property
    def digits(self) -> int | None: ...
    @property
    def box(self) -> float | None: ...
    @property
    def start(self) -> str | None: ...
    @property
    def restricted(self) -> bool: ...


def check_conditions(
    testbed: Testbed, cells: Iterable[tuple[int, int]], conditions: Conditions
) -> None:
    """Refuse conditions that a selected pair of function and dimension cannot have."""
    if not conditions.start:
        return
    names = list(dict.fromkeys(testbed.names[f] for f, n in cells if not testbed.is_bounded(f, n)))
    if names:
        more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
        raise CampaignError(
            f"--start random needs finite bounds, which {', '.join(names[:_NAMED])}{more} of "
            f"{testbed.name} lack{'s' * (len(names) == 1)}: select other --functions, "
            "or leave --start out"
        )


class ConditionedTrial:
    """A trial as its solver sees it. Making one begins the trial.

    Where the bounds are part of the problem, a wider box keeps them as further inequalities,
    which come first and are exact. So the feasible set and the optimum stay what they are.
    """

    def __init__(
        self, trial: Trial, conditions: Conditions, entropy: Sequence[int], budget: int
    ) -> None:
        self._trial, self._restricted = trial, conditions.restricted
        self._noise, self._digits = conditions.noise, conditions.digits
        self.x0, self.lower, self.upper = trial.x0, trial.lower, trial.upper
        self._walls: tuple[Matrix, Vector] | None = None
        if conditions.box and conditions.box != 1:
            self._widen(conditions.box)
        if conditions.start:
            rng = np.random.default_rng([*entropy, _START])
            self.x0 = self._snap(rng.uniform(self.lower, self.upper))
        if self._noise:
            self._rng = np.random.default_rng([*entropy, _NOISE])
        trial.begin(self._probes(entropy, min(_MAX_PROBES, budget // 2)), noisy=bool(self._noise))

        self.blurs = bool(self._noise or self._digits)
        self.changes_g = bool(self.blurs or self._walls or self._restricted)
        self.n_walls = len(self._walls[1]) if self._walls else 0
        self.n_constraints = self.n_walls + trial.n_constraints
        # Clipped values do not tell h, and a matrix would give the exact values away.
        self.n_equalities = 0 if self._restricted else trial.n_equalities
        self.linear = None if self._restricted or self.blurs else self._linear()

    def f(self, value: float) -> float:
        return float(self._blur(np.array([value]))[0])

    def g(self, x: Vector, values: Vector) -> Vector:
        if self.blurs:
            values = self._blur_constraints(values)
        if self._walls:
            values = np.concatenate([self._walls[0] @ x - self._walls[1], values])
        return np.maximum(values, 0.0) if self._restricted else values

    def _snap(self, x: Vector) -> Vector:
        return np.where(self._trial.integrality, np.rint(x) + 0.0, x)  # as `Problem` rounds

    def _probes(self, entropy: Sequence[int], count: int) -> Iterator[Vector]:
        """The start, and then points ever farther from it."""
        yield self.x0
        rng = np.random.default_rng([*entropy, _PROBES])
        width = self.upper - self.lower
        reach = np.where(np.isfinite(width), width, 5 * np.maximum(np.abs(self.x0), 1.0))
        for k in range(1, count):
            step = rng.uniform(-reach, reach) * k / count
            yield self._snap(np.clip(self.x0 + step, self.lower, self.upper))

    def _widen(self, factor: float) -> None:
        """A variable with one bound has no centre, and stays as it is."""
        lower, upper = self.lower, self.upper
        boxed = np.isfinite(upper - lower)
        margin = np.where(boxed, (factor - 1) / 2 * (upper - lower), 0.0)
        margin = np.where(self._trial.integrality, np.ceil(margin), margin)
        self.lower, self.upper = lower - margin, upper + margin
        if self._trial.bounds_bind and boxed.any():
            rows = np.eye(len(lower))[boxed]
            self._walls = np.vstack([-rows, rows]), np.concatenate([-lower[boxed], upper[boxed]])

    def _linear(self) -> tuple[Matrix, Vector] | None:
        walls, own = self._walls, self._trial.linear
        if walls and own:
            return np.vstack([walls[0], own[0]]), np.concatenate([walls[1], own[1]])
        if walls and not self._trial.n_constraints:
            return walls[0].copy(), walls[1].copy()
        return own

    def _blur_constraints(self, values: Vector) -> Vector:
        """An equality is one value h, although g holds it twice."""
        count, tolerance = self._trial.n_equalities, self._trial.equality_tolerance
        if not count:
            return self._blur(values)
        h = self._blur(values[-2 * count : -count] / 2 - values[-count:] / 2)
        return np.concatenate([self._blur(values[: -2 * count]), h - tolerance, -h - tolerance])

    def _blur(self, values: Vector) -> Vector:
        if self._noise:
            size = np.abs(values)
            deviation = np.where(size < HUGE, np.maximum(size, 1.0), 0.0) * self._noise
            values = values + deviation * self._rng.standard_normal(len(values))
        if self._digits:
            form = f".{self._digits - 1}e"
            values = np.array([float(format(value, form)) for value in values.tolist()])
        return values
