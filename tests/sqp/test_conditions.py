"""What sqp-cma must learn from a problem: its scales, precision and steps, and when to stop."""

import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog, rosen
from scipy.stats import special_ortho_group

from cocons.solvers import Problem, Search, minimize
from cocons.solvers.problem import Status
from cocons.solvers.runtime.restarts import run_solver
from cocons.solvers.sqp import SqpCma

pytestmark = pytest.mark.filterwarnings("error")


def at_most(g):
    return NonlinearConstraint(g, -np.inf, 0)


def planted(n):
    """A convex f, and a ball whose surface holds the optimum 10, by the KKT conditions."""
    rng = np.random.default_rng(n)
    star, mix = rng.uniform(0.5, 1.5, n), np.eye(n) + rng.normal(size=(n, n)) / n

    def f(x):
        return 10 + np.sum(np.cosh(mix @ (x - star) / 2) - 1) * 4 - star @ (x - star)

    return f, lambda x: x @ x - star @ star


@pytest.mark.parametrize("width", [5, 100, 2000])
@pytest.mark.parametrize("rotated", [False, True])
def test_ripples_are_crossed_however_wide_the_box(width, rotated):
    turn = special_ortho_group.rvs(4, random_state=1) if rotated else np.eye(4)

    def f(x):
        z = turn @ (x - 1)
        return np.sum(z * z + 8 - 8 * np.cos(7 * z))

    result = minimize(
        f, [4, -3, 2.5, -2], bounds=(-width, width), max_evals=8000, seed=1,
        callback=lambda x: f(x) < 1e-8,
    )  # fmt: skip
    assert result.fun < 1e-8


@pytest.mark.parametrize("bounds", [None, (0, None), (0, 1e7)])
def test_a_start_gives_magnitudes_from_pico_to_mega(bounds):
    star = np.array([3e-12, 4e-3, 2e6])

    def f(x):
        return np.sum(np.cumsum(np.log(x / star)) ** 2) if (x > 0).all() else np.nan

    result = minimize(f, star * [2, 0.4, 3], bounds=bounds, max_evals=300, seed=1)
    assert result.x == pytest.approx(star, rel=1e-4)


def test_a_start_that_is_only_nearly_zero_does_not_freeze_its_variable():
    result = minimize(lambda x: np.sum(np.cumsum(x - 1) ** 2), [1e-13, 3, 2], max_evals=150, seed=1)
    assert result.fun < 1e-10


COARSE = {
    "six digits": (lambda v: float(f"{v:.6g}"), 1e-4),
    "32 bits": (lambda v: float(np.float32(v)), 1e-5),
    "five decimals, then scaled": (lambda v: round(v, 5) * np.pi / 3, 1e-3),
}


@pytest.mark.parametrize("name", COARSE)
def test_a_bent_valley_is_followed_on_rounded_values(name):
    squash, tolerance = COARSE[name]
    result = minimize(
        lambda x: squash(1 + rosen(x)), np.full(4, 0.2), bounds=(-2, 2), max_evals=1000, seed=1
    )
    assert rosen(result.x) < tolerance


@pytest.mark.parametrize("seed", range(3))
def test_under_noise_the_answer_is_no_lucky_sample(seed):
    (f, g), rng, seen = planted(3), np.random.default_rng(seed), []

    def noisy(x):
        seen.append(f(x) + 0.1 * rng.normal())
        return seen[-1]

    constraint = at_most(lambda x: g(x) + 0.05 * rng.normal())
    result = minimize(noisy, np.zeros(3), constraints=constraint, max_evals=1500, seed=seed)
    assert result.success
    assert -0.05 < g(result.x) < 0.005
    assert f(result.x) < 10.03
    assert result.fun == pytest.approx(f(result.x), abs=0.05)
    assert min(seen) < result.fun - 0.15


def test_a_root_at_a_bound_is_not_taken_for_noise():
    weights = np.array([1.0, 2.0, 3.0])
    budget = LinearConstraint(np.ones(3), -np.inf, 14)
    result = minimize(
        lambda x: -weights @ np.sqrt(x), np.zeros(3), bounds=(0, 14), constraints=budget,
        max_evals=400, seed=1,
    )  # fmt: skip
    assert result.fun == pytest.approx(-14, abs=1e-9)


def test_a_tiny_budget_ends_on_a_good_feasible_point():
    f, g = planted(8)
    result = minimize(f, np.zeros(8), constraints=at_most(g), bounds=(-3, 3), max_evals=150, seed=1)
    assert result.success and result.fun < 10.01


def test_the_edge_of_the_equalities_tolerance_is_used():
    rng = np.random.default_rng(1)
    a, cost = rng.uniform(size=(4, 12)), rng.uniform(1, 2, 12)
    b = a @ rng.uniform(size=12)
    centre = linprog(cost, A_eq=a, b_eq=b).fun
    edge = linprog(cost, np.vstack([a, -a]), np.concatenate([b + 0.01, 0.01 - b])).fun
    result = minimize(
        cost.dot, np.ones(12), constraints=NonlinearConstraint(a.dot, b, b),
        bounds=(0, 9), equality_tolerance=0.01, max_evals=200, seed=1,
    )  # fmt: skip
    assert result.success
    assert edge <= result.fun < edge + 1e-4 * (centre - edge)


@pytest.mark.parametrize("declared", [False, True])
def test_rounded_variables_reach_the_optimum_that_enumeration_finds(declared):
    mix = np.eye(4) + np.random.default_rng(2).normal(size=(4, 4)) / 3
    aim = np.array([2.4, -1.6, 3.5, 0.7])

    def f(x):
        return np.sum((mix @ (np.append(np.rint(x[:3]), x[3]) - aim)) ** 2)

    def best_with(whole):
        rest = mix[:, :3] @ (whole - aim[:3])
        return rest @ rest - (rest @ mix[:, 3]) ** 2 / (mix[:, 3] @ mix[:, 3])

    least = min(best_with(w) for w in itertools.product(range(-6, 7), repeat=3) if sum(w) <= 3)
    result = minimize(
        f, [-5, 5, -5, 0], bounds=(-6, 6), constraints=at_most(lambda x: np.rint(x[:3]).sum() - 3),
        integrality=[declared] * 3 + [False], max_evals=3000, seed=1,
        callback=lambda x: f(x) < least + 1e-8 and np.rint(x[:3]).sum() <= 3,
    )  # fmt: skip
    assert result.fun == pytest.approx(least, abs=1e-8)


def test_a_constraint_that_only_says_yes_or_no():
    constraint = at_most(lambda x: float(x.sum() < 3))
    result = minimize(lambda x: x @ x, [4, 3, -1], constraints=constraint, max_evals=8000, seed=1)
    assert result.fun == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_descent_returns_from_where_a_violation_has_no_slope(seed):
    """A product is flat where two factors are 0. The means' inequality gives the optimum."""
    result = minimize(
        np.sum, np.random.default_rng(seed).uniform(1, 10, 12), bounds=(0, 10),
        constraints=at_most(lambda x: 1 - x.prod()), max_evals=2000, seed=seed,
    )  # fmt: skip
    assert result.success and result.fun == pytest.approx(12, rel=1e-3)


@pytest.mark.parametrize("digits", [6, 17])
def test_opposed_inequalities_do_not_send_a_descent_back_to_its_feasible_start(digits):
    def sphere(x):
        value = float(f"{x @ x:.{digits - 1}e}") - 4
        return [value, -value]

    result = minimize(np.sum, [2, 0, 0, 0], constraints=at_most(sphere), max_evals=600, seed=1)
    assert result.fun == pytest.approx(-4, abs=0.05)


def test_no_probe_leaves_the_constraints_that_are_to_be_kept():
    order, aim, gaps = np.eye(4)[:-1] - np.eye(4)[1:], np.array([0.6, 0.4, 0.7, 0.5]), []

    def f(x):
        gaps.append((order @ x).max())
        return np.sum((x - aim) ** 2)

    problem = Problem(
        f, order.dot, np.zeros(4), n_constraints=3, budget=1500, lower=0, upper=1,
        keep_feasible=(order, np.zeros(3)),
    )  # fmt: skip
    run_solver(SqpCma(), problem, np.random.default_rng(1))
    assert max(gaps) < 1e-12
    assert problem.best.x == pytest.approx([0.5, 0.5, 0.6, 0.6], abs=1e-6)


def test_two_hundred_variables_with_150_equalities():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, 150, 200)) / 200**0.5
    star, multipliers = rng.uniform(-1, 1, 200), rng.normal(0, 0.3, 150)

    def f(x):
        return np.sum(np.cosh(x - star) - 1) - multipliers @ a @ (x - star)

    def g(x):
        h = a @ (x - star) + np.sin(b @ (x - star)) ** 2 / 5
        return np.concatenate([h - 1e-6, -h - 1e-6])

    def watch(x, value):
        return Status.TARGET if not problem.best.violation and problem.best.f < 1e-6 else None

    problem = Problem(
        f, g, np.zeros(200), n_constraints=300, budget=10_000, lower=-3, upper=3,
        n_equalities=150, equality_tolerance=1e-6, watch=watch,
    )  # fmt: skip
    assert run_solver(SqpCma(), problem, np.random.default_rng(1))[0] is Status.TARGET


def test_it_stops_soon_when_restarts_agree_and_goes_on_while_they_do_not():
    f, g = planted(3)
    convex = minimize(f, np.zeros(3), constraints=at_most(g), bounds=(-3, 3), seed=1)
    assert convex.status == 0 and convex.nfev + convex.ngev < 5000
    wavy = minimize(
        lambda x: np.sum(np.sin(9 * np.cumsum(x)) + x / 9), np.zeros(3), bounds=(-3, 3), seed=1,
        max_evals=5000,
    )  # fmt: skip
    assert wavy.status == 1


def test_most_points_go_out_in_batches():
    f, g = planted(20)
    search, rounds = Search(np.zeros(20), bounds=(-3, 3), n_constraints=1, max_evals=600, seed=1), 0
    while len(points := search.ask()):
        search.tell(points, [f(x) for x in points], [[g(x)] for x in points])
        rounds += -(-len(points) // 8)
    assert rounds < 600 / 3
