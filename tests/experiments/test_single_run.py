"""`run_one` and its picture."""

import random
import threading
from pathlib import Path

import numpy as np
import pytest

from cocons.experiments import Benchmark, Suite, run_one
from cocons.solvers import Solver


class Steps(Solver):
    """From (3, 4) to (1, 1) to (0, 0), and then to NaN."""

    def solve(self, problem, rng):
        self.solved = True
        for x in ([3, 4], [1, 1], [0, 0]):
            problem.g(x), problem.f(x)
            problem.trace(sigma=x[0], x=x)
        problem.f([np.nan, 0])


@pytest.fixture
def calls():
    return []


@pytest.fixture
def bowl(calls):
    lock = threading.Lock()  # which no worker could be sent

    def cost(x):
        with lock:
            calls.append(x)
        return x @ x

    above = {"type": "ineq", "fun": lambda x: x[0] + x[1] - 1}
    problem = Benchmark(cost, [3, 4], bounds=(-5, 5), constraints=above, f_opt=0.5)
    return Suite("own $", {"bowl $": problem}, error="absolute")


def test_it_equals_the_campaigns_run_and_leaves_no_trace(small, serial):
    before = random.getstate(), np.random.get_state()[1].tolist(), set(Path().glob("[!_]*"))
    one = run_one("walker.py:Walker", function=2, dimension=3, instance=4, budget=40)
    record = {key: value for key, value in one.record.items() if "seconds" not in key}
    assert record == serial["walker/runs.jsonl"][15]
    assert (one.f_evals, one.g_evals) == (record["f_evals"], record["g_evals"])
    assert one.history["best_error"][-1] == pytest.approx(one.error, rel=1e-8)
    assert len(one.endings) == len(one.restarts) + 1 == record["restarts"] + 1
    assert before == (
        random.getstate(),
        np.random.get_state()[1].tolist(),
        set(Path().glob("[!_]*")),
    )


def test_it_tells_the_course_of_a_run(bowl):
    solver = Steps()
    one = run_one(solver, suite=bowl, max_restarts=1)
    assert one.solver.solved and not hasattr(solver, "solved")
    assert one.endings == ["the solver proposed a point that is not finite"] * 2
    assert one.error == 1.5 and not one.success
    assert one.history["f"][-3:].tolist() == [25, 2, 0]
    assert one.history["violation"][-3:].tolist() == [0, 0, 1]
    assert [(row["restarts"], row["sigma"]) for row in one.trace[2:4]] == [(0, 0), (1, 3)]


def test_the_picture_shows_the_run_and_charges_nothing(bowl, calls):
    one = run_one(Steps, suite=bowl, max_restarts=1)
    record, made = dict(one.record), len(calls)
    error, violation, plane, sigma, x, _ = one.plot("new/run.png", grid=11).axes
    assert len(calls) == made + 121 and one.record == record
    assert Path("new/run.png").read_bytes().startswith(b"\x89PNG")
    best = next(line for line in error.lines if line.get_label() == "best so far")
    assert best.get_ydata()[-1] == 1.5 and violation.lines[0].get_ydata().tolist() == [1, 1]
    assert [line[0, 0] for line in error.collections[0].get_segments()] == one.restarts
    assert sigma.lines[0].get_ydata().tolist() == [3, 1, 0] * 2 and len(x.lines) == 2
    (infeasible,) = plane.collections[0].get_paths()
    assert infeasible.contains_points([[0.2, 0.3], [-4, 4], [1, 1], [4, -2]]).tolist() == [
        1,
        1,
        0,
        0,
    ]
    assert plane.lines[-1].get_xydata().tolist() == [[1, 1]]

    one.plot(grid=0)
    assert len(calls) == made + 121
    with pytest.raises(ValueError, match="must end in one of"):
        one.plot("run.txt", grid=0)


@pytest.mark.filterwarnings("error")
def test_a_run_without_one_finite_value_has_a_picture():
    ring = {"type": "eq", "fun": lambda x: x @ x - 1}
    suite = Suite("own", {"void": Benchmark(lambda x: np.nan, [3, 4], constraints=ring)})
    one = run_one(Steps, suite=suite, budget=5)
    assert one.error == np.inf and "no feasible point" in repr(one)
    assert one.plot(grid=5).axes[0].get_title() == "f (no point is feasible)"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"function": None}, "choose one function of 1-54"),
        ({"dimension": None}, "choose one dimension of 2,3,5"),
        ({"instance": [1, 2]}, "choose one instance of 1,2"),
        ({"instance": 1.5}, "instance cannot be 1.5"),
        ({"functions": 1}, "write function"),
        ({"output": "out"}, "stores nothing"),
        ({"budgt": 1}, "did you mean 'budget'"),
        ({"solver": {"solver": "al-cma", "options": {"k1": [3, 10]}}}, "not a grid"),
    ],
)
def test_bad_arguments_get_one_line(arguments, message):
    with pytest.raises(ValueError, match=message):
        run_one(**{"solver": Steps, "function": 1, "dimension": 2} | arguments)
