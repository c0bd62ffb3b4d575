import numpy as np
import pytest

from cocons.solvers import Problem
from cocons.solvers.de import consade, echt, population
from cocons.solvers.de.consade import FeasibilityRule, StrategyAdaptation
from cocons.solvers.de.population import Population, excesses, weighted_violation


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def problem_with(**constraints):
    return Problem(sum, None, [0.0], budget=9, **constraints)


def test_donors_are_distinct_and_uniform(rng):
    donors = population.distinct(rng, [4, 4, 4], np.ones((1, 6000), int))
    orders, counts = np.unique(donors.T, axis=0, return_counts=True)
    assert [sorted(order) for order in orders.tolist()] == [[0, 2, 3]] * 6
    assert counts == pytest.approx([1000] * 6, rel=0.1)


@pytest.mark.parametrize(
    ("mutation", "expected"),
    [
        (consade.STRATEGIES[0].mutation, 1 + (2 - 4) / 2),
        (consade.STRATEGIES[2].mutation, 1 + (2 - 4) / 2 + (8 - 16) / 2),
        (consade.STRATEGIES[1].mutation, 100 + (50 - 100) / 2 + (1 - 2) / 2 + (4 - 8) / 2),
        (consade.STRATEGIES[3].mutation, 100 + (1 - 100) / 2 + (2 - 4) / 2),
    ],
)
def test_mutations(mutation, expected):
    assert mutation(100.0, np.array([1.0, 2, 4, 8, 16]), 50.0, 0.5) == expected


def test_crossovers(rng):
    assert (population.binomial(rng, 50, 4, 0.0).sum(axis=1) == 1).all()
    assert population.binomial(rng, 5000, 4, 0.2).mean() == pytest.approx(0.4, abs=0.01)
    runs = population.exponential(rng, 8000, 4, 0.5)
    assert np.bincount(runs.sum(axis=1)) / 8000 == pytest.approx(
        [0, 1 / 2, 1 / 4, 1 / 8, 1 / 8], abs=0.015
    )
    assert (runs != np.roll(runs, 1, axis=1)).sum(axis=1).max() == 2  # in one piece
    assert np.ptp(runs.mean(axis=0)) < 0.03


def test_the_violation_is_weighted_by_the_largest_excesses():
    problem = problem_with(n_constraints=4, n_equalities=1, equality_tolerance=0.5)
    g = np.array([[2, -1, -3.5, 2.5], [-1, -1, -0.25, -0.75]])  # h is −3, and then 0.25
    assert excesses(problem, g).tolist() == [[2, 0, 2.5], [0, 0, 0]]
    assert excesses(problem, g, 2.0).tolist() == [[2, 0, 1], [0, 0, 0]]
    v = weighted_violation(excesses(problem, g), np.array([4.0, 0, 10]))
    assert v == pytest.approx([(2 / 4 + 2.5 / 10) / (1 / 4 + 1 / 10), 0])


def test_consade_selects_by_the_feasibility_rule():
    def points(f, g):
        return Population(np.zeros((5, 1)), np.array(f, float), np.array(g, float)[:, None])

    members = points([5, 5, 5, 5, 5], [1, -1, -1, 2, -1])
    selection = FeasibilityRule(problem_with(n_constraints=1), members)
    selection.challenge(np.arange(5), points([9, 5, 1, 9, 6], [-1, -2, 1, 1, -2]))
    assert members.g[:, 0].tolist() == [-1, -2, -1, 1, -1]


def test_consade_learns_from_the_last_twenty_generations(rng):
    learning, strategies = StrategyAdaptation(400), np.arange(400) % 4
    for t in range(40):
        _, F, CR = learning.draw(rng, t)
        assert 0 < F.min() < F.max() <= 2
        learning.record(t, strategies, (strategies == 0) if t >= 20 else CR[:, 0] > 0.5)
        if t == 19:  # the upper half of N(0.5, 0.1²) has this median
            assert learning.CRm == pytest.approx(0.567, abs=0.01)
    assert learning.probabilities == pytest.approx(np.array([1.01, 0.01, 0.01, 0.01]) / 1.04)
    assert np.mean(learning.draw(rng, 40)[0] == 0) > 0.9


def test_the_rules_of_the_ensemble(rng):
    f, v = np.array([4.0, 0, 10, 1]), np.array([0, 0.1, 0, 1.0])

    def wins(rule):
        return [sum(rule(a, b) for b in range(4) if b != a) for a in range(4)]

    assert wins(echt.epsilon_rule(f, v, 0.0)) == [3, 1, 2, 0]
    assert wins(echt.epsilon_rule(f, v, 0.5)) == [3, 3, 2, 0]
    assert wins(echt.penalty_rule(f, v)) == [2, 3, 1, 0]  # P is 0.4, 0.15, 1 and 1.55
    assert wins(echt.penalty_rule(f, v + np.arange(1, 5))) == [3, 2, 1, 0]
    assert [echt.stochastic_rule(f, v, rng, p)(3, 0) for p in (0, 1)] == [False, True]


def test_a_foreign_trial_takes_the_nearest_slot_and_then_faces_that_parent():
    x, f = np.array([0, 10, 4, 6.5]), [5, 5, 3, 2, 9, 1]  # four trials, then two parents
    distances = abs(x[:, None] - x)
    assert echt.survivors(lambda a, b: f[a] < f[b], [0, 1], distances) == [3, 5]


def test_the_tolerance_of_equalities_falls_geometrically():
    problem = problem_with(n_constraints=2, n_equalities=1, equality_tolerance=1e-4)
    h = np.array([[-1.0], [0.1], [7]])
    tolerance = echt.EqualityTolerance(problem, np.hstack([h, -h]) - 1e-4, 1200)
    assert [tolerance(t) for t in (1, 300, 600, 900)] == pytest.approx([1, 1e-2, 1e-4, 1e-4])
