"""Three projections onto {x: A·x = b, x ≥ 0}, from Section III-C of Spettel et al. (2019)."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Matrix, Vector
from .constraints import EmptyFeasibleSet, IllConditioned, LinearConstraints
from .least_distance import LeastDistance

_ROUNDING = 1e-13  # a point this near to A·x = b, relative to its size, lies on it


class Projection(ABC):
    """Maps one point, or each row of a population, to the set where `A`·x = `b` and x ≥ 0.

    Feasible points stay as they are. `EmptyFeasibleSet` is raised if there are none.
    """

    def __init__(self, A: ArrayLike, b: ArrayLike) -> None:
        from scipy.linalg import null_space

        system = LinearConstraints(A_eq=A, b_eq=b)
        norms = np.hypot.reduce(system.A_eq, axis=1, initial=0.0)
        norms[norms == 0] = 1
        self._A, self._b = system.A_eq / norms[:, None], system.b_eq / norms
        self.basis: Matrix = null_space(self._A)
        """B: its columns are an orthonormal basis of the null space of A."""
        self.solution: Vector = np.linalg.lstsq(self._A, self._b)[0]
        """The shortest solution of A·x = b. It may have negative entries."""
        if np.linalg.norm(self._A @ self.solution - self._b) > 1e-8 * np.linalg.norm(self._b):
            raise EmptyFeasibleSet

    def __call__(self, points: ArrayLike) -> Vector | Matrix:
        result = np.array(points, dtype=float)
        D = len(self.solution)
        if result.ndim > 2 or result.shape[-1:] != (D,) or not np.isfinite(result).all():
            raise ValueError(f"cannot project these points: give each one {D} finite coordinates")
        X = np.atleast_2d(result)
        flat = self.solution + X @ self.basis @ self.basis.T
        off = np.abs(flat - X).max(axis=1) > _ROUNDING * np.abs(X).max(axis=1)
        infeasible = off | (X.min(axis=1) < 0)
        if infeasible.any():
            flat[~off] = X[~off]
            X[infeasible] = np.maximum(self._project(X[infeasible], flat[infeasible]), 0)
        return result

    @abstractmethod
    def _project(self, X: Matrix, flat: Matrix) -> Matrix:
        """Project the rows of X. Those of `flat` are their nearest solutions of A·x = b."""


class L1Projection(Projection):
    """The nearest feasible point in the ℓ1 norm (Equation 4), by HiGHS's dual simplex."""

    def _project(self, X: Matrix, flat: Matrix) -> Matrix:
        if not len(self._A):
            return X
        # A call of HiGHS has a fixed cost, which small programs share by being solved as one.
        size = max(1, 600 // X.shape[1])
        return np.vstack([self._solve(X[i : i + size]) for i in range(0, len(X), size)])

    def _solve(self, X: Matrix) -> Matrix:
        """Equation 6 with fewer rows: x′ = kept + added, where 0 ≤ kept ≤ max(x, 0)."""
        from scipy import sparse
        from scipy.optimize import linprog

        rows = sparse.kron(sparse.eye(len(X)), sparse.csr_array(np.hstack([self._A, self._A])))
        cost = np.tile(np.repeat([-1.0, 1.0], X.shape[1]), len(X))
        most = np.hstack([np.maximum(X, 0), np.full(X.shape, np.inf)]).ravel()
        size = float(np.abs(self._b).max() or np.abs(X).max())
        options = {"presolve": False, "primal_feasibility_tolerance": 1e-10}
        # HiGHS's tolerance is absolute. Later tries leave room for the rounding of large numbers.
        for unit in (min(size, 1), size, max(size, 1e-3 * np.abs(X).max())):
            b, bounds = np.tile(self._b / unit, len(X)), np.c_[np.zeros(len(most)), most / unit]
            result = linprog(cost, None, None, rows, b, bounds, method="highs-ds", options=options)
            if result.success:
                return np.asarray(result.x.reshape(len(X), 2, -1).sum(axis=1) * unit)
        raise EmptyFeasibleSet if result.status == 2 else IllConditioned


class L2Projection(Projection):
    """The nearest feasible point in the ℓ2 norm, by daqp in the null space of A."""

    def __init__(self, A: ArrayLike, b: ArrayLike) -> None:
        super().__init__(A, b)
        self._moves = np.linalg.norm(self.basis, axis=1) > 1e-12
        if (self.solution[~self._moves] < -1e-9 * np.linalg.norm(self.solution)).any():
            raise EmptyFeasibleSet
        self._step = LeastDistance(-self.basis[self._moves])

    def _project(self, X: Matrix, flat: Matrix) -> Matrix:
        for x in flat:
            room = x[self._moves]
            # Rounding can empty a set that has no interior, so it gets a second, wider try.
            step = self._step(room) or self._step(room + 1e-11 * np.abs(x).max())
            if step is None:
                L1Projection(self._A, self._b)(self.solution)  # raises if the set is really empty
                raise IllConditioned
            x += self.basis @ step.u
        return flat


class IterativeProjection(Projection):
    """Algorithms 1 and 2: move towards a random feasible reference point until x ≥ 0.

    Args:
        rng: A generator or a seed.
        references: How many reference points: by default ten for each dimension of the null space.
        radius: They are the ℓ1 projections of uniform points of [−radius, radius]^D. The default
            is 100 times the length of `solution`, and at least 1. Algorithm 1 prints no factor,
            but the authors' code has this one, and their Table II depends on it.
    """

    def __init__(
        self,
        A: ArrayLike,
        b: ArrayLike,
        rng: np.random.Generator | int | None = None,
        *,
        references: int | None = None,
        radius: float | None = None,
    ) -> None:
        super().__init__(A, b)
        D, N = self.basis.shape
        count = max(10 * N, 1) if references is None else references
        if radius is None:
            radius = max(100 * float(np.linalg.norm(self.solution)), 1)
        if count < 1 or not 0 < radius < np.inf:
            raise ValueError(f"references is {count} and radius {radius}: make both positive")
        self._rng = np.random.default_rng(rng)
        self.references: Matrix = L1Projection(A, b)(self._rng.uniform(-radius, radius, (count, D)))
        """P, one point in each row."""

    def _project(self, X: Matrix, flat: Matrix) -> Matrix:
        P = self.references[self._rng.integers(len(self.references), size=len(X))]  # line 4
        # Lines 5 to 12, measured from p by 1 − α, which stays exact when x is far away.
        d = flat - P
        negative = flat < 0
        shares = np.divide(P, -d, out=np.ones_like(P), where=negative)
        return np.asarray(P + shares.min(axis=1, keepdims=True) * d)
