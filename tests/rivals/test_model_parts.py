"""The parts of the εMAg-ES, the Active-Set ES and SACOBRA."""

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator
from scipy.optimize import Bounds, approx_fprime

from cocons.solvers import Problem
from cocons.solvers.active_set.solver import ActiveSetProjector
from cocons.solvers.mages.solvers import next_level
from cocons.solvers.mages.strategy import Evaluator, MaEs
from cocons.solvers.parts.rbf import minimize_surrogate
from cocons.solvers.sacobra.surrogate import Margins, Surrogate, plog_advantage


def constrained(g, n=2, **more):
    count = len(g(np.zeros(n)))
    return Problem(sum, g, np.zeros(n), n_constraints=count, budget=999, **more)


def test_one_update_of_the_ma_es():
    """With one parent in 2-D: cσ = 3/8, c1 = 2/11.89 and cμ = 0. The parent was repaired."""
    es = MaEs(2, 1, sigma=0.5, max_sigma=10)
    es.M = np.diag([2.0, 1.0])
    es.update(np.ones((1, 2)), np.array([[1, 0.5]]), np.array([[3.0, 0]]))
    p = 3 * np.sqrt(39) / 8
    assert es.mean.tolist() == [3, 0]
    assert es.path == pytest.approx([p, 0])
    np.testing.assert_allclose(es.M, np.diag([2 * (1 + (p**2 - 1) / 11.89), 1 - 1 / 11.89]))
    assert es.sigma == pytest.approx(0.5 * np.exp(3 / 16 * (p**2 / 2 - 1)))


def test_a_long_repair_resets_the_ma_es():
    es = MaEs(2, 1, sigma=1e-200, max_sigma=10)
    es.update(np.zeros((1, 2)), np.zeros((1, 2)), np.ones((1, 2)))
    assert (es.M.tolist(), es.path.tolist()) == ([[1, 0], [0, 1]], [1, 1])


def test_the_adaptive_level():
    within, outside = np.array([0, 9.0, 9, 9]), np.array([0, 9.0, 9, 9, 9])
    assert next_level(2.0, within, 250, 500) == 0.5
    assert next_level(2.0, outside, 250, 500) == 2.2
    assert next_level(2.0, outside, 500, 500) == 0


def test_a_repair_keeps_the_constraints_that_hold_and_is_charged():
    def g(x):
        return [x[0] + x[1] - 1, x[0] - 9, x[2] - 0.1, -x[2] - 0.1]

    problem = constrained(g, 3, n_equalities=1, equality_tolerance=0.1)
    evaluate = Evaluator(problem, 1e-4)
    offspring = evaluate(np.array([[2.0, 2, -3], [0, 0, 0.05]]))
    assert offspring.violation == pytest.approx([(3 + 3) / 3, 0])
    evaluate.repair(offspring, np.random.default_rng(1), probability=1, steps=1)
    assert offspring.y == pytest.approx(np.array([[2, -1, 0], [0, 0, 0.05]]), abs=1e-9)
    assert (problem.f_evals, problem.g_evals) == (2 + 1, 2 + 3 + 1)


@pytest.mark.parametrize(
    ("y", "held", "nearest", "active"),
    [
        ([0.3, 0.4], [0, 0], [0.3, 0.4], [0, 0]),
        ([0.66, 0.88], [0, 0], [0.6, 0.8], [1, 0]),
        ([0.54, 0.72], [1, 0], [0.6, 0.8], [0, 0]),
        ([1.2, 0.8], [0, 0], [0.8, 0.6], [1, 1]),
    ],
)
def test_projections_onto_a_cut_disc(y, held, nearest, active):
    project = ActiveSetProjector(
        constrained(lambda x: [x @ x - 1], upper=[0.8, np.inf]), np.ones(2)
    )
    found = project(np.array(y), project.begin(np.array([0.5, 0.8])), np.array(held, bool), 0.1)
    assert found.feasible
    assert found.x == pytest.approx(nearest, abs=1e-3)
    assert found.active.tolist() == active
    assert project.freedom(found.active) == 2 - sum(active)
    assert found.c[0] > -1e-13 or y == nearest


def test_the_surrogate_is_scipys_cubic_interpolant():
    rng = np.random.default_rng(1)
    X, values, x = rng.uniform(-1, 1, (30, 3)), rng.normal(size=(30, 2)), np.full(3, 0.2)
    model = Surrogate(X, values, products=True)
    s, gradients, _ = model(x)
    assert s == pytest.approx(RBFInterpolator(X, values, kernel="cubic", degree=2)([x])[0])
    assert gradients == pytest.approx(approx_fprime(x, lambda y: model(y)[0]), abs=1e-4)


@pytest.mark.parametrize(("distance", "expected"), [(0.0, 0.4), (0.3, 0.2)])
def test_the_next_point_keeps_its_margin_and_its_distance(distance, expected):
    X = np.array([[-1.0], [0.5], [0.5], [1]])
    model = Surrogate(X, np.hstack([(X - 2) ** 2, X - 0.5]), products=False)
    x = minimize_surrogate(model, np.zeros(1), np.array([0.1]), distance, Bounds([-1], [1]))
    assert x == pytest.approx([expected])


def test_margins_follow_streaks_and_the_ranges_of_the_constraints():
    margins = Margins(constrained(lambda x: [0, 0]), np.array([[0, 0], [1, 1999.0]]))
    assert margins() == pytest.approx([1e-4 / 1000, 1e-4 * 1.999])
    seen = []
    for g in [-1, 1, -1, -1, 1, 1, 1, 1, 1, 1]:  # a streak is two points in 2-D
        margins.update(np.full(2, g))
        seen.append(margins.e)
    assert seen == [0.01, 0.01, 0.01, 0.005, 0.005, 0.01, 0.01, 0.02, 0.02, 0.02]


def test_the_logarithm_is_preferred_where_it_makes_f_simpler():
    X = np.random.default_rng(1).uniform(-1, 1, (12, 2))
    squares = 5 * (X**2).sum(axis=1)
    assert (
        plog_advantage(X, np.expm1(squares), False) > 10 > 0.1 > plog_advantage(X, squares, False)
    )
