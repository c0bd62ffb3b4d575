import numpy as np
import pytest

from cocons.solvers.lagrangian import AlCma, AlCmaSingle, MmAl, PenaltyQuadratic
from cocons.solvers.lagrangian.active import ActiveDistribution
from cocons.solvers.problem import Problem, Status
from cocons.solvers.registry import load_solver
from cocons.solvers.runtime.restarts import run_solver
from cocons.solvers.solver import SolverError

pytestmark = pytest.mark.filterwarnings("error")

DISTINCT = ["al-cma", "al-cma-single", "mm-al", "penalty-quadratic", "active-1p1"]
ALL = [*DISTINCT, "al-cma-old", "al-cma-single-old", "penalty-linear", "pycma-al"]


def square(x):
    return x @ x


def run(name, f, g, x0, *, budget=12000, restarts=0, **keywords):
    rows = []
    m = len(g(np.array(x0, dtype=float))) if g else 0
    problem = Problem(f, g, x0, n_constraints=m, budget=budget, tracer=rows.append, **keywords)
    rng = np.random.default_rng(1)
    status, _ = run_solver(load_solver(name)(), problem, rng, max_restarts=restarts)
    assert all(np.isfinite(value).all() for row in rows for value in row.values())
    return status, problem, rows


@pytest.mark.parametrize("name", ALL)
def test_each_solver_solves_the_tangent_problem(name, solve_classic, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    state = np.random.get_state()[1].copy()
    _, problem = solve_classic(load_solver(name)(), "TR2")
    assert problem.best.violation == 0
    # pycma's default tolerances end its run a little earlier.
    assert problem.best.f == pytest.approx(2, rel=1e-5 if name == "pycma-al" else 1e-8)
    assert np.array_equal(np.random.get_state()[1], state)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["al-cma", "mm-al", "active-1p1", "pycma-al"])
def test_a_seed_fixes_the_run(name):
    first, second = (run(name, square, lambda x: 1 - x, [3, 3], budget=200)[1] for _ in range(2))
    assert np.array_equal(first.best.x, second.best.x)


@pytest.mark.parametrize("name", ["al-cma", "mm-al", "penalty-quadratic", "active-1p1"])
def test_curved_constraints_and_active_bounds(name, solve_classic):
    assert solve_classic(load_solver(name)(), "HB")[0] is Status.TARGET


def test_models_solve_the_restricted_problem_with_extra_g_calls(solve_classic):
    status, problem = solve_classic(MmAl(), "HB", restricted=True)
    assert status is Status.TARGET
    assert problem.g_evals > problem.f_evals


@pytest.mark.parametrize(("solver", "f_calls"), [(AlCma(), 7), (PenaltyQuadratic(), 6)])
def test_the_mean_costs_a_penalty_no_f_call(solver, f_calls, solve_classic):
    rows = []
    solve_classic(solver, "TR2", budget=50, tracer=rows.append)
    assert rows[1]["evaluations"] - rows[0]["evaluations"] == 7 + f_calls


def test_gamma_converges_to_the_lagrange_multipliers():
    _, _, rows = run("al-cma", square, lambda x: np.array([1, 3, -1]) - x, [5, 5, 5])
    assert rows[200]["gamma"] == pytest.approx([2, 6, 0], abs=1e-2)
    assert {"sigma", "condition", "violation", "omega"} < rows[0].keys()


@pytest.mark.parametrize("name", ["al-cma", "al-cma-old", "al-cma-single", "al-cma-single-old"])
def test_only_the_single_variants_share_their_omega(name):
    _, _, rows = run(name, square, lambda x: [1 - x[0], 50 - 9 * x[1]], [5, 5], budget=300)
    assert (len(set(rows[-1]["omega"])) == 1) == ("single" in name)


@pytest.mark.parametrize("freeze", [False, True])
def test_only_the_earlier_rule_keeps_a_multiplier_that_is_not_felt(freeze, solve_classic):
    rows = []
    solve_classic(AlCmaSingle(freeze_gamma=freeze), "G10", budget=1500, tracer=rows.append)
    gamma = np.array([row["gamma"] for row in rows])
    assert ((gamma[1:] == gamma[:-1]) & (gamma[1:] > 0)).any() == freeze


@pytest.mark.parametrize("update", ["reward", "punish"])
def test_each_covariance_update_speeds_the_active_strategy_up(update, monkeypatch):
    def error():
        weights = np.array([1, 1, 1e4, 1e4] if update == "reward" else [1, 1, 1, 1e6])
        return run("active-1p1", lambda x: weights @ x**2, None, np.ones(4), budget=1000)[1].best.f

    whole = error()
    monkeypatch.setattr(ActiveDistribution, update, lambda self, z: None)
    assert whole < error() / 1000


def test_the_lagrangian_gives_up_on_the_kinked_constraint(solve_classic):
    status, problem = solve_classic(AlCma(), "kinked", dimension=5, budget=50000)
    assert status is Status.FINISHED
    assert problem.best.f > 1 + 1e-6


def test_the_population_doubles_at_each_restart():
    _, _, rows = run("al-cma", lambda x: 1.0, None, [0, 0], restarts=2)
    calls = [[row["evaluations"] for row in rows if row["restarts"] == k] for k in range(3)]
    assert [run[1] - run[0] for run in calls] == [7, 13, 25]


def degenerate(x):
    return [1 - x[0], 1 - x[0], -1, 0, x[1] - 1e6, -np.inf]


def failing(x):
    return [1 - x[0], np.nan if x[1] > 2.5 else -1, np.inf if x[0] > 2.5 else -1]


CASES = {
    "degenerate constraints": (square, degenerate, [2, 2], {}, 1),
    "failing constraints": (square, failing, [2, 2], {}, 1),
    "failing objective": (
        lambda x: np.nan if x[1] > 1 else x @ x,
        lambda x: 1 - x[:1],
        [2, 1],
        {},
        1,
    ),
    "one dimension": (square, lambda x: 1 - x, [-3], {}, 1),
    "no constraints": (lambda x: x @ x + 1, None, [1, 2], {}, 1),
}


@pytest.mark.parametrize("name", DISTINCT)
@pytest.mark.parametrize("case", CASES)
def test_awkward_problems_are_solved_and_the_run_ends(name, case):
    f, g, x0, bounds, optimum = CASES[case]
    status, problem, _ = run(name, f, g, x0, **bounds)
    assert status is Status.FINISHED
    assert (problem.best.violation, problem.best.f) == (0, pytest.approx(optimum, abs=1e-6))


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("g", [lambda x: [1, 0], lambda x: [np.nan], lambda x: [x[0], 1 - x[0]]])
def test_an_infeasible_problem_causes_no_crash(name, g):
    _, problem, _ = run(name, square, g, [1, 1], budget=600, restarts=None)
    assert problem.best.violation >= 0.5


@pytest.mark.parametrize("name", ["al-cma", "active-1p1", "pycma-al"])
def test_an_unbounded_problem_ends(name):
    status, problem, _ = run(name, lambda x: x[0], None, [0, 0])
    assert status is Status.FINISHED
    assert problem.best.f < -100


@pytest.mark.parametrize("option", [{"k1": 0}, {"chi": 0.5}, {"popsize": 1}, {"d_gamma": -1}])
def test_senseless_options_are_refused(option):
    with pytest.raises(SolverError, match=f"option {next(iter(option))} of al-cma"):
        AlCma(**option)
