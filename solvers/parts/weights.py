"""The first penalty coefficients, from the spread of a population (section 5.1)."""

import numpy as np

from ...preprocess.arrays import Mask, Matrix, Vector
from ..problem import HUGE

LEAST, MOST = 1e-100, 1e100
"""Coefficients stay in this range, so that no product with a squared value overflows."""


def balance(f: Vector, g: Matrix) -> tuple[Vector, Mask]:
    """Δf / Δg², where Δ is the inter-decile range, and the constraints for which that is known.

    Failed evaluations are left out. Where Δ is zero, the largest value takes its place. That
    leaves a constraint unknown only while it is zero or fails throughout.
    """
    spread_f = _spread(np.where(np.abs(f) < HUGE, f, np.nan)[:, None])[0] or 1.0
    spread_g = _spread(np.where(np.abs(g) < HUGE, g * g, np.nan))
    known = spread_g > LEAST
    return np.clip(spread_f / np.where(known, spread_g, 1.0), LEAST, MOST), known


def _spread(values: Matrix) -> Vector:
    """The inter-decile range of each column, without its NaNs."""
    ordered = np.nan_to_num(np.sort(values, axis=0))  # NaNs go last, and become zeros
    last = np.maximum(np.count_nonzero(~np.isnan(values), axis=0) - 1, 0)
    columns = np.arange(values.shape[1])

    def quantile(share: float) -> Vector:
        below = (share * last).astype(int)
        low, high = ordered[below, columns], ordered[np.minimum(below + 1, last), columns]
        return np.asarray(low + (share * last - below) * (high - low))

    spread = quantile(0.9) - quantile(0.1)
    return np.where(spread > 0, spread, np.abs(ordered).max(axis=0))
