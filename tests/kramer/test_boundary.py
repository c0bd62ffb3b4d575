from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cocons.preprocess.boundary import (
    Plane,
    estimate_plane,
    move_support,
    refit_plane,
    relocate_plane,
)


class HalfSpace:
    """normal·x ≤ 1, with a random unit normal."""

    def __init__(self, dimension, seed):
        self.rng = np.random.default_rng(seed)
        self.normal = self.rng.standard_normal(dimension)
        self.normal /= np.linalg.norm(self.normal)
        self.calls = []

    def __call__(self, x):
        self.calls.append(x)
        return self.normal @ x > 1

    def point(self, distance, spread=1.0):
        x = spread * self.rng.standard_normal(len(self.normal))
        return x + (1 + distance - self.normal @ x) * self.normal

    def estimate(self, steps):
        return estimate_plane(self, self.point(-1), self.point(0.7), self.rng, steps=steps)


@pytest.mark.parametrize("dimension", [2, 5, 20])
def test_the_normal_converges_as_the_bisection_steps_grow(dimension):
    errors = []
    for steps in (10, 20, 30, 40):
        truths = [HalfSpace(dimension, seed) for seed in range(3)]
        errors.append(max(np.linalg.norm(t.estimate(steps).normal - t.normal) for t in truths))
    assert all(finer < coarser / 100 for coarser, finer in pairwise(errors))
    assert errors[-1] < 1e-9


@given(st.integers(1, 8), st.integers(0, 999), st.integers(18, 60), st.floats(0.01, 1e4))
def test_the_error_bound_holds_and_repaired_points_are_feasible(dimension, seed, steps, spread):
    truth = HalfSpace(dimension, seed)
    plane = truth.estimate(steps)
    x = truth.point(0.5, spread)
    assert abs(plane.distance(x) - 0.5) <= plane.uncertainty(x)
    assert not truth(plane.repair(x))


def test_repair_is_lengthened_by_equation_19():
    plane = Plane(np.array([0.0, 1.0]), np.zeros(2), slack=0.0, tilt=0.01)
    assert plane.repair(np.array([4.0, 3.0])) == pytest.approx([4, -0.04], rel=1e-4)  # a = 3, d = 5


def test_the_cost_is_about_n_bisections():
    truth = HalfSpace(10, 0)
    truth.estimate(30)
    assert 10 * 30 + 9 <= len(truth.calls) <= 10 * 40


def test_it_stays_within_the_bounds():
    truth = HalfSpace(3, 0)
    truth.normal = np.array([0.6, 0.0, 0.8])
    plane = estimate_plane(truth, np.zeros(3), np.ones(3), truth.rng, lower=0, upper=1)
    assert plane.normal == pytest.approx(truth.normal, abs=1e-9)
    assert np.min(truth.calls) >= 0 and np.max(truth.calls) <= 1


def test_an_infeasible_speck_gives_no_plane():
    speck, rng = np.ones(3), np.random.default_rng(0)
    assert estimate_plane(lambda x: np.allclose(x, speck), np.zeros(3), speck, rng) is None


def test_a_moved_support_point_is_exact_far_away_and_cheaper_than_a_bisection():
    truth = HalfSpace(4, 0)
    plane, far = truth.estimate(20), truth.point(0, spread=1000)
    assert abs(plane.distance(far)) > 1e-5
    truth.calls.clear()
    moved = move_support(plane, truth, far - 100 * truth.normal, far + 70 * truth.normal)
    assert abs(moved.distance(far)) < 1e-9
    assert moved.normal is plane.normal
    assert len(truth.calls) < 40


@pytest.mark.parametrize("side", [1, -1])
def test_a_curved_boundary_contradicts_its_plane(side):
    def violates(x):
        return x[1] > side * x[0] ** 2

    rng, below, above = np.random.default_rng(0), np.array([0, -1e-3]), np.array([0, 2e-3])
    plane = estimate_plane(violates, below, above, rng)
    assert move_support(plane, violates, np.array([1, -5.0]), np.array([1, 5.0])) is None


def test_bad_arguments_are_named():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="steps is 0"):
        estimate_plane(bool, np.zeros(1), np.ones(1), rng, steps=0)
    with pytest.raises(ValueError, match="are equal"):
        estimate_plane(bool, np.ones(1), np.ones(1), rng)


@pytest.mark.parametrize("tilt", [1e-2, 1e-5])
def test_a_poor_plane_is_refitted_to_the_tangent_of_a_sphere(tilt):
    point, box = np.array([2, 3, 6]) / 7, (np.full(3, -2.0), np.full(3, 2.0))
    poor = Plane(np.array([0.0, 0.6, 0.8]), point, 0.01, 1.0)
    plane = refit_plane(poor, lambda x: x @ x > 1, tilt / 10, tilt, *box)
    assert np.abs(plane.normal - point).max() < 3 * tilt


def test_a_relocated_plane_learns_its_tilt_from_its_miss():
    """The line y = 1 lies 0.2 above the unit circle at x = 0.6."""
    tangent, box = Plane(np.array([0.0, 1.0]), np.array([0.0, 1.0]), 0.0, 0.0), (-2, 2)
    plane = relocate_plane(tangent, lambda x: x @ x > 1, np.array([0.6, 0.0]), 1e-6, *box)
    assert plane.support == pytest.approx([0.6, 0.8], abs=2e-6)
    assert plane.tilt == pytest.approx(0.2 / 0.4**0.5, abs=1e-4)
    assert relocate_plane(tangent, lambda x: False, np.zeros(2), 1e-6, *box) is None
