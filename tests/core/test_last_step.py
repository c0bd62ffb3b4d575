"""A solver that converges just outside its constraints still gives the optimum, feasibly."""

import json

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from cocons.solvers import Solver, minimize

NEAREST = np.ones(3) / 3**0.5


class FromOutside(Solver):
    """Approaches `end` from (1, 1, 1), and calls f before g."""

    end: tuple[float, ...] = tuple(NEAREST * (1 + 1e-11))
    stays: bool = False

    def solve(self, problem, rng):
        for k in range(10**6 if self.stays else 20):
            x = self.end + (1 - np.array(self.end)) * 0.1**k * (k < 12)
            x = x + np.array([1, -1, 0]) * 1e-14 * (k % 1000)
            problem.f(x)
            problem.g(x)
        problem.converged = True


@pytest.mark.parametrize("form", ["apart", "joint"])
@pytest.mark.parametrize("x0", [[0.1, -0.4, 0.2], [1, 0, 0], [2, 2, -2]])
def test_the_answer_lies_beside_the_end(disc, form, x0):
    """The starts are inside, on the boundary, and outside."""
    result = minimize(**getattr(disc, form)(x0=x0, method=FromOutside))
    assert result.success and result.x @ result.x <= 1
    assert result.fun == pytest.approx(disc.optimum, rel=1e-6)
    assert len(disc.calls) <= 2 + 40 + 10
    assert len(disc.calls) == result.nfev + result.ngev * (form == "apart")


def test_slsqp_finds_the_nearest_point_of_a_ball(disc):
    for x0 in np.random.default_rng(0).uniform(-0.5, 0.5, (8, 3)):
        result = minimize(**disc.apart(x0=x0, method="slsqp", max_evals=400))
        assert result.x @ result.x <= 1 and result.fun < disc.optimum + 1e-6


def test_a_solver_that_never_ends_is_helped_too(disc):
    result = minimize(**disc.apart(method=FromOutside(stays=True), max_evals=400))
    assert result.fun == pytest.approx(disc.optimum, rel=1e-6)
    assert len(disc.calls) <= 400


@pytest.mark.parametrize(
    "limits",
    [
        {"bounds": (-2, 0.5)},
        {"constraints": LinearConstraint(np.ones(3), ub=1.5)},
        {"constraints": NonlinearConstraint(lambda x: x @ x, 0.75, 0.75)},
    ],
)
def test_bounds_linear_constraints_and_equalities(disc, limits):
    solver = FromOutside(end=(0.5 + 2e-8,) * 3)
    result = minimize(disc.f, [0, 0.5, 0], method=solver, **limits)
    assert result.success and result.fun == pytest.approx(0.75, rel=1e-6)


def test_it_is_no_success_if_nothing_beside_the_end_is_feasible(disc):
    def g(x):
        return min(x @ x - 0.25, (x - NEAREST) @ (x - NEAREST) + 1e-12)

    result = minimize(
        disc.f, np.zeros(3), constraints=NonlinearConstraint(g, -np.inf, 0), method=FromOutside
    )
    assert not result.success and result.maxcv == 0
    assert "No feasible point was found beside" in result.message
    assert "f = 0.53" in result.message


def test_nor_is_it_one_if_the_budget_ends_first(disc):
    result = minimize(**disc.apart(method=FromOutside, max_evals=36))
    assert (
        not result.success and "f = 0.5358" in result.message and "not be optimal" in result.message
    )


def test_a_wild_start_makes_no_violation_seem_small():
    class Jumps(Solver):
        def solve(self, problem, rng):
            problem.evaluate([[0, 0, 0], [1, 1, 1]])
            problem.converged = True

    volume = {"type": "ineq", "fun": lambda x: x.prod() - 1}
    result = minimize(np.sum, [1e3] * 3, constraints=volume, bounds=(0, 1e3), method=Jumps)
    assert (result.success, result.fun, result.ngev) == (True, 3, 3)


def test_a_journal_replays_the_step_and_one_without_it_still_resumes(disc, fields, tmp_path):
    class Twice(FromOutside):
        def solve(self, problem, rng):
            super().solve(problem, rng)
            problem.evaluate([problem.x0 / 2])
            problem.converged = problem.restarts == 1

    path = tmp_path / "journal"
    arguments = disc.apart(method=Twice, journal=path)
    first = minimize(**arguments)
    disc.calls.clear()
    assert fields(minimize(**arguments)) == fields(first) and not disc.calls

    lines = path.read_text().splitlines(keepends=True)
    kept = [line for line in lines if json.loads(line).get("x") != first.x.tolist()]
    assert len(lines) - len(kept) == 2
    path.write_text("".join(kept))
    assert minimize(**arguments).fun == pytest.approx(disc.optimum, rel=1e-6)
    assert len(disc.calls) == 2
