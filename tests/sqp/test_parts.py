import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cocons.solvers import Problem
from cocons.solvers.sqp.correction import Corrector
from cocons.solvers.sqp.frames import axes
from cocons.solvers.sqp.metric import bfgs
from cocons.solvers.sqp.model import Model, difference
from cocons.solvers.sqp.space import Sample, Space
from cocons.solvers.sqp.subproblem import Subproblem, inverse_factor

seeds = st.integers(0, 10**6)


def space_of(f, g, x0, **bounds):
    return Space(
        Problem(f, g, x0, n_constraints=1, budget=1000, **bounds), np.random.default_rng(1)
    )


@pytest.mark.parametrize("x", [(0.5, 0.5), (0.0, 1.0), (0.05, 0.999), (0.0, 0.0)])
def test_central_differences_are_exact_on_a_quadratic_even_at_the_bounds(x):
    space = space_of(
        lambda v: 3 * v[0] ** 2 + v[0] * v[1], lambda v: [v[1] ** 2], x, lower=0, upper=1
    )
    frame = axes(space, space.start, np.array([0.3, 2.0]))
    model = difference(space, space.sample(space.start), frame, central=True)
    assert model.slopes == pytest.approx(np.array([[6 * x[0] + x[1], x[0]], [0, 2 * x[1]]]))
    assert model.curvatures / [0.09, 4] == pytest.approx(np.array([[6, 0], [0, 2]]))
    assert space.problem.evaluations == 2 + 8


def test_a_probe_turns_round_where_f_is_undefined():
    space = space_of(lambda v: 2 * v[0] if v[0] <= 1 else np.nan, lambda v: -v, [1.0])
    frame = axes(space, space.start, np.array([0.1]))
    model = difference(space, space.sample(space.start), frame, central=False)
    assert model.slopes.ravel() == pytest.approx([2, -1])


@given(seeds, st.integers(-8, 8), st.integers(-8, 8))
def test_the_subproblem_meets_the_kkt_conditions_at_any_scale(seed, f_power, c_power):
    rng = np.random.default_rng(seed)
    root, jacobian, q = rng.normal(size=(4, 4)), rng.normal(size=(6, 4)), rng.normal(size=4)
    hessian, equality = root @ root.T + np.eye(4), np.arange(6) == 5
    c = -jacobian @ rng.uniform(-1, 1, 4) - rng.random(6) * ~equality
    a, b = 10.0**f_power, 10.0**c_power
    subproblem = Subproblem(inverse_factor(a * hessian), b * jacobian)
    band = np.where(equality, -b * c, -np.inf), -b * c
    d, multipliers = subproblem.solve(a * q, band, (-np.ones(4), np.ones(4)))
    of_rows, of_bounds = multipliers[:6] * b / a, multipliers[6:] / a
    values = c + jacobian @ d
    assert q + hessian @ d + of_rows @ jacobian + of_bounds == pytest.approx(0, abs=1e-7)
    assert values.max() < 1e-9 and abs(values[5]) < 1e-9 and np.abs(d).max() < 1 + 1e-9
    assert of_rows[:5].min() >= 0
    assert of_rows * values == pytest.approx(0, abs=1e-7)


@given(seeds)
def test_bfgs_stays_positive_definite_and_fits_positive_curvature(seed):
    rng = np.random.default_rng(seed)
    root, s, y = rng.normal(size=(3, 3)), rng.normal(size=3), rng.normal(size=3)
    hessian = root @ root.T + np.eye(3)
    assert np.linalg.eigvalsh(bfgs(hessian, s, y))[0] > 0
    assert bfgs(hessian, s, 0.3 * hessian @ s) @ s == pytest.approx(0.3 * hessian @ s)


def test_corrections_reach_a_curved_constraint_from_the_inside_without_f():
    space = space_of(None, lambda v: [v @ v - 1], [1.0, 0.0])
    model = Model(space, Sample(space.start, 0.0, np.zeros(1)), np.array([[0, 0], [2.0, 0]]))
    correct = Corrector(model, np.eye(2), np.ones(1), np.ones(1))
    x, c = correct(np.array([1.0, 0.6]), np.array([0.36]), np.zeros(1), 1e-10, final=True)
    assert x == pytest.approx([0.8, 0.6])
    assert -1e-9 < c[0] <= 0
    assert space.problem.g_evals < 9
