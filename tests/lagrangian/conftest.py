import numpy as np
import pytest

from cocons.experiments.suites import get_suite
from cocons.solvers.problem import Problem, Status
from cocons.solvers.runtime.restarts import run_solver


@pytest.fixture
def solve_classic():
    """Runs a solver once on a classic problem, and returns the status and the problem."""

    def solve(solver, name, *, dimension=None, restricted=False, budget=20000, tracer=None):
        case = get_suite("classic").measured(name, dimension)

        def watch(x, f):
            best = problem.best
            solved = best and best.violation == 0 and abs(best.f / case.f_opt - 1) <= 1e-8
            return Status.TARGET if solved else None

        problem = Problem(
            case.f,
            (lambda x: np.maximum(case.g(x), 0)) if restricted else case.g,
            case.start(np.random.default_rng(1)),
            n_constraints=case.n_constraints,
            budget=budget,
            lower=case.lower,
            upper=case.upper,
            watch=watch,
            tracer=tracer,
        )
        return run_solver(solver, problem, np.random.default_rng(1), max_restarts=0)[0], problem

    return solve
