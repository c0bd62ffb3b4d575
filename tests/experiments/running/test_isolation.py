"""Each kind of failing solver costs its own run and no more."""

import os
import re
import resource
import signal
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("act", "error", "place"),
    [
        ("raise", "ZeroDivisionError: [bold]on purpose", "misbehave"),
        ("sys.exit", "SystemExit: 0", "misbehave"),
        ("os._exit", "exited with code 0", ""),
        ("segfault", "killed by SIGSEGV", "misbehave"),
        ("hang", "longer than the timeout of 1 s", "misbehave"),
        ("hang in C", "longer than the timeout of 1 s", "misbehave"),
    ],
)
def test_a_failure_is_kept_shown_and_retried(cocons, small, plan, serial, tools, act, error, place):
    plan.set({"3": act})  # f2
    timeout = ["--timeout", 1] if "hang" in act else []
    result = cocons("run", *small, "--dimensions", 2, "--instances", 1, *timeout)
    assert result.code == 1
    assert "1 x walker: " in result.out and error in result.out
    if place:
        line = int(re.search(r"at walker.py:(\d+), in misbehave", result.out)[1])
        assert f'act == "{act}":' in Path("walker.py").read_text().splitlines()[line - 2]
    data = tools.data("out")
    assert [row["function"] for row in data["walker/runs.jsonl"]] == [1, 3]
    (failure,) = data["walker/failures.jsonl"]
    assert failure["function"] == 2 and error in failure["error"] and place in failure["traceback"]
    assert "2 done, 1 failed, 0 missing" in cocons("status", "out").out
    tools.wait(plan.all_gone)

    plan.set({})
    assert cocons("run", *small).code == 0
    assert tools.data("out") == serial


def test_a_worker_killed_from_outside(launch, cocons, small, plan, serial, tools):
    plan.set({"sleep": 300})
    process = launch(*small)
    tools.wait(plan.notes)
    plan.set({})
    os.kill(plan.notes()[0]["pid"], signal.SIGKILL)
    assert "killed by SIGKILL" in process.communicate()[0] and process.returncode == 1
    assert "23 of 24 runs are already done" in cocons("run", *small).out
    assert tools.data("out") == serial


def test_a_new_worker_does_not_run_an_edited_solver(launch, small, plan, tools):
    plan.set({"sleep": 300})
    process = launch(*small)
    tools.wait(plan.notes)
    Path("walker_steps.py").write_text("def step(rng, dimension):\n    return 0\n")
    os.kill(plan.notes()[0]["pid"], signal.SIGKILL)
    assert "another source of walker" in process.communicate()[1] and process.returncode == 2
    assert len(plan.notes()) == 1


def test_a_solver_that_never_worked_can_be_mended_in_place(cocons):
    text = "from cocons.solvers import Solver\nclass Idle(Solver):\n    def solve(self, p, rng):\n"
    words = "--solvers idle.py:Idle --functions 1 --dimensions 2 --instances 1 --budget 5"
    Path("idle.py").write_text(text + "        pass\n")
    result = cocons("run", *words.split(), "--no-report")
    assert result.code == 1 and "returned without evaluating anything" in result.out
    Path("idle.py").write_text(text + "        p.f(p.x0)\n")
    assert cocons("run", *words.split(), "--no-report").code == 0


def test_warnings_are_shown_once(cocons, small, plan, tools):
    plan.set({"1": "warn", "3": "warn"})
    err = cocons("run", *small).err
    assert err.count("mind the gap") == err.count("mind the step") == 1
    rows = tools.data("out")["walker/runs.jsonl"]
    assert sum(len(row["warnings"]) == 2 for row in rows) == 16


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        ("os._exit(7)", "exited with code 7 while it started"),
        ("ctypes.string_at(0)", "killed by SIGSEGV while it started (Fatal Python error"),
        ("raise MemoryError('no room')", "MemoryError: no room"),
    ],
)
def test_a_worker_that_dies_at_its_start_says_why(refused, small, act, cause):
    with Path("walker.py").open("a") as file:
        file.write(f"\nif os.getpid() != {os.getpid()}:\n    {act}\n")
    assert cause in refused("run", *small)


def test_a_low_soft_limit_on_descriptors_is_raised(launch, small, serial, tools):
    def lower():
        resource.setrlimit(resource.RLIMIT_NOFILE, (12, 1024))

    assert launch(*small, "--jobs", 3, preexec_fn=lower).wait() == 0
    assert tools.data("out") == serial
