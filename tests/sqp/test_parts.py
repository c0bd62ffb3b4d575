import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cocons.solvers import Problem
from cocons.solvers.sqp.correction import Corrector
from cocons.solvers.sqp.metric import bfgs
from cocons.solvers.sqp.model import Model, axes, difference
from cocons.solvers.sqp.noise.averaging import fit
from cocons.solvers.sqp.noise.estimation import measure, scatter
from cocons.solvers.sqp.noise.precision import Precision
from cocons.solvers.sqp.probing import Prober
from cocons.solvers.sqp.space import Sample, SearchSpace
from cocons.solvers.sqp.subproblem import Subproblem, inverse_factor
from cocons.solvers.sqp.survey import survey

seeds = st.integers(0, 10**6)


def space_of(f, g, x0, **bounds):
    return SearchSpace(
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


def test_digits_are_read_from_values_that_are_short():
    exact = np.random.default_rng(1).uniform(1, 9, 5) * 1e3
    columns = [[float(f"{v:.6g}") for v in exact], exact.astype(np.float32), exact, np.full(5, 123)]
    precision = Precision(4)
    precision.read_digits(np.array(columns, dtype=float).T)
    assert precision.digits.tolist() == [6, 7.5, np.inf, np.inf]
    errors = precision.error(np.full(4, 2345.0), np.zeros(4))
    assert errors[[0, 2, 3]] == pytest.approx([0.01 / 12**0.5, 0, 0])


def test_a_table_finds_the_deviation_of_noise_on_a_parabola():
    places = np.array([0, 0.1, 0.4, 0.5, 0.7, 0.8, 1])
    noise = np.random.default_rng(1).normal(0, 0.01, (7, 2000))
    deviations = scatter(places, (3 + 50 * places - 70 * places**2)[:, None] + noise)
    assert np.mean(deviations**2) ** 0.5 == pytest.approx(0.01, rel=0.03)


@pytest.mark.parametrize("squash", [lambda v: round(v, 4), lambda v: v + 3e-5 * np.sin(1e13 * v)])
def test_the_noise_of_each_function_is_measured_by_itself(squash):
    space = space_of(lambda v: v @ v, lambda v: [squash(v.sum() * np.pi)], [1.1, 2.3])
    space.precision.varies[:] = True
    at = space.sample(space.start)
    assert measure(difference(space, at, axes(space, at.x, space.unit), False), at)
    assert space.precision.noise[0] == 0
    assert 5e-6 < space.precision.noise[1] < 6e-5


def test_a_regression_gives_each_function_the_reach_that_suits_it():
    rng = np.random.default_rng(1)
    z = rng.uniform(-2, 2, (1500, 2))
    x, y = z.T
    values = np.column_stack([1 + 2 * x - y, x * y + 3 * x * x, np.exp(2 * x)])
    models = fit(
        z, values + rng.normal(0, 0.01, values.shape), (np.full(3, 1e-3), np.full(3, 0.03))
    )
    assert models.values == pytest.approx([1, 0, 1], abs=0.04)
    assert models.slopes[0] == pytest.approx([2, -1], abs=2e-3)
    assert models.hessians[1] == pytest.approx(np.array([[6, 1], [1, 0]]), abs=5e-3)
    assert models.noise[:2] == pytest.approx(0.01, rel=0.1)
    assert models.doubt[0] == pytest.approx(0.01 / 1500**0.5, rel=0.5)
    assert models.width[2] < 1 < models.width[0]


@pytest.mark.parametrize("width", [5, 500])
def test_a_survey_finds_the_same_lengths_in_any_box(width):
    def lengths(f):
        space = space_of(f, lambda v: [0], np.zeros(12), lower=-width, upper=width)
        found = survey(space, space.sample(space.start), np.ones(12, dtype=bool), 3, 16)
        return found and np.array(found) * space.unit[0]

    # The ripples have a mean height of 9 and a curvature of 9·12², and the trend has curvature 2.
    ripple, trend = lengths(lambda v: np.sum(v * v + 9 - 9 * np.cos(12 * v)))
    assert ripple == pytest.approx(2**0.5 / 12, rel=0.35)
    assert trend == pytest.approx((1.5 * 9) ** 0.5, rel=0.35)
    assert lengths(lambda v: np.sum((v - 1) ** 4)) is None
    assert lengths(lambda v: np.abs(v).sum()) is None


def test_a_variable_that_enters_linearly_is_not_probed_again():
    space = space_of(lambda v: v[0] ** 4 + 3 * v[1], lambda v: [v[1] - v[0] ** 2], [1.0, 1.0])
    prober = Prober(space)
    prober.first(space.sample(space.start))
    prober.next(space.sample(np.array([2.0, 3.0])), np.eye(2), 1e-15, steady=True)
    at, before = space.sample(np.array([0.5, -1.0])), space.problem.f_evals
    model = prober.next(at, np.eye(2), 1e-15, steady=True)
    assert space.problem.f_evals == before + 1
    assert model.slopes == pytest.approx(np.array([[0.5, 3], [-1, 1]]), abs=1e-5)
