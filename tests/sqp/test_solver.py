import numpy as np
import pytest
from scipy.stats import special_ortho_group

from cocons.experiments.suites import get_suite
from cocons.solvers import Problem
from cocons.solvers.problem import Status
from cocons.solvers.registry import load_solver
from cocons.solvers.runtime.restarts import run_solver

pytestmark = pytest.mark.filterwarnings("error")


def runtime(f, g, x0, target, budget, solver="sqp-cma", seed=1, **bounds):
    """The evaluations until a strictly feasible point has f ≤ target, or infinity."""

    def watch(x, value):
        best = problem.best
        return Status.TARGET if best and not best.violation and best.f <= target else None

    count = len(g(np.array(x0, dtype=float)))
    problem = Problem(f, g, x0, n_constraints=count, budget=budget, watch=watch, **bounds)
    status, _ = run_solver(load_solver(solver)(), problem, np.random.default_rng(seed))
    return problem.evaluations if status is Status.TARGET else np.inf


def classic(name):
    return get_suite("classic").measured(name)


@pytest.mark.parametrize("name", ["G6", "G7", "G9", "G10", "HB", "TR2", "2.40", "2.41"])
def test_classic_problems_take_fewer_evaluations_than_al_cma(name):
    p = classic(name)
    arguments = (p.f, p.g, p.start(np.random.default_rng(1)), p.f_opt + 1e-8 * abs(p.f_opt))
    ours = runtime(*arguments, 3000, lower=p.lower, upper=p.upper)
    assert ours < np.inf
    assert runtime(*arguments, 2 * ours, "al-cma", lower=p.lower, upper=p.upper) == np.inf


DISTORTIONS = [
    {"shift": 1e3},
    {"offset": 1e6},
    {"rotate": True},
    *({f"{what}_scale": scale} for what in "fgx" for scale in (1e-6, 1e6)),
    {"x_scale": np.logspace(-6, 6, 7)},
    {"rotate": True, "shift": 50, "f_scale": 1e6, "g_scale": 1e-6, "x_scale": 1e6},
]


@pytest.mark.parametrize("boxed", [False, True])
@pytest.mark.parametrize("start", [0.0, 3.0])
@pytest.mark.parametrize("distortion", DISTORTIONS, ids="+".join)
def test_distortions_do_not_matter(distortion, start, boxed):
    p = classic("G9")
    d = {"shift": 0, "offset": 0, "f_scale": 1, "g_scale": 1, "x_scale": 1} | distortion
    turn = special_ortho_group.rvs(7, random_state=1) if "rotate" in d else np.eye(7)

    def original(y):
        return turn @ (y / d["x_scale"] - d["shift"])

    lower, x0, upper = (np.full(7, v + d["shift"]) * d["x_scale"] for v in (-10, start, 10))
    assert np.isfinite(
        runtime(
            lambda y: d["f_scale"] * (p.f(original(y)) + d["offset"]),
            lambda y: d["g_scale"] * p.g(original(y)),
            x0,
            d["f_scale"] * (p.f_opt * (1 + 1e-7) + d["offset"]),
            20_000,
            **({"lower": lower, "upper": upper} if boxed else {}),
        )
    )


def test_a_linear_program_takes_one_model_and_one_step():
    n = 12
    cost = np.arange(1.0, n + 1)
    spent = runtime(cost.dot, lambda x: 1 - x, np.full(n, 3), 78 + 1e-9, 999, lower=-5, upper=5)
    assert spent <= 2 * (n + 2) + 3  # rounding may call for corrections


def ackley(x):
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(x * x))) - np.exp(np.cos(6 * x).mean())


def schwefel(x):
    return np.sum(418.982887272434 - 100 * x * np.sin(10 * np.sqrt(np.abs(x))))


HARD = {
    "a trend under ripples": (lambda x: ackley(5 * (x - 1)), 1e-5),
    "distant optima in each variable": (schwefel, 1e-6),
    "kinks": (lambda x: np.abs(np.cumsum(x - 1)).max(), 1e-6),
    "plateaus": (lambda x: np.sum(np.round(10 * np.cumsum(x - 1)) ** 2), 0),
    "a bent valley": (lambda x: np.sum(1e4 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2), 1e-8),
    "rounded output": (lambda x: float(f"{1 + np.sum(np.cumsum(x - 1) ** 2):.6g}"), 1),
}


@pytest.mark.parametrize("name", HARD)
def test_objectives_on_which_plain_sqp_stalls(name):
    f, target = HARD[name]
    x0 = [-3, 2, -4, 0.5, -1]
    assert runtime(f, lambda x: [x @ x - 100], x0, target, 40_000, lower=-5, upper=5) < np.inf


def test_a_constraint_that_is_zero_wherever_feasible():
    def g(x):
        return np.maximum([4 - x.sum(), x[0] - x[1]], 0)

    assert runtime(lambda x: x @ x, g, [3, 4, 5, 6], 4 + 1e-6, 40_000) < np.inf
