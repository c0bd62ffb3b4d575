"""A plane for each constraint that the search has met, kept up to date (section 5.1)."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...preprocess.arrays import Mask, Matrix, Vector
from ...preprocess.boundary import Plane, estimate_plane, move_support
from .base import ScaledDomain

_MAX_TILT = 1.0  # a plane that may be off by 45° is of no use


@dataclass
class _Fit:
    """A plane, and the search as it stood when the support point was last set."""

    plane: Plane
    centre: Vector
    generation: int
    clearance: float  # the distance d of the present centre, and also the check's safety margin δ
    stale: bool = False


class Metamodel:
    """Learns from the g-calls made through `violated`, and makes its own between generations.

    A plane whose support point is due for an update is left unused until a sample violates its
    constraint, so constraints that the search has left behind cost nothing. A plane that the
    answers contradict belongs to a curved constraint. It is dropped, and estimated anew once
    the constraint has rejected as many samples as all its estimates have cost.

    Args:
        steps: The bisection steps, 4k in the review.
        interval: If given, a support point is also updated after this many generations.
    """

    def __init__(
        self, space: ScaledDomain, rng: np.random.Generator, steps: int, interval: int | None = None
    ) -> None:
        self._centre = space.start
        self.planes: list[Plane] = []  # the planes that are up to date
        self._space, self._rng, self._steps, self._interval = space, rng, steps, interval
        self._generation = 0
        self._fits: dict[int, _Fit] = {}
        self._violators: dict[int, Vector] = {}  # this generation's violators, by constraint
        self._predicted: dict[int, Vector] = {}  # those that only a plane says are violators
        self._rejections: Counter[int] = Counter()
        self._spent: Counter[int] = Counter()

    def violated(self, x: Vector) -> Mask:
        """Which constraints `x` violates, for one g-call."""
        mask = self._space.violated(x)
        for index in mask.nonzero()[0].tolist():
            self._rejections[index] += 1
            self._violators[index] = x.copy()
        return mask

    def rules_out(self, x: Vector, *, margin: bool) -> bool:
        """Whether `x` is beyond a plane: with `margin`, by more than the centre is before it."""
        for index, fit in self._fits.items():
            if not fit.stale and fit.plane.distance(x) > (fit.clearance if margin else 0):
                self._predicted[index] = x.copy()
                return True
        return False

    def begin_generation(self, centre: Vector, feasible: Vector) -> Plane | None:
        """Update support points and estimate at most one new plane, which is returned.

        `feasible` stands in for `centre` as the start of the bisections if that is infeasible.
        """
        self._generation += 1
        self._centre = centre
        for index, fit in self._fits.items():
            fit.clearance = abs(fit.plane.distance(centre))
            fit.stale = fit.stale or self._is_due(fit, self._violators.get(index))
            if fit.stale and index in self._predicted and index not in self._violators:
                self.violated(self._predicted[index])
        violators, self._violators, self._predicted = self._violators, {}, {}
        moves = [i for i in violators if i in self._fits and self._fits[i].stale]
        due = (i for i in violators if self._rejections[i] > self._spent[i])
        unknown = [i for i in due if i not in self._fits]
        new = None
        if moves or unknown:
            origin = self._space.clip(centre)
            if self._space.violated(origin).any():
                origin = feasible
            for index in moves:
                self._move(index, origin, violators[index])
            if unknown:
                index = max(unknown, key=self._rejections.__getitem__)
                new = self._estimate(index, origin, violators[index])
        self.planes = [fit.plane for fit in self._fits.values() if not fit.stale]
        return new

    def normals(self) -> Matrix:
        """The normals of all planes as rows, from the nearest plane to the farthest."""
        fits = sorted(self._fits.values(), key=lambda fit: fit.clearance)
        return np.array([fit.plane.normal for fit in fits])

    def _is_due(self, fit: _Fit, violator: Vector | None) -> bool:
        plane = fit.plane
        then, now = -plane.distance(fit.centre), -plane.distance(self._centre)
        reach = math.hypot(1 / plane.tilt, 2) * then if plane.tilt else math.inf  # (18)
        return (
            now < then / 2 ** (self._steps / 4)
            or math.dist(self._centre, fit.centre) > reach
            or self._generation - fit.generation == self._interval
            or (violator is not None and plane.distance(violator) < -plane.uncertainty(violator))
        )

    def _estimate(self, index: int, origin: Vector, violator: Vector) -> Plane | None:
        if np.array_equal(origin, violator):  # a noisy constraint
            return None
        space, before, oracle = self._space, self._space.problem.g_evals, self._oracle(index)
        box = {"lower": space.lower, "upper": space.upper}
        plane = estimate_plane(oracle, origin, violator, self._rng, steps=self._steps, **box)
        self._spent[index] += space.problem.g_evals - before
        self._store(index, plane if plane and plane.tilt < _MAX_TILT else None)
        return plane if index in self._fits else None

    def _move(self, index: int, origin: Vector, violator: Vector) -> None:
        if not np.array_equal(origin, violator):
            plane, oracle = self._fits[index].plane, self._oracle(index)
            steps = self._steps // 2  # 2k: it is due again once the distance has shrunk by 2^k
            self._store(index, move_support(plane, oracle, origin, violator, steps=steps))

    def _store(self, index: int, plane: Plane | None) -> None:
        if plane:
            clearance = abs(plane.distance(self._centre))
            self._fits[index] = _Fit(plane, self._centre, self._generation, clearance)
        else:
            self._fits.pop(index, None)
            self._rejections[index] = 0

    def _oracle(self, index: int) -> Callable[[Vector], bool]:
        return lambda x: bool(self._space.violated(x)[index])
