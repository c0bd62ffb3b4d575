import numpy as np
import pytest
from scipy.optimize import Bounds, minimize

from cocons.experiments.suites import get_suite
from cocons.experiments.suites.classic import SUITE

# Dimension, constraints with bounds, and those active at the optimum: Table 1 of the paper.
# For HB it has (5, 13, 4), and counts each of the three two-sided constraints once.
TABLE = {
    "G6": (2, 6, 2),
    "G7": (10, 28, 6),
    "G9": (7, 18, 2),
    "G10": (8, 22, 6),
    "HB": (5, 16, 5),
    "TR2": (2, 1, 1),
    "2.40": (5, 6, 5),
    "2.41": (5, 6, 5),
}


def define(name):
    return get_suite("classic").measured(name, None if name in TABLE else 5)


def with_bounds(case, x):
    values = np.concatenate([case.g(x), case.lower - x, x - case.upper])
    return values[np.isfinite(values)]


@pytest.mark.parametrize("name", SUITE.problems)
def test_slsqp_finds_the_stated_optimum_from_a_feasible_start(name):
    case = define(name)
    start = case.start(np.random.default_rng(1))
    assert (with_bounds(case, start) <= 0).all()
    assert len(case.g(start)) == case.n_constraints
    x = minimize(
        lambda x: case.f(x) / abs(case.f_opt),
        start,
        method="SLSQP",
        jac="3-point",
        bounds=Bounds(case.lower, case.upper),
        constraints={"type": "ineq", "fun": lambda x: -case.g(x)},
        options={"ftol": 1e-14, "maxiter": 2000},
    ).x
    g = with_bounds(case, x)
    assert case.f(x) == pytest.approx(case.f_opt, rel=1e-9)
    assert g.max() < 1e-6
    if name in TABLE:
        assert (len(x), len(g), (g > -1e-5).sum()) == TABLE[name]
    if case.linear:
        np.testing.assert_allclose(case.linear[0] @ start - case.linear[1], case.g(start))


def test_the_papers_eight_problems_are_the_default():
    assert SUITE.default == list(TABLE)


def test_a_random_start_depends_on_its_stream_alone():
    case = define("G6")
    first = case.start(np.random.default_rng(1))
    kept = first.copy()
    first[:] = 0
    assert not np.array_equal(case.start(np.random.default_rng(2)), kept)
    assert np.array_equal(case.start(np.random.default_rng(1)), kept)


@pytest.mark.parametrize(("name", "values"), [("kinked", [-6, 3]), ("clipped", [0, 3])])
def test_the_non_smooth_constraints(name, values):
    assert [define(name).g(np.full(5, x))[0] for x in (-3.0, 3.0)] == values


def test_a_far_off_point_overflows_without_an_exception():
    with np.errstate(all="ignore"):
        assert define("G9").f(np.full(7, 1e60)) == np.inf
