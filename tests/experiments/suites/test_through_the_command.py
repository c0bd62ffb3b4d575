"""A user's suite gets all that a built-in one gets."""

import json
import shutil
from pathlib import Path

import pytest

from cocons.postprocess import load

PLANT = """
import os, time
from cocons.experiments import Benchmark, Suite

def cost(x):
    with open("calls.txt", "a") as calls:
        calls.write("f")
    return x @ x

def balance(x):
    with open("calls.txt", "a") as calls:
        calls.write("g")
    return x.sum() - 2

def fragile(act):
    return lambda x: act() if os.path.exists("broken") else x @ x

SUITE = Suite("plant", {
    "tank": Benchmark(cost, [3, 3], constraints={"type": "ineq", "fun": balance}, f_opt=2),
    "pipe": Benchmark(lambda x: x @ x + 7, bounds=[(1, 2)] * 3),
})
FRAGILE = Suite("fragile", {
    "crashes": Benchmark(fragile(lambda: os._exit(9)), [1]),
    "hangs": Benchmark(fragile(lambda: time.sleep(600)), [1]),
    "raises": Benchmark(fragile(lambda: {}["mesh"]), [1]),
    "works": Benchmark(lambda x: x @ x, [1]),
})
"""
FLAGS = "--solvers random-search --instances 1-2 --budget 20 --jobs 1 --no-report"


@pytest.fixture
def plant():
    Path("plant.py").write_text(PLANT)
    return ["run", "--suite", "plant.py:SUITE", *FLAGS.split()]


def records(tools, folder, kind="runs"):
    return tools.data(folder)[f"random-search/{kind}.jsonl"]


def test_a_simulator_that_crashes_or_hangs_costs_its_own_runs(cocons, plant, tools):
    words = [*plant, "--suite", "plant.py:FRAGILE", "--instances", 1, "--output", "out"]
    Path("broken").touch()
    assert cocons(*words, "--timeout", 3).code == 1
    failures = {row["function_name"]: row["error"] for row in records(tools, "out", "failures")}
    assert list(failures) == ["crashes", "hangs", "raises"]
    assert "code 9" in failures["crashes"] and "timeout" in failures["hangs"]
    assert "problem 'raises': KeyError: 'mesh'" in failures["raises"]
    Path("broken").unlink()
    assert cocons(*words).code == 0
    assert len(records(tools, "out")) == 4


def test_shards_under_noise_merge_without_the_users_file(cocons, plant, tools):
    plant += ["--noise", 0.01]
    assert cocons(*plant, "--output", "whole").code == 0
    tank = [row for row in records(tools, "whole") if row["function_name"] == "tank"]
    calls = Path("calls.txt").read_text()
    assert [calls.count(kind) for kind in "fg"] == [
        sum(row[f"{kind}_evals"] for row in tank) for kind in "fg"
    ]
    for shard in (1, 2):
        assert cocons(*plant, "--shard", f"{shard}/2", "--output", f"part{shard}").code == 0
    Path("plant.py").unlink()
    assert cocons("merge", "part1", "part2", "--output", "merged").code == 0
    assert tools.data("merged") == tools.data("whole")
    assert cocons("status", "merged").code == 0


def test_an_edited_problem_is_noticed_and_a_new_one_is_added(cocons, refused, plant, tools):
    plant += ["--output", "out"]
    assert cocons(*plant).code == 0
    before = records(tools, "out")
    Path("plant.py").write_text(PLANT.replace("x.sum() - 2", "x.sum() - 2.5"))
    line = refused(*plant)
    assert "tank" in line and "pipe" not in line
    Path("plant.py").write_text(PLANT.replace("* 3),\n", '* 3),\n"valve": Benchmark(cost, [1]),'))
    assert cocons(*plant).code == 0
    after = records(tools, "out")
    assert after[:4] == before and [row["function_name"] for row in after[4:]] == ["valve"] * 2


def test_what_is_wrong_is_refused_before_any_work(refused, plant):
    assert "tank of plant lacks" in refused(*plant, "--start", "random", "--output", "out")
    Path("wrong.py").write_text(PLANT.replace("(1, 2)", "(2, 1)"))
    line = refused(*plant, "--suite", "wrong.py:SUITE", "--output", "out")
    assert "problem 'pipe' of suite 'plant': bounds asks for 2.0 ≤ value ≤ 1.0" in line
    assert not Path("out").exists() and not Path("calls.txt").exists()


def test_names_stay_text_up_to_the_report(cocons, plant, tools, tmp_path):
    suite, names = "../it's, DIM = 7 {0}", ["</script><b>x", "=1+1, \\end{é} [/red] %s ALG"]
    text = PLANT.replace('"plant"', repr(suite))
    Path("plant.py").write_text(
        text.replace('"tank"', repr(names[0])).replace('"pipe"', repr(names[1])), "utf-8"
    )
    assert cocons(*plant).code == 0
    (folder,) = (tmp_path / "results").iterdir()
    assert [row["function_name"] for row in records(tools, folder)[::2]] == names
    assert json.loads((folder / "manifest.json").read_text("utf-8"))["settings"]["suite"] == suite
    Path("plant.py").unlink()
    shutil.copytree(folder / "data", "sent/data")
    shutil.copy(folder / "manifest.json", "sent")
    assert load(["sent"]).suite == suite
    assert cocons("report", "sent", "--output", "page").code == 0
    page = Path("page/index.html").read_text("utf-8")
    assert "<b>x" not in page and "&lt;b&gt;x" in page
