import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cocons.solvers import Problem
from cocons.solvers.kramer.base import ScaledDomain, Stagnation
from cocons.solvers.kramer.es import penalise
from cocons.solvers.kramer.metamodel import Metamodel
from cocons.solvers.kramer.mutation import (
    Biased,
    Correlated,
    DescentBiased,
    Gaussian,
    align_shortest_axis,
    aligned_axes,
    rotate,
)
from cocons.solvers.kramer.population import Comma, EvaluatedOffspring, Genes, TwoSexes
from cocons.solvers.kramer.rejection import ScreeningSampler, StepControl


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def space_of(g, dimension):
    """f = Σx on [−2.5, 2.5]ⁿ, where the scaled variables equal the problem's."""
    x0 = np.zeros(dimension)
    problem = Problem(np.sum, g, x0, n_constraints=len(g(x0)), budget=10**5, lower=-2.5, upper=2.5)
    return ScaledDomain(problem, x0)


def genes_at(x, extra=()):
    x = np.array(x, dtype=float)
    return Genes(x, np.ones_like(x), np.tile(np.array(extra, dtype=float), (len(x), 1)))


def test_step_sizes_mutate_with_the_learning_rates_of_the_review(rng):
    children = Gaussian(4)(genes_at(np.zeros((20_000, 4))), 0.0, rng)
    covariance = np.cov(np.log(children.sigma).T)
    assert covariance == pytest.approx(1 / 8 + np.eye(4) / 4, abs=0.015)  # τ0² and τ1²
    assert (children.x / children.sigma).std() == pytest.approx(1, abs=0.02)


def test_no_step_size_falls_below_epsilon(rng):
    assert Gaussian(2)(genes_at(np.zeros((100, 2))), 0.9, rng).sigma.min() == 0.9


def test_the_bias_shifts_the_mean_by_at_most_a_step_size(rng):
    children = Biased(2, 0.1)(genes_at(np.zeros((20_000, 2)), [-0.5, 1]), 0.0, rng)
    assert children.extra.max() == 1
    expected = [-0.5, 1 - 0.1 / math.sqrt(2 * math.pi)]
    assert (children.x / children.sigma).mean(axis=0) == pytest.approx(expected, abs=0.02)


def test_the_descent_bias_is_the_unit_move_of_the_centre(rng):
    mutation = DescentBiased(2)
    mutation.adapt(genes_at([[0, 0], [2, 2]]))
    mutation.adapt(genes_at([[4, -3], [4, -3]]))
    children = mutation(genes_at(np.zeros((20_000, 2))), 0.0, rng)
    assert (children.x / children.sigma).mean(axis=0) == pytest.approx([0.6, -0.8], abs=0.02)


def test_correlated_steps_follow_the_individuals_angle(rng):
    parents = genes_at(np.zeros((100, 2)), [math.pi / 3])
    children = Correlated(2, 0.0)(parents._replace(sigma=parents.sigma * [1, 0]), 0.0, rng)
    assert children.x[:, 1] / children.x[:, 0] == pytest.approx(math.sqrt(3))


def test_recombination_is_the_mean_of_two_parents():
    child = genes_at([[0, 2], [9, 9], [4, 0]]).recombine(np.array([0]), np.array([2]))
    assert child.x.tolist() == [[2, 1]]


def test_each_row_turns_by_its_own_angles():
    angles = np.array([[math.pi / 2, 0, 0], [0, math.pi / 6, 0]])
    expected = np.array([[0, 2, 0], [math.sqrt(3), 0, 1]])
    assert rotate(np.array([[2.0, 0, 0]] * 2), angles) == pytest.approx(expected)


@given(st.integers(1, 7), st.integers(0, 999))
def test_rotations_keep_lengths_and_reach_the_normal(n, seed):
    rng = np.random.default_rng(seed)
    turned = rotate(np.eye(n), rng.uniform(-4, 4, n * (n - 1) // 2))
    assert turned @ turned.T == pytest.approx(np.eye(n))
    normal, factor = turned[0], rng.standard_normal((n, n))
    assert abs(aligned_axes(np.array([normal, -normal]))[0] @ normal) == pytest.approx(1)
    axes, lengths, _ = np.linalg.svd(align_shortest_axis(factor, normal))
    assert lengths == pytest.approx(np.linalg.svd(factor).S)
    assert abs(axes[:, -1] @ normal) == pytest.approx(1)


def test_the_penalty_is_equation_8_and_covers_the_bounds():
    space = space_of(lambda x: [x[0] - 1, x[1] + 1], 2)
    genes = genes_at([[0, -2], [1.5, 1], [-5.5, -1]])
    offspring = penalise(space, 0.5, 2, 2, lambda *_: genes, 3, t=6)
    assert offspring.fitness == pytest.approx([-2, 2.5 + 9 * (0.25 + 4), -3.5 + 9 * 9])


@pytest.mark.parametrize(("in_a_row", "epsilon"), [(True, 1 / 2), (False, 1 / 4)])
def test_infeasible_trials_lower_epsilon(in_a_row, epsilon):
    sampler = StepControl(space_of(lambda x: x, 1), np.ones(1), 3, 0.5, in_a_row)
    sampler.fill(lambda: np.array([[1, 1, -1, 1, 1, 1, 1, -1.0]]).T, 2)
    assert sampler.epsilon == epsilon


@pytest.mark.parametrize("trials", [100, 1000, 1500, 5000])
def test_epsilon_falls_after_any_number_of_trials_in_a_row(trials):
    sampler = StepControl(space_of(lambda x: x, 1), np.ones(1), trials, 0.5, in_a_row=True)
    batches = iter([np.ones((100, 1))] * (trials // 100) + [-np.ones((100, 1))])
    sampler.fill(lambda: next(batches), 1)
    assert sampler.epsilon == 1 / 2


def test_mates_differ_and_in_the_two_sex_es_are_of_different_sex(rng):
    mothers, fathers = Comma(3, 200).pair(rng)
    assert (mothers != fathers).all() and set(fathers) == {0, 1, 2}
    assert [set(rows) for rows in TwoSexes(2, 3, 50, 50, 1).pair(rng)] == [{0, 1}, {2, 3, 4}]


def test_each_sex_has_its_own_criterion_and_sex_c_lives_kappa_generations():
    selection = TwoSexes(mu_o=1, mu_c=1, popsize_o=2, popsize_c=3, kappa=2)

    def select(f):
        offspring = EvaluatedOffspring(genes_at(np.c_[f]), np.array(f), np.array([0, 1, 1, 0, 0]))
        return selection.select(offspring)[0].x.ravel().tolist()

    assert select([2, 1, 0, 4, 3]) == [1, 3]
    assert select([5, 6, 0, 7, 8]) == [5, 3]
    assert select([5, 6, 0, 7, 8]) == [5, 7]


def test_a_run_ends_on_a_tiny_change_but_not_on_a_loss():
    stagnation = Stagnation(theta=1e-12, patience=3)
    assert [stagnation(f) for f in (2, 1, 3)] == [None] * 3
    assert "less than 1e-12" in stagnation(3 - 1e-13)
    assert "3 generations" in stagnation(2)


@pytest.fixture
def corner(rng):
    """A space with x1 ≤ 1 and x2 ≤ 0.5, and a model that has met both constraints."""
    space = space_of(lambda x: x - [1, 0.5], 2)
    model = Metamodel(space, rng, steps=40)
    for violator in ([2.0, 0], [0, 2.0]):
        model.violated(np.array(violator))
        model.begin_generation(space.start, space.start)
    return space, model


def test_each_constraint_gets_its_own_plane(corner):
    assert corner[1].normals() == pytest.approx(np.array([[0, 1], [1, 0]]), abs=1e-9)


def test_the_check_calls_g_only_within_the_safety_margin(corner):
    space, model = corner
    before = space.problem.g_evals
    points = np.array([[2.1, 0], [0, 1.1], [1.9, 0], [0, 0.4]])
    (batch,) = ScreeningSampler(space, model, check=True, repair=False).fill(lambda: points, 1)
    assert batch.rows.tolist() == [3]
    assert space.problem.g_evals - before == 2


@pytest.mark.parametrize(("check", "calls"), [(False, 2), (True, 1)])
def test_a_repaired_sample_is_projected_and_confirmed(corner, check, calls):
    space, model = corner
    before, points = space.problem.g_evals, np.array([[1.5, -1.0]])
    ScreeningSampler(space, model, check=check, repair=True).fill(lambda: points, 1)
    assert points[0] == pytest.approx([1, -1]) and points[0, 0] <= 1
    assert space.problem.g_evals - before == calls


def test_a_support_point_follows_the_centre_to_the_boundary(rng):
    space = space_of(lambda x: [x[0] - 1], 2)
    model = Metamodel(space, rng, steps=16)  # k = 4
    supports = []
    for gap in (1, 1 / 15, 1 / 17):
        centre = np.array([1 - gap, 0])
        model.violated(np.array([1 + 0.7 * gap, gap]))
        model.begin_generation(centre, centre)
        supports.append(model.planes[0].support.tolist())
    assert supports[0] == supports[1]
    assert supports[2] == pytest.approx([1, 1 / 17 / 1.7], abs=1e-3)
