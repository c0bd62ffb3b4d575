"""The shortest step into a polyhedron: the one module of this package that drives daqp."""

from typing import NamedTuple

import daqp
import numpy as np

from .arrays import Matrix, Vector


class Step(NamedTuple):
    """A shortest step, and each row's share of it: u = −multipliers·normals."""

    u: Vector
    multipliers: Vector


class LeastDistance:
    """Minimises |u| subject to rows·u ≤ room, for fixed rows and changing room."""

    def __init__(self, rows: Matrix) -> None:
        norms = np.linalg.norm(rows, axis=1)
        self._moves = norms > 0
        self._norms = norms[self._moves]
        self._rows = np.ascontiguousarray(rows[self._moves] / self._norms[:, None])
        self._model: daqp.Model | None = None
        self.normals: Matrix = np.zeros_like(rows)  # the rows, scaled to length 1
        self.normals[self._moves] = self._rows

    def __call__(self, room: Vector) -> Step | None:
        """The step, or None if there is none. Rows of zeros are ignored."""
        distance = room[self._moves] / self._norms
        worst = -distance.min(initial=0.0)
        multipliers = np.zeros(len(room))
        if worst <= 0:
            return Step(np.zeros(self._rows.shape[1]), multipliers)
        # daqp's tolerances are absolute, so the worst violation is made the unit of length.
        distance = np.minimum(distance, 1e30 * worst) / worst
        for warm in (True, False) if self._model else (False,):
            if model := self._prepare(distance, warm):
                u, _, flag, info = model.solve()
                if flag > 0:
                    multipliers[self._moves] = info["lam"] * worst
                    return Step(u * worst, multipliers)
        self._model = None
        return None

    def _prepare(self, distance: Vector, warm: bool) -> "daqp.Model | None":
        """A model for these distances. A warm one starts from the last step's active rows."""
        if warm and self._model:
            return self._model if self._model.update(bupper=distance) >= 0 else None
        n = self._rows.shape[1]
        self._model = model = daqp.Model()
        if model.setup(np.eye(n), np.zeros(n), self._rows, distance)[0] < 0:
            return None
        model.settings = {"primal_tol": 1e-11}
        return model
