from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

from cocons.solvers import minimize
from cocons.solvers.registry import BUILT_IN


def sphere(x):
    return x @ x


def at_least(fun):
    return {"type": "ineq", "fun": fun}


@pytest.mark.parametrize(
    "constraints",
    [
        at_least(lambda x: x[0] + x[1] - 2),
        [{"type": "ineq", "fun": lambda x, a, b: a * x.sum() - b, "args": (2, 4), "jac": None}],
        {"type": "eq", "fun": lambda x: [2 - x.sum()]},
        LinearConstraint([1, 1], 2, np.inf),
        LinearConstraint(csr_array([[1.0, 1.0], [1.0, -1.0]]), [2, 0], [9, 0]),
        NonlinearConstraint(lambda x: -x.sum(), -np.inf, -2),
        (NonlinearConstraint(lambda x: [x.prod(), x[0]], [1, -np.inf], np.inf), Bounds(0, 9)),
        [at_least(lambda x: x.sum() - 2), at_least(lambda x: 2 - x.sum())],
    ],
)
def test_scipys_forms_and_signs(constraints):
    result = minimize(sphere, [5, -7], constraints=constraints, seed=1, max_evals=1000)
    assert result.success
    assert result.x == pytest.approx([1, 1], abs=1e-4)
    assert result.fun == sphere(result.x) == pytest.approx(2, abs=1e-7)
    assert result.maxcv <= 1.001e-8


@pytest.mark.parametrize("max_evals", [2, 3, 10, 51, 400])
def test_counts_are_the_users_own_and_stay_within_the_budget(max_evals):
    f_at, g_at = [], []
    result = minimize(
        lambda x: f_at.append(x) or sphere(x),
        [-3, -3],
        constraints=at_least(lambda x: g_at.append(x) or x.sum() - 2),
        max_evals=max_evals,
        seed=1,
    )
    assert (result.nfev, result.ngev) == (len(f_at), len(g_at))
    assert max_evals - 1 <= len(f_at) + len(g_at) <= max_evals
    assert result.fun == sphere(result.x)
    assert result.status == 1
    assert result.success == any(x.sum() >= 2 for x in g_at)


def test_it_ends_by_itself_and_repeats_with_a_seed():
    first, second = (minimize(sphere, [1, 2, 3], max_evals=1e9, seed=4) for _ in range(2))
    assert first.status == 0
    assert first.fun < 1e-16
    assert first.nfev == second.nfev < 10_000
    assert first.x.tolist() == second.x.tolist()


def test_it_evaluates_inside_the_bounds_only():
    lower, upper = np.array([0, -np.inf, 2, 1]), np.array([1, -1, 2, np.inf])

    def inside(x):
        assert (lower <= x).all() and (x <= upper).all()
        return x

    result = minimize(
        lambda x: sphere(inside(x)),
        [9, 9, 9, -9],
        bounds=[(0, 1), (None, -1), (2, 2), (1, None)],
        constraints=at_least(lambda x: inside(x)[0] - 0.5),
        seed=1,
    )
    assert result.x == pytest.approx([0.5, -1, 2, 1])


@pytest.mark.parametrize(("count", "optimum"), [(3, 81), (4, 72)])
def test_points_spread_in_a_disc(count, optimum):
    def spread(x):
        points = x.reshape(-1, 2)
        distances = ((points[:, None] - points) ** 2).sum(axis=2)
        return -np.sort(distances, axis=1)[:, 1].sum()

    disc = at_least(lambda x: 9 - (x.reshape(-1, 2) ** 2).sum(axis=1))
    result = minimize(spread, np.zeros(2 * count), constraints=disc, seed=1, max_evals=8000)
    assert result.fun == pytest.approx(-optimum, rel=1e-5)
    assert (disc["fun"](result.x) >= 0).all()


@pytest.mark.parametrize(
    ("constraints", "least"),
    [
        ([at_least(lambda x: x[0] - 1), at_least(lambda x: -x[0])], 0.5),
        (at_least(lambda x: -1 - sphere(x - 2)), 1),
        (LinearConstraint([[1, 1], [1, 1]], [0, 4], [0, 4]), 2),
    ],
)
def test_an_infeasible_problem_gives_the_least_violation(constraints, least):
    result = minimize(sphere, [3, 1], constraints=constraints, seed=1, max_evals=3000)
    assert not result.success
    assert "No feasible point" in result.message
    assert result.maxcv == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("repeat", [1, 2])
def test_the_nearest_stochastic_matrix_also_with_redundant_rows(repeat):
    given = np.array([[0.5, 0.5, 0.5, 0.5], [2, 0, 0, -1], [0.6, 0.6, 0.1, 0]])
    nearest = [[0.25] * 4, [1, 0, 0, 0], [0.5, 0.5, 0, 0]]
    rows = {"type": "eq", "fun": lambda x: x.reshape(3, 4).sum(axis=1) - 1}
    result = minimize(
        lambda x: sphere(x - given.ravel()),
        np.zeros(12),
        constraints=[rows] * repeat,
        bounds=Bounds(0, np.inf),
        seed=1,
        max_evals=2000,
    )
    assert result.success
    assert result.x.min() >= 0
    assert result.x.reshape(3, 4) == pytest.approx(np.array(nearest), abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_local_optimum_beside_an_unbounded_branch(seed):
    between = at_least(lambda v: [(1 - v[0]) ** 3 - v[1], v[1] - 1 + v[0] ** 2 / 4])
    result = minimize(lambda v: v[1] - 2 * v[0], [-1, 1], constraints=between, seed=seed)
    if result.success:
        assert result.x == pytest.approx([0, 1], abs=1e-6)
    else:
        assert "unbounded" in result.message


def test_an_unbounded_problem_is_named():
    result = minimize(lambda x: -x[0], [0, 0], constraints=at_least(lambda x: x[1] - x[0]), seed=1)
    assert (result.success, result.status) == (False, 3)


@pytest.mark.parametrize("undefined", [np.nan, np.inf])
def test_an_objective_that_is_defined_at_feasible_points_only(undefined):
    result = minimize(
        lambda x: sphere(x) if sphere(x - 9) <= 2 else undefined,
        [0, 0],
        constraints=at_least(lambda x: 2 - sphere(x - 9)),
        seed=1,
        max_evals=3000,
    )
    assert result.fun == pytest.approx(128)


def test_an_objective_that_is_never_defined_is_no_success():
    result = minimize(lambda x: np.nan, [0, 0], seed=1, max_evals=500)
    assert not result.success
    assert "not finite" in result.message


def test_callbacks_see_each_improvement_and_can_stop():
    seen = []

    def watch(intermediate_result):
        seen.append(intermediate_result.fun)
        if len(seen) == 3:
            raise StopIteration

    result = minimize(lambda x, a: sphere(x - a), [5, 5], args=1, callback=watch, seed=1)
    assert (result.status, result.fun) == (2, seen[2])
    assert seen[0] == 32 > seen[1] > seen[2]
    assert minimize(sphere, [5, 5], callback=lambda x: x[0] < 5, seed=1).status == 2


@pytest.mark.parametrize("method", ["sqp-cma", "al-cma", "slsqp", "cobyqa"])
@pytest.mark.parametrize("error", [ZeroDivisionError, np.linalg.LinAlgError, ValueError])
def test_a_users_exception_passes_through(method, error):
    calls = []

    def fragile(x):
        calls.append(x)
        if len(calls) == 8:
            raise error("mine")
        return sphere(x)

    with pytest.raises(error, match="mine"):
        minimize(fragile, [5, 5], method=method, seed=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": np.ones((2, 2))}, r"x0 has shape \(2, 2\)"),
        ({"x0": [0, np.nan]}, "not finite"),
        ({"x0": "ab"}, "x0 is 'ab'"),
        ({"fun": lambda x: x}, "fun returned 2 values"),
        ({"fun": lambda x: None}, "the value of fun is None"),
        ({"fun": lambda x: 1j}, "real number"),
        ({"bounds": [(0, 1)] * 3}, "each of the 2 variables"),
        ({"bounds": Bounds([0, 0, 0], 1)}, "3 limits for 2"),
        ({"bounds": [(0, 1), (3, 2)]}, "at index 1"),
        ({"constraints": sphere}, r"constraints\[0\] is a function"),
        ({"constraints": {"type": "le", "fun": sphere}}, "'ineq'"),
        ({"constraints": {"type": "eq", "func": sphere}}, "did you mean 'fun'"),
        ({"constraints": LinearConstraint([1, 2, 3], 0, 1)}, "3 columns"),
        ({"constraints": NonlinearConstraint(sphere, [0, 0], 1)}, "2 limits for 1"),
        ({"constraints": at_least(lambda x: np.outer(x, x))}, "flatten it"),
        ({"constraints": at_least(lambda x: x[x == 1])}, "the same number"),
        ({"method": "slsq"}, "choose from .*slsqp"),
        ({"options": {"tol": 1}}, "no option 'tol'"),
        ({"max_evals": 0}, "at least 2"),
        ({"equality_tolerance": -1}, "from 0 up"),
    ],
)
def test_bad_arguments_get_one_clear_line(arguments, message):
    with pytest.raises(ValueError, match=message) as caught:
        minimize(**{"fun": sphere, "x0": [1, 1], "seed": 1} | arguments)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_solver_improves_on_an_infeasible_start(name):
    budget = {"cobyla": 300, "cobyqa": 300, "nomad": 100, "sacobra": 100}.get(name, 10_000)
    result = minimize(
        sphere,
        [3, -4, 1],
        constraints=LinearConstraint([1, 1, 0], 2, np.inf),
        bounds=[(None, None), (-5, None), (1, 1)],
        method=name,
        max_evals=budget,
        seed=1,
    )
    assert result.success
    assert 3 - 1e-9 <= result.fun < 9
    assert result.nfev + result.ngev <= budget


@pytest.mark.parametrize("name", ["slsqp", "cobyla", "cobyqa"])
def test_the_scipy_baselines_pay_once_for_each_point(name):
    points = []
    circle = {"type": "eq", "fun": lambda x: points.append(x.tobytes()) or sphere(x) - 2}
    result = minimize(np.sum, [2, 0.5], constraints=circle, method=name, max_evals=300, seed=1)
    assert result.fun == pytest.approx(-2, abs=1e-6)
    assert all(a != b for a, b in pairwise(points[1:20]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("x0", [0.0, 1e-200, 1e8])
@pytest.mark.parametrize("bounds", [None, [(-1e308, 1e308)], [(0, 1e30)]])
def test_extreme_starts_and_bounds(x0, bounds):
    result = minimize(lambda x: (x[0] - 3) ** 2, x0, bounds=bounds, seed=1, max_evals=1000)
    assert result.x == pytest.approx([3])


@pytest.mark.parametrize("limit", [3, 4])
def test_nothing_is_left_to_do_if_the_bounds_fix_every_variable(limit):
    result = minimize(
        sphere, [0, 0], bounds=[(1, 1), (2, 2)], constraints=LinearConstraint([1, 1], limit)
    )
    assert (result.x.tolist(), result.fun, result.nfev, result.ngev) == ([1, 2], 5, 1, 1)
    assert (result.success, result.maxcv) == (limit == 3, limit - 3)


def test_a_fixed_variable_moves_into_the_limits_of_linear_constraints():
    line = LinearConstraint([1, 2, 1], 8, 8)
    bounds = [(0, 9), (3, 3), (0, 9)]
    result = minimize(sphere, [0, 0, 0], bounds=bounds, constraints=line, method="lccmsa", seed=1)
    assert result.x == pytest.approx([1, 3, 1], abs=1e-4)
