"""The death penalty with a metamodel's help: feasibility check (5.2) and repair (5.3)."""

import math

import numpy as np

from ...preprocess.arrays import Matrix, Vector
from .metamodel import Metamodel
from .rejection import RejectionSampler
from .scaling import ScaledDomain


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
            f.append(self.space.f(points[row]) if admitted else math.inf)
            if not (wanted := wanted - admitted):
                break
        return np.array(f)

    def _admit(self, points: Matrix, row: int, inside: bool) -> bool:
        # A sample that the check wrongly rules out is not lost if it is repaired: no margin then.
        ruled_out = (
            inside and self._check and self._model.rules_out(points[row], margin=not self._repair)
        )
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
