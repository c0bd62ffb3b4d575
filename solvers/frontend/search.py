"""`Search`: ask and tell, for those who own the loop."""

import math
import os
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ..model.formulation import Formulation
from ..model.scipy_format import read_values
from ..model.simulator import EvaluationJob, Values
from ..problem import Matrix, Status, StopRun, Vector
from ..solver import Solver, abridged
from .run import Controls, SearchRun
from .workers import Receiver

# Relative. A spreadsheet keeps 15 digits, and a fast parser of CSV loses a few more.
_SAME_POINT = 1e-12


class Search:
    """The points of `minimize` with `returns`, for a caller who has them simulated.

    >>> search = Search([3, 3], n_constraints=1, max_evals=200, seed=1)
    >>> while len(points := search.ask()):
    ...     search.tell(points, (points**2).sum(axis=1), 2 - points.sum(axis=1))
    >>> search.result.x.round(4).tolist()
    [1.0, 1.0]

    Args:
        x0: The start, which may be infeasible. It is clipped to the bounds.
        n_constraints: How many values g ≤ 0 a simulation gives.
        n_equalities: How many values h = 0 it gives.
        constraints: Further ones in SciPy's forms, which the search evaluates itself.
        bounds: A `Bounds`, or a (low, high) pair for all variables or for each.
        method: A name that `cocons solvers` lists, or a `Solver` class or object.
        max_evals: The most simulations.
        seed: Makes the points repeatable.
        callback: As for `minimize`. It may read `result`, but may neither ask nor tell.
        options: The solver's options.
        equality_tolerance: An equality holds when it is off by at most this.
        journal: A file that gets every result. The same search goes on from what it holds.
        integrality: Which variables are whole numbers.
        tol: Gains in f below tol·max(|f|, 1) are not worth going on for.
        max_time: The seconds after which no new points are asked for.
        disp: Show a progress line on standard error.
    """

    def __init__(
        self,
        x0: ArrayLike,
        *,
        n_constraints: int = 0,
        n_equalities: int = 0,
        constraints: Any = (),
        bounds: Any = None,
        method: str | Solver | type[Solver] = "sqp-cma",
        max_evals: float | None = None,
        seed: int | np.random.Generator | None = None,
        callback: Callable[..., Any] | None = None,
        options: Mapping[str, Any] | None = None,
        equality_tolerance: float = 1e-8,
        journal: str | os.PathLike[str] | None = None,
        integrality: ArrayLike | None = None,
        tol: float | None = None,
        max_time: float | None = None,
        disp: bool = False,
    ) -> None:
        m, p = _count("n_constraints", n_constraints), _count("n_equalities", n_equalities)
        self._sizes = {"f": 1, "g": m, "h": p}
        returned = [name for name in "gh" if self._sizes[name]]
        terms = ",".join(["f", *returned]), constraints, bounds, integrality, equality_tolerance
        formulation = Formulation(_not_called, x0, (), *terms)
        self._dimension, self._simulator = len(formulation.x0), formulation.simulator
        self._backend = AskTellBackend()
        given = Controls(method, options, max_evals, max_time, tol, seed, callback, journal, disp)
        self._run = SearchRun(formulation, self._backend, given)
        for name in returned:
            i, sizes = self._simulator.names.index(name), self._run.store.evaluator.sizes
            if sizes[i] not in (None, self._sizes[name]):
                raise ValueError(
                    f"the journal {journal} belongs to another problem, with {sizes[i]} values of "
                    f"{name}: repeat the call that wrote it, or give another path"
                )
            sizes[i] = self._sizes[name]
        # The solver's thread must not refer to this object, or it would never be collected.
        self._close = weakref.finalize(self, self._backend.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @property
    def result(self) -> OptimizeResult:
        """As from `minimize`. Before the end, it is the best of what was told, with status 5."""
        if self._backend.is_solving:  # a callback, whose caller holds the lock
            return self._run.so_far()
        with self._backend.lock:
            if not self._backend.error:
                self._advance()
            return self._backend.result or self._run.so_far()

    def ask(self) -> Matrix:
        """The points whose results are awaited, as rows. There are none once the search is over.

        Until all are told, it gives the remaining ones again.
        """
        with self._lock():
            self._advance()
            return np.array([job.x for job in self._backend.jobs]).reshape(-1, self._dimension)

    def tell(self, points: ArrayLike, f: Any, g: Any = None, h: Any = None) -> None:
        """Give the results of some or all asked points, in any order, or of a single one.

        None, NaN or a masked number, in place of a value of f or of a row of g or h, marks a failed
        simulation.

        Args:
            points: Rows from `ask`, or one of them. They may have been rounded to 15 digits.
            f: The objective at each point.
            g: A row of `n_constraints` values for each point.
            h: A row of `n_equalities` values for each point.

        Raises:
            ValueError: For a point that is not awaited, or values of the wrong form. Nothing of
                such a call is kept.
        """
        with self._lock():
            self._advance()
            jobs = self._match(points)
            told_of = {"f": f, "g": g, "h": h}
            table = {key: _table(key, told_of[key], len(jobs), self._sizes[key]) for key in "fgh"}
            for name in "gh":
                if told_of[name] is None and self._sizes[name] and np.isfinite(table["f"]).any():
                    raise ValueError(f"{name} is missing: give {self._sizes[name]} for each point")
            columns = [table[name] for name in ("f", *self._simulator.returned)]
            told = [self._values(job, row) for job, *row in zip(jobs, *columns, strict=True)]
            for job, values in zip(jobs, told, strict=True):
                self._backend.settle(job, values)

    def close(self) -> None:
        """End the search now. `result` stays. A search that is dropped closes by itself."""
        self._close()

    def _lock(self) -> AbstractContextManager[object]:
        if self._backend.is_solving:
            why = "ask or tell was called from the search's own callback"
            raise RuntimeError(f"{why}: call them from your loop")
        return self._backend.lock

    def _advance(self) -> None:
        """Let the solver go on until it needs results or is done."""
        self._backend.advance(self._run)
        while self._backend.warnings:
            warnings.warn(self._backend.warnings.pop(0), stacklevel=3)

    def _match(self, points: ArrayLike) -> list[EvaluationJob]:
        try:
            rows = np.array(points, dtype=float) + 0.0
        except (TypeError, ValueError):
            raise ValueError(f"points is {abridged(points)}: give rows from ask()") from None
        if rows.size and (rows.ndim > 2 or rows.shape[-1:] != (self._dimension,)):
            raise ValueError(f"points has shape {rows.shape}: give one or more rows from ask()")
        awaited: dict[bytes, list[EvaluationJob]] = {}
        for job in self._backend.jobs:
            awaited.setdefault((job.x + 0.0).tobytes(), []).append(job)
        rows = rows.reshape(-1, self._dimension)
        exact = [same.pop() if (same := awaited.get(x.tobytes())) else None for x in rows]
        rest = [job for same in awaited.values() for job in same]
        return [job or _pop_nearest(rest, x) for job, x in zip(exact, rows, strict=True)]

    def _values(self, job: EvaluationJob, row: list[Any]) -> Values:
        values = self._simulator.complete(job.x, row if self._simulator.returned else row[0])
        self._run.store.evaluator.check_sizes(values)
        return values


class AskTellBackend:
    """Where the solver's thread leaves its jobs. It runs only while the caller waits for it."""

    def __init__(self) -> None:
        self.lock = threading.RLock()  # held by a caller, so that several threads may ask and tell
        self.jobs: list[EvaluationJob] = []
        self.warnings: list[str] = []
        self.result: OptimizeResult | None = None
        self.error: BaseException | None = None
        self._turn = threading.Condition()
        self._thread: threading.Thread | None = None
        self._working = self._closed = False
        self._receive: Receiver | None = None

    @property
    def is_solving(self) -> bool:
        return self._thread is threading.current_thread()

    def advance(self, run: SearchRun) -> None:
        with self._turn:
            if not (self.jobs or self.result or self.error or self._closed):
                self._working = True
                self._turn.notify_all()
                if not self._thread:
                    self._thread = threading.Thread(target=self._solve, args=(run,), daemon=True)
                    self._thread.start()
            self._turn.wait_for(lambda: not self._working)
        if self.error:
            raise self.error

    def settle(self, job: EvaluationJob, values: Values) -> None:
        assert self._receive
        self._receive(job, values)
        del self.jobs[next(i for i, other in enumerate(self.jobs) if other is job)]

    def run(self, jobs: Iterator[EvaluationJob], receive: Receiver, deadline: float | None) -> None:
        with self._turn:
            if not self._closed and (listed := list(jobs)):
                self.jobs, self._receive, self._working = listed, receive, False
                self._turn.notify_all()
                self._turn.wait_for(lambda: self._working)
            if self._closed:
                raise StopRun(Status.INTERRUPTED)

    def close(self) -> None:
        with self._turn:
            self._closed, self.jobs = True, []
            self._working = bool(self._thread and not (self.result or self.error))
            self._turn.notify_all()
        if self._thread and not self.is_solving:
            self._thread.join()

    def _solve(self, run: SearchRun) -> None:
        try:
            self.result = run.execute(self.warnings.append)
        except BaseException as error:
            self.error = error
        with self._turn:
            self._working = False
            self._turn.notify_all()


def _pop_nearest(jobs: list[EvaluationJob], x: Vector) -> EvaluationJob:
    points = np.array([job.x for job in jobs]).reshape(-1, len(x))
    errors = (np.abs(points - x) / np.maximum(np.abs(points) + np.abs(x), 1e-300)).max(axis=1)
    if not errors.min(initial=math.inf) <= _SAME_POINT:
        fix = "tell each row from ask() once, with all its digits or at least 15"
        raise ValueError(f"the point {abridged(x.tolist())} is not awaited: {fix}")
    return jobs.pop(int(errors.argmin()))


def _not_called(x: object) -> None:
    raise AssertionError("a search simulates nothing itself")


def _count(name: str, value: object) -> int:
    if not isinstance(value, Integral) or int(value) < 0:
        raise ValueError(f"{name} is {abridged(value)}: give a whole number from 0 up")
    return int(value)


def _table(name: str, given: Any, count: int, size: int) -> Matrix:
    """What was told of f, g or h, as a row for each point. A failure is a row of NaN."""
    table = np.full((count, size), np.nan)
    if given is None:
        return table
    rows = list(given if isinstance(given, list | tuple) else np.atleast_1d(given))
    if count == 1 and len(rows) != 1:
        rows = [rows]  # the row of a single point
    if len(rows) != count and (size or rows):
        raise ValueError(f"{name} has length {len(rows)}: give {size} for each of {count} points")
    for i, row in enumerate(rows):
        values = read_values(row, f"a value of {name}")
        if len(values) == size:
            table[i] = values
        elif len(values) != 1 or not math.isnan(values[0]):
            option = {"g": "n_constraints", "h": "n_equalities"}.get(name)
            reason = f", as {option} says" if option else ""
            raise ValueError(f"{name} has {len(values)} values for a point: give {size}{reason}")
    return table
