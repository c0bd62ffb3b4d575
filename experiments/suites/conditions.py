"""A simulator's conditions: they change what the solver sees, and nothing that is logged."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal

import numpy as np
from pydantic import BaseModel

from ...preprocess.arrays import Matrix, Vector
from ...solvers.runtime.state import forget_older_half
from ...solvers.runtime.values import HUGE
from ..errors import CampaignError
from .base import Testbed, Trial

_START, _NOISE, _PROBES = 3, 4, 5  # the numbers of their random streams; others have 1 and 2
_MAX_PROBES = 20  # points at which to count the constraints of a simulator that fails
_REMEMBERED = 8192  # points whose feasibility is known from a g-call
_NAMED = 5  # problems in an error message


class Conditions(BaseModel, frozen=True):
    """The part of a campaign's settings that stands between a problem and its solver."""

    restricted: bool
    noise: float | None = None
    digits: int | None = None
    box: float | None = None
    start: Literal["random"] | None = None
    feasible_only: bool = False
    yes_or_no: bool = False


def check_conditions(testbed: Testbed, cells: list[tuple[int, int]], wanted: Conditions) -> None:
    """Refuse conditions that a selected pair of function and dimension cannot have."""

    def refuse(flag: str, cause: str, applies: Callable[[int, int], bool]) -> None:
        if names := list(dict.fromkeys(testbed.names[f] for f, n in cells if applies(f, n))):
            more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
            problems = f"{', '.join(names[:_NAMED])}{more} of {testbed.name}"
            why = cause.format(problems, s="s" * (len(names) == 1))
            raise CampaignError(f"{why}: select other --functions, or leave {flag} out")

    if wanted.start:
        cause = "--start random needs finite bounds, which {} lack{s}"
        refuse("--start", cause, lambda f, n: not testbed.is_bounded(f, n))
    if wanted.yes_or_no:
        if wanted.restricted:
            why = "--yes-or-no hides the violations that --restricted would show"
            raise CampaignError(f"{why}: choose one of them")
        cause = "--yes-or-no has no meaning for the equalities of {}, which would always say no"
        refuse("--yes-or-no", cause, testbed.has_equalities)
    if wanted.feasible_only and not testbed.equality_tolerance:
        cause = "--feasible-only leaves no room to call f, as the equalities of {} have tolerance 0"
        refuse("--feasible-only", cause, testbed.has_equalities)


class ConditionedTrial:
    """A trial as its solver sees it. Making one begins the trial.

    Where the bounds are part of the problem, a wider box keeps them as further inequalities,
    which come first and are exact. So the feasible set and the optimum stay what they are.
    """

    def __init__(self, trial: Trial, conditions: Conditions, seed: list[int], budget: int) -> None:
        self.trial, self._restricted = trial, conditions.restricted
        self._noise, self._digits = conditions.noise, conditions.digits
        self._yes_or_no, self._feasible_only = conditions.yes_or_no, conditions.feasible_only
        self._feasible_at: dict[bytes, bool] = {}
        self.x0, self.lower, self.upper = trial.x0, trial.lower, trial.upper
        self._walls: tuple[Matrix, Vector] | None = None
        if conditions.box and conditions.box != 1:
            self._widen(conditions.box)
        if conditions.start:
            rng = np.random.default_rng([*seed, _START])
            self.x0 = self._snap(rng.uniform(self.lower, self.upper))
        if self._noise:
            self._rng = np.random.default_rng([*seed, _NOISE])
        trial.begin(self._probes(seed, min(_MAX_PROBES, budget // 2)), noisy=bool(self._noise))

        self._blurs = bool(self._noise or self._digits)
        self.hides_slack = self._restricted or self._yes_or_no
        self.true_violations = not (self._blurs or self._yes_or_no)
        self.true_points = self.true_violations and not self._feasible_only
        """Whether the solver sees the true f and violation of each point."""
        self.changes_values = bool(not self.true_points or self._walls or self._restricted)
        self.n_walls = len(self._walls[1]) if self._walls else 0
        self.n_constraints = self.n_walls + trial.n_constraints
        # Clipped values do not tell h, and a matrix would give the exact values away.
        self.n_equalities = 0 if self.hides_slack else trial.n_equalities
        self.linear = None if self.hides_slack or self._blurs else self._linear()

    def f(self, x: Vector, value: float) -> float:
        """What the solver sees of the true f at x."""
        if self._feasible_only:
            feasible = self._feasible_at.get(x.tobytes())
            if not (self.trial.is_feasible(x) if feasible is None else feasible):
                value = np.nan
        return float(self._blur(np.array([value]))[0]) if self._blurs else value

    def g(self, x: Vector, values: Vector) -> Vector:
        """What the solver sees of the true g at x."""
        if self._feasible_only:
            if len(self._feasible_at) >= _REMEMBERED:
                forget_older_half(self._feasible_at)
            self._feasible_at[x.tobytes()] = self.trial.is_feasible(x, values)
        if self._blurs:
            values = self._blur_constraints(values)
        if self._walls:
            values = np.concatenate([self._walls[0] @ x - self._walls[1], values])
        if self._yes_or_no:
            return np.where(values <= 0, 0.0, 1.0)  # a constraint that fails is violated
        return np.maximum(values, 0.0) if self._restricted else values

    def _snap(self, x: Vector) -> Vector:
        return np.where(self.trial.integrality, np.rint(x) + 0.0, x)  # as `Problem` rounds

    def _probes(self, seed: Sequence[int], count: int) -> Iterator[Vector]:
        """The start, and then points ever farther from it."""
        yield self.x0
        rng = np.random.default_rng([*seed, _PROBES])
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
        margin = np.where(self.trial.integrality, np.ceil(margin), margin)
        self.lower, self.upper = lower - margin, upper + margin
        if self.trial.bounds_bind and boxed.any():
            rows = np.eye(len(lower))[boxed]
            self._walls = np.vstack([-rows, rows]), np.concatenate([-lower[boxed], upper[boxed]])

    def _linear(self) -> tuple[Matrix, Vector] | None:
        walls, own = self._walls, self.trial.linear
        if walls and own:
            return np.vstack([walls[0], own[0]]), np.concatenate([walls[1], own[1]])
        if walls and not self.trial.n_constraints:
            return walls[0].copy(), walls[1].copy()
        return own

    def _blur_constraints(self, values: Vector) -> Vector:
        """An equality is one value h, although g holds it twice."""
        count, tolerance = self.trial.n_equalities, self.trial.equality_tolerance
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
