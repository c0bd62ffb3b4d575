"""Variables far from 1 in size, on which Table I's absolute lengths would end a run at once."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from cocons.solvers import Problem, minimize
from cocons.solvers.lccmsa.scale import Scale

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def solve(method, size, x0, bounds, known=True, **arguments):
    """In units of `size`: the point with x1 + x2 + x3 ≤ 6 that is nearest to (2, 3, 4)."""
    size = np.broadcast_to(size, 3).astype(float)
    total = LinearConstraint(1 / size, -np.inf, 6)
    result = minimize(
        lambda x: ((x / size - [2, 3, 4]) ** 2).sum(),
        x0 * size,
        constraints=total if known else {"type": "ineq", "fun": lambda x: 6 - total.A @ x},
        bounds=np.multiply.outer(size, bounds),
        method=method,
        seed=1,
        **arguments,
    )
    assert result.success
    return result.x / size


FREE, POSITIVE = (-np.inf, np.inf), (0, np.inf)
CASES = {
    "large": (1e14, 1, (0, 10)),
    "large without bounds": (1e12, 1, FREE, False),
    "large from zero": (1e14, 0, (0, 10)),
    "large from partly zero": (1e9, [1, 0, 0], POSITIVE),
    "tiny without bounds": (1e-9, 1, FREE, False),
    "tiny from zero": (1e-9, 0, POSITIVE),
    "mixed": ([1e9, 1, 1e-6], 1, (0, 10)),
    "mixed without bounds": ([1e9, 1, 1e-6], 1, FREE, False),
    "loose bounds": (1, 1, (-1e4, 1e4)),
    "1e20 for no bound": (1, 0, (-1e20, 1e20), False),
}


@pytest.mark.parametrize("case", CASES)
def test_lccmsa_finds_the_optimum_at_any_scale(case):
    assert solve("lccmsa", *CASES[case], max_evals=6000) == pytest.approx([1, 2, 3], abs=1e-4)


@pytest.mark.parametrize("case", ["tiny from zero", "mixed without bounds", "1e20 for no bound"])
def test_relin_finds_the_optimum_at_any_scale(case):
    assert solve("lccmsa-relin", *CASES[case], max_evals=2500) == pytest.approx([1, 2, 3], abs=1e-4)


def test_a_restart_whose_units_fail_keeps_the_result():
    assert solve("lccmsa", *CASES["tiny from zero"]) == pytest.approx([1, 2, 3], abs=1e-4)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(("x0", "bounds"), [(1e9, (0, 1e10)), (1, (0, 1e10)), (0, FREE)])
def test_totals_near_1e10(x0, bounds, known):
    rng = np.random.default_rng(0)
    A, aim = rng.uniform(0.5, 1.5, (3, 6)), rng.uniform(1e9, 3e9, 6)
    b = A @ rng.uniform(1e9, 3e9, 6)
    shortest = np.linalg.lstsq(A, b - A @ aim)[0]
    totals = LinearConstraint(A, b, b) if known else {"type": "eq", "fun": lambda x: A @ x - b}
    result = minimize(
        lambda x: ((x - aim) ** 2).sum(),
        np.full(6, x0),
        constraints=totals,
        bounds=[bounds] * 6,
        method="lccmsa",
        equality_tolerance=0.01,
        max_evals=5000,
        seed=1,
    )
    assert result.success
    assert result.fun == pytest.approx(shortest @ shortest, rel=1e-8)


def test_a_small_move_far_from_the_origin():
    result = minimize(
        lambda x: ((x - 1e9 - 3) ** 2).sum(), [1e9, 1e9], method="lccmsa", max_evals=3000, seed=1
    )
    assert result.x - 1e9 == pytest.approx([3, 3], abs=1e-4)


@pytest.mark.parametrize(("x0", "upper"), [(1, 10), (250, np.inf), (0, np.inf), (5000, 1e4)])
def test_moderate_variables_keep_the_papers_units(x0, upper):
    scale = Scale(Problem(sum, None, [x0], n_constraints=0, budget=1, lower=0, upper=upper))
    assert (scale.unit.tolist(), scale.extreme) == ([1], False)
