"""Interrupted, extended and changed campaigns, with real processes."""

import json
import os
import random
import resource
import shutil
import signal
import time
from pathlib import Path

import psutil
import pytest

from cocons.postprocess import load, write_report


def test_kill_at_random_moments_then_resume(launch, small, plan, serial, tools):
    plan.set({"sleep": 0.15})
    chance = random.Random(1)
    for whole_tree in (False, True, False):
        begun = len(plan.notes()) + chance.randint(3, 7)
        process = launch(*small, "--jobs", 2)
        tools.wait(lambda: len(plan.notes()) >= begun or process.poll() is not None)  # noqa: B023
        time.sleep(chance.uniform(0, 0.2))
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        for member in family if whole_tree else []:
            os.kill(member.pid, signal.SIGKILL) if member.is_running() else None
        assert process.wait() in (-signal.SIGKILL, 0)
        tools.wait(lambda: all(tools.gone(member.pid) for member in family))  # noqa: B023
    plan.set({})
    process = launch(*small, "--jobs", 2)
    assert "runs are already done" in process.communicate()[0]
    assert process.returncode == 0
    assert tools.data("out") == serial


def test_a_live_campaign_is_locked_visible_and_survives_ctrl_c(
    launch, cocons, refused, small, plan, serial, tools
):
    assert cocons("run", *small, "--functions", "2,3", "--dimensions", 3).code == 0
    plan.set(dict.fromkeys("139", "hang"))
    process = launch(*small, start_new_session=True)
    tools.wait(lambda: len(plan.notes()) == 2)
    status = cocons("status", "out").out
    assert "running; 8 done, 0 failed, 16 missing" in status and "Time left: about" in status
    assert "another process is running" in refused("run", *small)
    assert cocons("report", "out", "--no-cocopp").code == 0
    assert "partial" in Path("out/report/index.html").read_text().lower()
    assert len(tools.data("out")["walker/runs.jsonl"]) == 8

    os.killpg(process.pid, signal.SIGINT)
    out, err = process.communicate(timeout=60)
    assert (process.returncode, err) == (130, "") and "Interrupted" in out
    tools.wait(plan.all_gone)
    assert not list(Path("tmp é").iterdir())
    assert "partial; 8 done" in cocons("status", "out").out

    plan.set({})
    before = len(plan.notes())
    assert cocons("run", *small).code == 0
    assert len(plan.notes()) - before == 16
    assert tools.data("out") == serial


def test_a_worker_stuck_in_c_ends_with_its_coordinator(launch, small, plan, tools):
    plan.set(dict.fromkeys("139", "hang in C"))
    process = launch(*small)
    tools.wait(lambda: len(plan.notes()) == 2)
    process.kill()
    tools.wait(plan.all_gone)
    tools.wait(lambda: not list(Path("tmp é").iterdir()))


@pytest.mark.parametrize("limit", [600, 30_000])
def test_a_full_disk_loses_nothing(launch, cocons, small, serial, tools, limit):
    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    process = launch(*small, preexec_fn=fill, env={"PYTHONDONTWRITEBYTECODE": "1"})
    err = process.communicate()[1]
    assert process.returncode == 2
    assert err.count("\n") == 1 and "free space" in err
    assert cocons("run", *small).code == 0
    assert tools.data("out") == serial


def test_a_log_cut_short_is_a_failure_and_not_data(cocons, tools):
    Path("cramped.py").write_text(
        "import resource\n"
        "from cocons.solvers import Solver\n"
        "class Cramped(Solver):\n"
        "    def solve(self, problem, rng):\n"
        "        resource.setrlimit(resource.RLIMIT_FSIZE, (900, -1))\n"
        "        problem.f(problem.x0)\n"
    )
    words = "--solvers cramped.py:Cramped --functions 1 --dimensions 2 --instances 1 --no-report"
    assert cocons("run", *words.split(), "--output", "out").code == 1
    assert "cut short" in tools.data("out")["Cramped/failures.jsonl"][0]["error"]


def test_extending_runs_only_what_is_missing(cocons, small, plan, serial, tools):
    plan.set({})
    assert (
        cocons("run", *small, "--functions", 2, "--dimensions", 3, "--instances", "2,4").code == 0
    )
    assert cocons("run", *small, "--solvers", "random-search,walker.py:Walker").code == 0
    assert cocons("run", *small, "--functions", 1).code == 0
    assert len(plan.notes()) == 24
    assert {k: v for k, v in tools.data("out").items() if k.startswith("walker/")} == serial
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert [solver["expected_runs"] for solver in manifest["solvers"].values()] == [24, 24]
    assert len(manifest["history"]) == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--budget 50", "budget 50 instead of 40"),
        ("--seed 2", "seed 2 instead of 1"),
        ("--restricted", "restricted True instead of False"),
        ("--max-restarts 1", "max_restarts 1 instead of"),
        ("--option sigma=1", "option sigma 1 instead of 0.5"),
        ("--solvers walker=random-search", "the solver random-search instead of"),
        ("--solvers Walker=random-search", "own label"),
    ],
)
def test_changes_are_never_mixed_in(refused, done, serial, tools, words, message):
    manifest = Path("out/manifest.json").read_text()
    assert message in refused("run", *done, *words.split())
    assert Path("out/manifest.json").read_text() == manifest
    assert tools.data("out") == serial


@pytest.mark.parametrize("name", ["walker.py", "walker_steps.py"])
def test_a_changed_source_is_named(cocons, refused, done, name):
    Path(name).write_bytes(Path(name).read_bytes().replace(b"\n", b"\r\n"))
    assert cocons("run", *done).code == 0
    Path(name).write_text(Path(name).read_text() + "CHANGED = True\n")
    assert f"a changed source ({name})" in refused("run", *done)


def test_replace_discards_only_what_has_changed(cocons, done, serial, tools):
    assert "24 of 24 runs are already done" in cocons("run", *done, "--replace").out
    assert cocons("run", *done, "--replace", "--option", "sigma=1", "--functions", 1).code == 0
    rows = tools.data("out")["walker/runs.jsonl"]
    assert len(rows) == 8 and rows != serial["walker/runs.jsonl"][:8]
    assert not Path("out/data/walker/data_f2").exists()
    assert "complete; 8 done" in cocons("status", "out").out


def test_a_killed_replace_leaves_no_old_run_under_the_label(launch, done, plan, tools):
    write_report("out", "out/report", cocopp=False)
    plan.set({"sleep": 300})
    process = launch(*done, "--replace", "--option", "sigma=1")
    tools.wait(plan.notes)
    process.kill()
    assert json.loads(Path("out/manifest.json").read_text())["solvers"]["walker"]["chosen"]
    with pytest.raises(ValueError, match="no run has ended yet"):
        load("out")
    assert not list(Path("out/report").glob("[!.]*.*"))


def edit_manifest(old, new):
    text = Path("out/manifest.json").read_text()
    assert old in text
    Path("out/manifest.json").write_text(text.replace(old, new))


def test_other_versions_are_refused_or_told(cocons, refused, done):
    edit_manifest('"numpy": "', '"numpy": "0.')
    result = cocons("run", *done)
    assert result.code == 0 and "warning: this command has numpy" in result.err
    edit_manifest('"coco-experiment": "', '"coco-experiment": "0.')
    assert "coco-experiment" in refused("run", *done)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "upgrade cocons"),
        ('"folder": "walker"', '"folder": "../.."', "damaged"),
        ("{", "", "damaged"),
    ],
)
def test_a_strange_manifest_is_refused(refused, done, old, new, message):
    edit_manifest(old, new)
    assert message in refused("run", *done)
    assert message in refused("status", "out")


def test_lost_files_are_rebuilt_but_never_from_nothing(cocons, refused, done, serial, tools):
    shutil.rmtree("out/data/walker/data_f2")
    assert cocons("run", *done).code == 0
    Path("out/runs.sqlite").write_bytes(b"not a database" * 99)
    assert "damaged" in refused("run", *done)
    Path("out/runs.sqlite").unlink()
    assert "runs.sqlite is missing" in refused("run", *done)
    Path("out/manifest.json").unlink()
    assert "no campaign of ours" in refused("run", *done)
    assert tools.data("out") == serial


def test_asking_for_traces_repeats_the_runs_that_lack_them(cocons, done, serial, tools):
    assert cocons("run", *done, "--trace", "--functions", 2, "--instances", 3).code == 0
    traces = sorted(Path("out/traces/walker").iterdir())
    assert [path.name for path in traces] == ["f2_d2_i3.jsonl", "f2_d3_i3.jsonl"]
    row = json.loads(traces[0].read_text().splitlines()[0])
    assert row.keys() == {"evaluations", "restarts", "best", "x"}
    assert tools.data("out") == serial
