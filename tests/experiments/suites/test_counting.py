"""No evaluation is free, whether a solver copies its problem, forks, or starts threads."""

import contextlib
import copy
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest

from cocons.experiments.suites import Benchmark
from cocons.solvers import Problem, Solver, minimize
from cocons.solvers.solver import SolverError

ABOVE = {"type": "ineq", "fun": lambda x: x[0] + x[1] - 2}
BOWL = Benchmark(lambda x: x @ x, [3, 4], bounds=(-5, 5), constraints=ABOVE)
BBOB, G06 = ("bbob-constrained", 3, 2), ("cec2006", 6, 2)
SUITES = pytest.mark.parametrize("on", [BBOB, ("classic", 1, 2), BOWL])
FORKS = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


def points(problem, count):
    return problem.x0 + np.random.default_rng(0).normal(0, 0.1, (count, problem.dimension))


@SUITES
@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_shares_the_count_the_budget_and_the_log(once, on, duplicate):
    def solve(problem, duplicate=duplicate):
        for x in points(problem, 500):
            duplicate(problem).evaluate([x])
            assert duplicate(problem).best is problem.best

    run = once(solve, on, budget=10)
    assert run.status == "budget" and run.f_evals + run.g_evals in (19, 20)
    assert run.logs == once(lambda problem: solve(problem, lambda same: same), on, budget=10).logs


@pytest.mark.parametrize("on", [BBOB, G06, BOWL])
def test_a_plain_wrapper_of_pygmo_is_charged_in_full(once, on):
    pygmo, calls = pytest.importorskip("pygmo"), []

    class Wrapper:
        def __init__(self, problem):
            self.problem = problem

        def fitness(self, x):
            g = self.problem.g(x)
            f = self.problem.f(x)
            calls.append(x)
            return [f, *g]

        def get_bounds(self):
            return self.problem.lower, self.problem.upper

        def get_nic(self):
            return self.problem.n_constraints

    def solve(problem):
        population = pygmo.population(pygmo.problem(Wrapper(problem)), 10, seed=1)
        pygmo.algorithm(pygmo.ihs(gen=1000, seed=1)).evolve(population)

    run = once(solve, on, budget=50)
    assert run.status == "budget"
    assert run.f_evals == len(calls) >= 49 and run.g_evals == 50


def test_pickling_is_refused_with_the_cause_and_the_fix():
    problem = Problem(np.sum, None, [1], n_constraints=0, budget=9)
    for thing in (problem, problem.f, copy.deepcopy(problem)):
        with pytest.raises(TypeError, match=r"cannot be pickled.*counted.*problem\.evaluate"):
            pickle.dumps(thing)


_forked = []


def score(x):
    return _forked[-1].f(x)


def careful_score(x):
    with contextlib.suppress(Exception):
        return score(x)


def in_pool(problem, function=score):
    with multiprocessing.get_context("fork").Pool(2) as pool:
        pool.map(function, points(problem, 8))


def swallowing(problem):
    in_pool(problem, careful_score)


def waiting(problem):
    """The child ends without an answer."""
    context = multiprocessing.get_context("fork")
    answers = context.SimpleQueue()
    context.Process(target=lambda: careful_score(problem.x0) and answers.put(1)).start()
    answers.get()


@FORKS
@pytest.mark.parametrize("fork", [in_pool, swallowing, waiting])
def test_a_call_in_a_forked_process_fails_the_run(once, fork):
    def solve(problem):
        _forked[:] = [problem]
        problem.f(problem.x0)
        fork(problem)

    handler = signal.getsignal(signal.SIGURG)
    with pytest.raises(SolverError, match=r"forked process.*problem\.evaluate"):
        once(solve, BBOB)
    assert signal.getsignal(signal.SIGURG) == handler

    method = type("Forking", (Solver,), {"solve": lambda self, problem, rng: solve(problem)})
    with pytest.raises(SolverError, match="forked process"):
        minimize(np.sum, [1, 2], method=method, returns="f")


@FORKS
def test_a_fork_for_other_work_leaves_the_log_alone(once):
    def solve(problem, forks=True):
        for x in points(problem, 3):
            problem.evaluate([x])
            if forks:
                os.waitpid(os.fork() or sys.exit(), 0)

    assert once(solve, BBOB).logs == once(lambda problem: solve(problem, False), BBOB).logs


@pytest.fixture
def eager_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(interval)


@SUITES
@pytest.mark.parametrize("pool", [ThreadPool, ThreadPoolExecutor])
def test_threads_share_the_budget_and_hand_the_stop_back(once, on, pool, eager_threads):
    answered = []

    def solve(problem):
        with pool(4) as threads:
            list(threads.map(lambda x: answered.append(problem.f(x)), points(problem, 400)))

    run = once(solve, on, budget=100, target=0)
    assert run.status == "budget"
    assert run.f_evals == len(answered) == 200 - run.opening_g_evals


def test_a_thread_that_is_left_behind_is_refused(once):
    threads = []

    def forever(problem):
        with contextlib.suppress(BaseException):
            while True:
                problem.f(problem.x0)

    def solve(problem):
        problem.f(problem.x0)
        threads.append(threading.Thread(target=forever, args=[problem]))
        threads[0].start()

    run = once(solve, BBOB, budget=1e6)
    threads[0].join()
    assert run.status == "finished" and run.rows[-1][0] == run.f_evals


@SUITES
def test_a_second_count_catches_a_solver_that_changes_its_own(once, on):
    def resets(problem):
        problem.evaluate(points(problem, 5))
        problem.f_evals = 2

    def extends(problem):
        problem.budget = 1000
        problem.evaluate(points(problem, 30))

    with pytest.raises(SolverError, match=r"charged 2 f-calls.*answered 5 and"):
        once(resets, on)
    with pytest.raises(SolverError, match="of a budget of 20"):
        once(extends, on, budget=10)


@SUITES
@pytest.mark.parametrize("call", ["evaluate", "evaluate_f", "evaluate_g"])
def test_a_budget_in_simulations_gives_every_solver_the_same_points(once, on, call):
    seen = set()

    def solve(problem):
        assert problem.joint
        for x in [problem.x0, *points(problem, 99)]:
            getattr(problem, call)([x, x], again=True)
            seen.add(x.tobytes())

    run = once(solve, on, budget=10, budget_unit="simulations")
    assert len(seen) == run.simulations == run.f_evals == run.g_evals == 20
    assert run.status == "budget" and run.rows[-1][:2] == [20, 20]


def test_under_noise_only_a_fresh_simulation_is_charged(once):
    values = []

    def solve(problem):
        for again in (False, True):
            values.append(len(set(problem.evaluate([problem.x0] * 4, again)[0])))

    assert once(solve, G06, noise=0.1, budget_unit="simulations").simulations == 5
    assert values == [1, 4]


def test_a_solver_that_only_revisits_a_point_ends_by_itself(once):
    def solve(problem):
        while True:
            problem.f([1, 1])

    run = once(solve, BBOB, budget_unit="simulations", max_restarts=None)
    assert (run.status, run.simulations, run.non_finite) == ("stalled", 1, 0)
    assert run.endings["the solver only revisits known points"] == run.restarts > 0
