"""Conditions change what a solver sees, and nothing that is logged."""

from types import SimpleNamespace

import cocoex
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from cocons.experiments import suites
from cocons.experiments.errors import CampaignError
from cocons.experiments.suites import Benchmark, Suite, get_suite
from cocons.experiments.suites.conditions import check_conditions
from cocons.solvers.registry import load_solver

BBOB, G7, G05 = ("bbob-constrained", 3, 5), ("classic", 2, 10), ("cec2006", 5, 4)
BALANCE = Suite(
    "mine",
    {
        "only": Benchmark(
            lambda x: 1234.5678 * x[0],
            [1, 2],
            constraints=[
                NonlinearConstraint(lambda x: [x[0] / 300, -1e3 * x[1] / 3], -np.inf, 0),
                NonlinearConstraint(lambda x: 100 * x[1] / 7, 0, 0),
            ],
        )
    },
    equality_tolerance=1e-4,
)


def look(once, on, calls=1, **changes):
    """The problem, and g and f of so many calls at its start."""
    seen = []

    def solve(problem):
        seen.extend([problem, *problem.evaluate(np.tile(problem.x0, (calls, 1)))])

    run = once(solve, on, budget=1e4, **changes)
    return SimpleNamespace(problem=seen[0], f=seen[1], g=seen[2], run=run)


@pytest.mark.parametrize("on", [BBOB, G7, G05])
@pytest.mark.parametrize("condition", [{"noise": 0.5}, {"digits": 1}, {"box": 3}])
def test_the_same_points_give_the_same_log(once, on, condition):
    steps = np.random.default_rng(0).normal(0, 0.05, (30, on[2]))

    def solve(problem):
        problem.evaluate(problem.x0 + np.cumsum(steps, axis=0))

    assert once(solve, on, **condition).logs == once(solve, on).logs


def test_noise_has_the_stated_deviation_and_one_draw_for_an_equality(once):
    seen = look(once, BALANCE, 2000, noise=0.01)
    values = np.column_stack([seen.f, [seen.problem.fold(g) for g in seen.g]])
    truth = np.array([1234.5678, 1 / 300, -2000 / 3, 200 / 7])
    draws = (values - truth) / (0.01 * np.maximum(1, abs(truth)))
    np.testing.assert_allclose(draws.mean(axis=0), 0, atol=0.1)
    np.testing.assert_allclose(np.cov(draws.T), np.eye(4), atol=0.1)
    np.testing.assert_allclose(seen.g[:, 2] + seen.g[:, 3], -2e-4)


def test_noise_depends_on_the_seed_and_the_problem_alone(once):
    runs = [{}, {}, {"seed": 2}, {"instance": 2}]
    values = [look(once, BALANCE, noise=0.01, **changes).f[0] for changes in runs]
    assert values[0] == values[1] and len(set(values)) == 3


def test_under_noise_averaging_costs_simulations(once):
    assert look(once, G05, 7).run.simulations == 1
    assert look(once, G05, 7, noise=0.01).run.simulations == 7


def test_digits_are_significant_ones(once):
    seen = look(once, BALANCE, digits=3)
    assert seen.f.tolist() == [1230]
    assert seen.g.tolist() == [[0.00333, -667, 28.6 - 1e-4, -28.6 - 1e-4]]


@pytest.mark.parametrize("condition", [{"noise": 0.1}, {"digits": 2}])
def test_a_failed_simulation_stays_failed(once, condition):
    broken = NonlinearConstraint(lambda x: [np.nan, np.inf, np.nan], [-np.inf, -np.inf, 0], 0)
    on = Benchmark(lambda x: np.inf, [0], constraints=broken)
    seen = look(once, on, 20, **condition)
    assert (seen.f == 1e50).all() and (seen.g == 1e50).all() and not seen.run.warnings


@pytest.mark.parametrize("condition", [{"noise": 0.1}, {"digits": 2}])
def test_no_matrix_gives_the_exact_values_away(once, condition):
    assert look(once, ("klee-minty", 1, 3)).problem.linear is not None
    assert look(once, ("klee-minty", 1, 3), **condition).problem.linear is None


def test_on_cocos_suite_a_wider_box_changes_the_bounds_alone(once):
    plain, wide = (look(once, BBOB, box=box) for box in (None, 3))
    assert (wide.problem.lower == -15).all() and (wide.problem.upper == 15).all()
    assert (wide.problem.x0 == plain.problem.x0).all() and (wide.g == plain.g).all()


def test_bounds_that_define_the_optimum_stay_as_constraints(once):
    on = Benchmark(
        lambda x: x[0] + x[1],
        [2, 5],
        constraints=LinearConstraint([[1, -1]], ub=7),
        bounds=[(1, 5), (3, None)],
        f_opt=4,
    )
    seen = look(once, on, box=3)
    assert seen.problem.lower.tolist() == [-3, 3] and seen.problem.upper.tolist() == [9, np.inf]
    assert seen.g.tolist() == [[-1, -3, -10]]
    matrix, limits = seen.problem.linear
    assert (matrix @ [2, 5] - limits).tolist() == [-1, -3, -10]
    run = once(load_solver("al-cma"), on, box=3, budget=5000)
    assert run.success and run.best_f >= 4 and run.n_constraints == 1


@pytest.mark.parametrize("on", [BBOB, G7, G05])
def test_a_random_start_fills_the_box_that_the_solver_sees(once, on):
    seen = [look(once, on, start="random", box=2, instance=i) for i in [1, *range(1, 13)]]
    shares = np.array([(s.problem.x0 - s.problem.lower) for s in seen])
    shares /= seen[0].problem.upper - seen[0].problem.lower
    assert (shares[0] == shares[1]).all() and len(np.unique(shares[:, 0])) == 12
    assert 0 <= shares.min() < 0.15 and 0.85 < shares.max() <= 1
    assert [s.run.start_feasible for s in seen] == [s.g.max() <= 0 for s in seen]


def test_a_random_start_needs_finite_bounds():
    classic, conditions = (
        get_suite("classic"),
        SimpleNamespace(start="random", yes_or_no=False, feasible_only=False),
    )
    check_conditions(classic, [(1, 2), (2, 10)], conditions)
    with pytest.raises(CampaignError, match=r"finite bounds, which TR2, 2\.40 of classic lack: "):
        check_conditions(classic, [(1, 2), (6, 2), (7, 5)], conditions)


@pytest.mark.parametrize("on", [BBOB, G7, BALANCE])
def test_the_record_has_true_values(once, on):
    exact, noisy = (look(once, on, 5, noise=noise).run for noise in (None, 0.3))
    for key in ("best_f", "best_violation", "recommended", "error"):
        assert noisy.record[key] == exact.record[key]


def test_the_default_recommendation_is_the_luckiest_point(once):
    points, seen = np.linspace(1, 1.1, 50)[:, None], []
    on = Benchmark(lambda x: x[0], [1], f_opt=0)
    run = once(lambda problem: seen.extend(problem.evaluate(points)[0]), on, noise=0.5)
    luckiest = points[np.argmin(seen), 0]
    assert run.error == 1 < luckiest
    assert run.recommended == {"f": luckiest, "violation": 0, "error": luckiest, "x": [luckiest]}


def recommend(x):
    def solve(problem):
        problem.recommend(x, f=-1e9)
        while True:
            problem.evaluate([problem.x0])

    return solve


def test_a_recommended_point_is_judged_by_cocos_merit_and_leaves_no_trace(once):
    suite = cocoex.Suite("bbob-constrained", "instances: 1", "function_indices: 3 dimensions: 5")
    x = np.ones(5)
    f, g = suite[0](x), suite[0].constraint(x)
    run = once(recommend(x), BBOB, noise=0.1)
    merit = max(f - run.f_opt, 0) + g[g > 0].sum()
    assert run.recommended == {"f": f, "violation": g.max(), "error": pytest.approx(merit)}
    assert run.logs == once(recommend(None), BBOB).logs


@pytest.mark.parametrize(("x", "violation", "error"), [(3, 0, 2), (0.25, 0.75, None)])
@pytest.mark.parametrize("late", [False, True])
def test_a_users_function_judges_a_recommendation_within_the_budget(
    once, x, violation, error, late
):
    def at_the_end(problem):
        try:
            recommend(None)(problem)
        finally:
            problem.recommend([x])

    calls = []
    limit = {"type": "ineq", "fun": lambda x: calls.append("g") or x[0] - 1}
    on = Benchmark(lambda x: calls.append("f") or x[0], [9], constraints=limit, f_opt=1)
    run = once(at_the_end, on, noise=0.1) if late else once(recommend([x]), on)
    assert run.recommended == {"f": x, "violation": violation, "error": error, "x": [x]}
    assert 98 <= len(calls) == run.f_evals + run.g_evals <= 100


def scatter(problem):
    """Points on both sides of the constraints, and some beyond the bounds."""
    width = np.minimum(problem.upper - problem.lower, 100)
    return problem.x0 + width * np.random.default_rng(0).normal(0, 0.5, (40, problem.dimension))


HALF_DISC = Benchmark(
    np.sum,
    [0.5, 0],
    bounds=[(0, 2), (-2, 2)],
    constraints=NonlinearConstraint(np.linalg.norm, 0, 1),
)


@pytest.mark.parametrize("on", [("bbob-constrained", 1, 2), ("classic", 6, 2), HALF_DISC])
@pytest.mark.parametrize("order", ["gf", "fg"])
def test_feasible_only_and_yes_or_no_hide_values_but_log_them(once, on, order):
    def watch(**conditions):
        seen = {}

        def solve(problem):
            x = scatter(problem)
            seen.update({name: getattr(problem, f"evaluate_{name}")(x) for name in order})
            seen["inside"] = ((problem.lower <= x) & (x <= problem.upper)).all(axis=1)

        return SimpleNamespace(run=once(solve, on, **conditions), **seen)

    plain, only, binary = watch(), watch(feasible_only=True), watch(yes_or_no=True)
    feasible = (plain.g <= 0).all(axis=1) & (plain.inside | (on is not HALF_DISC))
    assert 0 < feasible.sum() < 40
    assert only.f.tolist() == np.where(feasible, plain.f, 1e50).tolist()
    assert only.g.tolist() == plain.g.tolist()
    assert binary.f.tolist() == plain.f.tolist()
    assert binary.g.tolist() == (plain.g > 0).astype(float).tolist()
    assert plain.run.logs == only.run.logs == binary.run.logs


@pytest.mark.parametrize("condition", ["feasible_only", "yes_or_no"])
def test_an_infeasible_end_is_recorded_with_its_true_values(once, condition):
    def solve(problem):
        problem.evaluate([-3 * problem.x0])

    plain, run = once(solve, BBOB), once(solve, BBOB, **{condition: True})
    assert plain.recommended["violation"] > 0
    assert (run.recommended, run.best_f) == (plain.recommended, plain.best_f)


def test_conditions_without_a_meaning_are_refused():
    def check(testbed, cell, **on):
        off = dict.fromkeys(["start", "restricted", "yes_or_no", "feasible_only"], False)
        check_conditions(testbed, [cell], SimpleNamespace(**off | on))

    cec = get_suite("cec2006")
    exact = suites.testbed_of(Suite("exact", BALANCE.problems, equality_tolerance=0))
    check(cec, (6, 2), yes_or_no=True, feasible_only=True)
    check(cec, G05[1:], feasible_only=True)
    with pytest.raises(CampaignError, match="no meaning for the equalities of g05 of cec2006"):
        check(cec, G05[1:], yes_or_no=True)
    with pytest.raises(CampaignError, match="choose one of them"):
        check(cec, (6, 2), yes_or_no=True, restricted=True)
    with pytest.raises(CampaignError, match="have tolerance 0"):
        check(exact, (1, 2), feasible_only=True)
