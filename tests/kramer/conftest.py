import numpy as np
import pytest

from cocons.solvers import Problem
from cocons.solvers.registry import BUILT_IN, load_solver
from cocons.solvers.runtime.restarts import run_solver

NAMES = [name for name, place in BUILT_IN.items() if place.startswith("kramer:")]


@pytest.fixture(params=NAMES)
def name(request):
    return request.param


@pytest.fixture
def solve():
    """Run a solver, by default once. The problem gets the `reason` and the list of its `calls`."""

    def run(name, f, g, x0, budget, *, seed=1, restarts=0, options=None, **keywords):
        calls = []

        def logged(kind, function):
            return lambda x: calls.append((kind, *x.tolist())) or function(x)

        problem = Problem(
            logged("f", f),
            g and logged("g", g),
            x0,
            n_constraints=len(g(np.array(x0, dtype=float))) if g else 0,
            budget=budget,
            **keywords,
        )
        solver, rng = load_solver(name)(**options or {}), np.random.default_rng(seed)
        _, problem.reason = run_solver(solver, problem, rng, max_restarts=restarts)
        problem.calls = calls
        return problem

    return run


@pytest.fixture
def tr2(solve):
    """One run on the tangent problem, with f shifted so that the optimum is 0."""

    def run(name, budget=50_000, seed=1, **options):
        f, g = lambda x: x @ x - 2, lambda x: [2 - x[0] - x[1]]
        return solve(name, f, g, [50, 50], budget, seed=seed, options=options)

    return run


@pytest.fixture
def schwefel(solve):
    """One run on problem 2.40, with f shifted so that the optimum is 0."""
    costs = np.arange(10.0, 15.0)

    def run(name, budget, seed=1, **options):
        f, g = lambda x: 5000 - sum(x.tolist()), lambda x: [costs @ x - 50_000]
        return solve(name, f, g, [250] * 5, budget, seed=seed, options=options, lower=0)

    return run
