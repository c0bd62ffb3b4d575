import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cocons.solvers import Problem
from cocons.solvers.parts.bounds import Confinement
from cocons.solvers.parts.differences import jacobians
from cocons.solvers.parts.epsilon import Level, newton_steps, precedes, ranking


def boxed(lower, upper):
    start = np.zeros(len(lower))
    return Problem(sum, None, start, n_constraints=0, budget=9, lower=lower, upper=upper)


@pytest.mark.parametrize(("epsilon", "order"), [(0, [3, 2, 1, 0, 4]), (0.5, [1, 2, 3, 0, 4])])
def test_the_order_ranks_by_f_within_epsilon_and_between_equal_violations(epsilon, order):
    f, violation = np.array([0.0, 1, 2, 3, 4]), np.array([2, 0.5, 0.1, 0, 2])
    assert ranking(f, violation, epsilon).tolist() == order


@given(st.lists(st.integers(0, 3), min_size=5, max_size=5))
def test_a_duel_agrees_with_the_ranking(numbers):
    f, v = np.array(numbers[:4], float).reshape(2, 2)
    second_wins = precedes(f[1:], v[1:], f[:1], v[:1], numbers[4])[0]
    assert second_wins == (ranking(f, v, numbers[4])[0] == 1)


def test_the_level_reaches_its_mark_and_then_zero():
    level = Level.fitted(200.0, 1000, base=10)
    assert [level(t) for t in (0, 950, 1000)] == pytest.approx([200, 1e-5, 0], rel=1e-9, abs=0)
    assert Level.fitted(200.0, 1000, base=math.e)(950) == pytest.approx(math.exp(-5))
    assert Level.fitted(1e-4, 1000, base=10)(500) == pytest.approx(1e-4 / 8)
    assert Level.fitted(0.0, 1000, base=10)(0) == Level.fitted(1.0, 0, base=10)(0) == 0


def test_a_newton_step_is_the_shortest_that_cancels_the_residuals():
    J = np.array([[[1.0, 1], [0, 0], [2, 2]], [[2, 0], [0, 1e-13], [0, 0]]])
    steps = newton_steps(J, np.array([[4.0, 0, 8], [1, 1, 0]]), cutoff=1e-12)
    assert steps == pytest.approx(np.array([[-2, -2], [-0.5, 0]]))


def test_reflection_follows_equation_5_and_needs_one_bound_only():
    box = Confinement(boxed([0, 0, 0, -np.inf], [4, 4, np.inf, np.inf]))
    reflected = box.reflect(np.array([[-1.0, 13, -70, -70], [-6, 2, 70, 70]]))
    assert reflected.tolist() == [[1, 3, 70, -70], [2, 2, 70, 70]]


def test_only_components_outside_are_redrawn():
    X = np.tile([9.0, 1.0], (500, 1))
    X = Confinement(boxed([-2, 0], [4, 4])).redraw(X, np.random.default_rng(1))
    assert (X[:, 1] == 1).all()
    assert np.quantile(X[:, 0], [0, 0.5, 1]) == pytest.approx([-2, 1, 4], abs=0.4)


@pytest.mark.parametrize("step", [1e-6, 1e-30, 100])
def test_differences_stay_in_the_bounds_and_always_move(step):
    A, X = np.array([[2.0, 0], [0, -4], [0, 0]]), np.array([[1.0, 0.5], [0.25, 1]])

    def linear(probes):
        assert ((probes >= 0) & (probes <= 1)).all()
        return probes @ A.T

    J = jacobians(linear, X, X @ A.T, step, boxed([0, 0], [1, 1]))
    np.testing.assert_allclose(J, [A, A])
