"""Surrogates of f and c whose form cross-validation chooses, for each function by itself.

The laws of engineering are often products of powers, which are planes in logarithms. So a
function may be modelled on logarithmic variables, and through a logarithm of its own values.
"""

import numpy as np
from scipy.spatial.distance import cdist

from ...preprocess.arrays import Mask, Matrix, Vector
from .rbf import CubicRbf

_KERNELS = ((0.0, 0.0, 0.0), (100.0, 1.0, 0.0), (1e3, 1e3, 0.0), (10.0, 0.0, 1.0))
"""The weights of the squares, of all products and of noise, beside a cubic kernel."""
_GAPS = 10.0 ** np.array([-3, -2, -1, -0.3, 0.5])
"""How far beyond a function's values the pole of its logarithm may lie, in typical values."""
_NUDGES = np.array([1.0, 0.7, 1.4, 0.93, 1.07, 0.99, 1.01])
"""The factors by which the last fit's gap is varied, so that it is refined from fit to fit."""
_RIDGE = 1e-13
_LINEAR_ZERO = 0.05  # of the range: the scale is linear this near to a lower bound of 0


class UnitScale:
    """Maps a box to the unit cube: by logarithms in the `logged` variables, which are ≥ 0."""

    def __init__(self, lower: Vector, upper: Vector, whole: Mask, logged: Mask) -> None:
        self._logged = logged
        zero = np.where(whole, 1.0, _LINEAR_ZERO * (upper - lower))
        self._lower, self._base = lower, np.where(lower > 0, lower, zero)
        width = upper - lower
        self._width = np.where(self._logged, np.log1p(width / self._base), width)

    def __call__(self, x: Vector) -> Vector:
        """The place in the cube of a point, or of rows."""
        x = x - self._lower
        return np.where(self._logged, np.log1p(np.maximum(x / self._base, 0.0)), x) / self._width

    def point(self, z: Vector) -> Vector:
        """The point at a place in the cube, or the rows."""
        z = z * self._width
        return self._lower + np.where(self._logged, self._base * np.expm1(z * self._logged), z)

    def stretch(self, x: Vector) -> Vector:
        """The derivative of `point` at x."""
        return self._width * np.where(self._logged, x - self._lower + self._base, 1.0)


class ValidatedModels:
    """For each function, the form that best predicts each point near a centre from the others.

    The models give w = ln(1 + κv)/κ, where v is f less its value at the centre, or a constraint.
    Near v = 0 that is v itself, so signs and small margins keep their meaning.

    Args:
        scales: The scales on which the variables may be measured.
        points: The rows, nearest to the centre first. The first is the centre.
        values: A row of f and c for each.
        poles: Those of an earlier fit, from which this one goes on.
    """

    def __init__(
        self, scales: list[UnitScale], points: Matrix, values: Matrix, poles: Vector | None
    ) -> None:
        (k, n), outputs = points.shape, np.arange(values.shape[1])
        zero = np.where(outputs == 0, values[0], 0.0)
        kappas = _bends(values - zero, -zero if poles is None else poles - zero, zero)
        warped = np.log1p(kappas * (values - zero)[:, None]) / kappas
        judged = min(k, 2 * n + 10)
        growth = 1 + kappas * (values - zero)[:judged, None]
        floor = 1e-10 * np.abs(values[:judged]).mean(axis=0) + 1e-300
        places = [scale(points) - scale(points[0]) for scale in scales]
        inverses = [_inverses(z) for z in places]
        scores = []
        for inverse in (inverse for group in inverses for inverse in group):
            rows = inverse[:judged] / (inverse.diagonal()[:judged, None] + 1e-300)
            misses = (rows @ warped.reshape(k, -1)).reshape(growth.shape)  # Rippa's formula
            errors = np.abs(np.expm1(np.minimum(-kappas * misses, 50.0)) / kappas) * growth
            scores.append(np.log(errors + floor).mean(axis=0))
        table = np.nan_to_num(np.array(scores), nan=np.inf)
        table[:, 1:] += 0.1  # so that a tie goes to the plain values
        form, warp = np.divmod(table.reshape(-1, len(outputs)).argmin(axis=0), len(kappas))
        self.poles: Vector = zero - 1 / kappas[warp, outputs]
        """The value of each function at which its logarithm ends."""
        side, kernel = np.divmod(form, len(_KERNELS))
        votes = table.reshape(len(scales), -1, len(outputs)).min(axis=1)
        regrets = np.minimum(votes - votes.min(axis=0), 1.0).sum(axis=1)
        self.scale: UnitScale = scales[min(side, key=regrets.__getitem__)]
        """The scale that suits most functions. The models take their argument on it."""
        self._parts = []
        for index, (scale, z) in enumerate(zip(scales, places, strict=True)):
            if len(mine := outputs[side == index]):
                fitted = [inverses[index][kernel[j]] @ warped[:, warp[j], j] for j in mine]
                weights = np.array(fitted)
                squares, products, _ = np.array(_KERNELS)[kernel[mine]].T[:, :, None, None]
                moments = (z.T * weights[:, None, :k]) @ z
                model = CubicRbf(z, weights.T, 2 * moments * (products + squares * np.eye(n)))
                self._parts.append((mine, scale, scale(points[0]), model))

    def __call__(self, z: Vector) -> tuple[Vector, Matrix, Vector]:
        """The outputs at a place, their gradients as rows, and z less the nearest place."""
        values, slopes, away = np.empty(len(self.poles)), np.empty((len(self.poles), len(z))), None
        for mine, scale, centre, model in self._parts:
            if scale is self.scale:
                values[mine], slopes[mine], away = model(z - centre)
            else:
                x = self.scale.point(z)
                values[mine], other, _ = model(scale(x) - centre)
                slopes[mine] = other * (self.scale.stretch(x) / scale.stretch(x))
        assert away is not None
        return values, slopes, away


def _bends(v: Matrix, last: Vector, zero: Vector) -> Matrix:
    """Rows of κ to try for each column of v. The first row leaves the values as they are."""
    low, high = v.min(axis=0, initial=0.0), v.max(axis=0, initial=0.0)
    typical = np.median(np.abs(v), axis=0) + 1e-9 * (high - low) + 1e-100
    ends = np.array([-low, high])
    gaps = _GAPS[:, None, None] * np.where(ends > 1e-6 * typical, ends.clip(max=typical), typical)
    below, above = low - gaps[:, 0], high + gaps[:, 1]
    edge = np.clip(last, low, high)
    far = low - 1e12 * (high - low + typical)
    poles = np.vstack([far, -zero, below, above, edge + _NUDGES[:, None] * (last - edge)])
    valid = np.maximum(low - poles, poles - high) > 1e-9 * np.abs(poles) + 1e-100
    return 1 / -np.where(valid, poles, far)


def _inverses(z: Matrix) -> list[Matrix]:
    """For each kernel, the matrix that turns values at these places into a model's weights."""
    k, n = z.shape
    r = cdist(z, z)
    system = np.zeros((k + n + 1, k + n + 1))
    system[:k, k], system[:k, k + 1 :] = 1.0, z
    system[k:, :k] = system[:k, k:].T
    system[k:, k:] = -_RIDGE * np.eye(n + 1)
    cubic, square, product = r * r * r, z**2 @ z.T**2, (z @ z.T) ** 2
    reach = np.median(cubic[0])
    inverses = []
    for squares, products, noise in _KERNELS:
        kernel = cubic + squares * square + products * product
        system[:k, :k] = kernel + np.diag(noise * reach + _RIDGE * (kernel.diagonal() + reach))
        inverses.append(np.linalg.inv(system)[:, :k])
    return inverses
