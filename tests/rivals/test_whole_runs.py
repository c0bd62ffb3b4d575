import subprocess
import sys

import numpy as np
import psutil
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from cocons.experiments.suites import get_suite
from cocons.solvers import Problem, minimize
from cocons.solvers.mages import BpEpsMagEs
from cocons.solvers.problem import Status
from cocons.solvers.registry import load_solver
from cocons.solvers.runtime.restarts import run_solver

SETTINGS = {  # a budget that suffices in 2-D, and the options that go with it
    "consade": (8000, {}),
    "echt-de": (20_000, {"population": 15}),
    "eps-deag": (6000, {"control_generations": 50, "population": 16}),
    "eps-mag-es": (6000, {"control_generations": 100}),
    "bp-eps-mag-es": (6000, {}),
    "active-set-es": (3000, {}),
    "sacobra": (120, {}),
    "nlopt-cobyla": (1000, {}),
    "nomad": (300, {}),
}
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:.*relaxes the constraints")
each_solver = pytest.mark.parametrize("name", SETTINGS)


def solve(name, fun, x0, most=np.inf, seed=1, **arguments):
    budget, options = SETTINGS[name]
    budget = min(budget, most, 60 if name == "nomad" and most < np.inf else np.inf)
    return minimize(fun, x0, method=name, max_evals=budget, options=options, seed=seed, **arguments)


def run(name, problem, seed=1, **options):
    return run_solver(
        load_solver(name)(**options), problem, np.random.default_rng(seed), max_restarts=0
    )


def to_target(suite, function, gap, budget):
    case = get_suite(suite).measured(function)

    def watch(x, f):
        if not problem.best.violation and problem.best.f - case.f_opt <= gap:
            return Status.TARGET

    problem = Problem(
        case.f,
        case.g,
        case.start(np.random.default_rng(1)),
        n_constraints=case.n_constraints,
        budget=budget,
        lower=case.lower,
        upper=case.upper,
        watch=watch,
    )
    return problem


@each_solver
def test_an_equality_and_an_inequality_are_met_within_the_bounds(name):
    """On the circle of radius √2, with x ≥ −0.2, the least x + y is at (−0.2, −1.4)."""
    points = []
    circle = NonlinearConstraint(lambda x: points.append(x) or x @ x, 2, 2)
    result = solve(
        name,
        np.sum,
        [1, -0.5],
        constraints=[circle, LinearConstraint([1, 0], -0.2)],
        bounds=[(-2, 2), (-2, 0)],
        equality_tolerance=1e-3,
    )
    assert result.success
    assert result.fun == pytest.approx(-1.6, abs=5e-3)
    assert (np.abs(np.add(points, [0, 1])) <= [2, 1]).all()
    assert len(points) <= result.ngev + 1  # minimize looks at the constraints' sizes first


@each_solver
def test_runs_depend_on_the_seed_alone(name):
    def points(seed):
        seen = []
        disc = NonlinearConstraint(lambda x: seen.append(x.tolist()) or x @ x, 0, 1)
        solve(name, np.sum, [0.1, 0.2], 600, seed, constraints=disc)
        return seen

    assert points(1) == points(1) != points(2)


@each_solver
def test_failed_simulations_and_missing_bounds_are_survived(name):
    def fun(x):
        return x @ x if x[0] > 0 else np.nan

    line = NonlinearConstraint(lambda x: x.sum() if x[1] < 3 else np.nan, 2, np.inf)
    assert solve(name, fun, [2, 2], 4000, constraints=line).fun < 3  # from 8, with 2 at best


@pytest.mark.parametrize("name", ["nlopt-cobyla", "nomad"])
@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_a_library_passes_on_what_the_function_raises(name, error):
    def f(x):
        if problem.f_evals == 4:
            raise error
        return x @ x

    problem = Problem(f, None, [1.0, 2.0], n_constraints=0, budget=50)
    with pytest.raises(error):
        run(name, problem)
    assert problem.f_evals == 4
    children = [p for p in psutil.Process().children() if p.status() != psutil.STATUS_ZOMBIE]
    assert not any("nomad" in " ".join(child.cmdline()) for child in children)


def test_without_the_extra_the_list_works_and_gives_the_line_that_installs_it():
    code = (
        "import sys; sys.modules.update(nlopt=None, PyNomad=None); "
        "from cocons.experiments.cli import main; main()"
    )
    done = subprocess.run([sys.executable, "-c", code, "solvers"], capture_output=True, check=True)
    assert " ".join(done.stdout.decode().split()).count('pip install "cocons[rivals]"') == 2


def test_consade_needs_about_the_published_evaluations_on_g06():
    problem = to_target("classic", "G6", 1e-4, 2 * 25_000)
    assert run("consade", problem)[0] is Status.TARGET
    assert 14404 / 1.5 < problem.f_evals < 14404 * 1.5


def test_consades_local_search_solves_what_twenty_generations_cannot():
    problem = to_target("classic", "G7", 1e-4, 2 * (21 * 50 + 50 + 3 * 500) + 100)
    assert run("consade", problem, local_search_period=20)[0] is Status.TARGET
    assert problem.f_evals > 22 * 50


@pytest.mark.parametrize("batch", [None, 1])
def test_eps_deag_solves_g06_and_calls_f_once_at_most_for_a_point(batch):
    problem = to_target("classic", "G6", 1e-2, 20_000)
    options = {"population": 20, "control_generations": 20, "batch": batch}
    assert run("eps-deag", problem, **options)[0] is Status.TARGET
    assert problem.f_evals < 0.8 * problem.g_evals


@pytest.mark.parametrize("name", ["eps-deag", "eps-mag-es"])
def test_the_gradient_repair_meets_a_tight_equality(name):
    def met(probability):
        plane = LinearConstraint([1, 2, 3], 1, 1)
        options = {"control_generations": 0, "repair_probability": probability}
        arguments = {"method": name, "max_evals": 600, "options": options, "seed": 1}
        return minimize(np.sum, [0, 0, 0], constraints=plane, **arguments).success

    assert (met(1.0), met(0.0)) == (True, False)


def test_the_ma_es_learns_an_ill_conditioned_function():
    scales = np.logspace(0, 3, 4)
    result = solve("eps-mag-es", lambda x: np.sum((scales * np.cumsum(x - 1)) ** 2), np.zeros(4))
    assert result.fun < 1e-10


def test_restarts_alternate_between_large_and_small_populations(monkeypatch):
    runs = []

    def infeasible_run(self, evaluate, rng, size, T, repairs):
        runs.append((size, T, repairs))
        evaluate(np.zeros((size, 2)))
        return False

    monkeypatch.setattr(BpEpsMagEs, "_run", infeasible_run)
    run("bp-eps-mag-es", Problem(sum, None, [0, 0], n_constraints=0, budget=200))
    assert runs[:3] == [(6, 500, 3), (12, 0, 20), (24, 500, 3)]
    sizes = [size for size, *_ in runs]
    small = sizes[3 : sizes.index(48)]
    assert 6 <= min(small) <= max(small) <= 24
    assert sum(small[:-1]) < 12 + 24 <= sum(small)


def test_the_active_set_es_converges_on_five_active_constraints_at_feasible_points():
    def sphere(x):
        assert x[:5].min() >= 1
        return x @ x

    rows = []
    problem = Problem(
        sphere, lambda x: 1 - x[:5], [10] * 10, n_constraints=5, budget=2000, tracer=rows.append
    )
    run("active-set-es", problem, sigma=1.0)
    assert rows[700]["f"] - 5 < 1e-4
    assert rows[700]["freedom"] == 5


def test_sacobra_solves_g07_in_a_hundred_points():
    problem = to_target("classic", "G7", 1e-2, 2 * 100)
    assert run("sacobra", problem, tail="quadratic")[0] is Status.TARGET


@pytest.mark.parametrize(
    ("name", "quiet", "warned", "words"),
    [
        ("sacobra", 2000, 2100, "budgets of hundreds"),
        ("eps-mag-es", 20_000, 10_000, "control_generations"),
        ("eps-deag", 20_000, 10_000, "control_generations"),
    ],
)
def test_a_budget_that_does_not_suit_the_method_gets_a_warning(name, quiet, warned, words):
    def warnings(budget):
        stop = {"budget": budget, "watch": lambda x, f: Status.TARGET if late() else None}
        problem = Problem(sum, lambda x: [abs(x[0]) - 1], [0, 0], n_constraints=1, **stop)

        def late():
            return problem.f_evals > 10

        run(name, problem)
        return " ".join(problem.warnings)

    assert not warnings(quiet)
    assert words in warnings(warned)
