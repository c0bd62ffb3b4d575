"""One run of one solver on one problem."""

import math
import random
import warnings
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from pydantic_core import to_json

from ...preprocess.arrays import Vector
from ...solvers import Problem, Solver
from ...solvers.driver import run_solver
from ...solvers.problem import Status, settle
from ..planning.campaign import Settings
from ..storage.outcomes import Finished, pack
from ..suites import get_suite
from ..suites.base import ProblemId, Trial

_MAX_WARNINGS = 20  # of one run


def execute(
    make_solver: Callable[[], Solver],
    problem_id: ProblemId,
    settings: Settings,
    scratch: Path,
    *,
    trace: bool = False,
) -> Finished:
    """All that is random here depends on the seed and the problem alone."""
    started = perf_counter()
    entropy = [settings.seed, *problem_id]
    global_seed = int(np.random.SeedSequence([*entropy, 2]).generate_state(1)[0])
    random.seed(global_seed)
    np.random.seed(global_seed)
    suite = get_suite(settings.suite)
    rows: list[bytes] = []

    def tracer(row: dict[str, Any]) -> None:
        rows.append(to_json(row, inf_nan_mode="null") + b"\n")

    trial = suite.open(problem_id, settings.target, np.random.default_rng([*entropy, 1]), scratch)
    try:
        referee = _Referee(trial, settings, tracer if trace else None)
        problem = referee.problem
        with warnings.catch_warnings(record=True) as caught:
            solver = make_solver()
            solving = perf_counter()
            status, reason = run_solver(
                solver,
                problem,
                np.random.default_rng(entropy),
                max_restarts=settings.max_restarts,
                on_restart=trial.restart,
            )
            solver_seconds = perf_counter() - solving - referee.seconds
            settle(problem)
        logs = trial.finish()
    finally:
        trial.close()
    if settings.target and trial.error <= settings.target:  # the closing f-call may reach it
        status, reason = Status.TARGET, Status.TARGET.value
    best_f, best_violation = referee.best()
    del referee.problem  # a cycle, which would keep megabytes of remembered points alive
    messages = [*problem.warnings, *(f"{w.category.__name__}: {w.message}" for w in caught)]
    record = {
        "function": problem_id.function,
        "function_name": suite.names[problem_id.function],
        "dimension": problem_id.dimension,
        "instance": problem_id.instance,
        "n_constraints": trial.n_constraints,
        "f_evals": problem.f_evals,
        "g_evals": problem.g_evals,
        "seconds": round(perf_counter() - started, 6),
        "solver_seconds": round(max(solver_seconds, 0.0), 6),
        "restarts": problem.restarts,
        "status": status.name.lower(),
        "reason": reason,
        "success": trial.error <= (settings.target or suite.target),
        "error": _finite(trial.error),
        "best_f": _finite(best_f),
        "best_violation": _finite(best_violation),
        "f_opt": trial.f_opt,
        "warnings": list(dict.fromkeys(map(str, messages)))[:_MAX_WARNINGS],
    }
    return Finished.of(record, logs, pack(b"".join(rows)) if trace else None)


class _Referee:
    """Stands between the solver's `Problem` and the trial: it times the calls and ends the run."""

    def __init__(
        self, trial: Trial, settings: Settings, tracer: Callable[[dict[str, Any]], None] | None
    ) -> None:
        self.seconds = 0.0
        self._trial, self._restricted = trial, settings.restricted
        self._target, self._patience = settings.target or -math.inf, settings.patience
        self._record_f, self._record_at = math.inf, 0
        self.problem = Problem(
            self._f,
            self._g,
            trial.x0,
            n_constraints=trial.n_constraints,
            budget=settings.evaluations(len(trial.x0)),
            lower=trial.lower,
            upper=trial.upper,
            linear=None if settings.restricted else trial.linear,
            watch=self._watch,
            tracer=tracer,
        )

    def best(self) -> tuple[float, float]:
        """The f and the violation of the best point."""
        if self._trial.best_f < math.inf:
            return self._trial.best_f, 0.0
        best = self.problem.best
        return (best.f, best.violation) if best else (math.inf, math.inf)

    def _f(self, x: Vector) -> float:
        start = perf_counter()
        value = self._trial.f(x)
        self.seconds += perf_counter() - start
        return value

    def _g(self, x: Vector) -> Vector:
        start = perf_counter()
        values = self._trial.g(x)
        if self._restricted:
            values = np.maximum(values, 0.0)
        self.seconds += perf_counter() - start
        return values

    def _watch(self, x: Vector, value: float) -> Status | None:
        if self._trial.error <= self._target:
            return Status.TARGET
        return Status.STALLED if self._patience and self._has_stalled(self._patience) else None

    def _has_stalled(self, patience: int) -> bool:
        """Patience starts to run at the first feasible point."""
        f, violation = self.best()
        if violation == 0 and f < self._record_f:
            self._record_f, self._record_at = f, self.problem.f_evals
        return self._record_f < math.inf and self.problem.f_evals - self._record_at >= patience


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
