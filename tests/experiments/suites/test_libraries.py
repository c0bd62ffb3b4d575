"""cec2006 and cutest, against their published descriptions."""

import hashlib
import subprocess
import sys

import numpy as np
import pygmo
import pytest
from optiprofiler.problem_libs.s2mpj import s2mpj_load, s2mpj_select

from cocons.experiments.suites import get_suite
from cocons.experiments.suites.cutest import MARKED_LINEAR
from cocons.solvers.registry import load_solver

# Dimension, inequalities, equalities and optimum: Tables 3 and 4 of Liang et al. (2006).
CEC = {
    "g01": (13, 9, 0, -15),
    "g03": (10, 0, 1, -1.0005001),
    "g05": (4, 2, 3, 5126.4967140),
    "g11": (2, 0, 1, 0.7499),
    "g16": (5, 38, 0, -1.9051553),
    "g17": (6, 0, 4, 8853.5396748),
    "g22": (22, 1, 19, 236.4309755),
    "g24": (2, 2, 0, -5.5080133),
}


@pytest.mark.parametrize("name", CEC)
def test_cec2006_is_the_competitions(name):
    case = get_suite("cec2006").measured(name)
    inequalities = case.n_constraints - 2 * case.n_equalities
    assert (case.dimension, inequalities, case.n_equalities, round(case.f_opt, 7)) == CEC[name]


def test_each_best_known_point_but_g20s_is_feasible_within_the_tolerance():
    names = get_suite("cec2006").names
    assert list(names) == list(range(1, 25))
    for number, name in names.items():
        excess = get_suite("cec2006").measured(name).g(pygmo.cec2006(number).best_known()).max()
        assert (excess < 1e-11) == (name != "g20")


def test_cec2006_has_the_competitions_success_rule_and_limit(once):
    """g11 is x² + (y − 1)² with y = x²."""
    seen = []

    def solve(problem):
        seen.append((problem.budget, problem.n_equalities, problem.equality_tolerance))
        x = 0.5**0.5
        problem.evaluate(np.array([[x, 0.5 + h] for h in (1.1e-4, -0.9e-4, 0.1e-4, 0.9e-4)]))

    run = once(solve, ("cec2006", 11, 2), budget=1e7)
    assert seen == [(1_000_000, 1, 1e-4)]
    assert (run.success, run.simulations, run.opening_g_evals) == (True, 3, 0)
    assert run.error == pytest.approx(0.9e-4, rel=1e-4)


def test_cutest_keeps_its_numbers():
    names = list(get_suite("cutest").names.values())[:684]
    assert hashlib.sha256(" ".join(names).encode()).hexdigest()[:16] == "22fd9cb35d0ba530"


def test_cutests_default_is_what_optiprofiler_selects():
    cutest = get_suite("cutest")
    ours = [f for f in cutest.default_functions if cutest.dimensions(f)[0] <= 10]
    theirs = s2mpj_select({"ptype": "ln", "maxdim": 10, "maxcon": 100})
    assert {cutest.names[f] for f in ours} == set(theirs)


# Linear and nonlinear inequalities and equalities: Hock and Schittkowski (1981).
@pytest.mark.parametrize(
    ("name", "optimum"), [("HS71", 17.0140173), ("HS21", -99.96), ("HS32", 1), ("HS14", 1.393465)]
)
def test_cutest_has_the_published_optima(once, name, optimum):
    cutest = get_suite("cutest")
    function = next(number for number, known in cutest.names.items() if known == name)
    run = once(load_solver("slsqp"), ("cutest", function, *cutest.dimensions(function)), budget=40)
    assert run.best_f == pytest.approx(optimum, rel=1e-6) and run.f_opt is None


@pytest.mark.parametrize(("suite", "library"), [("cec2006", "pygmo"), ("cutest", "optiprofiler")])
def test_a_missing_extra_gives_the_line_that_installs_it(refused, monkeypatch, suite, library):
    for name in list(sys.modules):
        if name.partition(".")[0] == library:
            monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, f"cocons.experiments.suites.{suite}", raising=False)
    get_suite.cache_clear()
    line = refused("run", "--suite", suite, "--solvers", "slsqp")
    assert line.endswith(f'needs {library}: pip install "cocons[suites]"\n')


def test_cocos_suite_loads_no_other_library():
    code = (
        "import sys, cocons.experiments.running.execution as e; e.get_suite('bbob-constrained');"
        "print({'scipy', 'pygmo', 'optiprofiler'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_alsotame_has_its_sine_constraint_and_its_optimum():
    """It is exp(x − 2y) with sin(y − x − 1) = 0, whose least value is at (0.5, 1.5)."""
    case, best = get_suite("cutest").measured("ALSOTAME"), np.array([0.5, 1.5])
    assert case.linear is None and case.f(best) == pytest.approx(np.exp(-2.5))
    assert (case.g(best) <= 0).all()
    assert case.g(np.array([1.0, -1.0])) == pytest.approx([np.sin(-3), -np.sin(-3)], abs=1e-7)


@pytest.mark.parametrize("name", MARKED_LINEAR)
def test_constraints_that_are_wrongly_marked_linear_are_not_taken_for_their_tangents(name):
    case, loaded = get_suite("cutest").measured(name), s2mpj_load(name)
    x = loaded.x0 + np.linspace(0.3, 0.9, loaded.n)
    h = case.g(x)[-2 * case.n_equalities : -case.n_equalities]
    assert len(h) == loaded.m_linear_eq + loaded.m_nonlinear_eq
    tangents = loaded.aeq @ x - loaded.beq
    assert max(np.abs(h - value).min() / abs(value) for value in tangents if value) > 1e-3
    assert get_suite("cutest").describe()["revisions"][name] == 2


def test_suites_know_which_problems_have_equalities():
    for suite, names in (("cutest", ("HS21", "HS71")), ("cec2006", ("g01", "g05"))):
        testbed = get_suite(suite)
        numbers = [number for number, name in testbed.names.items() if name in names]
        assert [testbed.has_equalities(f, *testbed.dimensions(f)) for f in numbers] == [False, True]
