"""Both solvers on bbob-constrained and on the Klee–Minty cube."""

from functools import partial

import cocoex
import numpy as np
import pytest
from scipy.optimize import linprog

from cocons.experiments.suites import get_suite
from cocons.solvers.lccmsa import Lccmsa, LccmsaRelin
from cocons.solvers.problem import Problem, Status
from cocons.solvers.runtime.restarts import run_solver

cube = partial(get_suite("klee-minty").measured, "klee-minty")
TABLE_II = {1: 874, 2: 1769, 3: 3826, 6: 14750, 10: 40582, 15: 91356}


def run_coco(solver, function, dimension, budget):
    """The problem after the run, whether it hit the last target, and each f-call's violation."""
    options = f"dimensions: {dimension} function_indices: {function}"
    suite = cocoex.Suite("bbob-constrained", "instances: 7", options)
    coco, violations = suite[0], []

    def watch(x, f):
        violations.append(max(coco.constraint(x).max(), np.abs(x).max() - 5))
        return Status.TARGET if coco.final_target_hit else None

    problem = Problem(
        coco,
        coco.constraint,
        coco.initial_solution,
        n_constraints=coco.number_of_constraints,
        budget=budget,
        lower=-5,
        upper=5,
        watch=watch,
    )
    status, _ = run_solver(solver, problem, np.random.default_rng(1))
    return problem, status is Status.TARGET, np.array(violations)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"projection": "l1"},
        {"projection": "l2"},
        {"form": "split"},
        {"start": "random", "unit_rows": True},
    ],
)
def test_lccmsa_solves_a_linear_function_from_inside(options):
    problem, solved, violations = run_coco(Lccmsa(**options), 1, 2, 20_000)
    assert solved
    assert violations.max() <= 0
    assert problem.g_evals >= 30  # Algorithm 8 is charged
    assert not problem.warnings


def test_lccmsa_warns_once_about_nonlinear_constraints():
    problem, _, violations = run_coco(Lccmsa(), 10, 2, 6000)
    assert problem.restarts > 0
    assert violations.max() > 0
    assert sum("lccmsa-relin" in warning for warning in problem.warnings) == 1


@pytest.mark.parametrize("function", [2, 7, 12, 20, 27, 31, 36, 44, 54])
def test_relin_never_calls_f_at_an_infeasible_point(function):
    _, _, violations = run_coco(LccmsaRelin(), function, 3, 3000)
    assert len(violations) > 30
    assert np.count_nonzero(violations > 0) == 0


@pytest.mark.parametrize("function", [1, 17, 11, 24, 35])
def test_relin_solves_linear_and_nonlinear_functions(function):
    assert run_coco(LccmsaRelin(), function, 5, 20_000)[1]


@pytest.mark.parametrize("solver", [Lccmsa, LccmsaRelin])
def test_a_seed_fixes_the_run(solver):
    first, second = (run_coco(solver(), 8, 2, 500)[2] for _ in range(2))
    assert first.tolist() == second.tolist()


def test_the_cube_in_three_dimensions():
    d = cube(3)
    assert d.linear[0].tolist() == [[1, 0, 0], [4, 1, 0], [8, 4, 1]]
    assert d.g(np.zeros(3)).tolist() == [-5, -25, -125]
    assert [d.f(x) for x in np.eye(3)] == [-4, -2, -1]


@pytest.mark.parametrize("n", range(1, 16))
def test_the_cube_has_its_optimum_and_feasible_starts(n):
    d = cube(n)
    assert linprog([d.f(x) for x in np.eye(n)], *d.linear).fun == pytest.approx(d.f_opt)
    assert d.g(np.ones(n)).max() < 0


@pytest.mark.parametrize("start", ["given", "random"])
@pytest.mark.parametrize("n", TABLE_II)
def test_lccmsa_meets_table_2(n, start):
    """A test of the standard form and the repair, which alone find this vertex: see test_search."""
    d, rng, sampled = cube(n), np.random.default_rng(n), []

    def watch(x, f):
        assert d.g(x).max() <= 0 <= x.min()
        sampled.append(problem.g_evals)
        return Status.TARGET if abs(f / d.f_opt - 1) <= 1e-9 else None

    problem = Problem(
        d.f,
        d.g,
        d.start(rng),
        n_constraints=n,
        budget=TABLE_II[n],
        lower=d.lower,
        linear=d.linear,
        watch=watch,
    )
    assert run_solver(Lccmsa(start=start), problem, rng, max_restarts=0)[0] is Status.TARGET
    assert sampled[0] == 0  # known constraints are used as given
