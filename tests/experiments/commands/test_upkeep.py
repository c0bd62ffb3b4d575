"""Continuing a folder, raising its budget, and dropping from it."""

import errno
import json
import shutil
from pathlib import Path, PureWindowsPath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cocons.experiments.planning.selection import covering
from cocons.experiments.storage.store import sqlite_uri
from cocons.experiments.suites import get_suite
from cocons.experiments.suites.base import ProblemId

QUIET = ["--no-report", "--jobs", 1]
PLANNER = """
from cocons.solvers import Solver

class Planner(Solver):
    def solve(self, problem, rng):
        for _ in range(problem.budget // 10):
            problem.f(rng.normal(size=problem.dimension))
"""


@pytest.fixture
def half(cocons, small):
    """The small campaign, with 12 of its 24 runs made."""
    assert cocons("run", *small, "--shard", "1/2", "--output", "shard").code == 0
    assert "12 missing" in cocons("merge", "shard", "--output", "out").out


def test_a_folder_goes_on_from_any_working_directory(cocons, half, serial, tools, monkeypatch):
    Path("project").mkdir()
    for name in ("out", "walker.py", "walker_steps.py"):
        shutil.move(name, "project")
    monkeypatch.chdir("shard")
    assert "12 of 24 runs are already done" in cocons("run", "../project/out", *QUIET).out
    assert tools.data("../project/out") == serial


def test_flags_extend_a_folder(cocons, refused, small, tools):
    first = ["--solvers", "a, b=walker.py:Walker", "--option", "sigma=2", "--option", "steps=none"]
    Path("c.toml").write_text('[[solvers]]\nsolver = "walker.py:Walker"\nlabel = "a, b"')
    words = [*small, "c.toml", *first, "--solvers", "a, b", "--functions", 1, "--timeout", 99]
    assert cocons("run", *words, "--instances", 1).code == 0
    assert cocons("run", "out", "--solvers", "random-search", *QUIET).code == 0
    assert cocons("run", "out", "--instances", "1-2", *QUIET).code == 0
    assert cocons("run", *words, "--instances", "1-2", "--output", "fresh").code == 0
    assert tools.data("fresh").items() < tools.data("out").items()
    assert cocons("run", "out", "--solvers", "a, b", "--functions", 2, *QUIET).code == 0
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert [solver["expected_runs"] for solver in manifest["solvers"].values()] == [8, 4]
    assert manifest["history"][-1]["timeout"] == 99
    assert "seed 2 instead of 1" in refused("run", "out", "--seed", 2)
    assert "option sigma 3 instead of 2" in refused("run", "out", "--option", "sigma=3")
    assert "leave out --output" in refused("run", "out", "--output", "other")


def test_a_solvers_file_is_needed_only_for_its_missing_runs(cocons, refused, half, serial, tools):
    Path("walker.py").rename("moved.py")
    assert "--solvers LABEL=SOLVER" in refused("run", "out")
    assert cocons("run", "out", "--solvers", "walker=moved.py:Walker", *QUIET).code == 0
    Path("moved.py").unlink()
    assert cocons("run", "out", *QUIET).code == 0
    assert tools.data("out") == serial


def test_a_raised_budget_ends_with_the_data_of_a_fresh_campaign(cocons, refused, small, tools):
    Path("planner.py").write_text(PLANNER)
    solvers = "short=walker.py:Walker,long=walker.py:Walker,planner.py:Planner"
    words = [*small, "--solvers", solvers, "--option", "long.steps=none", "--max-restarts", 0]
    assert cocons("run", *words).code == 0
    before = tools.data("out")
    assert "add --raise-budget" in refused("run", "out", "--budget", 60)
    assert "raise" not in refused("run", "out", "--budget", 30, "--raise-budget")

    result = cocons("run", "out", "--budget", 60, "--raise-budget", *QUIET)
    assert result.code == 0 and "24 of 72 runs are already done" in result.out  # the short ones
    assert cocons("run", *words, "--budget", 60, "--output", "fresh").code == 0
    assert tools.data("out") == tools.data("fresh") != before
    assert cocons("run", "out/budget-40", *QUIET).code == 0
    assert tools.data("out/budget-40") == before


def test_dropping_needs_a_yes_and_frees_the_export(
    cocons, refused, half, small, tools, monkeypatch
):
    assert cocons("run", *small, "--solvers", "random-search", "--trace").code == 0
    assert "missing" in refused("export", "out")
    before = tools.data("out"), Path("out/manifest.json").read_text()
    result = cocons("drop", "out", "--solvers", "walker")
    assert result.code == 2 and "add --yes" in result.err
    assert "walker: the solver, with 12 finished, 0 failed and 12 missing runs" in result.out
    assert "did you mean 'walker'" in refused("drop", "out", "--solvers", "walkr", "--yes")
    assert "nothing to drop" in refused("drop", "out", "--yes")
    assert "nothing to drop" in refused("drop", "out", "--solvers", "", "--missing", "--yes")
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("builtins.input", lambda _: "")
    assert cocons("drop", "out", "--missing").code == 2
    assert before == (tools.data("out"), Path("out/manifest.json").read_text())

    monkeypatch.setattr("builtins.input", lambda _: "yes")
    assert "walker: 12 missing runs" in cocons("drop", "out", "--missing").out
    assert "complete; 36 done" in cocons("status", "out").out and tools.data("out") == before[0]
    assert cocons("drop", "out", "--solvers", "random-search", "--yes").code == 0
    assert [path.name for path in Path("out/data").iterdir()] == ["walker"]
    assert cocons("export", "out").code == 0
    assert "12 of 12 runs are already done" in cocons("run", "out", *QUIET).out


def test_a_failure_is_not_dropped_as_missing(cocons, small, plan):
    plan.set({"1": "raise"})
    assert cocons("run", *small).code == 1
    assert "nothing was removed" in cocons("drop", "out", "--missing", "--yes").out
    assert "8 failed" in cocons("status", "out").out


@given(st.sets(st.builds(ProblemId, st.integers(1, 4), st.sampled_from([2, 5]), st.integers(1, 4))))
def test_any_set_of_problems_is_covered_exactly(problems):
    suite = get_suite("bbob-constrained")
    covered = [problem for part in covering(problems) for problem in part.problems(suite, "a")]
    assert sorted(covered) == sorted(problems)


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_named(refused, done, monkeypatch, number):
    def flock(*_):
        raise OSError(number, "not here")

    monkeypatch.setattr("fcntl.flock", flock)
    for words in (["run", *done], ["run", *done, "--output", "new"], ["status", "out"]):
        assert "has no file locks (not here)" in refused(*words)


def test_a_windows_network_path_has_no_host_for_sqlite():
    assert sqlite_uri(PureWindowsPath(r"\\nas\a b\runs.sqlite")) == "file:////nas/a%20b/runs.sqlite"
    assert sqlite_uri(PureWindowsPath(r"C:\runs.sqlite")) == "file:///C:/runs.sqlite"
