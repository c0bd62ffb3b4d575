"""What passes between a run and its solver: finite values, points, and the signals that end it."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from ...preprocess.arrays import Vector

HUGE = 1e50  # values are clipped to ±HUGE and NaN becomes +HUGE, so that their squares stay finite

NOT_FINITE = "the solver proposed a point that is not finite"


class Status(Enum):
    """Why a solver was stopped."""

    BUDGET = "the budget is spent"
    TARGET = "the last target is reached"
    STALLED = "the best point has stopped improving"
    FINISHED = "the solver has finished"
    CALLBACK = "the callback asked to stop"
    UNBOUNDED = "the objective seems unbounded below"
    TIME = "the time is up"
    INTERRUPTED = "the search has not run to its end"
    STRAYED = "the solver asks for other points than its journal holds"


class StopRun(BaseException):
    """Raised by `f` and `g` when the run is over. It passes through `except Exception`."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class Diverged(BaseException):
    """Ends one `solve`, for a point that is not finite or a run that leads nowhere new."""

    def __init__(self, reason: str = NOT_FINITE) -> None:
        super().__init__(reason)
        self.reason = reason


class Point(NamedTuple):
    """An evaluated point. `f` is infinite where only the constraints were evaluated."""

    x: Vector
    f: float
    g: Vector
    violation: float  # the largest excess over a constraint or a bound, which is 0 if feasible


def tame(g: Vector) -> tuple[Vector, float]:
    """One or more constraint values as a solver gets them, and the largest excess among them."""
    top = g.item(g.argmax())  # NaN if there is one, and faster than max
    if not (top <= HUGE and g.item(g.argmin()) >= -HUGE):
        g = np.clip(np.nan_to_num(g, nan=HUGE), -HUGE, HUGE)
        top = float(g.max())
    return g, top if top >= 0 else 0.0
