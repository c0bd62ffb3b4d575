"""The quadratic programs of an SQP iteration, solved by daqp."""

from functools import lru_cache

import daqp
import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ...preprocess.arrays import Mask, Matrix, Vector

_SOFT = 8  # daqp's mark for a row that may be violated at a quadratic cost
_OPEN = 1e30  # daqp's infinity
_identity = lru_cache(maxsize=4)(np.eye)

Range = tuple[Vector, Vector]  # the least and the largest value of each entry


def inverse_factor(hessian: Matrix, free: Mask | None = None) -> Matrix:
    """A matrix F with F·Fᵀ = hessian⁻¹, whose columns move the free variables only.

    Raises LinAlgError unless the Hessian is positive definite.
    """
    if free is None or free.all():
        root, failed = dpotrf(hessian, lower=1)
        if failed:
            raise np.linalg.LinAlgError
        return np.asarray(dtrtri(root, lower=1)[0].T)
    factor = np.zeros((len(free), free.sum()))
    if free.any():
        factor[free] = inverse_factor(hessian[np.ix_(free, free)])
    return factor


class Subproblem:
    """Minimise q·d + ½·dᵀ(F·Fᵀ)⁻¹d with J·d in a band and d in a box.

    daqp sees w = F⁻¹d with unit rows and a right-hand side near 1, so that its absolute
    tolerances mean the same whatever the scales of f, c and x.
    """

    def __init__(self, factor: Matrix, jacobian: Matrix) -> None:
        self._factor, self._jacobian = factor, jacobian
        rows = np.concatenate([jacobian @ factor, factor])
        norms = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        self._live = norms > 0
        self._norms = np.where(self._live, norms, 1.0)
        self._rows = rows / self._norms[:, None]

    @property
    def row_norms(self) -> Vector:
        """The length of each constraint's gradient in the metric, or 1 if it vanishes."""
        return self._norms[: len(self._jacobian)]

    def solve(
        self, q: Vector, band: Range, box: Range, soft: bool = False
    ) -> tuple[Vector, Vector] | None:
        """The step and the multipliers of the constraints and then the bounds, if there is one."""
        upper = np.concatenate([band[1], box[1]]) / self._norms
        lower = np.concatenate([band[0], box[0]]) / self._norms
        if not self._live.all():
            upper[~self._live], lower[~self._live] = np.inf, -np.inf
        pull = q @ self._factor
        scale = max(float(np.sqrt(pull @ pull)), -upper.min(), lower.max())
        if not 0 < scale < np.inf:
            return (np.zeros(len(q)), np.zeros(len(upper))) if scale == 0 else None
        sense = np.zeros(len(upper), dtype=np.intc)
        sense[: len(self._jacobian)] = _SOFT * soft
        program = _identity(len(pull)), pull / scale, self._rows
        limits = np.minimum(upper / scale, _OPEN), np.maximum(lower / scale, -_OPEN)
        for tolerance in (1e-14, 1e-10):
            settings = {"primal_tol": tolerance, "iter_limit": 20 * len(upper)}
            w, _, flag, info = daqp.solve(*program, *limits, sense, **settings)
            if flag > 0 and np.isfinite(w).all():
                return self._factor @ w * scale, info["lam"] * scale / self._norms
        return None
