"""What a solver's author is told about the usual mistakes."""

import re
from pathlib import Path

from cocons.postprocess import load

SOLVERS = """
import numpy as np
from scipy.optimize import minimize
from cocons.solvers import Solver

class Blind(Solver):
    sigma = 0.5
    rate: float

    def solve(self, problem, rng):
        problem.f(rng.normal(size=problem.dimension))

class Rejecting(Solver):
    sign: float = 1

    def solve(self, problem, rng):
        x, best = problem.x0, np.inf
        while True:
            y = x + rng.normal(size=problem.dimension)
            if (self.sign * problem.g(y) <= 0).all() and (value := problem.f(y)) < best:
                x, best = y, value

class Wrapped(Solver):
    sign: float = -1

    def solve(self, problem, rng):
        rule = {"type": "ineq", "fun": lambda x: self.sign * problem.g(x)}
        minimize(problem.f, problem.x0, method="SLSQP", constraints=rule)

class Deaf(Solver):
    def solve(self, problem, rng):
        while True:
            try:
                problem.f(problem.x0)
            except:
                pass
"""


def test_the_wrong_sign_and_a_forgotten_g_get_hints(cocons, small):
    Path("mine.py").write_text(SOLVERS)
    solvers = "mine.py:Blind,mine.py:Rejecting,mine.py:Wrapped,walker.py:Walker"
    out = cocons("run", *small, "--solvers", solvers, "--option", "sign=1,-1", "--budget", 100).out
    hints = dict(re.findall(r"^Hint: (\S+) (.*)", out, re.MULTILINE))
    assert hints.keys() == {"Blind", "Rejecting_sign--1", "Wrapped_sign-1"}
    assert "never called problem.g" in hints["Blind"] and "SciPy" in hints["Wrapped_sign-1"]


def test_an_option_declared_by_half_says_so(refused, small):
    Path("mine.py").write_text(SOLVERS)
    words = [*small, "--solvers", "walker.py:Walker,mine.py:Blind", "--option"]
    assert "no annotation: write `sigma: float = 0.5`" in refused("run", *words, "sigma=1")
    assert "no default" in refused("run", *words, "rate=1")
    Path("c.toml").write_text('[[solvers]]\nsolver = "mine.py:Blind"\noptions = { sigma = 1 }')
    assert "no annotation" in refused("run", "c.toml")


def test_swallowing_the_stop_signal_fails_at_once(cocons, small, serial, tools):
    Path("mine.py").write_text(SOLVERS)
    solvers = "mine.py:Deaf,walker.py:Walker"
    words = ["--functions", "1", "--dimensions", "2", "--instances", "1,2", "--timeout", "100"]
    assert cocons("run", *small, "--solvers", solvers, *words).code == 1
    data = tools.data("out")
    assert data["walker/runs.jsonl"] == serial["walker/runs.jsonl"][:2]
    assert len(data["Deaf/failures.jsonl"]) == 2
    for failure in data["Deaf/failures.jsonl"]:
        assert "bare `except:`" in failure["error"]


def test_a_repeated_option_is_not_dropped_silently(cocons, done):
    result = cocons("run", *done, "--option", "sigma=3", "--option", "walker.sigma=0.5")
    assert result.code == 0 and "--option sigma=3 has no effect" in result.err


def test_solved_is_the_reports_count(cocons, small):
    words = ["--solvers", "slsqp", "--functions", "1,2,43,44", "--budget", 30]
    out = cocons("run", *small, *words).out
    solved = sum(load(["out"]).solved()["slsqp"].values())
    assert 0 < solved < 8
    assert f" {solved} of 8 " in out and f" {solved} of 8 " in cocons("status", "out").out
