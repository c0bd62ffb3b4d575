"""`minimize` on functions that give everything at once, fail, or must be kept within limits."""

import math

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from cocons.solvers import Solver, minimize
from cocons.solvers.frontend import store
from cocons.solvers.registry import BUILT_IN
from cocons.solvers.solver import SolverError

pytestmark = pytest.mark.filterwarnings("ignore:.*the budget ends before", "ignore:lccmsa needs")


def scripted(solve):
    """A solver that makes one run."""

    def once(self, problem, rng):
        problem.converged = True
        solve(problem)

    return type("Scripted", (Solver,), {"solve": once})


def sphere(x):
    return float(x @ x)


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_solver_simulates_a_point_once_and_within_the_budget(disc, name):
    budget = 15 if name in ("nomad", "sacobra", "cobyla", "cobyqa") else 150
    result = minimize(**disc.joint(method=name, max_evals=budget))
    assert result.nfev == result.ngev == len(disc.calls) <= budget
    assert result.success and result.fun == disc.f(result.x)
    assert len(set(disc.calls)) == len(disc.calls)


def test_one_simulation_gives_inequalities_and_equalities_beside_other_constraints():
    result = minimize(
        lambda x, a: (sphere(x), a - x[0], [x[1] - 2]),
        np.zeros(4),
        args=1,
        returns="f, g, h",
        constraints=[LinearConstraint([0, 0, 1, 0], 3), NonlinearConstraint(lambda x: x[3], 4, 9)],
        max_evals=300,
        seed=1,
    )
    assert result.success and result.x == pytest.approx([1, 2, 3, 4], abs=1e-6)


def test_a_known_point_is_free_unless_it_is_asked_for_again():
    values = iter(range(10, 0, -1))

    def solve(problem):
        assert problem.joint and problem.evaluations == 1
        assert problem.evaluate([[0.0], [1], [1], [-0.0]])[0].tolist() == [10, 9, 9, 10]
        assert problem.evaluate_f([[1], [1]], again=True).tolist() == [8, 7]
        assert (problem.f([1]), problem.remaining) == (7, 1)

    result = minimize(
        lambda x: (next(values), -1), [0], returns="f,g", method=scripted(solve), max_evals=5
    )
    assert (result.nfev, result.fun) == (4, 7)


def test_a_solver_that_circles_among_known_points_comes_to_an_end():
    def solve(problem):
        while True:
            problem.f(problem.x0.round(-3))

    result = minimize(sphere, [0], returns="f", method=scripted(solve))
    assert (result.nfev, result.status) == (1, 0)


@pytest.mark.parametrize("x0", [[0.1, -0.4, 0.2], [-1.5, -1.5, 0]])
@pytest.mark.parametrize("failure", [None, math.nan, (math.nan, math.nan), (1.0, None)])
def test_a_failed_simulation_is_not_the_end_even_at_the_start(disc, failure, x0):
    fails = lambda x: x[0] + x[1] < -0.5  # noqa: E731
    result = minimize(
        **disc.joint(fun=lambda x: failure if fails(x) else disc(x), x0=x0, max_evals=300)
    )
    assert result.fun == pytest.approx(disc.optimum)
    assert result.nfev > len(disc.calls)


@pytest.mark.parametrize("failure", [None, math.nan])
def test_functions_that_fail_apart(disc, failure):
    calls = []
    result = minimize(
        lambda x: calls.append(x) or (failure if x[2] > 1 else disc.f(x)),
        [-1.5, 0, 0],
        constraints=NonlinearConstraint(
            lambda x: calls.append(x) or (failure if x[0] < -1 else disc.g(x)), -np.inf, 0
        ),
        bounds=(-2, 2),
        max_evals=600,
        seed=1,
    )
    assert result.fun == pytest.approx(disc.optimum)
    assert result.nfev + result.ngev == len(calls) <= 600


@pytest.mark.parametrize("method", ["sqp-cma", "slsqp"])
def test_an_objective_that_fails_in_most_of_the_box_and_at_the_start(method):
    def cost(x):
        return sphere(x - 8) if x.min() > 6 else None

    result = minimize(cost, [1, 1], bounds=(0, 10), method=method, max_evals=400, seed=1)
    assert result.x == pytest.approx([8, 8], abs=1e-4)


@pytest.mark.parametrize("max_evals", [5, None])
@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ({"fun": lambda x: None}, "fun"),
        ({"fun": lambda x: None, "returns": "f,g"}, "fun"),
        ({"fun": lambda x: (1, None), "returns": "f,g"}, "g"),
        ({"fun": sphere, "constraints": {"type": "eq", "fun": lambda x: None}}, r"constraints\[0]"),
    ],
)
def test_a_function_that_only_returns_none_gets_an_error_soon(arguments, name, max_evals):
    with pytest.raises(ValueError, match=f"the value of {name} is None at all") as caught:
        minimize(x0=[1, 2], max_evals=max_evals, seed=1, **arguments)
    assert caught.value.result.nfev <= 100 >= caught.value.result.ngev


def test_a_simulation_that_always_fails_is_no_success():
    result = minimize(lambda x: math.nan, [1, 2], returns="f,g", max_evals=150, seed=1)
    assert (result.success, result.nfev, result.status) == (False, 150, 1)


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize("form", ["joint", "apart"])
def test_an_exception_hands_over_the_best_so_far(disc, form, error):
    arguments = getattr(disc, form)()
    seen = []

    def fragile(x):
        if len(seen) == 30:
            raise error("mine")
        seen.append(x)
        return arguments["fun"](x)

    with pytest.raises(error, match=r"\.result") as caught:
        minimize(**arguments | {"fun": fragile})
    result = caught.value.result
    assert result.fun == min(disc.f(x) for x in seen if disc.g(x).max() <= 0) == disc.f(result.x)
    assert (result.success, result.status, str(caught.value)) == (False, 5, "mine")


@pytest.mark.parametrize("returns", [None, "f"])
@pytest.mark.parametrize("method", ["sqp-cma", "al-cma"])
def test_the_function_sees_whole_numbers_only(method, returns):
    def cost(x):
        assert x[0] == round(x[0]) and x[2] == 4
        return sphere(x - [2.4, 0.3, 0])

    result = minimize(
        cost,
        [6.7, 1, 1],
        bounds=[(-0.5, 9.5), (-1, 1), (3.2, 4.1)],
        constraints=LinearConstraint([1, 0, 0], 2.2),
        integrality=[True, False, True],
        method=method,
        returns=returns,
        max_evals=1500,
        seed=1,
    )
    assert result.x == pytest.approx([3, 0.3, 4], abs=1e-3)


def test_a_search_among_few_whole_numbers_ends_by_itself():
    result = minimize(
        lambda x: sphere(x - 0.6), [0, 0], bounds=(0, 1), integrality=True, returns="f", seed=1
    )
    assert (result.x.tolist(), result.status) == ([1, 1], 0)
    assert result.nfev <= 4


@pytest.mark.parametrize("method", ["sqp-cma", "al-cma", "lccmsa", "slsqp"])
def test_nothing_is_called_outside_constraints_that_are_kept_feasible(method):
    def cost(x):
        return math.sqrt(x[1] - x[0]) ** 3 + math.sqrt(x[2] - x[1]) ** 3 + sphere(x - [1, 0, 0.5])

    order = LinearConstraint([[-1, 1, 0], [0, -1, 1]], 0, keep_feasible=True)
    result = minimize(
        cost, [0.9, 0.1, 0.3], constraints=order, method=method, max_evals=2000, seed=1
    )
    assert result.success and result.fun == pytest.approx(
        0.5, abs=0.01 if method == "slsqp" else 1e-4
    )


def test_equalities_and_bounds_are_kept_too():
    def entropy(x):
        assert abs(x.sum() - 1) < 1e-14 and x.min() >= 0
        return float(x @ np.log(x + 1e-300))

    result = minimize(
        entropy,
        [1, 1, 0, 0],
        bounds=Bounds(0, 1, keep_feasible=True),
        constraints=LinearConstraint(np.ones(4), 1, 1, keep_feasible=True),
        max_evals=1000,
        seed=1,
    )
    assert result.fun == pytest.approx(-math.log(4))


@given(st.integers(0, 10**6), st.booleans())
def test_any_point_is_moved_inside_whatever_the_scales(seed, mixed):
    rng = np.random.default_rng(seed)
    scales = np.ones(4) if mixed else 10.0 ** rng.integers(-9, 10, 4)
    A, limit = rng.normal(size=(5, 4)) / scales, rng.uniform(0, 5, 5)
    asked, seen = 20 * scales * rng.normal(size=(10, 4)), []

    def solve(problem):
        assert problem.keep_feasible[0] == pytest.approx(A)
        g = problem.evaluate(asked)[1]
        assert mixed or g == pytest.approx(asked @ A.T - limit)

    minimize(
        lambda x: seen.append(x) or 0.0,
        np.zeros(4),
        bounds=Bounds(-9 * scales, 9 * scales),
        constraints=LinearConstraint(A, ub=limit, keep_feasible=True),
        integrality=[mixed, mixed, False, False],
        method=scripted(solve),
    )
    assert all((A.dot(x) <= limit).all() and (np.abs(x) <= 9 * scales).all() for x in seen)
    assert mixed or all(x.any() for x in seen[1:])  # none has fallen back on the start
    assert not mixed or all((x[:2] == x[:2].round()).all() for x in seen)


@pytest.mark.parametrize("method", ["sqp-cma", "al-cma"])
def test_tol_ends_a_search_sooner(disc, method):
    loose = minimize(**disc.joint(method=method, tol=1e-3))
    assert loose.status == 0 and loose.fun == pytest.approx(disc.optimum, abs=1e-2)
    assert minimize(**disc.joint(method=method, max_evals=loose.nfev + 1)).status == 1


def test_no_evaluation_is_begun_after_the_time_is_up(disc, monkeypatch):
    monkeypatch.setattr(store.time, "monotonic", lambda: len(disc.calls))
    result = minimize(**disc.joint(max_time=12.5))
    assert (result.status, result.nfev, len(disc.calls)) == (4, 13, 13)
    assert result.success and "time" in result.message


def test_the_progress_line_is_opt_in(disc, capsys):
    minimize(**disc.joint(max_evals=20))
    assert capsys.readouterr() == ("", "")
    result = minimize(**disc.joint(max_evals=20, disp=True))
    assert f"20 of 20 simulations, f = {result.fun:.10g}" in capsys.readouterr().err


def test_it_serves_as_a_method_of_scipy(disc):
    arguments = disc.apart(tol=1e-6, options={"seed": 1, "max_evals": 400, "method": "SLSQP"})
    del arguments["seed"]
    result = scipy.optimize.minimize(**arguments, method=minimize)
    assert result.fun == pytest.approx(disc.optimum, rel=1e-4)
    with pytest.warns(RuntimeWarning, match="no derivatives"):
        scipy.optimize.minimize(**arguments, method=minimize, jac=lambda x: 2 * (x - 1))


@pytest.mark.parametrize("bounds", [(1, 2), [(1, None)], np.array([1, 2])])
def test_one_pair_of_bounds_serves_all_variables(bounds):
    assert minimize(sphere, [2, 2], bounds=bounds, max_evals=100, seed=1).x.tolist() == [1, 1]


@pytest.mark.parametrize(
    "callback",
    [
        lambda xk: xk[0] < 5,
        lambda xk, limit=5: xk[0] < limit,
        lambda xk, state: state.fun == sphere(xk) and xk[0] < 5 and state.nit > 1,
        lambda xk, convergence: xk[0] < 5,
        lambda *, intermediate_result: intermediate_result.x[0] < 5,
    ],
)
def test_scipys_forms_of_callback(callback):
    result = minimize(sphere, [5, 5], callback=callback, seed=1)
    assert result.status == 2 and result.x[0] < 5


def test_the_message_names_a_tolerance_that_rounding_allows():
    rng = np.random.default_rng(1)
    A, aim = rng.uniform(0.5, 1.5, (6, 9)), rng.uniform(1e9, 3e9, 9)
    totals = A @ rng.uniform(1e9, 3e9, 9)
    arguments = {
        "fun": lambda x: sphere(x - aim),
        "x0": np.full(9, 1e9),
        "constraints": {"type": "eq", "fun": lambda x: A @ x - totals},
        "bounds": (0, 1e10),
        "max_evals": 2000,
        "seed": 1,
    }
    tight = minimize(**arguments)
    # A worse point may meet the equalities exactly by luck. Then the message gives the better f.
    least = float(tight.message.partition(" f = ")[2].rstrip(".") or tight.fun)
    assert least == pytest.approx(sphere(np.linalg.lstsq(A, totals - A @ aim)[0]))
    named = float(tight.message.split("equality_tolerance=")[1].split()[0])
    assert named <= 1e-3 and minimize(**arguments, equality_tolerance=named).success


def test_the_message_names_a_tolerance_for_a_printed_equality():
    def simulate(x):
        return sphere(x), float(f"{x.sum():.4g}") - math.pi

    result = minimize(simulate, [0, 0], returns="f,h", max_evals=300, seed=1)
    assert not result.success and result.maxcv == pytest.approx(3.142 - math.pi)
    assert "equality_tolerance=0.001 would accept" in result.message


@pytest.mark.parametrize(
    ("lucky", "x", "words"),
    [(1e-6, 1, "Only the equalities fail"), (0, 5, "accept a point with f = 1.")],
)
def test_luck_in_the_last_digit_of_an_equality_is_seen_through(lucky, x, words):
    errors = {9: 1e10, 5: lucky, 1: 4e-6, 0: 1.0}
    solver = scripted(lambda problem: problem.evaluate([[key] for key in errors]))
    result = minimize(lambda x: (x[0], errors[x[0]]), [9], returns="f,h", method=solver)
    assert (result.x[0], result.success) == (x, not lucky)
    assert words in result.message and "equality_tolerance=1e-05" in result.message


def test_a_failing_inequality_is_not_blamed_on_the_tolerance():
    result = minimize(lambda x: (0, 1, x[0]), [1], returns="f,g,h", max_evals=30, seed=1)
    assert not result.success and "equality_tolerance" not in result.message


@pytest.mark.parametrize("max_evals", [2, 3, 4, 5, 6, 30])
@pytest.mark.parametrize("method", ["pycma-al", "death-penalty", "sqp-cma", "random-search"])
def test_fun_is_the_value_at_x_at_any_budget(disc, method, max_evals):
    result = minimize(**disc.apart(x0=[1.9] * 3, method=method, max_evals=max_evals))
    assert result.fun == disc.f(result.x)
    assert result.success == (disc.g(result.x).max() <= 0)
    assert result.nfev + result.ngev == len(disc.calls) <= max_evals


def test_a_value_too_large_for_the_solver_is_still_reported():
    assert minimize(lambda x: 1e70, [0], max_evals=5).fun == 1e70


@pytest.mark.parametrize(
    ("named", "x", "fun", "success", "words"),
    [
        (([2],), 2, 4, True, "improving"),
        (([2], 3.5), 2, 3.5, True, "estimates"),
        (([1.5], 2.0), 1.5, 2, True, "estimates"),
        (([0.5], 0.2, [-1]), 0.5, 0.2, False, "recommendation is not feasible"),
        (([1.5],), 1, 1, True, "improving"),
    ],
)
def test_a_recommendation_is_returned_for_what_it_is(named, x, fun, success, words):
    solver = scripted(lambda problem: (problem.evaluate([[1], [2]]), problem.recommend(*named)))
    result = minimize(sphere, [3], constraints=LinearConstraint([1], 1), method=solver)
    assert (result.x[0], result.fun, result.success) == (x, fun, success)
    assert words in result.message and ("estimates" in result.message) == (len(named) > 1)


def test_a_solver_can_ask_for_runs_that_bring_no_gain():
    class Patient(Solver):
        def solve(self, problem, rng):
            problem.f(problem.x0)
            problem.converged = problem.restarts == 6

    assert minimize(lambda x: 1.0, [0], method=Patient).nfev == 1 + 7


def test_a_solver_that_swallows_the_stop_fails_and_hands_over():
    def solve(problem):
        while True:
            try:
                problem.f([1])
            except BaseException:
                continue

    with pytest.raises(SolverError, match="swallows") as caught:
        minimize(sphere, [3], method=scripted(solve), max_evals=9)
    assert caught.value.result.fun == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"returns": "g,f"}, "choose from 'f', 'f,g'"),
        ({"returns": "f,g"}, r"return the tuple \(f,g\)"),
        ({"returns": "f,g,h", "fun": lambda x: (1, [2])}, r"return the tuple \(f,g,h\)"),
        ({"returns": "f,g", "fun": lambda x: (1, x[x == 1])}, "the same number"),
        ({"fun": lambda x: (1.0, [2.0, 3.0])}, "returns="),
        ({"integrality": [1, 0, 1]}, "each of the 2 variables"),
        ({"integrality": True, "bounds": (0.2, 0.8)}, "no whole number"),
        ({"workers": 0}, "workers is 0"),
        ({"workers": lambda task, items: []}, "works like map"),
        ({"tol": -1}, "tol is -1"),
        ({"max_time": "1h"}, "max_time is '1h'"),
        ({"callback": 3}, "callback is 3"),
        ({"journal": True}, "the path of a file"),
        (
            {"constraints": LinearConstraint([1, 1], 3, keep_feasible=True), "bounds": (0, 1)},
            "give such a point as x0",
        ),
    ],
)
def test_bad_arguments_get_one_clear_line(arguments, message):
    with pytest.raises(ValueError, match=message) as caught:
        minimize(**{"fun": sphere, "x0": [1, 1], "seed": 1} | arguments)
    assert "\n" not in str(caught.value)
