"""The state of a run whose budget counts simulations."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from .state import RunState, Wanted, forget_older_half
from .values import Status, tame

_IDLE_CALLS = 1000  # in a row at known points, beyond a few for each, show a run that is stuck
_IDLE_RUNS = 10  # that many times as many show that the solver has nothing new to try


class JointState(RunState):
    """One simulation gives f and g, and is made once. A known point is free."""

    joint = True
    repeats = True
    """Whether `again` makes a fresh simulation. It is pointless where values are exact."""
    capacity = math.inf
    """The most points that are known. Beyond that, the older half is forgotten."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self._known: dict[bytes, tuple[float, Vector]] = {}
        self._idle = 0

    @property
    def evaluations(self) -> int:
        return self.f_evals

    def seen(self, x: Vector) -> tuple[float, Vector]:
        return self._known.get(key_of(x)) or super().seen(x)

    def _call_f(self, point: Vector) -> float:
        return self._look_up(point)[0]

    def _call_g(self, point: Vector) -> Vector:
        return self._look_up(point)[1]

    def _dispatch(self, rows: Matrix, wanted: Wanted, again: bool) -> Iterator[Vector]:
        for x in super()._dispatch(rows + 0.0, wanted, again):
            if again and self.repeats:
                self._simulate(x)
            yield x

    def _look_up(self, point: Vector) -> tuple[float, Vector]:
        if not (known := self._known.get(key_of(point))):
            return self._simulate(point + 0.0)
        self._count_free_call()
        return known

    def _count_free_call(self) -> None:
        """Free calls never spend the budget, so too many in a row end the `solve` or the run."""
        self.free_calls += 1
        self._idle += 1
        runs, calls = divmod(self._idle, _IDLE_CALLS + 4 * len(self._known))
        if runs >= _IDLE_RUNS or (runs and self.f_evals >= self.budget):
            self.status = self.status or (Status.STALLED if self.affords(1) else Status.BUDGET)
        if self.status:
            self.stop(self.status)
        if not calls:
            self.end_solve("the solver only revisits known points")

    def _simulate(self, point: Vector) -> tuple[float, Vector]:
        self._admit()
        f, g = self._simulation(point)
        self._idle, self.f_evals = 0, self.f_evals + 1
        if self.n_constraints:
            self.g_evals += 1
            g, _ = self.g_at[point.tobytes()] = tame(g)
            if len(self.g_at) > _IDLE_CALLS:  # f follows at once, so few are needed
                forget_older_half(self.g_at)
        if len(self._known) >= self.capacity:
            forget_older_half(self._known)
        known = self._known[key_of(point)] = self.clip(point, f), g
        self._keep_f(point, f)
        return known

    def _simulation(self, point: Vector) -> tuple[float, Vector]:
        """f and g as the functions give them. g comes first, so that COCO logs both calls."""
        g = self._g(point.copy()) if self._g and self.n_constraints else ()
        return float(self._f(point.copy())), np.array(g, dtype=float)


def key_of(point: Vector) -> bytes:
    return (point + 0.0).tobytes()  # −0 is the same point as 0
