"""The death penalty, which most of the methods share: draw again until enough are feasible."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from ..problem import Indices
from .base import ScaledDomain, Stalled
from .metamodel import Metamodel

MOST_REJECTIONS = 1000  # after so many rejections in a row, the steps of the generation are halved
_HALVINGS = 50


class Accepted(NamedTuple):
    rows: Indices
    f: Vector


class RejectionSampler:
    """Accepts feasible samples and evaluates them. A sample out of bounds costs no call."""

    def __init__(self, space: ScaledDomain) -> None:
        self.space = space
        self.rejections = 0  # the trials rejected since the last feasible one
        self.shrink = 1.0  # the factor on the steps of this generation
        self.epsilon: Vector | float = 0.0  # the least step size
        self._most_rejections = MOST_REJECTIONS

    def fill(self, draw: Callable[[], Matrix], count: int) -> list[Accepted]:
        """Draw batches until `count` samples are feasible, and return these batch by batch.

        A repaired sample is changed in place. `draw` must scale its steps by `shrink`, which is 1
        until too many samples in a row are rejected. Then samples are also clipped to the bounds,
        since in a corner of the box smaller steps are no likelier to stay inside.
        """
        self.shrink, halvings = 1.0, 0
        batches: list[Accepted] = []
        while count:
            points = draw()
            if halvings:
                points[:] = self.space.clip(points)
            batches.append(self._accept(points, count))
            count -= len(batches[-1].rows)
            if self.rejections >= self._most_rejections:
                self.rejections, self.shrink, halvings = 0, self.shrink / 2, halvings + 1
                if halvings > _HALVINGS:
                    raise Stalled("no feasible offspring were found, however small the steps")
        return batches

    def _accept(self, points: Matrix, wanted: int) -> Accepted:
        f = self._try(points, wanted)
        for feasible in (f < np.inf).tolist():
            if feasible:
                self.rejections = 0
            else:
                self._reject()
        rows = np.flatnonzero(f < np.inf)
        return Accepted(rows, f[rows])

    def _try(self, points: Matrix, wanted: int) -> Vector:
        """f of the rows in turn, infinite for a rejected one, until `wanted` have passed."""
        f = np.full(len(points), np.inf)
        waiting = np.flatnonzero(self.space.inside(points))
        while len(waiting):
            rows, waiting = waiting[:wanted], waiting[wanted:]  # so many are needed in any case
            f[rows] = values = self.space.evaluate_feasible(points[rows])[0]
            wanted = values.tolist().count(np.inf) + wanted - len(rows)
            if not wanted:
                return f[: rows[-1] + 1]
        return f

    def _reject(self) -> None:
        self.rejections += 1


class StepControl(RejectionSampler):
    """The death penalty of the DSES, which also lowers the least step size ε (section 2.3).

    Away from all boundaries nothing would ever lower ε, so a generation that brings neither an
    infeasible trial nor a new best f lowers it too.
    """

    def __init__(
        self, space: ScaledDomain, epsilon: Vector, trials: int, factor: float, in_a_row: bool
    ) -> None:
        super().__init__(space)
        self.epsilon = epsilon
        self._trials, self._factor, self._in_a_row = trials, factor, in_a_row
        if in_a_row:  # halving the steps starts the count anew, so it waits for ε's turn
            self._most_rejections = max(MOST_REJECTIONS, trials)
        self._total = 0
        self._best = np.inf

    def fill(self, draw: Callable[[], Matrix], count: int) -> list[Accepted]:
        before = self._total
        batches = super().fill(draw, count)
        best = min(batch.f.min(initial=np.inf) for batch in batches)
        if self._total == before and best >= self._best:
            self.epsilon = self.epsilon * self._factor
        self._best = min(self._best, best)
        return batches

    def _reject(self) -> None:
        super()._reject()
        self._total += 1
        if (self.rejections if self._in_a_row else self._total) % self._trials == 0:
            self.epsilon = self.epsilon * self._factor  # (10)


class ScreeningSampler(RejectionSampler):
    """A sampler that informs the metamodel, and may use it. Only a g-call ever admits a sample."""

    def __init__(self, space: ScaledDomain, model: Metamodel, *, check: bool, repair: bool) -> None:
        super().__init__(space)
        self._model, self._check, self._repair = model, check, repair

    def _try(self, points: Matrix, wanted: int) -> Vector:
        """One row at a time, since a repair's g-call comes before the next sample's."""
        f = []
        for row, inside in enumerate(self.space.inside(points).tolist()):
            admitted = self._admit(points, row, inside)
            f.append(self.space.f(points[row]) if admitted else np.inf)
            if not (wanted := wanted - admitted):
                break
        return np.array(f)

    def _admit(self, points: Matrix, row: int, inside: bool) -> bool:
        # A sample that the check wrongly rules out is not lost if it is repaired: no margin then.
        checked = inside and self._check
        ruled_out = checked and self._model.rules_out(points[row], margin=not self._repair)
        if inside and not ruled_out and self._is_feasible(points[row]):
            return True
        if self._repair and (repaired := self._repaired(points[row])) is not None:
            points[row] = repaired
            return self._is_feasible(points[row])
        return False

    def _is_feasible(self, x: Vector) -> bool:
        return True not in self._model.violated(x).tolist()

    def _repaired(self, x: Vector) -> Vector | None:
        """`x` projected onto the plane that it is farthest beyond, if that looks feasible."""
        planes = self._model.planes
        worst = max(planes, key=lambda plane: plane.distance(x), default=None)
        if worst is None or worst.distance(x) <= 0:
            return None
        x = worst.repair(x)
        if not self.space.inside(x[None])[0] or any(plane.distance(x) > 0 for plane in planes):
            return None
        return x
