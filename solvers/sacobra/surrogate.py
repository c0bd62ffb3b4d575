"""SACOBRA's models of f and g, with the scales and the margins that it adjusts by itself."""

import math

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.optimize import Bounds, minimize
from scipy.spatial.distance import cdist

from ..parts.rbf import CubicRbf
from ..problem import HUGE, Matrix, Problem, Vector

_RIDGE = 1e-14  # relative: it lets points coincide, and be too few to determine the tail
_REFINEMENTS = 100
_UNEVEN = 1e3  # constraints whose ranges differ by more are scaled
_FIRST_MARGIN = 0.01
_MAX_MARGIN = 0.02
_BAND_SHRINKAGE = 1.5


class Surrogate(CubicRbf):
    """s(x) = Σ λ_i‖x − x_i‖³ + a + b·x + Σ c_jk·x_j·x_k, which takes `values` at the points x_i.

    The last sum has the squares only, unless `products` is set.
    """

    def __init__(self, points: Matrix, values: Matrix, products: bool) -> None:
        k, n = points.shape
        j, m = np.triu_indices(n) if products else np.diag_indices(n)
        tail = np.column_stack([np.ones(k), points, points[:, j] * points[:, m]])
        size = k + tail.shape[1]
        system, right = np.zeros((size, size)), np.zeros((size, values.shape[1]))
        r = cdist(points, points)
        system[:k, :k], system[:k, k:], system[k:, :k], right[:k] = r * r * r, tail, tail.T, values
        ridge = _RIDGE * system.max()
        system[np.diag_indices(size)] += np.where(np.arange(size) < k, ridge, -ridge)
        *_, weights, failed = dgesv(system.T, right)
        if failed:
            weights = np.linalg.lstsq(system, right)[0]
        hessians = np.zeros((values.shape[1], n, n))
        hessians[:, j, m] = weights[k + 1 + n :].T
        super().__init__(points, weights, hessians + hessians.transpose(0, 2, 1))


def refine(model: Surrogate, start: Vector, equalities: int, box: Bounds) -> Vector:
    """Move onto the models of the equalities, each of which is two of the last outputs."""

    def violation(x: Vector) -> tuple[float, Vector]:
        s, gradients, _ = model(x)
        above, below = slice(-2 * equalities, -equalities), slice(-equalities, None)
        h, slopes = (s[above] - s[below]) / 2, (gradients[above] - gradients[below]) / 2
        worst = int(np.append(0.0, s[1 : -2 * equalities]).argmax())
        excess = s[worst] if worst else 0.0
        return float(excess**2 + h @ h), 2 * (excess * gradients[worst] + h @ slopes)

    options = {"maxiter": _REFINEMENTS, "ftol": 0.0, "gtol": 0.0}
    result = minimize(violation, start, jac=True, method="L-BFGS-B", bounds=box, options=options)
    return np.asarray(result.x if np.isfinite(result.x).all() else start)


def plog(f: Vector) -> Vector:
    return np.asarray(np.sign(f) * np.log1p(np.abs(f)))


def plog_advantage(X: Matrix, f: Vector, products: bool) -> float:
    """A model's error at the last point over that of a model of plog(f), both from the others."""
    model = Surrogate(X[:-1], np.column_stack([f, plog(f)])[:-1], products)
    plain, logged = model(X[-1])[0]
    restored = math.copysign(math.expm1(min(abs(logged), math.log(HUGE))), logged)
    return float(abs(plain - f[-1]) / max(abs(restored - f[-1]), 1 / HUGE))


def tamed(values: Matrix) -> Matrix:
    """Each failed value as one that is positive and worse than all others, but can be modelled."""
    failed = np.abs(values) >= HUGE
    if not failed.any():
        return values
    worst = 2 * np.where(failed, 0.0, np.abs(values)).max(axis=0)
    return np.where(failed, np.sign(values) * np.where(worst > 0, worst, 1.0), values)


class Margins:
    """The margin e inside every constraint, and the band μ within which an equality holds."""

    def __init__(self, problem: Problem, g: Matrix) -> None:
        """From the constraint values of the first points."""
        self._tolerance = problem.equality_tolerance
        self._equality = np.arange(g.shape[1]) >= g.shape[1] - 2 * problem.n_equalities
        self._patience, self._streak = int(2 * math.sqrt(problem.dimension)), 0
        self.e = _FIRST_MARGIN
        self.band = max(float(np.median(np.maximum(g, 0.0).sum(axis=1))), self._tolerance)
        self._units = np.ones(g.shape[1])
        ranges = np.ptp(g[:, ~self._equality], axis=0)
        if len(ranges) and 0 < _UNEVEN * ranges.min() < ranges.max():
            self._units[~self._equality] = ranges / ranges.mean()

    def violations(self, g: Matrix) -> Vector:
        """The largest of each row, with equalities widened to the band."""
        return np.asarray((g / self._units - self._widening).max(axis=1, initial=0.0))

    def __call__(self) -> Vector:
        """What the search on the models adds to each constraint. Half of the band stays open."""
        square = self.e**2
        margins = np.where(self._equality, min(square, self.band / 2), square * self._units)
        return margins - self._widening

    def update(self, g: Vector) -> None:
        """After a new point: e halves after a streak of feasible ones, and doubles after others."""
        feasible = not self.violations(g[None])[0]
        self._streak = max(self._streak, 0) + 1 if feasible else min(self._streak, 0) - 1
        if abs(self._streak) >= self._patience:
            self.e, self._streak = self.e / 2 if feasible else min(2 * self.e, _MAX_MARGIN), 0
        self.band = max(self.band / _BAND_SHRINKAGE, self._tolerance)

    @property
    def _widening(self) -> Vector:
        return np.asarray(self._equality * (self.band - self._tolerance))
