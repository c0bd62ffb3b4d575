"""Runs on a user's `Suite`, and what is refused before them."""

import math
from collections import Counter

import cloudpickle
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from cocons.experiments import suites
from cocons.experiments.errors import CampaignError
from cocons.experiments.suites import Benchmark, Suite
from cocons.experiments.suites.base import Described
from cocons.experiments.suites.cases import ProblemError
from cocons.solvers.registry import load_solver

INF = math.inf
ABOVE = {"type": "ineq", "fun": lambda x: x[0] + x[1] - 2}


def square(x):
    return x @ x


def never(x):
    raise AssertionError("the simulator was called")


def tangent(**changes):
    """Its optimum is 2, at (1, 1)."""
    return Benchmark(**{"fun": square, "x0": [3, 3], "constraints": ABOVE, "f_opt": 2} | changes)


def visit(*points):
    return lambda problem: problem.evaluate(np.array(points, dtype=float))


@pytest.mark.parametrize("solver", ["al-cma", "sqp-cma", "slsqp", "random-search", "active-1p1"])
@pytest.mark.parametrize("changes", [{}, {"noise": 0.01, "box": 2, "start": "random"}])
def test_each_call_of_a_users_function_is_charged(once, solver, changes):
    calls = Counter()
    on = tangent(
        fun=lambda x: calls.update("f") or square(x),
        constraints={"type": "ineq", "fun": lambda x: calls.update("g") or x[0] + x[1] - 2},
        bounds=[(-5, 5)] * 2,
    )
    run = once(load_solver(solver), on, max_restarts=None, **changes)
    assert (calls["f"], calls["g"]) == (run.f_evals, run.g_evals) == tuple(run.rows[-1][:2])
    assert 0 < calls.total() <= 200


@pytest.mark.parametrize("solver", ["al-cma", "sqp-cma", "slsqp"])
def test_one_simulation_serves_f_and_g(once, solver):
    points = []

    def simulate(x):
        points.append(x.tobytes())
        return square(x), [2 - x[0] - x[1]], x[0] - 2 * x[1]

    on = Benchmark(simulate, [3, 3], returns="f,g,h", f_opt=20 / 9)
    run = once(load_solver(solver), Suite("mine", {"only": on}, equality_tolerance=0.1))
    assert len(points) == len(set(points)) == run.simulations
    assert (run.n_constraints, run.n_equalities) == (3, 1) and run.error < 1


def test_a_simulator_may_fail_at_the_start(once):
    calls = []

    def simulate(x):
        calls.append(x)
        return None if x[0] > 2 else (square(x), 1 - x)

    on = Benchmark(simulate, [3, 3], bounds=(0, 4), returns="f,g", f_opt=2)
    run = once(visit((4, 4), (1, 1)), on)
    assert run.success and run.n_constraints == 2 and not run.start_feasible
    assert 1 < run.opening_g_evals == run.g_evals - 2 == len(calls) - 2


def test_whole_variables_stay_whole_under_any_condition(once):
    points = []
    on = Benchmark(
        lambda x: points.append(x) or square(x), bounds=[(0.5, 6)] * 2, integrality=[1, 0]
    )
    for changes in ({}, {"box": 2, "start": "random"}):
        once(load_solver("al-cma"), on, **changes)
    assert (np.array(points) % 1 == 0).all(axis=0).tolist() == [True, False]


def test_keep_feasible_is_not_ignored_in_silence(once):
    on = tangent(constraints=LinearConstraint([[1, 1]], 2, keep_feasible=True))
    assert "keep_feasible of only is ignored" in once(visit((2, 2)), on).warnings[0]


def test_a_point_counts_once_both_f_and_g_are_known(once):
    def solve(problem):
        problem.f([1, 1])  # the optimum, but the solver never learns that it is feasible
        problem.f([2, 2])
        problem.g([0, 3])
        problem.g([2, 2])
        problem.f([0, 3])
        problem.evaluate(np.array([[0.0, 0.0], [1.0, 2.0]]))

    run = once(solve, tangent())
    assert run.rows == [
        [0, 1, INF, INF, INF, 1],
        [2, 3, 3, 8, 8, 4],
        [5, 5, 1.5, 5, 5, 6],
    ]
    assert (run.opening_g_evals, run.start_feasible, run.start_f) == (1, True, None)


def test_a_run_stops_at_the_g_call_that_reaches_the_target(once):
    def solve(problem):
        problem.f([1, 1])
        while True:
            problem.g([1, 1])

    run = once(solve, tangent())
    assert (run.f_evals, run.g_evals, run.status, run.recommended["error"]) == (1, 2, "target", 0)


def test_a_solver_that_only_calls_g_ends_with_a_value(once):
    def solve(problem):
        while True:
            problem.g(problem.x0)

    run = once(solve, tangent())
    assert (run.f_evals, run.g_evals, run.best_f, run.simulations) == (1, 199, 18, 1)


@pytest.mark.parametrize(
    ("f_opt", "error", "expected"), [(-4, "relative", 3), (-4, "absolute", 12), (0, "relative", 8)]
)
def test_the_error(once, f_opt, error, expected):
    suite = Suite("mine", {"only": tangent(f_opt=f_opt)}, error=error)
    assert once(visit((2, 2)), suite).error == expected


def test_without_an_optimum_each_improvement_is_logged_in_full(once):
    sizes = [1 + 10.0**-k for k in range(1, 15)]
    run = once(visit(*[(size, 1) for size in sizes]), tangent(f_opt=None))
    assert [row[4] for row in run.rows[1:]] == [square(np.array([size, 1])) for size in sizes]
    assert (run.f_opt, run.error, run.success, run.status) == (None, None, False, "finished")


def test_beating_the_stated_optimum_is_a_success_with_a_note(once):
    run = once(visit((1, 1)), tangent(f_opt=3))
    assert (run.success, run.error, run.beats_optimum) == (True, 0, True)
    assert run.warnings == ["a run on only beat its stated optimum of 3"]
    assert "beats_optimum" not in once(visit((1, 1)), tangent()).record


def test_the_tolerances_decide_what_is_feasible(once):
    on = tangent(
        constraints=[ABOVE, {"type": "eq", "fun": lambda x: x[0] - x[1]}], bounds=Bounds(0.9, 9)
    )
    points = visit((2, 2), (1.5, 1.52), (1.6, 1.609), (0.999, 0.999), (0.99, 0.99))
    for tolerances, best in [((1e-8, 0), 2), ((0.01, 0), 1.6), ((0.01, 0.003), 0.999)]:
        keys = dict(zip(["equality_tolerance", "inequality_tolerance"], tolerances, strict=True))
        run = once(points, Suite("mine", {"only": on}, **keys), target=0)
        assert run.best_f == pytest.approx(2 * best**2, rel=0.01) and run.n_equalities == 1


@pytest.mark.parametrize("value", [math.nan, -INF])
def test_a_failed_simulation_is_no_result(once, value):
    run = once(visit((1, 1), (2, 2)), tangent(fun=lambda x: value if x[0] == 1 else square(x)))
    assert run.best_f == 8
    broken = NonlinearConstraint(lambda x: math.nan, -INF, 0)
    assert once(visit((1, 1)), tangent(constraints=broken)).error is None


def test_fixed_variables_are_hidden_and_the_function_may_spoil_its_argument(once):
    def spoil(x, weight):
        value = weight * square(x)
        x[:] = np.nan
        return value

    on = Benchmark(spoil, [9, 9, 9], bounds=[(0, 5), (2, 2), (None, 4)], args=(10,))
    run = once(lambda problem: problem.f(problem.x0 - 1), on)
    assert (run.dimension, run.start_f, run.recommended["x"]) == (3, 450, [4, 2, 3])


@pytest.mark.parametrize("failure", [np.ma.masked, (np.ma.masked, -1), (0, np.ma.masked)])
def test_a_masked_value_is_a_failed_simulation(once, failure):
    on = Benchmark(lambda x: failure if x[0] == 1 else (7, -1), [3, 3], returns="f,g")
    assert once(visit((1, 3), (2, 3)), on).best_f == 7


@pytest.mark.parametrize("x0", [None, lambda rng: rng.uniform(3, 4, 2)])
def test_a_drawn_start_depends_on_the_instance(once, x0):
    on = tangent(x0=x0, bounds=[(3, 4)] * 2)
    starts = [once(lambda p: p.f(p.x0), on, instance=i).recommended["x"] for i in (1, 1, 2)]
    assert starts[0] == starts[1] != starts[2] and 3 < np.min(starts) < np.max(starts) < 4


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fun": lambda x: x}, "returned 2 values"),
        ({"fun": lambda x: "7"}, "'7': give a real number"),
        ({"fun": lambda x: 1 // 0}, "ZeroDivisionError"),
        ({"constraints": {"type": "eq", "fun": lambda x: x[7]}}, "IndexError"),
        ({"constraints": NonlinearConstraint(lambda x: x, [0] * 3, 1)}, "3 limits for 2 values"),
        ({"constraints": NonlinearConstraint(lambda x: x[x > 2], 0, 9)}, "1 values after 2"),
        ({"fun": lambda x: None}, "fun is None at all"),
        ({"returns": "f,g"}, "return the tuple"),
        ({"constraints": {"type": "ineq", "fun": lambda x: [x[0] < 1, 2.0]}}, "True or False"),
    ],
)
def test_what_only_a_call_can_show_fails_with_the_problems_name(once, changes, cause):
    with pytest.raises(ProblemError, match=f"^problem 'only': .*{cause}"):
        once(visit((1, 3)), tangent(**changes))


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (never, "it is a function: give a Benchmark"),
        ([], "it is a list"),
        (Benchmark(3, [0]), "fun is a"),
        (Benchmark(lambda x, y: 0, [0]), "missing a required argument: 'y'"),
        (Benchmark(never), "no start"),
        (Benchmark(never, bounds=[(0, 1), (0, None)]), "no start"),
        (Benchmark(never, [0, math.nan]), "x0 is empty or not finite"),
        (Benchmark(never, "01"), "x0 is '01'"),
        (Benchmark(never, lambda: [0]), "x0(rng) raised TypeError"),
        (Benchmark(never, [0] * 3, bounds=[(0, 1)] * 2), "each of the 3 variables"),
        (Benchmark(never, [0], bounds=[(1, 0)]), "the lower limit first"),
        (Benchmark(never, [0], bounds=[(1, 1)]), "fix every variable"),
        (Benchmark(never, [0], f_opt=math.nan), "f_opt is nan"),
        (Benchmark(never, [0], f_opt="1"), "f_opt is '1'"),
        (Benchmark(never, [0], constraints={"type": "le", "fun": never}), "'ineq' for"),
        (Benchmark(never, [0], constraints=LinearConstraint([[1, 1]], 0)), "2 columns"),
        (Benchmark(never, [0], constraints=NonlinearConstraint(never, 1, 0)), "lower limit first"),
        (Benchmark(never, [0], constraints=NonlinearConstraint(None, 0, 1)), "function"),
        (Benchmark(never, [0], returns="g,f"), "returns is 'g,f'"),
        (Benchmark(never, [0], integrality=[True] * 2), "integrality is"),
        ([Benchmark(never, [0])] * 2, "twice in 1-D"),
    ],
)
def test_a_wrong_problem_is_refused_by_name(problem, cause):
    with pytest.raises(CampaignError, match=r"^problem 'bad' of suite 'mine': [^\n]*$") as error:
        Suite("mine", {"good": Benchmark(never, [0]), "bad": problem})
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"name": "two\nlines"}, "one line of printable text"),
        ({"name": "classic"}, "another name"),
        ({"problems": {}}, "no named problems"),
        ({"problems": [tangent()]}, "no named problems"),
        ({"problems": {7: tangent()}}, "the name of a problem is 7"),
        ({"problems": {"a": tangent(), "A": tangent()}}, "differ only in case"),
        ({"problems": {"a": tangent(x0=lambda rng: [1], bounds=[(0, 1)] * 2)}}, "'a'.*x0 gave 1"),
        ({"equality_tolerance": -1}, "from 0 up"),
        ({"target": 0}, "above 0"),
        ({"instances": 1.5}, "whole number"),
        ({"error": "abs"}, "relative, absolute"),
        ({"default": ["b"]}, "no problem 'b'"),
    ],
)
def test_a_wrong_suite_is_refused(changes, cause):
    with pytest.raises(CampaignError, match=cause):
        suites.testbed_of(Suite(**{"name": "mine", "problems": {"a": tangent()}} | changes))


def test_a_suite_travels_and_is_described_without_a_call():
    def sized(n):
        limits = ({"type": "ineq", "fun": never} for _ in range(2))
        return Benchmark(never, bounds=zip([0] * n, [1] * n, strict=True), constraints=limits)

    suite = Suite("mine", {"b": [sized(5), sized(2)], "a": sized(1)})
    testbed = suites.testbed_of(cloudpickle.loads(cloudpickle.dumps(suite)))
    assert len(testbed.definitions["a"][0].constraints) == 2
    described = Described(testbed.describe())
    assert (described.names, described.dimensions(1)) == ({1: "b", 2: "a"}, [2, 5])
    assert described.describe() == testbed.describe()


def test_a_solver_with_scipys_sign_ends_on_the_wrong_side(once):
    def solve(problem, sign):
        x, rng = problem.x0, np.random.default_rng(0)
        while True:
            y = x + rng.normal(0, 0.3, 2)
            if sign * problem.g(y)[0] >= 0 and problem.f(y) < square(x):
                x = y

    on = tangent(x0=[1.1, 1.1], f_opt=None)
    assert [once(lambda p, s=s: solve(p, s), on).wrong_side for s in (1, -1)] == [True, False]
