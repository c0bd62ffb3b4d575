"""How precise f and each constraint are: its printed digits, and its noise."""

import numpy as np

from ...problem import HUGE, Mask, Matrix, Vector

EPS = float(np.finfo(float).eps)
_UNIFORM = 12**-0.5  # the deviation of a rounding error, in units of the last digit
_SINGLE = 7.5  # the decimal digits of a 32-bit float


class Precision:
    """The error of each function. Row 0 is f, and the others are c."""

    def __init__(self, rows: int) -> None:
        self.digits: Vector = np.full(rows, np.inf)  # the significant digits of each function
        self.noise: Vector = np.zeros(rows)  # the deviation that the last table showed beyond those
        self.varies: Mask = np.zeros(rows, dtype=bool)  # the functions that are known to vary
        self.limited = False  # whether any function is less precise than its floats
        self.rough = False  # whether even the closest points show noise, so that averaging helps
        self.random = False  # whether even one point gives other values each time
        self.checked = False  # whether two close points have been compared
        self.absolute = False  # whether the noise of f has been seen to stay while f fell
        self.measured_at: Vector | None = None  # the values' sizes where `noise` was measured

    def error(self, values: Vector, floor: Vector) -> Vector:
        """The error of each of these values, given the one that their floats cause."""
        if not self.limited:
            return floor
        last_digit = 10 ** (np.floor(np.log10(np.abs(values) + 1e-300)) + 1 - self.digits)
        return np.asarray(np.maximum(np.maximum(floor, self.noise), _UNIFORM * last_digit))

    def read_digits(self, values: Matrix) -> None:
        """Notice functions whose values, at a few points that are not round, are all short."""
        values = np.where(np.abs(values) < HUGE, values, 0.0)
        self.varies |= np.ptp(values, axis=0) > 0
        mantissas = values / 10 ** np.floor(np.log10(np.abs(values) + 1e-300))
        digits = np.full(values.shape[1], np.inf)
        with np.errstate(over="ignore"):
            digits[(values.astype(np.float32) == values).all(axis=0)] = _SINGLE
        for count in range(11, 1, -1):
            short = (np.abs(np.round(mantissas, count - 1) - mantissas) < 1e-14).all(axis=0)
            digits[short] = np.minimum(digits[short], count)
        telling = self.varies & (digits > 2)
        self.digits = np.where(telling, digits, np.inf)
        self.limited |= bool(np.isfinite(self.digits).any())
