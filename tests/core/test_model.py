"""How a user's problem is read: returned values, and the constraints marked keep_feasible."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

from cocons.solvers import Search, minimize
from cocons.solvers.model.evaluator import KeptConstraints
from cocons.solvers.model.formulation import Formulation
from cocons.solvers.model.scipy_format import read_values

NAN = np.nan
MASKED = np.ma.masked


def formulate(x0, constraints, fun=np.sum, returns=None, bounds=None, integrality=None):
    more = {"constraints": constraints, "bounds": bounds, "integrality": integrality}
    return Formulation(fun, x0, args=(), returns=returns, equality_tolerance=0.25, **more)


@pytest.mark.parametrize(
    ("value", "read"),
    [
        (MASKED, [NAN]),
        ([1, MASKED], [1, NAN]),
        (np.ma.array([1, 2], mask=[True, False]), [NAN, 2]),
        (np.ma.array(3.0, mask=True), [NAN]),
        ([np.ma.array([1.0, 2], mask=[False, True])], [1, NAN]),
        (np.ma.array([1.0, 2]), [1, 2]),
        ((None, 2), [NAN, 2]),
    ],
)
def test_a_masked_number_has_failed(value, read):
    np.testing.assert_array_equal(read_values(value, "g"), read)


@pytest.mark.parametrize(
    "value",
    [
        True,
        [1.0, np.False_],
        (2, True),
        [[1.0], [True]],
        [np.array(True), 1.0],
        np.array([1.0, True], dtype=object),
        np.array([True]),
    ],
)
def test_a_truth_value_is_no_number(value):
    with pytest.raises(ValueError, match="in place of True or False"):
        read_values(value, "g")


@pytest.mark.parametrize(
    "failure", [MASKED, (MASKED, -1, 0), (0, MASKED, 0), (0, -1, MASKED), np.ma.masked_all(3)]
)
def test_a_masked_simulation_never_wins(failure):
    def simulate(x):
        return failure if x[0] > 0 else (1 + (x[0] - 1) ** 2, -1, 0)

    result = minimize(simulate, [-1], returns="f,g,h", method="al-cma", max_evals=60, seed=1)
    assert result.x[0] <= 0 and result.fun >= 2


def test_tell_takes_masked_values_for_failures():
    with Search([1, 1], n_constraints=1, seed=1) as search:
        search.tell(search.ask(), 5.0, -1.0)
        points = search.ask()
        search.tell(points, np.ma.array(np.zeros(len(points)), mask=True), -np.ones(len(points)))
        assert search.result.fun == 5


def test_a_start_may_still_hold_truth_values():
    assert formulate([True, 0.5], ()).start.tolist() == [1, 0.5]


def test_only_the_marked_values_are_cheap():
    marked = NonlinearConstraint(
        lambda x: None if x[0] < 0 else [x[0], x[1], x[0] + x[1]],
        [1, -9, 4],
        [2, 9, 4],
        keep_feasible=[True, False, True],
    )
    dear = {"type": "ineq", "fun": lambda x: 1 / 0}
    assert formulate([0, 0], [dear, marked]).cheap
    cheap = KeptConstraints(formulate([0, 0], marked).blocks, 0.25)
    np.testing.assert_array_equal(cheap(np.array([-1.0, 0])), [NAN] * 4)
    assert cheap(np.array([3.0, 2])).tolist() == [-2, 1, 0.75, -1.25]
    assert not formulate([0, 0], dear).cheap


@pytest.mark.parametrize("method", ["sqp-cma", "al-cma", "consade"])
def test_whole_numbers_keep_their_sum_from_a_start_that_is_off_it(method):
    seen = []
    minimize(
        lambda x: seen.append(x) or (np.arange(1, 6) / x).sum(),
        [1] * 5,
        bounds=(1, 12),
        constraints=LinearConstraint(np.ones(5), 12, 12, keep_feasible=True),
        integrality=True,
        returns="f",
        method=method,
        max_evals=12,
        seed=1,
    )
    assert len(seen) > 5 and all(x.sum() == 12 and (x == x.round()).all() for x in seen)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_a_whole_point_is_found_on_any_lattice_that_has_one(seed):
    rng = np.random.default_rng(seed)
    A, known = rng.integers(-3, 4, (3, 6)), rng.integers(0, 8, 6)
    scale = 2.0 ** rng.integers(-30, 30)
    high = scale * (A @ known)
    kept = LinearConstraint(scale * A, [*high[:2], -np.inf], high, keep_feasible=True)
    form = formulate(rng.uniform(0, 7, 6), kept, bounds=(0, 7), integrality=True)
    aim = rng.uniform(-3, 10, 6)
    for x in (form.start, form.admissible(aim)):
        assert (x == x.round()).all() and x.min() >= 0 and x.max() <= 7
        assert (A[:2] @ x == A[:2] @ known).all() and A[2] @ x <= A[2] @ known


def test_the_whole_point_is_the_nearest_one():
    kept = LinearConstraint([3, 5, 7], 47, 47, keep_feasible=True)
    inside = formulate([0, 0, 0], kept, bounds=(0, 9), integrality=True).inside
    lattice = np.array([x for x in itertools.product(range(10), repeat=3) if kept.A @ x == 47])
    for aim in ([0.5, 3.5, 4], [8.5, 1.5, 2], [3, 7, 0.4375]):
        distances = np.abs(lattice - aim).sum(axis=1)
        assert np.abs(inside(np.array(aim, dtype=float)) - aim).sum() <= distances.min() + 0.2


def test_a_whole_point_a_rounding_error_outside_is_not_taken():
    """0.1 + 0.2 exceeds 0.3 in floating point, which is far within the tolerance of HiGHS."""
    kept = LinearConstraint([[0.1, 0.2, 0], [2, 3, 7]], [-np.inf, 12], [0.3, 12], True)
    form = formulate([1, 1, 1], kept, bounds=(-9, 9), integrality=True)
    assert kept.A[0] @ form.start <= 0.3 and kept.A[1] @ form.start == 12


def test_constraints_without_a_whole_point_are_refused():
    kept = LinearConstraint([2, 4], 7, 7, keep_feasible=True)
    with pytest.raises(ValueError, match="no point was found"):
        formulate([0, 0], kept, bounds=(0, 9), integrality=True)
