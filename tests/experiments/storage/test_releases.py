"""Folders of earlier releases, and solvers that have changed since."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from cocons.experiments.planning import revisions

QUICK = ["--functions", 1, "--instances", 1, "--no-report", "--jobs", 1]


def rows(folder):
    with closing(sqlite3.connect(Path(folder, "runs.sqlite"))) as database:
        return set(database.execute("SELECT solver, instance, record, logs FROM runs"))


def edit(change, folder="old"):
    file = Path(folder, "manifest.json")
    manifest = json.loads(file.read_text())
    change(manifest)
    file.write_text(json.dumps(manifest))


@pytest.fixture
def old(tools):
    """Half of a quick look by release 0b1f427: a run each of sqp-cma, al-cma and slsqp."""
    shutil.copytree(tools.fixtures / "format-1-quick", "old")
    assert [name in revisions.SOLVERS for name in ("sqp-cma", "al-cma", "slsqp")] == [1, 0, 1]
    return rows("old")


def test_an_old_folder_resumes_and_takes_more_solvers(cocons, old):
    result = cocons("run", "old", "--solvers", "random-search", "--no-report", "--jobs", 1)
    assert result.code == 0 and result.err.count("sqp-cma now has revision") == 1
    assert "partial; 6 done, 0 failed, 2 missing" in cocons("status", "old").out
    assert old < rows("old")
    assert {row[0] for row in rows("old") - old} == {"al-cma", "random-search"}


def test_a_revised_solver_gets_a_line_whose_advice_works(cocons, refused, old):
    line = refused("run", *QUICK, "--solvers", "sqp-cma", "--output", "old")
    assert rows("old") == old
    add, stop = (part.partition(")")[0].split() for part in line.split("(cocons ")[1:])
    assert cocons(*stop, "--yes").code == 0
    assert cocons("drop", "old", "--missing", "--solvers", "slsqp", "--yes").code == 0
    assert cocons(*add, "--no-report", "--jobs", 1).code == 0
    assert "complete; 6 done" in cocons("status", "old").out and old < rows("old")
    assert cocons("run", "old", "--no-report").code == 0


def test_revisions_are_never_merged(cocons, refused, old):
    # Another function, since a run of today may round otherwise than the stored one.
    other = [*QUICK, "--functions", 2]
    assert cocons("run", *other, "--solvers", "sqp-cma,al-cma", "--output", "new").code == 0
    assert "sqp-cma in new has revision" in refused("merge", "old", "new", "--output", "both")
    assert cocons("drop", "new", "--solvers", "sqp-cma", "--yes").code == 0
    edit(lambda manifest: manifest["solvers"]["al-cma"]["options"].update(gained=1), "new")
    assert cocons("merge", "old", "new", "--output", "both").code == 0
    assert rows("both") == old | rows("new")
    edit(lambda manifest: manifest["solvers"]["al-cma"].update(chosen=["gained"]), "new")
    assert "option gained 1" in refused("merge", "old", "new", "--output", "other")


def test_the_quick_look_sets_an_older_one_aside(cocons, old):
    shutil.copytree("old", "results/quick")
    shutil.copytree("old", "results/quick-old")
    result = cocons("run", *QUICK, "--solvers", "sqp-cma")
    assert result.code == 0 and f"now in {Path('results/quick-old-2')}" in result.out
    assert rows("results/quick-old") == rows("results/quick-old-2") == old
    assert "complete; 1 done" in cocons("status", "results/quick").out


def test_a_corrected_problem_gets_no_new_runs_beside_its_old_ones(cocons, refused, done, tools):
    def revisions_in(folder):
        return json.loads(Path(folder, "manifest.json").read_text())["suite"].get("revisions", {})

    shutil.copytree("out", "new")
    edit(lambda manifest: manifest["suite"].update(revisions={"f2": 0}), "out")
    assert "revision 1 of the problem 'f2'" in refused("merge", "out", "new", "--output", "both")
    with closing(sqlite3.connect("new/runs.sqlite")) as database, database:
        database.execute("DELETE FROM runs WHERE function = 2")
    assert cocons("merge", "out", "new", "--output", "both").code == 0
    assert revisions_in("both") == {"f2": 0}

    before = rows("out")
    result = cocons("run", *done, "--functions", 2, "--instances", 5)
    assert result.code == 0 and "on f2 are of another revision" in result.err
    assert rows("out") == before and revisions_in("out") == {"f2": 0}
    assert "16 of 26 runs are" in cocons("run", "out", "--replace", "--no-report", "--jobs", 1).out
    assert len(rows("out")) == 26 and revisions_in("out") == {}


def test_only_what_changes_runs_locks_a_folder(cocons, refused, done):
    def set_version(name, version):
        edit(lambda manifest: manifest["versions"].update({name: version}), "out")

    set_version("cocons", "0.0.1")
    assert cocons("run", *done).err == ""
    set_version("coco-experiment", "2.8.0")
    result = cocons("run", *done)
    assert result.code == 0 and "warning: this command has coco-experiment 2.8." in result.err
    set_version("coco-experiment", "2.7.2")
    assert "coco-experiment 2.8 instead of 2.7" in refused("run", *done)
    set_version("coco-experiment", "2.8.0")
    edit(lambda manifest: manifest.update(harness=0), "out")
    assert "harness revision" in refused("run", *done)
