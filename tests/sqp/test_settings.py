"""sqp-cma where constraints hide their values, and where f fails outside them."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from cocons.solvers import Problem, minimize
from cocons.solvers.sqp.space import SearchSpace

pytestmark = pytest.mark.filterwarnings("error")

SHOWN = {
    "plain": lambda g: g,
    "restricted": lambda g: np.maximum(g, 0.0),
    "yes-or-no": lambda g: 1.0 * (g > 0),
    "signs": lambda g: np.where(g > 0, 1.0, -1.0),
    "mixed": lambda g: np.array([max(g[0], 0.0), g[1] > 0, g[2]]),
}
STAR = np.array([0.6, 0.8, -0.5, 0.3])


def g(x):
    """A cylinder and a plane that meet at STAR, and a plane that stays away from it."""
    return np.array([x[0] ** 2 + x[1] ** 2 - 1, x[1] - x[2] - 1.3, x[3] - 2])


def f(x):
    """Convex, with the multipliers 1 and 2 at STAR. So the optimum is 0, by the KKT conditions."""
    step = x - STAR
    return step @ step + step.sum() ** 2 - step @ [1.2, 1.6 + 2, -2, 0]


def solve(fun, constraint, budget, x0=(0.1, -0.2, 0.4, 1.0), least=0.0, more=(), **arguments):
    """The result of a search that ends as soon as it is within 1e-7 of the optimum."""

    slack = arguments.get("equality_tolerance", 0.0)

    def solved(intermediate_result):
        return bool(intermediate_result.maxcv <= slack and intermediate_result.fun < least + 1e-7)

    constraints = [NonlinearConstraint(constraint, -np.inf, 0), *more]
    arguments = {"bounds": (-3, 3), "max_evals": budget, "seed": 1, **arguments}
    result = minimize(fun, x0, constraints=constraints, callback=solved, **arguments)
    assert result.maxcv <= slack and result.fun == pytest.approx(least, abs=1e-6)
    return result


@pytest.mark.parametrize(
    ("kind", "budget"), [("restricted", 800), ("yes-or-no", 4000), ("signs", 4000), ("mixed", 3000)]
)
@pytest.mark.parametrize("fails_outside", [False, True])
def test_hidden_constraints_are_solved_as_exactly_as_plain_ones(kind, budget, fails_outside):
    def fun(x):
        return np.nan if fails_outside and g(x).max() > 0 else f(x)

    solve(fun, lambda x: SHOWN[kind](g(x)), budget)


@pytest.mark.parametrize("failure", [np.nan, np.inf, None])
@pytest.mark.parametrize("x0", [(0.1, -0.2, 0.4, 1.0), (2.5, 2.0, -2.0, 2.5)])
def test_f_is_seldom_called_where_it_fails(failure, x0):
    outside = []

    def fun(x):
        outside.append(g(x).max() > 0)
        return failure if outside[-1] else f(x)

    solve(fun, g, 600, x0)
    assert 0 < sum(outside) < len(outside) / 4


@pytest.mark.parametrize("kind", ["restricted", "yes-or-no"])
def test_a_boundary_is_measured_within_the_bounds(kind):
    """The optimum has x₀ at its bound, and x₁ = x₂ = 1.25 by symmetry."""
    points = []

    def constraint(x):
        points.append(x)
        return SHOWN[kind](3 - x.sum())

    solve(lambda x: x @ x, constraint, 3000, (0, 3, 2), 3.375, bounds=[(-1, 0.5), (0, 4), (0, 4)])
    assert np.min(points, axis=0)[1:].min() >= 0 and np.max(points, axis=0)[0] <= 0.5


@pytest.mark.parametrize("kind", ["restricted", "yes-or-no"])
def test_hidden_constraints_go_with_other_features(kind):
    def constraint(x):
        return SHOWN[kind](3 - x.sum())

    def fun(x):
        return x @ x

    solve(fun, constraint, 1000, [4.0], 9.0, bounds=(-5, 5))
    solve(fun, constraint, 4000, (2, 3, 2), 3.0, integrality=[True, False, False])
    kept = LinearConstraint([1, -1, 0], 1, np.inf, keep_feasible=True)
    solve(fun, constraint, 4000, (3, 1, 2), 3.5, [kept])  # at (1.5, 0.5, 1)
    equality = NonlinearConstraint(lambda x: x[0] - x[1], 1, 1)
    solve(fun, constraint, 4000, (3, 1, 2), 3.5, [equality], equality_tolerance=1e-8)


def test_each_constraint_is_recognised_from_its_own_values():
    def fun(x):
        return np.nan if x[0] > 1 else 0.0

    def constraints(x):
        return np.array([x[0] - 1, x[1] - 1, max(x[1] - 1, 0.0)])

    problem = Problem(fun, constraints, [0, 0], n_constraints=3, budget=100)
    space = SearchSpace(problem, np.random.default_rng(1))
    for x in ([0.1, 0.2], [0.3, 0.4], [0.5, 0.6], [0.0, 2.0]):
        space.sample(np.array(x))
    assert space.boundaries.hidden.tolist() == [False, False, True] and not space.fatal.any()
    for x in ([2.0, 0.0], [3.0, 0.0]):
        space.sample(np.array(x))
    assert space.fatal.tolist() == [True, False, False]
    calls = problem.f_evals
    assert space.sample(np.array([4.0, 0.0])).failed and problem.f_evals == calls


def test_a_constraint_that_is_flat_only_near_the_start_stops_being_hidden():
    solve(lambda x: x @ x, lambda x: max(3 - x.sum(), -1.0), 600, (2, 3, 2), 3.0)
