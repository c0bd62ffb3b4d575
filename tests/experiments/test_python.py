"""`cocons.experiments.run`, also in a script without a guard and in a Jupyter kernel."""

import inspect
import json
import os
import re
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from cocons import experiments
from cocons.experiments import Benchmark, Suite, run, run_one
from cocons.experiments.planning.campaign import Request
from cocons.solvers import Solver

SMALL = {"functions": [1], "dimensions": 2, "instances": range(1, 3), "budget": 20, "jobs": 1}
CELL = """
import os
import numpy as np
from cocons.experiments import run
from cocons.solvers import Solver

STEP = 0.5

class Mine(Solver):
    sigma: float = 1.0

    def solve(self, problem, rng):
        if problem.n_constraints == 3:
            os._exit(3)
        x = problem.x0 + STEP * self.sigma * rng.standard_normal(problem.dimension)
        problem.g(x), problem.f(x)
"""
CALL = """
results = run(solvers=[Mine, Mine(sigma=2)], functions="1,2", dimensions=[2], instances=1,
              budget=20, jobs=2, output="out")
print(sorted(results.reached()))
"""


class Shifted(Solver):
    """It has a state beside its options."""

    shape: object = None

    def __init__(self, shift=0.0, **options):
        super().__init__(**options)
        self.shift, self.calls = shift, 0

    def solve(self, problem, rng):
        assert self.calls == problem.restarts  # each run has its own copy
        self.calls += 1
        x = problem.x0 + self.shift
        x = self.shape(x) if self.shape else x
        problem.g(x), problem.f(x)


def test_it_is_the_same_campaign_as_on_the_command_line(cocons, small, serial, tools):
    arguments = {"functions": range(1, 4), "dimensions": np.array([2, 3]), "budget": np.int64(40)}
    environment = dict(os.environ)
    run(solvers="walker.py:Walker", instances=1, output=Path("out"), jobs=1, **arguments)
    results = run(output="out", instances=(1, 2, 3, 4), jobs=1)
    assert list(results.reached()) == ["walker"] and tools.data("out") == serial
    assert "24 of 24 runs are already done" in cocons("run", *small).out
    assert dict(os.environ) == environment


def test_objects_keep_their_state_and_options(refused, tools, capsys):
    solvers = {"plain": Shifted, "moved": Shifted(0.5), "bent": Shifted(shape=lambda x: x + 0.5)}
    run(solvers=solvers, output="out", **SMALL)
    data = tools.data("out")
    assert data["moved/runs.jsonl"] == data["bent/runs.jsonl"] != data["plain/runs.jsonl"]
    run(solvers=solvers, output="out", **SMALL)
    assert "6 of 6 runs are already done" in capsys.readouterr().out
    for label, other in (("moved", Shifted(0.6)), ("bent", Shifted(shape=lambda x: x + 0.6))):
        with pytest.raises(ValueError, match=f"{label} now has"):
            run(solvers={label: other}, output="out", **SMALL)
    assert "was defined in Python" in refused("run", "out", "--solvers", "moved")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solvers": ["al-cmaa"]}, "did you mean 'al-cma'"),
        ({"solvers": [print]}, "a subclass of Solver"),
        ({"solvers": None}, "no solver is selected"),
        ({"solvers": Shifted(threading.Lock())}, "cannot be sent to the workers"),
        ({"budget": -1}, "budget cannot be -1"),
        ({"functions": [99]}, "no function 99"),
        ({"instances": range(1, 10**12)}, "too many"),
        ({"suite": 3}, "a Suite"),
        ({"jobs": 0}, "jobs cannot be 0"),
        ({"temporary": True, "output": "out"}, "keeps no folder"),
        ({"budget_unit": "calls"}, "'evaluations' or 'simulations'"),
    ],
)
def test_errors_are_exceptions_with_one_line(arguments, message):
    with pytest.raises(ValueError, match=message) as caught:
        run(**SMALL | {"solvers": "random-search"} | arguments)
    assert "\n" not in str(caught.value) and not list(Path().iterdir())


def test_a_suite_may_grow_and_an_edit_costs_one_problem(capsys, tools):
    def go(more=(), height=1.0, **arguments):
        problems = {
            "bowl": Benchmark(lambda x: x @ x, [1, 1], f_opt=0),
            "hill": Benchmark(lambda x: height * x @ x, [1, 1], f_opt=0),
        }
        problems |= {name: Benchmark(lambda x: x @ x, [2, 2]) for name in more}
        suite = Suite("my own", problems)
        run(solvers=Shifted, suite=suite, instances=1, budget=5, jobs=1, output="out", **arguments)
        return capsys.readouterr().out

    go()
    assert "2 of 3 runs are already done" in go(["third"])
    with pytest.raises(ValueError, match="'hill' has been edited"):
        go(["third"], 2.0)
    with pytest.raises(ValueError, match="'third' has been moved"):
        go(["new", "third"])
    assert "1 of 2 runs are already done" in go([], 2.0, replace=True)
    rows = tools.data("out")["Shifted/runs.jsonl"]
    assert [row["function_name"] for row in rows] == ["bowl", "hill"]
    assert (
        json.loads(Path("out/manifest.json").read_text())["solvers"]["Shifted"]["expected_runs"]
        == 2
    )


def test_every_argument_is_described():
    for function in (run, run_one):
        for name in inspect.signature(function).parameters:
            assert re.search(rf"^ +\**{name}: ", function.__doc__, re.MULTILINE), name
    assert Request.model_fields.keys() <= inspect.signature(run).parameters.keys()
    assert set(experiments.__all__) <= set(dir(experiments))


def test_a_script_needs_no_guard_and_a_notebook_resumes_it(tmp_path, monkeypatch, tools):
    manager = pytest.importorskip("jupyter_client.manager")
    Path("script.py").write_text("print('once')" + CELL + CALL)
    out = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True).stdout
    assert out.count("once") == 1 and "['Mine', 'Mine_sigma-2.0']" in out
    assert "1 x Mine: the worker process exited with code 3" in out
    assert "run_one(solver, function=2, dimension=2, instance=1, budget=20.0)" in out
    made = tools.data("out")

    for variable in ("JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(variable, str(tmp_path / "jupyter"))
    kernel, client = manager.start_new_kernel(cwd=str(tmp_path), startup_timeout=120)

    def execute(cell):
        messages = []
        reply = client.execute_interactive(cell, output_hook=messages.append, timeout=120)
        printed = "".join(message["content"].get("text", "") for message in messages)
        return printed + reply["content"].get("evalue", "")

    try:
        assert execute(CELL) == ""
        assert "2 of 4 runs are already done" in execute(CALL)
        assert "['Mine', 'Mine_sigma-2.0']" in execute(CALL.replace('"out"', '"book"'))
        assert tools.data("book") == made
        shown = []
        cell = "from cocons.experiments import run_one\nrun_one(Mine, 1, 3, budget=5).plot()"
        client.execute_interactive(cell, output_hook=shown.append, timeout=120)
        assert sum("image/png" in message["content"].get("data", {}) for message in shown) == 1
        assert "Mine now has a changed source" in execute("STEP = 0.6" + CALL)
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
