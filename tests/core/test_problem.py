import contextlib
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cocons.solvers import Problem, Solver
from cocons.solvers.parts.feasibility import find_feasible
from cocons.solvers.problem import HUGE, Diverged, Status, StopRun
from cocons.solvers.runtime.restarts import run_solver
from cocons.solvers.solver import SolverError


def tangent(budget=100, **more):
    return Problem(
        lambda x: x @ x, lambda x: [2 - x.sum()], [3, 3], n_constraints=1, budget=budget, **more
    )


def solver(solve):
    return type("Custom", (Solver,), {"solve": lambda self, problem, rng: solve(problem)})()


@given(st.lists(st.sampled_from("fg"), min_size=1, max_size=30), st.integers(2, 20))
def test_every_call_is_counted_and_a_settled_run_ends_on_f_within_the_budget(calls, budget):
    made = []
    problem = Problem(
        lambda x: made.append("f") or 0.0,
        lambda x: made.append("g") or [0.0],
        [0.0],
        n_constraints=1,
        budget=budget,
    )
    with contextlib.suppress(StopRun):
        for call in calls:
            getattr(problem, call)([1.0])
    problem.run_state.settle()
    assert (problem.f_evals, problem.g_evals) == (made.count("f"), made.count("g"))
    assert len(made) <= budget
    assert made[-1] == "f"


def test_best_prefers_feasibility_then_f_whichever_function_came_first():
    problem = tangent(upper=5)
    problem.evaluate(np.array([[0.0, 0.0], [0.5, 0.5]]))
    assert (problem.best.f, problem.best.violation) == (0.5, 1.0)
    problem.evaluate(np.array([[5.5, 0.0]]))
    assert problem.best.violation == 0.5
    problem.evaluate(np.array([[4.0, 4.0]]))
    problem.f([1, 2])
    assert problem.best.f == 32
    problem.g([1, 2])
    assert (problem.best.x.tolist(), problem.best.f, problem.best.violation) == ([1, 2], 5, 0)


def test_values_are_always_finite():
    values = [np.nan, np.inf, -np.inf, 1e300, 1.0]
    problem = Problem(lambda x: values[int(x[0])], lambda x: values, [0], n_constraints=5, budget=9)
    expected = [HUGE, HUGE, -HUGE, HUGE, 1.0]
    assert [problem.f([i]) for i in range(5)] == expected
    assert problem.g([0]).tolist() == expected


def test_a_function_cannot_change_the_solvers_point():
    x = np.ones(2)
    problem = Problem(lambda y: y.fill(7) or 0.0, None, x, n_constraints=0, budget=9)
    problem.f(x)
    assert x.tolist() == problem.best.x.tolist() == [1, 1]


def test_the_stop_survives_except_exception():
    def stubborn(problem):
        for _ in range(1000):
            with contextlib.suppress(Exception):
                problem.f(problem.x0)
        pytest.fail("the solver was not stopped")

    problem = tangent()
    assert run_solver(solver(stubborn), problem, np.random.default_rng(1))[0] is Status.BUDGET
    assert problem.evaluations == 100


def test_a_solver_that_evaluates_nothing_is_an_error():
    with pytest.raises(SolverError, match="without evaluating"):
        run_solver(solver(lambda problem: None), tangent(), np.random.default_rng(1))


def test_restarts_begin_near_the_first_start_also_after_divergence():
    starts = []

    def diverge(problem):
        starts.append(problem.x0)
        problem.f(problem.x0)
        problem.f([np.nan, 0])

    problem = tangent(lower=-5, upper=5)
    run_solver(solver(diverge), problem, np.random.default_rng(1), max_restarts=20)
    assert problem.f_evals == len({x.tobytes() for x in starts}) == 21
    assert np.abs(np.array(starts) - 3).max() <= 1


def test_a_feasible_point_is_found_with_g_alone():
    problem = Problem(None, lambda x: [x @ x - 1e-4], [4, -4, 4], n_constraints=1, budget=3000)
    assert np.linalg.norm(find_feasible(problem, np.random.default_rng(1))) <= 0.01
    assert problem.f_evals == 0


def test_batches_call_g_then_f_row_by_row_up_to_a_point_that_is_not_finite():
    made = []
    problem = Problem(
        lambda x: made.append(f"f{x[0]:.0f}") or x[0],
        lambda x: made.append(f"g{x[0]:.0f}") or -x,
        [0],
        n_constraints=1,
        budget=99,
    )
    assert [part.tolist() for part in problem.evaluate([[1], [2]])] == [[1, 2], [[-1], [-2]]]
    assert problem.evaluate_g([[3], [3]], again=True).tolist() == [[-3], [-3]]
    assert problem.evaluate_f([]).shape == (0,)
    with pytest.raises(Diverged):
        problem.evaluate_f([[4], [np.inf], [5]])
    assert problem.evaluate_feasible([[-1], [6]])[0].tolist() == [np.inf, 6]
    assert " ".join(made) == "g1 f1 g2 f2 g3 g3 f4 g-1 g6 f6"


def test_the_recommendation_is_the_best_point_unless_a_solver_names_another():
    problem = tangent()
    problem.evaluate([[1, 1], [2, 2]])
    assert problem.recommendation is problem.best
    problem.recommend([2, 2])
    assert (problem.recommendation.f, problem.recommendation.g.tolist()) == (8, [-2])
    problem.recommend([0.5, 1], f=1.3, g=[0.5])
    assert (problem.recommendation.f, problem.recommendation.violation) == (1.3, 0.5)
    problem.recommend([7, 7])
    assert problem.recommendation.f == problem.recommendation.violation == np.inf
    problem.recommend(None)
    assert problem.recommendation.f == 2


def test_the_budget_counts_as_seen_only_when_it_can_shape_the_run():
    problem = tangent(budget=10)
    run_solver(solver(lambda p: p.affords(1) and p.f(p.x0)), problem, np.random.default_rng(1))
    assert not problem.run_state.budget_seen
    assert not problem.affords(1)
    assert problem.run_state.budget_seen


def bare(problem):
    while True:
        try:
            problem.f(problem.x0)
        except:  # noqa: E722
            continue


def nested(problem):
    def safe():
        with contextlib.suppress(BaseException):
            problem.evaluate([problem.x0])

    while True:
        try:
            for _ in range(3):
                try:
                    safe()
                except BaseException:
                    continue
        except BaseException:
            continue


@pytest.mark.parametrize("solve", [bare, nested])
def test_a_solver_that_swallows_the_stop_fails_at_once(solve):
    tracer = sys.gettrace()
    with pytest.raises(SolverError, match="bare `except:`"):
        run_solver(solver(solve), tangent(), np.random.default_rng(1))
    assert sys.gettrace() is tracer and sys.exception() is None


def test_a_stop_iteration_passes_through_unchanged():
    with pytest.raises(StopIteration):
        run_solver(solver(lambda problem: next(iter(()))), tangent(), np.random.default_rng(1))


def test_a_library_may_take_some_calls_to_unwind():
    def slow(problem):
        for _ in range(500):
            with contextlib.suppress(BaseException):
                problem.f(problem.x0)

    assert run_solver(solver(slow), tangent(), np.random.default_rng(1))[0] is Status.BUDGET
