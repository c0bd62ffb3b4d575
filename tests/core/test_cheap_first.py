"""`keep_feasible` on nonlinear constraints."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from cocons.solvers import Search, Solver, minimize
from cocons.solvers.registry import BUILT_IN

AIM = np.array([3, -1, 2, 0.5])
NEAREST = (np.linalg.norm(AIM) - 1) ** 2


def kept(fun, low=-np.inf, high=1.0):
    return NonlinearConstraint(fun, low, high, keep_feasible=True)


BALL = kept(lambda x: x @ x)


def solve(holds=lambda x: x @ x <= 1, x0=(2, 2, -2, 2), more=None, **changes):
    calls = []

    def simulate(x):
        assert holds(x)
        calls.append(x)
        f = (x - AIM) @ (x - AIM)
        return (f, more(x)) if more else f

    arguments = {"constraints": BALL, "bounds": (-2, 2), "returns": "f", "max_evals": 200}
    result = minimize(simulate, x0, seed=1, **arguments | changes)
    assert result.success and result.nfev == len(calls)
    return result


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", sorted(set(BUILT_IN) - {"nomad", "sacobra"}))
def test_no_solver_simulates_outside(name):
    disc = kept(lambda x: x[:2] @ x[:2])
    bounds = [(-1, 1), (-1, 1), (0, 0), (0, 0)]
    assert solve(method=name, constraints=disc, bounds=bounds, max_evals=20).nfev <= 20


@pytest.mark.parametrize("method", ["sqp-cma", "slsqp"])
@pytest.mark.parametrize("returns", ["f", None])
def test_differences_see_no_kink(method, returns):
    result = solve(method=method, returns=returns, max_evals=200 if returns else 400)
    assert result.fun == pytest.approx(NEAREST, rel=1e-6)


def test_with_constraints_of_the_simulator_and_a_linear_one():
    """With x₀ = x₂ = 1/2, the rest lies on a circle of radius √(1/2)."""
    result = solve(
        lambda x: x @ x <= 1 and x[2] <= 0.5,
        more=lambda x: [x[0] - 0.5],
        returns="f,g",
        constraints=[BALL, LinearConstraint([0, 0, 1, 0], ub=0.5, keep_feasible=True)],
    )
    assert result.fun == pytest.approx(2.5**2 + 1.5**2 + (1.25**0.5 - 0.5**0.5) ** 2, rel=1e-5)


def test_an_equality():
    result = solve(lambda x: abs(x @ x - 1) <= 1e-8, constraints=kept(lambda x: x @ x, 1, 1))
    assert result.fun == pytest.approx(NEAREST, rel=1e-5)


def test_whole_numbers_and_a_constraint_that_fails_outside():
    inner = kept(lambda x: x @ x if x @ x < 9 else None, high=5)
    result = solve(lambda x: x @ x <= 5, constraints=inner, integrality=True, max_evals=60)
    assert result.x.tolist() == [2, 0, 1, 0]


def test_a_g_call_runs_no_simulation_and_sees_the_point_that_was_asked():
    seen = []

    class Asks(Solver):
        def solve(self, problem, rng):
            seen.extend(problem.evaluate_feasible(np.diag([2, 0.5, 1.5, -2])))
            problem.converged = True

    assert solve(x0=np.zeros(4), method=Asks).nfev == 2
    assert seen[0].tolist() == [np.inf, 15.5, np.inf, np.inf]
    assert seen[1].ravel().tolist() == [3, -0.75, 1.25, 3]


def test_an_empty_region_is_refused_before_any_simulation():
    with pytest.raises(ValueError, match="no point was found"):
        minimize(pytest.fail, [1], constraints=kept(lambda x: x @ x + 2), returns="f")


def test_ask_and_tell():
    with Search([2, 2, 2, 2], constraints=BALL, bounds=(-2, 2), max_evals=40, seed=1) as search:
        while len(points := search.ask()):
            assert all(x @ x <= 1 for x in points)
            search.tell(points, ((points - AIM) ** 2).sum(axis=1))
        assert search.result.nfev == 40
