"""One run of one solver on one problem, in a worker or in the caller's own process."""

import os
import random
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from pydantic_core import to_json
from threadpoolctl import threadpool_limits

from ...solvers import Solver
from ...solvers.problem import Status
from ...solvers.runtime.restarts import run_solver
from ..planning.campaign import Campaign, Job, Settings
from ..storage.store import Finished, pack
from ..suites import get_suite
from ..suites.base import ProblemId, Testbed, finite
from ..suites.conditions import ConditionedTrial
from .recording import Recording
from .trial_adapter import TrialAdapter

_MAX_WARNINGS = 20  # of one run


def execute(
    make_solver: Callable[[], Solver],
    problem_id: ProblemId,
    settings: Settings,
    scratch: Path,
    testbed: Testbed | None = None,
    trace: bool = False,
    recording: Recording | None = None,
) -> Finished:
    """Make the run. All that is random in it depends on the seed and the problem alone.

    A `recording` is filled with the course of the run, and does not change it.
    """
    started, pid, joint = perf_counter(), os.getpid(), settings.budget_unit == "simulations"
    entropy = [settings.seed, *problem_id]
    global_seed = int(np.random.SeedSequence([*entropy, 2]).generate_state(1)[0])
    random.seed(global_seed)
    np.random.seed(global_seed)
    suite = testbed or get_suite(settings.suite)
    budget = settings.evaluations(problem_id.dimension)
    if suite.max_evals:
        budget = min(budget, suite.max_evals // 2 if joint else suite.max_evals)
    rows: list[bytes] = []

    def tracer(row: dict[str, Any]) -> None:
        rows.append(to_json(row, inf_nan_mode="null") + b"\n")

    trial = suite.open(problem_id, settings.target, [*entropy, 1], scratch)
    try:
        with warnings.catch_warnings(record=True) as caught:
            view = ConditionedTrial(trial, settings, entropy, budget)
            adapter = TrialAdapter(view, settings, budget, recording)
            problem = adapter.problem
            problem.run_state.tracer = tracer if trace else None
            solver = make_solver()
            adapter.open()
            solving = perf_counter() - adapter.seconds
            rng, limit = np.random.default_rng(entropy), settings.max_restarts
            status, reason = run_solver(solver, problem, rng, limit, adapter.restart)
            solver_seconds = perf_counter() - solving - adapter.seconds
            adapter.close()
            logs = trial.finish()
            success = trial.error <= (settings.target or suite.target)
            findings = adapter.findings(success)
    finally:
        if os.getpid() != pid:  # a child that the solver has forked must not touch the log
            os._exit(0)
        try:
            if recording:
                recording.close(trial, joint)
        finally:
            trial.close()
    if settings.target and success:  # a closing call may reach it
        status, reason = Status.TARGET, Status.TARGET.value
    adapter.release()
    messages = [*findings.pop("warnings", ()), *problem.warnings]
    messages += [f"{w.category.__name__}: {w.message}" for w in caught]
    record = {
        **problem_id._asdict(),
        "function_name": suite.names[problem_id.function],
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


def run_here(
    campaign: Campaign, maker: Callable[[], Solver], job: Job, recording: Recording | None = None
) -> Finished:
    """As a worker would, with one BLAS thread. The caller's global generators stay as they are."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    try:
        with tempfile.TemporaryDirectory(prefix="cocons-") as scratch, threadpool_limits(1):
            rest = campaign.suite.testbed, campaign.trace, recording
            return execute(maker, job.problem, campaign.settings, Path(scratch), *rest)
    except SystemExit as error:
        raise RuntimeError("the run called sys.exit(), which fails it in a campaign") from error
    except Exception as error:
        error.add_note(f"This was the run of {job.label} on {job.where()}.")
        raise
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
