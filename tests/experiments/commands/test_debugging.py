"""`--debug`, and what a campaign tells about its runs: failures, endings and prints."""

import json
import re
import shlex
import sys
from pathlib import Path

import pytest

from cocons.experiments.cli import main
from cocons.experiments.commands.advice import place
from cocons.experiments.storage.store import Failed

SOLVERS = """import os
import numpy as np
from cocons.solvers import Solver

class Mine(Solver):
    fails: bool = False

    def solve(self, problem, rng):
        if self.fails and problem.n_constraints == 3:
            np.loadtxt("missing.txt")
        print("chatter", problem.restarts)
        os.write(2, b"from C\\n" if problem.n_constraints == 1 else b"long" * 10**5)
        problem.f(problem.x0)
        if problem.restarts == 1:
            problem.f(problem.x0 * np.nan)
        return "tired"
"""
FLAGS = "--functions 1,2 --dimensions 2 --instances 1 --max-restarts 2 --no-report --jobs 1"


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_campaign_explains_itself_and_its_command_repeats_a_failure(capfd):
    Path("mine.py").write_text(SOLVERS)
    Path("c.toml").write_text(
        'output = "quick"\n[[solvers]]\nsolver = "mine.py:Mine"\nlabel = "a, {fails}"\n'
        "options = { fails = [true, false] }"
    )
    with pytest.raises(SystemExit, match="1"):
        main(["run", "c.toml", *FLAGS.split()])
    out, err = capfd.readouterr()
    assert "a, false: 4 x tired; 2 x the solver proposed a point that is not finite" in out
    assert "a, false proposed points that are not finite in 2 of 2 runs" in out
    assert "cocons report ./quick --reference al-cma," in out

    assert "chatter" not in out + err and "from C" not in out + err
    log = Path(re.search("What a, false has printed: (.*)", out)[1]).read_text()
    assert "function 1, 2-D, instance 1 <==\nchatter 0\nfrom C\nchatter 1\n" in log
    assert log.count("chatter") == 6 and "[200030 bytes are left out]" in log

    assert "at mine.py:10, in solve" in out and "at mine.py:10, in solve" in err
    command = shlex.split(re.search("repeat this run with: cocons (.*)", out)[1])
    with pytest.raises(FileNotFoundError) as caught:
        main(command)
    assert caught.value.__notes__ == ["This was the run of a, true on function 2, 2-D, instance 1."]

    # An edited solver is welcome, and the folder stays as it is.
    Path("mine.py").write_text(SOLVERS.replace('np.loadtxt("missing.txt")', "breakpoint()"))
    before, stops = files(), []
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit, match="0"):
        patch.setattr(sys, "breakpointhook", lambda: stops.append(1))
        main(command)
    assert len(stops) == 3 and files() == before
    assert len(re.findall(" on function ", capfd.readouterr().out)) == 1


def test_debug_makes_the_runs_of_a_campaign_and_stores_nothing(cocons, small, serial):
    result = cocons("run", *small, "--debug", "--output", "elsewhere")
    assert result.code == 0 and not Path("elsewhere").exists() and "--reference" not in result.out
    for row in serial["walker/runs.jsonl"]:
        where = "function {function}, {dimension}-D, instance {instance}".format(**row)
        cost = "after {f_evals} f-calls and {g_evals} g-calls".format(**row)
        assert f"walker on {where}: error {row['error']:.2g} {cost}" in result.out


@pytest.mark.parametrize(
    ("error", "frames", "expected"),
    [
        ("E", ["/p/a.py solve", "/p/b.py step", "/x/site-packages/n.py dot"], "/p/b.py:1, in step"),
        ("E", ["/x/site-packages/a.py solve", f"{json.__file__} load"], "a.py:0, in solve"),
        ("ProblemError", ["/p/beam.py cost", None, "/p/a.py solve"], "/p/beam.py:0, in cost"),
        ("E", ["/p/beam.py cost", None, "/p/a.py solve"], "/p/a.py:2, in solve"),
    ],
)
def test_the_place_of_a_failure_is_in_the_users_code(error, frames, expected):
    lines = [
        '  File "{}", line {}, in {}'.format(frame.rpartition(" ")[0], k, frame.split()[-1])
        if frame
        else "The above exception was the direct cause of the following exception:"
        for k, frame in enumerate(frames)
    ]
    assert place(Failed(error, "\n".join(lines))).endswith(expected)


def test_the_closing_report_covers_what_was_asked_for(cocons, done):
    Path("c.toml").write_text("budget = 40")
    words = [word for word in done if word != "--no-report"]
    result = cocons("run", "c.toml", *words, "--functions", 1, "--no-cocopp")
    assert result.code == 0 and "also holds" in result.out
    header, *rows = (line.split(",") for line in Path("out/report/runs.csv").read_text().split())
    assert {row[header.index("function")] for row in rows} == {"1"}
