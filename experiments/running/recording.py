"""The course of a run: in brief for its record, and in full for a caller in the same process."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...preprocess.arrays import Vector
from ...solvers.runtime.state import RunState
from ...solvers.runtime.values import HUGE, Point
from ..suites.base import Trial

_MAX_REASONS = 20  # a solver may put a number into each
_MAX_REASON_LENGTH = 200
_EXACT_FALLS = 50  # of the violation are all kept
_NOTABLE_FALL = 0.9  # and after those, only the ones by this factor


@dataclass
class Recording:
    """Filled in by `execute`, even if the run fails. Nothing in it is charged to the solver.

    Attributes:
        endings: Why each call of `solve` ended.
        restarts: The evaluations that were spent at each restart.
        history: Arrays with a row for each point, in the order of the calls. A g-call and an
            f-call that follow each other at one point share a row. `x`, `f`, `violation` and
            `error` are true values, or NaN where a user's function would have to be called for
            them. `best_error` is the least error that counts so far. `f_evals`, `g_evals` and
            `evaluations`, which is in the budget's unit, are the counts after the point.
    """

    endings: list[str] = field(default_factory=list)
    restarts: list[int] = field(default_factory=list)
    history: dict[str, NDArray[Any]] = field(default_factory=dict)
    _rows: list[tuple[Vector, int, int, float]] = field(default_factory=list, repr=False)

    def note(self, x: Vector, trial: Trial) -> None:
        """Add the call that the trial has just answered."""
        rows, (f_evals, g_evals) = self._rows, trial.counts()
        if rows and (rows[-1][0] == x).all():
            f_before, g_before = rows[-2][1:3] if len(rows) > 1 else (0, 0)
            if f_evals - f_before <= 1 and g_evals - g_before <= 1:
                rows.pop()
        rows.append((x.copy(), f_evals, g_evals, trial.error))

    def close(self, trial: Trial, joint: bool) -> None:
        """Make the history, while the trial can still judge points."""
        x = np.array([row[0] for row in self._rows]).reshape(-1, len(trial.x0))
        f_evals, g_evals, logged = np.array([row[1:] for row in self._rows]).reshape(-1, 3).T
        f, violation, error = np.array([trial.judge(point) for point in x]).reshape(-1, 3).T
        if not trial.logs_g:  # every f-call counts, though the log may show it late
            logged = np.fmin(logged, np.where(np.diff(f_evals, prepend=0) > 0, error, np.inf))
        known = (f < np.inf) & (violation < np.inf) & (trial.f_opt is not None)
        self.history = {
            "x": x,
            "f": np.where(f < np.inf, f, np.nan),
            "violation": np.where(violation < np.inf, violation, np.nan),
            "error": np.where(known, error, np.nan),
            "best_error": np.minimum.accumulate(logged),
            "f_evals": f_evals.astype(int),
            "g_evals": g_evals.astype(int),
            "evaluations": (f_evals if joint else f_evals + g_evals).astype(int),
        }
        self._rows = []


class ViolationLog:
    """Follows a run's least violation, up to the first feasible point whose f is known.

    Each of the `rows` has the f-calls, the g-calls, the simulations, the violation and f.
    """

    def __init__(self, state: RunState, trial: Trial) -> None:
        self.rows: list[list[Any]] = []
        self._state, self._trial, self._x = state, trial, b""
        state.on_contender = self._note

    def _note(self, point: Point) -> None:
        rows, state, (x, f, _, violation) = self.rows, self._state, point
        if (violation or f < HUGE) and (not rows or violation < rows[-1][3]):
            if len(rows) > _EXACT_FALLS and rows[-1][3] > _NOTABLE_FALL * rows[-2][3]:
                rows.pop()
            simulations = state.f_evals if state.joint else self._trial.simulations
            rows.append([state.f_evals, state.g_evals, simulations, violation + 0.0, None])
            self._x = x.tobytes()
        if abs(f) < HUGE and x.tobytes() == self._x:
            rows[-1][4] = f
        if rows and not rows[-1][3]:
            state.on_contender = None
        # A point of greater violation matters only while the best one is feasible, but has no f.
        state.contender_excess = np.inf if state.best and not state.best.violation else 0.0


def count_endings(endings: Iterable[str]) -> dict[str, int]:
    counts = Counter(" ".join(reason.split())[:_MAX_REASON_LENGTH] for reason in endings)
    named = dict(counts.most_common(_MAX_REASONS))
    if others := counts.total() - sum(named.values()):
        named["other reasons"] = others
    return named
