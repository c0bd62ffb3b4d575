"""Selection and adaptation, on problems where no repair or reference point finds the optimum."""

import numpy as np
import pytest

from cocons.solvers import Problem
from cocons.solvers.lccmsa import Lccmsa, LccmsaRelin
from cocons.solvers.runtime.restarts import run_solver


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


def test_one_generation_follows_algorithm_3():
    points, rows, start = [], [], np.array([0.25, 20])

    def f(x):
        points.append(x)
        return x[0] + x[1] / 10

    problem = Problem(f, None, start, n_constraints=0, budget=10, lower=0, tracer=rows.append)
    run_solver(Lccmsa(projection="l2", population=8, sigma=2), problem, np.random.default_rng(3))
    offspring = np.array(points[1:9])
    best = np.argsort(offspring @ [1, 0.1])[:2]
    assert offspring[best, 0] == pytest.approx([0, 0])  # both parents were repaired
    sigmas = 2 * np.exp(np.random.default_rng(3).standard_normal(8) / 2)[best]  # τ = 1/2
    s = (offspring[best] - start) / sigmas[:, None]  # lines 22 and 23
    roots = np.linalg.eigvalsh(np.eye(2) / 3 + s.T @ s / 3) ** 0.5  # μ = 2 and τ_c = 3/2
    assert points[9] == pytest.approx(offspring[best].mean(axis=0))
    assert rows[0]["axes"] == pytest.approx(sigmas.mean() * roots / roots.prod() ** 0.5)


def test_pressure_finds_a_vertex_sooner():
    def error(pressure):
        problem = Problem(np.sum, lambda x: 1 - x, np.full(8, 2), n_constraints=8, budget=1200)
        run_solver(LccmsaRelin(pressure=pressure), problem, np.random.default_rng(1))
        return problem.best.f - 8

    assert error(1) < 1e-9 < 1e-4 < error(0)
