"""What a run leaves in the log, against COCO itself."""

import gc
import json
import math
import weakref
from pathlib import Path

import cocoex
import numpy as np
import pytest
from threadpoolctl import threadpool_info

from cocons.experiments.planning.campaign import Settings
from cocons.experiments.running.execution import execute
from cocons.experiments.storage.store import unpack
from cocons.experiments.suites import get_suite
from cocons.experiments.suites.base import ProblemId
from cocons.solvers import Problem, Solver
from cocons.solvers.problem import Status
from cocons.solvers.registry import load_solver
from cocons.solvers.runtime.restarts import run_solver


def optimum(function, dimension, instance):
    """The optimum, and an unobserved problem to evaluate."""
    options = f"function_indices: {function} dimensions: {dimension}"
    suite = cocoex.Suite("bbob-constrained", f"instances: {instance}", options)
    twin = suite.get_problem(0)
    twin._best_parameter("print")
    return np.loadtxt("._bbob_problem_best_parameter.txt"), twin, suite


def run(solve, problem=(1, 2, 1), trace=False, **changes):
    """Return the record, and the numbers in the .dat file."""
    settings = {
        "suite": "bbob-constrained",
        "budget": 50,
        "seed": 1,
        "restricted": False,
        "target": 1e-8,
        "patience": None,
        "max_restarts": None,
    } | changes
    solver = type("Test", (Solver,), {"solve": lambda self, problem, rng: solve(problem)})
    finished = execute(solver, ProblemId(*problem), Settings(**settings), Path.cwd(), trace=trace)
    lines = json.loads(unpack(finished.logs))["dat"].splitlines()[1:]
    return finished.record, [[float(word) for word in line.split()[:3]] for line in lines]


def plain_loop(name):
    observer = cocoex.Observer("bbob-constrained", f"result_folder: {name} algorithm_name: {name}")
    options = "function_indices: 1,45 dimensions: 2,3"
    for coco in cocoex.Suite("bbob-constrained", "instances: 2,100000", options):
        function, dimension, instance = coco.id_triple
        best, twin, _suite = optimum(function, dimension, instance)

        def watch(x, f, twin=twin, f_opt=twin(best)):  # noqa: B008
            merit = max(f - f_opt, 0) + np.maximum(twin.constraint(x), 0).sum()
            return Status.TARGET if merit <= 1e-8 else None

        coco.observe_with(observer)
        problem = Problem(
            coco,
            coco.constraint,
            coco.initial_solution,
            n_constraints=coco.number_of_constraints,
            budget=1500 * dimension,
            lower=coco.lower_bounds,
            upper=coco.upper_bounds,
            watch=watch,
        )
        rng = np.random.default_rng([7, function, dimension, instance])
        restart = lambda coco=coco: observer.signal_restart(coco)  # noqa: E731
        run_solver(load_solver(name)(), problem, rng, on_restart=restart)
        problem.run_state.settle()
        yield (
            (function, dimension, instance),
            (coco.evaluations, coco.evaluations_constraints),
        )


def test_a_parallel_campaign_logs_what_a_plain_serial_loop_does(cocons, tools):
    words = "--functions 1,45 --dimensions 2,3 --instances 2,100000 --budget 1500 --seed 7 --jobs 2"
    names = "al-cma,random-search"
    result = cocons("run", "--solvers", names, *words.split(), "--output", "mes é", "--no-report")
    assert result.code == 0
    assert "Share of targets reached" in result.out
    ours = tools.data("mes é")
    records = []
    for name in names.split(","):
        counts = dict(plain_loop(name))
        rows = ours.pop(f"{name}/runs.jsonl")
        assert ours.pop(f"{name}/failures.jsonl") == []
        assert counts == {
            (r["function"], r["dimension"], r["instance"]): (r["f_evals"], r["g_evals"])
            for r in rows
        }
        records += rows
    theirs = {p.as_posix()[7:]: p.read_text() for p in Path("exdata").rglob("*.*")}
    assert ours == theirs
    assert all(r["f_evals"] + r["g_evals"] <= 1500 * r["dimension"] for r in records)
    assert {r["status"] for r in records} == {"target", "budget"}


def test_restarts_reach_the_observer(serial):
    restarts = serial["walker/data_f1/bbobexp_f1_DIM3.rdat"].splitlines()
    assert sum(not line.startswith("%") for line in restarts) >= 4


def test_a_solver_that_only_calls_g_is_logged_with_its_whole_cost():
    def solve(problem):
        while True:
            problem.g(problem.x0)

    record, rows = run(solve)
    assert [row[:2] for row in rows] == [[1, 99]]
    assert (record["f_evals"], record["g_evals"], record["success"]) == (1, 99, False)


@pytest.mark.parametrize("suite", ["bbob-constrained", "classic"])
def test_g_calls_after_the_last_f_call_are_logged(suite):
    def solve(problem):
        problem.f(problem.x0)
        for _ in range(7):
            problem.g(problem.x0)

    record, rows = run(solve, suite=suite, max_restarts=0)
    assert [row[:2] for row in rows] == [[1, 0], [2, 7]]
    assert record["status"] == "finished"


@pytest.mark.parametrize("target", [1e-8, 1e-3])
@pytest.mark.parametrize("problem", [(1, 2, 1), (24, 5, 3), (40, 10, 2)])
def test_a_run_stops_at_its_first_point_within_the_target(problem, target):
    """The points are infeasible and below f_opt, so only their violation keeps the run going."""
    best, twin, _suite = optimum(*problem)
    points = [best + 0.7**k * (best - twin.initial_solution) for k in range(130)]
    f_opt = twin(best)
    merits = [max(twin(x) - f_opt, 0) + np.maximum(twin.constraint(x), 0).sum() for x in points]
    first = next(k for k, merit in enumerate(merits) if merit <= target)
    assert twin.constraint(points[first]).max() > 0

    record, rows = run(lambda p: [p.f(x) for x in points], problem, target=target, budget=100)
    assert (record["f_evals"], record["g_evals"]) == (first + 1, 0)
    assert record["success"] and record["status"] == "target"
    assert rows[-2][2] > target >= rows[-1][2] == record["error"]
    assert record["f_opt"] == pytest.approx(f_opt, rel=1e-11)


def test_target_zero_never_stops_a_run():
    best = optimum(1, 2, 1)[0]
    record, _ = run(lambda problem: problem.f(best), target=0)
    assert (record["f_evals"], record["status"], record["success"]) == (100, "budget", True)


def test_the_closing_call_can_reach_the_target():
    best, twin, _suite = optimum(1, 2, 1)
    record, _ = run(lambda p: p.g(best + 1e-13 * (twin.initial_solution - best)), max_restarts=0)
    assert (record["status"], record["success"]) == ("target", True)


def test_a_finished_run_frees_its_problem_at_once():
    seen = []

    def solve(problem):
        seen.append(weakref.ref(problem))
        problem.f(problem.x0)

    gc.disable()
    try:
        run(solve)
        assert seen[0]() is None
    finally:
        gc.enable()


def test_restricted_hides_slack_and_linearity():
    seen = []

    def solve(problem):
        seen.append((problem.g(np.ones(3)), problem.linear))

    for restricted in (False, True):
        run(solve, (3, 3, 1), restricted=restricted, max_restarts=0)
        run(solve, (1, 3, 1), suite="klee-minty", restricted=restricted, max_restarts=0)
    for (plain, _), (clipped, linear) in zip(seen[:2], seen[2:], strict=True):
        assert plain.min() < 0 and linear is None
        assert clipped.tolist() == np.maximum(plain, 0).tolist()
    assert seen[1][1] is not None


def tr2():
    """min x² + y² with x + y ≥ 2, whose optimum is 2."""
    return {name: k for k, name in get_suite("classic").names.items()}["TR2"], 2, 1


def test_python_suites_log_the_error_of_the_best_feasible_point():
    points = [(0, 0), (2, 2), (3, 3), (0.5, 0.5), (1, 2), (1, 1), (5, 5)]
    record, rows = run(lambda problem: [problem.f(x) for x in points], tr2(), suite="classic")
    assert rows == [[1, 0, math.inf], [2, 0, 3], [5, 0, 1.5], [6, 0, 0]]
    assert (record["best_f"], record["best_violation"], record["success"]) == (2, 0, True)


def test_patience_runs_from_the_last_feasible_improvement():
    points = [(0, 0)] * 6 + [(3, 3), (4, 4), (2, 2)] + [(0, 0)] * 9
    record, _ = run(lambda p: [p.f(x) for x in points], tr2(), suite="classic", patience=4)
    assert (record["f_evals"], record["status"]) == (13, "stalled")


def test_starts_depend_on_seed_and_instance_only():
    starts = []
    for seed, instance in [(1, 1), (1, 1), (2, 1), (1, 2)]:

        def solve(problem):
            starts.append(tuple(problem.x0))
            problem.f(problem.x0)

        run(solve, (1, 2, instance), suite="classic", seed=seed, max_restarts=0)
    assert starts[0] == starts[1] and len(set(starts)) == 3


def test_workers_have_one_blas_thread(cocons, tools, monkeypatch):
    assert threadpool_info()
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    Path("threads.py").write_text(
        "from threadpoolctl import threadpool_info\n"
        "from cocons.solvers import Solver\n"
        "class Threads(Solver):\n"
        "    def solve(self, problem, rng):\n"
        "        problem.f(problem.x0)\n"
        "        return str(max(pool['num_threads'] for pool in threadpool_info()))\n"
    )
    words = "--solvers threads:Threads --functions 1 --instances 1 --max-restarts 0 --no-report"
    assert cocons("run", *words.split(), "--dimensions", 2, "--output", "out").code == 0
    assert tools.data("out")["Threads/runs.jsonl"][0]["reason"] == "1"


def test_the_record_tells_whether_the_solver_looked_at_the_budget():
    solves = (lambda p: p.f(p.x0), lambda p: p.remaining and p.f(p.x0))
    assert [run(solve, max_restarts=0)[0]["budget_seen"] for solve in solves] == [False, True]
