"""The library baselines get the tolerances and restarts that a competent user would give them."""

import math

import numpy as np
import pytest

from cocons.solvers import Problem
from cocons.solvers.baselines.local import LocalMethod
from cocons.solvers.registry import load_solver
from cocons.solvers.runtime.restarts import run_solver

FAST = ["slsqp", "nlopt-cobyla"]


def solve(name, problem, max_restarts=0, **options):
    solver = load_solver(name)(**options)
    run_solver(solver, problem, np.random.default_rng(1), max_restarts=max_restarts)
    return problem.best


@pytest.mark.parametrize("name", [*FAST, "cobyla", "cobyqa"])
def test_it_uses_the_tolerance_of_an_equality(name):
    """x + y on the circle |x|² = 2 is −2 at best, and −√(2·2.01) on the band's outer edge."""

    def g(x):
        h = x @ x - 2
        return [h - 0.01, -h - 0.01]

    band = {"n_equalities": 1, "equality_tolerance": 0.01}
    best = solve(name, Problem(np.sum, g, [-2, -0.5], n_constraints=2, budget=600, **band))
    assert best.violation == 0 and best.f == pytest.approx(-math.sqrt(4.02), abs=1e-4)


@pytest.mark.parametrize("name", FAST)
def test_it_ends_on_the_feasible_side(name):
    for start in np.random.default_rng(0).uniform(-0.5, 0.5, (10, 3)):
        problem = Problem(
            lambda x: (x - 1) @ (x - 1), lambda x: [x @ x - 1], start, n_constraints=1, budget=3000
        )
        best = solve(name, problem)
        assert best.violation == 0 and best.f == pytest.approx((3**0.5 - 1) ** 2, abs=1e-6)


@pytest.mark.parametrize("name", FAST)
def test_restarts_reach_the_far_end_of_the_bounds(name):
    def f(x):
        return min((x[0] + 9) ** 2, (x[0] - 9) ** 2 - 1)

    problem = Problem(f, None, [-9.5], n_constraints=0, budget=10_000, lower=-10, upper=10)
    assert solve(name, problem, max_restarts=20).f == pytest.approx(-1)


@pytest.mark.parametrize("name", [*FAST, "cobyla", "cobyqa"])
def test_each_point_is_charged_once(name):
    """COBYQA moves its origin after a while, and then rounds its old points differently."""
    points = []

    def g(x):
        points.append(x.tobytes())
        return [x @ x - 5, x[0] - x[1] ** 2]

    def f(x):
        return ((x - [3.3, 1.7, -2.1]) ** 4).sum() + x[0] * x[1]

    problem = Problem(f, g, [0.3, 0.7, 0.1], n_constraints=2, budget=160)
    solve(name, problem)
    assert problem.g_evals == len(set(points)) > 20
    assert problem.g_evals <= problem.f_evals + (name == "slsqp") * 2 * problem.dimension + 1


def test_a_longer_difference_step_sees_through_rounding():
    def error(**options):
        def f(x):
            return float(f"{1 + (x - 1) @ (x - 1):.5e}")

        problem = Problem(f, None, [3.3, -2.1], n_constraints=0, budget=100)
        return solve("slsqp", problem, **options).f - 1

    assert error() > 10 and error(difference_step=1e-3) < 1e-3


def test_a_method_that_cycles_among_known_points_is_restarted():
    class Stuck(LocalMethod):
        def descend(self, start, values, constraints):
            for _ in range(10_000):
                values.f(start)
            raise AssertionError("free calls went on")

    problem = Problem(np.sum, None, [1.0], n_constraints=0, budget=5)
    run_solver(Stuck(), problem, np.random.default_rng(1))
    assert (problem.f_evals, problem.restarts) == (5, 4)
