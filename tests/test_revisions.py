"""The check that runs do not change without their revision, on a repository of its own."""

import shutil
import subprocess
import sys
from pathlib import Path

from cocons.experiments.planning.revisions import SOLVERS, revision_of
from cocons.solvers.registry import BUILT_IN, load_solver

ROOT = Path(__file__).parent.parent


def test_only_built_in_solvers_have_a_raised_revision():
    assert SOLVERS.keys() <= BUILT_IN.keys()


def test_a_subclass_has_the_revision_of_what_it_extends(monkeypatch):
    class Mine(load_solver("al-cma-old")):
        pass

    monkeypatch.setitem(SOLVERS, "al-cma-old", 7)
    assert revision_of(Mine) == 7 and revision_of(load_solver("al-cma")) != 7


def test_changed_runs_need_a_new_revision(tmp_path):
    for name in (".ci", "experiments", "postprocess", "preprocess", "solvers"):
        shutil.copytree(ROOT / name, tmp_path / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Start"]):
        subprocess.run([*git, *words], cwd=tmp_path, check=True, capture_output=True)

    def edit(file, old, new):
        text = (tmp_path / file).read_text("utf-8")
        assert old in text
        (tmp_path / file).write_text(text.replace(old, new), "utf-8")

    def check():
        command = [sys.executable, tmp_path / ".ci/revisions", "random-search", "death-penalty"]
        return subprocess.run(command, capture_output=True, text=True)

    edit(".ci/revisions", "SAMPLES + LATER_SAMPLES", "SAMPLES[:1]")  # for speed
    edit("solvers/kramer/es_solvers.py", "\nclass ", "\n# a comment\nclass ")
    edit("solvers/baselines/random_search.py", "rng.uniform(", "0.5 * rng.uniform(")
    result = check()
    assert result.returncode == 1
    assert "changed: random-search (since" in result.stderr and "death" not in result.stderr

    edit("experiments/planning/revisions.py", "}\n", '    "random-search": 99,\n}\n')
    assert check().stdout.startswith("3 runs are those")
