"""One run of one solver on one problem."""

import random
import warnings
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from pydantic_core import to_json

from ...solvers import Solver
from ...solvers.problem import Status
from ...solvers.runtime.restarts import run_solver
from ..planning.campaign import Settings
from ..storage.outcomes import Finished, pack
from ..suites import get_suite
from ..suites.base import ProblemId, Testbed, finite
from ..suites.conditions import ConditionedTrial
from .trial_adapter import TrialAdapter

_MAX_WARNINGS = 20  # of one run


def execute(
    make_solver: Callable[[], Solver],
    problem_id: ProblemId,
    settings: Settings,
    scratch: Path,
    *,
    testbed: Testbed | None = None,
    trace: bool = False,
) -> Finished:
    """All that is random here depends on the seed and the problem alone."""
    started = perf_counter()
    entropy = [settings.seed, *problem_id]
    global_seed = int(np.random.SeedSequence([*entropy, 2]).generate_state(1)[0])
    random.seed(global_seed)
    np.random.seed(global_seed)
    suite = testbed or get_suite(settings.suite)
    budget = settings.evaluations(problem_id.dimension)
    budget = min(budget, suite.max_evals or budget)
    rows: list[bytes] = []

    def tracer(row: dict[str, Any]) -> None:
        rows.append(to_json(row, inf_nan_mode="null") + b"\n")

    trial = suite.open(problem_id, settings.target, [*entropy, 1], scratch)
    try:
        with warnings.catch_warnings(record=True) as caught:
            view = ConditionedTrial(trial, settings, entropy, budget)
            adapter = TrialAdapter(trial, view, settings, budget, tracer if trace else None)
            problem = adapter.problem
            solver = make_solver()
            adapter.open()
            solving = perf_counter() - adapter.seconds
            status, reason = run_solver(
                solver,
                problem,
                np.random.default_rng(entropy),
                max_restarts=settings.max_restarts,
                on_restart=adapter.restart,
            )
            solver_seconds = perf_counter() - solving - adapter.seconds
            adapter.close()
            logs = trial.finish()
            success = trial.error <= (settings.target or suite.target)
            findings = adapter.findings(success)
    finally:
        trial.close()
    if settings.target and success:  # a closing call may reach it
        status, reason = Status.TARGET, Status.TARGET.value
    del adapter.problem  # a cycle, which would keep megabytes of remembered points alive
    messages = [
        *findings.pop("warnings", ()),
        *problem.warnings,
        *(f"{w.category.__name__}: {w.message}" for w in caught),
    ]
    record = {
        "function": problem_id.function,
        "function_name": suite.names[problem_id.function],
        "dimension": problem_id.dimension,
        "instance": problem_id.instance,
        "n_constraints": trial.n_constraints,
        "f_evals": trial.f_evals,
        "g_evals": trial.g_evals,
        "seconds": round(perf_counter() - started, 6),
        "solver_seconds": round(max(solver_seconds, 0.0), 6),
        "restarts": problem.restarts,
        "status": status.name.lower(),
        "reason": reason,
        "success": success,
        "error": finite(trial.error),
        "f_opt": trial.f_opt,
        **findings,
        "warnings": list(dict.fromkeys(map(str, messages)))[:_MAX_WARNINGS],
    }
    return Finished.of(record, logs, pack(b"".join(rows)) if trace else None)
