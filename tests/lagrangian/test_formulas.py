"""The parts of the family, against values worked out from the papers' formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from cocons.solvers.lagrangian import MmAl, PenaltyLinear, PenaltyQuadratic
from cocons.solvers.lagrangian.active import ActiveDistribution
from cocons.solvers.lagrangian.handlers import LinearModels
from cocons.solvers.parts.augmented import AdaptivePenalty, AugmentedLagrangian
from cocons.solvers.parts.bounds import BoundsAsConstraints
from cocons.solvers.problem import HUGE, Problem


def lagrangian(gamma, omega, **options):
    al = AugmentedLagrangian(2, len(gamma), chi=16, **options)
    al.gamma, al.omega = np.array(gamma, dtype=float), np.array(omega, dtype=float)
    return al


def test_equation_2_on_both_branches():
    g = np.array([[0.5, 1], [-0.25, -1], [-3, 0]])
    # 1 + (1 + 1/2) + 3,  1 + (−1/2 + 1/8) + 0,  1 − 4/8 + 0
    assert lagrangian([2, 0], [4, 6])(np.ones(3), g).tolist() == [5.5, 0.625, 0.5]


@pytest.mark.parametrize(
    ("f_new", "g_old", "g_new", "gamma", "omega"),
    [
        (0, -1, 1, 3, 2 * 5),  # ΔH = 4.5 + 0.4, so ω·g² = 5 < 10·4.9/2
        (-4, -1, 1, 3, 5 / 16),  # ΔH = 0.9, and g has changed by more than a fifth
        (0, 1, 1, 3, 2 * 5),  # ΔH = 0, but g is stuck
        (0, -1, -1, 1, 5),  # g < −γ/ω: ω stays
        (0, -0.375, -0.375, 1.625, 5),  # above −γ/ω for the old γ, but not for the new one
        (0, -9, -9, 0, 5),
        (0, 1, HUGE, 2, 2 * 5),  # a failed evaluation leaves γ alone
    ],
)
def test_methods_1(f_new, g_old, g_new, gamma, omega):
    al = lagrangian([2], [5])
    al.update(0, np.array([g_old]), f_new, np.array([g_new]))
    assert (al.gamma[0], al.omega[0]) == pytest.approx((gamma, omega))


@pytest.mark.parametrize(("second", "omega"), [((-1, -1), 10), ((-9, -1), 5 / 16)])
def test_a_single_omega_grows_if_any_constraint_asks_for_it(second, omega):
    al = lagrangian([2, 0], [5, 5], single=True)
    al.update(0, np.array([-1, second[0]]), -4, np.array([1, second[1]]))
    assert al.omega.tolist() == [omega, omega]


def test_first_coefficients_come_from_inter_decile_ranges():
    f = np.arange(11.0)  # Δf = 8
    g = np.column_stack([f, 2 * f, np.full(11, 2.0), np.zeros(11)])  # Δg² = 80, 320, 0, 0
    many, single = AugmentedLagrangian(2, 4), AugmentedLagrangian(2, 4, single=True)
    penalty = AdaptivePenalty(4, 2, 2.0)
    for part in many, single, penalty:
        part.initialise(f, g)
    assert many.omega == pytest.approx([10, 2.5, 200, 0])
    assert single.omega == pytest.approx([200] * 4)
    assert penalty.coefficients == pytest.approx([100, 25, 2000, 0])
    many.initialise(f, np.ones((11, 4)))
    assert many.omega == pytest.approx([10, 2.5, 200, 800])


@pytest.mark.parametrize(("solver", "fitness"), [(PenaltyLinear, 7), (PenaltyQuadratic, 19)])
def test_equation_4_and_its_update(solver, fitness):
    space = BoundsAsConstraints(Problem(sum, None, [0, 0], n_constraints=0, budget=9, lower=0))
    penalty = solver(chi=1.5).handler(space).penalty
    penalty.coefficients[:] = 2
    assert penalty(np.ones(1), np.array([[3.0, -1.0]])).tolist() == [fitness]
    penalty.update(np.array([0.1, 0.0]))
    assert penalty.coefficients.tolist() == [3, 2]


@given(
    arrays(float, (8, 4, 4), elements=st.floats(-HUGE, HUGE) | st.sampled_from([0, HUGE])),
    st.booleans(),
)
def test_no_values_make_the_state_infinite_or_negative(generations, single):
    al, penalty = AugmentedLagrangian(2, 3, chi=1e6, single=single), AdaptivePenalty(3, 2, 1e6)
    with np.errstate(all="raise", under="ignore"):
        for values in generations:
            f, g = values[:, 0], values[:, 1:]
            for part in al, penalty:
                part.initialise(f, g)
                assert np.isfinite(part(f, g)).all()
            al.update(f[0], g[0], f[1], g[1])
            penalty.update(g[1])
            state = np.array([al.gamma, al.omega, penalty.coefficients])
            assert np.isfinite(state).all() and (state >= 0).all()


def fitted(g, mean, x, memory=4):
    problem = Problem(sum, g, mean, n_constraints=1, budget=99, upper=[9, np.inf])
    space = BoundsAsConstraints(problem)
    models = LinearModels(space, memory, halvings=3)
    x = np.array(x, dtype=float)
    values, g_mean = space.evaluate(x)[1], space.g(space.start)
    before = problem.g_evals
    models.update(x, values, space.start, g_mean)
    return models, problem.g_evals - before


@pytest.mark.parametrize(("floor", "calls"), [(-np.inf, 0), (0, 3)])
def test_a_model_extends_a_linear_constraint_and_leaves_bounds_alone(floor, calls):
    x = [[1, 1], [2, 0], [0, 3], [-1, -1]]
    models, spent = fitted(lambda x: [max(floor, x[0] + 2 * x[1] - 1)], [0, 0], x, memory=3)
    assert models(np.array([[-2.0, -3.0]]), np.array([[0.0, 7.0]]))[0] == pytest.approx([-9, 7])
    assert spent == calls


def test_a_clipped_constraint_has_no_model_until_its_memory_is_full():
    models, spent = fitted(lambda x: [max(0, x[0] + 2 * x[1] - 1)], [0, 0], [[1, 1], [4, -1]])
    assert models(np.zeros((1, 2)), np.zeros((1, 2))).tolist() == [[0, 0]]
    assert spent == 0


def test_a_model_fits_the_last_infeasible_points_through_the_mean():
    x = [[9, 9], [2, 0], [0, 0], [0, 3]]
    models, _ = fitted(lambda x: [x @ x - 1], [0, 0], x, memory=2)
    assert models(np.eye(2), np.zeros((2, 2)))[:, 0] == pytest.approx([1, 2])  # slopes 4/2, 9/3


@pytest.mark.parametrize(("sample", "slope"), [(0.25, 2), (0.75, 1.5)])
def test_a_model_is_refitted_only_if_it_or_its_constraint_is_violated(sample, slope):
    models, _ = fitted(lambda x: [x @ x - 1], [0, 0], [[2, 0]])  # zero at x1 = 0.5
    g = np.array([[sample**2 - 1, -9]])
    models.update(np.array([[sample, 0]]), g, np.array([-0.5, 0]), np.array([-0.75, -9]))
    assert np.diff(models(np.eye(2), np.zeros((2, 2)))[::-1, 0]) == pytest.approx(slope)


def test_the_fitness_of_method_2_sees_the_model_where_the_constraint_is_clipped():
    space = BoundsAsConstraints(
        Problem(lambda x: 0.0, lambda x: np.maximum(x, 0), [1], n_constraints=1, budget=9)
    )
    handler = MmAl().handler(space)
    handler.lagrangian.gamma[:], handler.lagrangian.omega[:] = 4, 2
    x = np.array([[2.0], [-1.0]])
    assert handler.fitness(x, *space.evaluate(x)) == pytest.approx([8 + 4, -4 + 1])


def test_the_updates_of_the_active_strategy():
    z = np.array([1.0, 0.0])
    violated, good, bad, far = (ActiveDistribution(2, 1) for _ in range(4))
    violated.avoid(z, np.array([True]))
    assert violated.a == pytest.approx(np.diag([1 - 0.1 / 4, 1]))
    good.reward(z)  # c⁺ = 1/5, and the path is √(3/4)·z
    assert good.a @ good.a.T == pytest.approx(np.diag([0.8 + 0.2 * 0.75, 0.8]))
    bad.punish(z)
    assert bad.a @ bad.a.T == pytest.approx(np.diag([1, 1 + 0.4 / (2**1.6 + 1)]))
    far.punish(10 * z)  # c⁻ = 1/199
    assert far.a @ far.a.T == pytest.approx(np.diag([100, 200]) / 199)
    good.adapt_sigma(True)
    assert good.sigma == pytest.approx(np.exp(1 / 24))


def test_a_single_omega_changes_even_while_no_constraint_is_felt():
    al = lagrangian([0, 0], [5, 5], single=True)
    al.update(0, np.array([-1.0, -1.0]), 0, np.array([-1.0, -1.0]))
    assert al.omega == pytest.approx([5 * al.chi**0.25] * 2)


@pytest.mark.parametrize(
    ("g", "gamma", "omega"),
    [
        (-1, 2, 5),  # ω·g < −γ: nothing changes, where Methods 1 lowers γ to 1
        (-0.375, 1.625, 2 * 5),  # above −γ/ω for the old γ, which is the one that counts
        (1, 3, 2 * 5),
    ],
)
def test_the_earlier_rule_freezes_gamma_where_the_constraint_is_not_felt(g, gamma, omega):
    al = lagrangian([2], [5], freeze_gamma=True)
    al.update(0, np.array([g]), 0, np.array([g]))
    assert (al.gamma[0], al.omega[0]) == pytest.approx((gamma, omega))
