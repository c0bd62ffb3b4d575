import math
import subprocess
import sys

import cma
import numpy as np
import pytest

from cocons.solvers.parts.cma_engine import Cma


def ellipsoid(x, condition=1e4):
    return (x - 1) ** 2 @ condition ** np.linspace(0, 1, x.shape[1])


def run(fitness, n=3, axes=1.0):
    es = Cma(np.zeros(n), np.full(n, axes), np.random.default_rng(1))
    while not (reason := es.stop()):
        x = es.ask()
        es.tell(x, fitness(x))
        assert es.generation < 3000
    return es, reason


@pytest.mark.parametrize(("n", "popsize"), [(1, 4), (2, 6), (5, 8), (5, 100), (20, 12)])
@pytest.mark.parametrize("rows", ["sampled", "resampled", "repaired", "not active"])
def test_the_update_equals_that_of_stock_pycma(n, popsize, rows):
    start = np.full(n, -30.0)  # far enough for the evolution path to stall at first
    active = rows != "not active"
    ours = Cma(start, np.ones(n), np.random.default_rng(0), popsize, active=active)
    rng = np.random.default_rng(0)
    options = {"popsize": popsize, "CMA_mirrors": 0, "verbose": -9, "seed": math.nan}
    options["CMA_active"] = active
    stock = cma.CMAEvolutionStrategy(start, 1, options | {"randn": lambda *s: rng.normal(size=s)})
    for _ in range(25):
        populations = []
        for es in ours, stock:
            x = np.array(es.ask())
            if rows == "resampled":
                x[:2] = es.ask(2)
            if rows == "repaired":
                x[0] = 1
                x[1] = (x[1] + x[2]) / 2
            populations.append(x)
        np.testing.assert_allclose(*populations, rtol=1e-6, atol=1e-6)
        ours.tell(populations[0], ellipsoid(populations[0]))
        stock.tell(list(populations[1]), ellipsoid(populations[1]).tolist())
        assert ours.sigma == pytest.approx(stock.sigma, rel=1e-6)


def test_it_learns_a_condition_number_beyond_that_of_a_float_matrix():
    """The optimum is 0, so that the rounding of x does not blur the shortest axis."""
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    es = Cma(np.ones(3), np.ones(3), np.random.default_rng(1))
    while not es.stop() and es.generation < 3000:
        x = es.ask()
        es.tell(x, (x @ turn) ** 2 @ [1, 1e10, 1e20])
    np.testing.assert_allclose(es.mean, 0, atol=1e-9)
    assert 1e18 < es.condition < 1e22


@pytest.mark.parametrize(
    ("fitness", "word"),
    [
        (ellipsoid, "converged"),
        (lambda x: ellipsoid(x) + 1, "flat"),
        (lambda x: np.zeros(len(x)), "flat"),
        (lambda x: -np.abs(x).sum(axis=1), "diverged"),
        (lambda x: np.sin(1e9 * np.arctan(x[:, 0]) + np.arange(len(x))), "stopped improving"),
    ],
)
def test_it_says_why_it_stops(fitness, word):
    assert word in run(fitness)[1]


def test_a_replaced_covariance_is_the_one_sampled():
    es = Cma(np.zeros(2), np.array([1.0, 3.0]), np.random.default_rng(1))
    for _ in range(10):
        x = es.ask()
        es.tell(x, ellipsoid(x))
    wanted, sigma = np.array([[4.0, 1.5], [1.5, 1.0]]), es.sigma
    es.factor = np.linalg.cholesky(wanted)
    np.testing.assert_allclose(es.factor @ es.factor.T, wanted)
    np.testing.assert_allclose(np.cov(es.ask(20000).T), wanted, rtol=0.05)
    assert es.sigma == sigma
    assert es.condition == pytest.approx(np.linalg.cond(wanted / np.outer([1, 3], [1, 3])))


def test_another_root_of_the_same_covariance_keeps_the_evolution_paths():
    pair = [Cma(np.zeros(3), np.ones(3), np.random.default_rng(1)) for _ in range(2)]
    for generation in range(11):
        if generation == 10:
            pair[1].factor = np.linalg.cholesky(pair[1].factor @ pair[1].factor.T)
        x = (pair[0].ask() + pair[0].mean) / 2
        for es in pair:
            es.tell(x, ellipsoid(x))
    assert pair[1].sigma == pytest.approx(pair[0].sigma, rel=1e-6)
    np.testing.assert_allclose(*(es.factor @ es.factor.T for es in pair), rtol=1e-6)


def test_pycma_is_imported_on_demand_and_preloaded_without_its_slow_imports():
    script = """
import sys
from cocons.solvers import kramer, lagrangian, lccmsa
from cocons.solvers.parts import cma_engine
from cocons.solvers.baselines import pycma_al
print(*{"cma", "matplotlib", "scipy"} & sys.modules.keys())
cma_engine.preload()
print(*{"cma", "matplotlib", "scipy.stats"} & sys.modules.keys())
import cma, matplotlib
print(round(cma.fitness_models.kendall_tau([1, 2, 2], [1, 2, 3]) ** 2 * 6, 9))  # τ-b is 2/√6
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert (done.stdout, done.stderr) == ("\ncma\n4.0\n", "")
