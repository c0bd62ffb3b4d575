"""Surrogates, whole numbers, logarithms and pieces: the parts, and sqp-cma with them."""

import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

from cocons.solvers import minimize
from cocons.solvers.parts.additive import best_combination
from cocons.solvers.parts.model_selection import UnitScale, ValidatedModels
from cocons.solvers.parts.surrogate_search import minimize_mixed

pytestmark = pytest.mark.filterwarnings("error")


def fitted(functions, whole=(False, False, False)):
    """Models of the functions on 16 points of [1, 20]³, and the first of those points."""
    lower, upper, whole = np.ones(3), np.full(3, 20.0), np.array(whole)
    scales = [UnitScale(lower, upper, whole, np.full(3, logged)) for logged in (False, True)]
    points = np.random.default_rng(1).uniform(1, 20, (16, 3))
    return ValidatedModels(scales, points, np.array([functions(x) for x in points]), None), points[
        0
    ]


def test_a_product_of_powers_and_a_plane_are_each_modelled_in_their_own_form():
    models, centre = fitted(lambda x: [x[0] ** 2 * x[1] / x[2] ** 3, x @ [1, -2, 3] - 5])
    x = np.array([2.0, 17.0, 3.0])
    values = models(models.scale(x))[0]
    at_centre = centre[0] ** 2 * centre[1] / centre[2] ** 3
    assert values[0] == pytest.approx(at_centre * np.log(4 * 17 / 27 / at_centre), rel=1e-5)
    assert values[1] == pytest.approx(-28, rel=1e-5)


def test_the_models_slopes_are_those_of_their_values():
    models, _ = fitted(lambda x: [x.prod(), x @ x - 50, np.sin(x / 9).sum()])
    z, h = np.array([0.3, 0.6, 0.5]), 1e-4
    differences = [(models(z + h * e)[0] - models(z - h * e)[0]) / (2 * h) for e in np.eye(3)]
    assert models(z)[1] == pytest.approx(np.transpose(differences), rel=1e-3, abs=1e-3)


def test_branching_finds_the_whole_number_that_rounding_misses():
    """The relaxed optimum has x₀ = 4.3, and 4 violates the constraint."""
    whole = np.array([True, False, False])
    models, _ = fitted(lambda x: [x.sum(), 4.3 - x[0]], whole)
    start, cube = models.scale(np.full((1, 3), 9.0)), Bounds(np.zeros(3), np.ones(3))
    z = minimize_mixed(models, start, np.zeros(1), 0.0, cube, whole)
    assert models.scale.point(z) == pytest.approx([5, 1, 1], abs=1e-4)


def test_combinations_come_in_the_order_of_an_enumeration():
    steps = np.vstack([np.eye(3), -np.eye(3)])
    effects = np.random.default_rng(2).normal(size=(6, 2))
    sums = [np.array(each) for each in itertools.product([-1.0, 0.0, 1.0], repeat=3)]
    totals = [np.append(each == 1, each == -1) @ effects for each in sums]
    expected = [k for k in np.argsort([f for f, _ in totals]) if totals[k][1] <= 0.2][:4]
    found, band = np.zeros((0, 3)), (np.array([-np.inf]), np.array([0.2]))
    for k in expected:
        step = best_combination(steps, effects, np.zeros((2, 0)), band, np.zeros((2, 0)), found)
        assert np.array_equal(step, sums[k])
        found = np.vstack([found, step])


class Reached(BaseException):
    """Ends a run at its target."""


def reaches(target, simulate, x0, **arguments):
    """Whether a feasible point has f ≤ target. Whole variables must be whole in every call."""
    whole = np.broadcast_to(arguments.get("integrality", False), len(x0))

    def watched(x):
        assert (x == np.rint(x))[whole].all()
        f, *c = values = simulate(x)
        if f <= target and np.max(c[0]) <= 0 and np.abs(c[1:]).max(initial=0) <= 1e-8:
            raise Reached
        return values

    try:
        minimize(watched, x0, **{"returns": "f,g", "seed": 1} | arguments)
    except Reached:
        return True
    return False


def test_a_beam_takes_tens_of_simulations_from_an_infeasible_start():
    """Lagrange's rule makes each side proportional to the fourth root of its load."""
    loads = np.array([61, 37, 19, 7, 1])
    best = (loads**0.25).sum() ** (4 / 3)
    beam = lambda x: (x.sum(), [loads @ x**-3 - 1])  # noqa: E731
    assert reaches(1.01 * best, beam, [1, 80, 0.3, 50, 9], bounds=(0.01, 100), max_evals=60)


def test_a_vessel_with_plates_from_a_catalogue_takes_tens_of_simulations():
    def vessel(x):
        (shell, head), radius, length = x[:2] / 16, *x[2:]
        cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        cost += shell**2 * (3.1661 * length + 19.84 * radius)
        volume = np.pi * radius**2 * (length + 4 / 3 * radius)
        return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume]

    common = {"bounds": [(1, 99)] * 2 + [(10, 200)] * 2, "integrality": [1, 1, 0, 0]}
    assert reaches(1.01 * 6059.714, vessel, [70, 3, 20, 30], max_evals=60, **common)


AWKWARD = {
    "constant": (lambda x: (1.0, [0.0]), 1.0),
    "undefined in places": (lambda x: (np.nan if x[0] < 0 else (x[0] - 1) ** 2, [x[1]]), 1e-4),
    "undefined outside": (lambda x: (np.nan if x.sum() < 1 else x @ x, [1 - x.sum()]), 0.501),
    "restricted": (lambda x: (x @ x, [max(1 - x.sum(), 0)]), 0.501),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_functions_that_surrogates_cannot_fit_are_still_solved(name):
    simulate, target = AWKWARD[name]
    result = minimize(simulate, [1.5, 1.5], bounds=(-2, 2), returns="f,g", max_evals=100, seed=1)
    assert result.maxcv == 0 and result.fun <= target


def test_reals_follow_switches_that_an_equality_ties():
    """Two of six plants share a demand of 10, in inverse proportion to their running costs."""
    fixed, running = np.array([9, 2, 7, 1, 12, 4]), np.array([0.2, 1.0, 0.3, 2.0, 0.1, 0.7])
    plans = [list(pair) for pair in itertools.combinations(range(6), 2)]
    best = min(fixed[pair].sum() + 100 / (1 / running[pair]).sum() for pair in plans)

    def plants(x):
        load, on = x[:6], x[6:]
        return fixed @ on + running @ load**2, [*(load - 10 * on), 10 - load.sum()], on.sum() - 2

    common = {"bounds": [(0, 10)] * 6 + [(0, 1)] * 6, "integrality": np.arange(12) >= 6}
    start = [0, 5, 0, 5, 0, 0, 0, 1, 0, 1, 0, 0]
    assert reaches(best + 1e-4, plants, start, returns="f,g,h", max_evals=3000, **common)


def test_a_choice_without_an_order_gets_past_worse_neighbours():
    costs = np.array([3.0, 9.0, 9.0, 9.0, 9.0, 1.0])

    def bars(x):
        return costs[x[:3].astype(int)] @ x[3:], 1 / x[3:] - 1

    common = {"bounds": [(0, 5)] * 3 + [(0.1, 9)] * 3, "integrality": np.arange(6) < 3}
    assert reaches(3.001, bars, [0, 0, 0, 2, 2, 2], max_evals=1000, **common)


def test_whole_numbers_move_along_a_sum_that_is_kept():
    def share(x):
        assert x.sum() == 15
        return np.array([1, 4, 9, 16, 25]) @ (1 / x), [-1]

    total = LinearConstraint(np.ones(5), 15, 15, keep_feasible=True)
    common = {"bounds": (1, 15), "integrality": True, "constraints": total, "max_evals": 300}
    assert reaches(15 + 1e-9, share, [11, 1, 1, 1, 1], **common)  # at (1, 2, 3, 4, 5)


def test_bounds_over_many_decades_are_searched_in_logarithms():
    t = np.logspace(-8, 3, 30)[:, None]

    def decays(times):
        return np.sum((np.exp(-t / times) - np.exp(-t / [2e-6, 3e-3, 20])).sum(axis=1) ** 2), [-1]

    assert reaches(1e-8, decays, np.ones(3), bounds=(1e-9, 1e4), max_evals=3000)


def test_the_innermost_of_many_shells_is_found():
    def shells(x):
        size = np.linalg.norm(np.cumsum(x - 7))
        return size, [np.cos(size) + 0.99]

    best = np.arccos(-0.99)
    assert reaches(best + 1e-4, shells, np.full(8, 60), bounds=(-100, 100), max_evals=8000)
