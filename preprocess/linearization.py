"""Algorithm 8 of Spettel, Beyer and Hellwig (2019): a linear model of black-box constraints."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Matrix, Vector
from .constraints import LinearConstraints

_LINEAR = 1e-8  # the largest misfit that passes as rounding
_ROUNDING = 64 * float(np.finfo(float).eps)


@dataclass(frozen=True)
class Linearization:
    """The models g(y) ≈ A_ub·y − b_ub and h(y) ≈ A_eq·y − b_eq, and how well they fit."""

    constraints: LinearConstraints
    misfit: Vector
    """For each value of g, then of h: the residual's standard deviation over the value's own.

    It is 0 for a linear constraint, and about 1 where the model explains nothing.
    """

    @property
    def is_linear(self) -> bool:
        """Whether every model fits its samples up to rounding."""
        return bool((self.misfit <= _LINEAR).all())


def linearize(
    g: Callable[[Vector], ArrayLike] | None,
    centre: ArrayLike,
    scale: ArrayLike = 1.0,
    *,
    h: Callable[[Vector], ArrayLike] | None = None,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    samples: int | None = None,
    rng: np.random.Generator | int | None = None,
    vectorized: bool = False,
) -> Linearization:
    """Fit g(y) ≤ 0 and h(y) = 0 by least squares, on normal samples around `centre`.

    Args:
        g, h: Each is called once for every sample, and returns all its values. Either may be None.
        centre: The mean of the samples.
        scale: The samples' standard deviation: one number, or one for each variable.
        lower, upper: Samples are mirrored into these bounds, and the result includes them.
        samples: How many: 10·(n + 1) by default, and at least n + 2, to leave a residual.
        rng: A generator or a seed.
        vectorized: Call g and h once, with all samples as rows. They return a row for each.
    """
    middle = np.array(centre, dtype=float, ndmin=1)
    spread = np.asarray(scale, dtype=float)
    n = len(middle)
    if middle.ndim != 1 or not np.isfinite(middle).all():
        raise ValueError("centre is not a finite vector: give one number for each variable")
    if spread.shape not in ((), (n,)) or not ((spread > 0) & np.isfinite(spread)).all():
        raise ValueError(f"scale is not usable: give one positive number, or {n} of them")
    samples = 10 * (n + 1) if samples is None else samples  # line 2
    if samples < n + 2:
        raise ValueError(f"{samples} samples cannot test a linear model: take at least {n + 2}")
    box = LinearConstraints(np.empty((0, n)), lower=lower, upper=upper)
    noise = np.random.default_rng(rng).standard_normal((samples, n))
    steps = np.minimum(spread, box.upper - box.lower) * noise  # line 4
    points = mirror(np.clip(middle, box.lower, box.upper), steps, box.lower, box.upper)
    A_ub, b_ub, misfit_ub = _fit(points, _values("g", g, points, vectorized))
    A_eq, b_eq, misfit_eq = _fit(points, _values("h", h, points, vectorized))
    constraints = LinearConstraints(A_ub, b_ub, A_eq, b_eq, lower=box.lower, upper=box.upper)
    return Linearization(constraints, np.concatenate([misfit_ub, misfit_eq]))


def mirror(centre: Vector, steps: Matrix, lower: Vector, upper: Vector) -> Matrix:
    """centre + steps, with each coordinate that would leave the bounds going the other way."""
    outside = (centre + steps < lower) | (centre + steps > upper)
    return np.clip(centre + np.where(outside, -steps, steps), lower, upper)


def _values(
    name: str, function: Callable[[Vector], ArrayLike] | None, points: Matrix, vectorized: bool
) -> Matrix:
    if function is None:
        return np.empty((len(points), 0))
    if vectorized:
        values = np.array(function(points.copy()), dtype=float)
        if values.shape[:1] != (len(points),) or values.ndim > 2:
            raise ValueError(f"{name} returned shape {values.shape}: give a row for each sample")
        values = values[:, None] if values.ndim == 1 else values
    else:
        values = np.array([np.ravel(function(point.copy())) for point in points], dtype=float)
    if not np.isfinite(values).all():
        raise ValueError(f"{name} is NaN or infinite at a sample: give bounds or a smaller scale")
    return values


def _fit(points: Matrix, values: Matrix) -> tuple[Matrix, Vector, Vector]:
    """Equation 51, solved on centred and scaled data, which takes care of its column of ones."""
    # Subtracting a sample first makes fixed variables and constant values exactly zero.
    Y, G = points - points[0], values - values[0]
    mean_point, mean_value = points[0] + Y.mean(axis=0), values[0] + G.mean(axis=0)
    Y, G = Y - Y.mean(axis=0), G - G.mean(axis=0)
    width = np.abs(Y).max(axis=0)
    width[width == 0] = np.inf
    weights, _, rank, _ = np.linalg.lstsq(Y / width, G)
    A = weights.T / width
    residual = np.linalg.norm(G - Y @ A.T, axis=0) / np.sqrt(len(Y) - 1 - rank)
    deviation = np.linalg.norm(G, axis=0) / np.sqrt(len(Y) - 1)
    rounding = _ROUNDING * (np.abs(values) + np.abs(points) @ np.abs(A.T)).max(axis=0)
    misfit = np.divide(residual, deviation, out=np.zeros(len(A)), where=residual > rounding)
    return A, A @ mean_point - mean_value, misfit
