"""Selection and adaptation, on problems where no repair or reference point finds the optimum."""

import numpy as np
import pytest

from cocons.solvers import Problem
from cocons.solvers.driver import run_solver
from cocons.solvers.lccmsa import Lccmsa, LccmsaRelin


@pytest.mark.parametrize(
    "solver", [Lccmsa(), Lccmsa(projection="l2"), LccmsaRelin()], ids=["iterative", "l2", "relin"]
)
def test_it_learns_a_rotated_ellipsoid_whose_optimum_lies_inside_a_face(solver):
    optimum, normal = np.array([2.0, -1, 0.5, 0.5]), np.ones((1, 4))
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    root = np.geomspace(1, 100, 4)[:, None] * turn

    def f(x):  # its gradient at the optimum is minus the normal, so the KKT conditions hold
        return np.sum((root @ (x - optimum)) ** 2) + 2 - x.sum()

    problem = Problem(
        f,
        lambda x: normal @ x - 2,
        np.full(4, -2.0),
        n_constraints=1,
        budget=5000,
        lower=-5,
        upper=5,
        linear=(normal, np.array([2.0])),
    )
    run_solver(solver, problem, np.random.default_rng(2), max_restarts=0)
    assert problem.best.violation == 0
    assert problem.best.f < 1e-6
