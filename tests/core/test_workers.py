import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool
from threading import Lock, current_thread

import numpy as np
import psutil
import pytest

from cocons.solvers import Solver, minimize

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded")


def backwards(task, items):
    return [task(item) for item in reversed(items)][::-1]


class Rows(Solver):
    """One batch: the points 1 to 6."""

    again: bool = False

    def solve(self, problem, rng):
        problem.converged = True
        problem.evaluate(np.arange(1.0, 7)[:, None] * (not self.again), again=self.again)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("max_evals", [7, 8, 61, 200])
@pytest.mark.parametrize("form", ["joint", "apart"])
@pytest.mark.parametrize("method", ["sqp-cma", "al-cma", "death-penalty", "pycma-al", "lccmsa"])
@pytest.mark.filterwarnings("ignore:.*lccmsa")
def test_batches_change_neither_the_calls_nor_the_result(disc, fields, method, form, max_evals):
    arguments = getattr(disc, form)(method=method, max_evals=max_evals, x0=[1, 1, 0.5])
    alone, calls = minimize(**arguments), sorted(disc.calls)
    disc.calls.clear()
    assert fields(minimize(**arguments, workers=backwards)) == fields(alone)
    assert sorted(disc.calls) == calls


@pytest.mark.parametrize("form", ["joint", "apart"])
def test_any_pool_gives_the_same_result(disc, fields, form):
    f, g = disc.f, disc.g
    arguments = disc.setting | {"max_evals": 60, "callback": lambda x, state: state.nfev > 20}
    if form == "joint":
        arguments |= {"fun": lambda x: (f(x), g(x)), "returns": "f,g"}
    else:
        arguments |= {"fun": f, "constraints": {"type": "ineq", "fun": lambda x: -g(x)}}
    alone, before = fields(minimize(**arguments)), psutil.Process().children()
    with multiprocessing.Pool(2) as pool, ThreadPoolExecutor(3) as threads:
        futures = lambda task, items: [threads.submit(task, item) for item in items]  # noqa: E731
        for workers in (3, -1, map, pool.map, pool.imap, threads.map, threads, futures):
            assert fields(minimize(**arguments, workers=workers)) == alone
    assert len(psutil.Process().children()) <= len(before) + 2  # multiprocessing's own helpers


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ThreadPool])
def test_a_slow_simulation_keeps_no_other_out_of_the_journal(tmp_path, kind):
    def simulate(x):
        wait_until(lambda: x[0] != 1 or (tmp_path / "run").read_bytes().count(b"\n") == 6)
        return 1.0

    with kind(2) as pool:
        result = minimize(simulate, [0], method=Rows, workers=pool.map, journal=tmp_path / "run")
    assert result.nfev == 7


def test_dask_runs_every_repeat_of_a_point(tmp_path):
    distributed = pytest.importorskip("distributed")

    def simulate(x):
        with open(tmp_path / "calls", "a") as calls:
            calls.write(".")
        return 1.0

    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        result = minimize(simulate, [0], returns="f", method=Rows(again=True), workers=client.map)
    assert result.nfev == len((tmp_path / "calls").read_text()) == 7


@pytest.mark.parametrize("method", ["sqp-cma", "al-cma"])
def test_eight_workers_need_under_a_third_of_the_rounds_in_20_dimensions(method):
    sizes = []
    minimize(
        lambda x: (np.hypot(1, x - np.arange(20) / 9).sum(), x @ x - 9),
        np.zeros(20),
        bounds=(-3, 3),
        returns="f,g",
        method=method,
        workers=lambda task, items: sizes.append(len(items)) or map(task, items),
        max_evals=800,
        seed=1,
    )
    assert 3 * np.ceil(np.array(sizes) / 8).sum() < sum(sizes)


def test_workers_run_at_once_and_draw_their_own_noise(tmp_path):
    def simulate(x):
        (tmp_path / f"{os.getpid()} {np.random.random()}").touch()
        wait_until(lambda: x[0] == 0 or len({p.name.split()[0] for p in tmp_path.iterdir()}) == 3)
        return 0.0

    minimize(simulate, [0], returns="f", method=Rows, workers=3)
    assert len({path.name.split()[1] for path in tmp_path.iterdir()}) == 7


def fail(error):
    raise error


@pytest.mark.parametrize(
    ("failure", "kind", "words"),
    [
        (lambda: fail(KeyError("mine")), KeyError, "mine"),
        (lambda: fail(KeyError("mine", Lock())), RuntimeError, "KeyError: .*mine"),
        (lambda: os._exit(3), RuntimeError, r"died with exit code 3 at x = \[1.0]"),
    ],
)
def test_a_failing_worker_does_not_cost_the_simulations_under_way(tmp_path, failure, kind, words):
    def simulate(x):
        if x[0] == 1:
            (tmp_path / "failing").touch()
            failure()
        wait_until(lambda: x[0] == 0 or (tmp_path / "failing").exists())
        return -x[0]

    with pytest.raises(kind, match=words) as caught:
        minimize(simulate, [0], returns="f", method=Rows, workers=6)
    assert (caught.value.result.fun, caught.value.result.nfev) == (-6, 6)


SCRIPT = """
import multiprocessing, subprocess, sys
from cocons.solvers import minimize

def simulate(x):
    if x[0] != 1:
        program = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(99)"])
        print(program.pid, flush=True)
        program.wait()
    return 7.0

if __name__ == "__main__":
    multiprocessing.set_start_method(sys.argv[1])
    try:
        minimize(lambda x: simulate(x), [1], method="al-cma", workers=2, seed=1)
    except KeyboardInterrupt as stop:
        print(stop.result.fun)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it forks and sends signals")
@pytest.mark.parametrize(("start", "ending"), [("spawn", "SIGINT"), ("fork", "SIGKILL")])
def test_no_simulation_outlives_the_search(tmp_path, start, ending):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, tmp_path / "script.py", start]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as run:
        programs = [int(run.stdout.readline()) for _ in range(2)]
        run.send_signal(getattr(signal, ending))
        output, _ = run.communicate(timeout=60)  # the pipe stays open while any of them lives
    assert len(set(programs)) == 2
    assert output == ("7.0\n" if ending == "SIGINT" else "")


@pytest.mark.parametrize(("ahead", "simulations"), [(0, 3), (100, 7)])
def test_a_pool_begins_no_simulation_after_the_time_is_up(monkeypatch, ahead, simulations):
    """Each takes a second. Where the workers' clock is ahead, the batch is finished instead."""
    calls, caller = [], current_thread()
    with ThreadPoolExecutor(1) as pool, monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: len(calls))
        patch.setattr(time, "time", lambda: len(calls) + ahead * (current_thread() is not caller))
        result = minimize(
            lambda x: calls.append(x) or -x[0], [0], method=Rows, workers=pool.map, max_time=2.5
        )
    assert (len(calls), result.nfev, result.fun) == (simulations, simulations, 1 - simulations)
    assert ahead or result.status == 4


INITIALIZED = """
import multiprocessing, sqlite3, sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

OFFSET, STATE, SCALE, DATABASE = 0, {"a": 0}, 0, None

class Model:
    b = 0
    def __call__(self, x):
        return SCALE * (OFFSET + STATE["a"] + self.b + helper() + UNDECLARED)

def helper():
    return helper.c

def connect():
    global DATABASE
    DATABASE = sqlite3.connect(":memory:")

def prepare(value):
    global OFFSET, UNDECLARED
    OFFSET, STATE["a"], Model.b, helper.c, UNDECLARED = value + 0 * SCALE, 20, 300, 4000, 50000
    connect()

def query(x):
    return DATABASE.execute("SELECT 7").fetchone()[0]

if __name__ == "__main__":
    from cocons.solvers import minimize

    context = multiprocessing.get_context(sys.argv[1])
    if sys.argv[1] == "fork":
        pool = context.Pool(1, prepare, [1])
    else:
        pool = ProcessPoolExecutor(1, context, partial(prepare, 1))
    with pool:
        for SCALE, workers in ((1, pool.map), (2, lambda task, items: pool.map(task, items))):
            print(minimize(Model(), [0], workers=workers, max_evals=2).fun)
        connect()
        print(minimize(query, [0], workers=pool.map, max_evals=2).fun)
"""


@pytest.mark.parametrize("start", ["fork"] * (sys.platform == "linux") + ["spawn"])
def test_the_function_sees_what_the_pools_initializer_has_set(tmp_path, start):
    (tmp_path / "script.py").write_text(INITIALIZED)
    output = subprocess.check_output([sys.executable, tmp_path / "script.py", start], text=True)
    assert output.split() == ["54321.0", "108642.0", "7.0"]
