"""The tutorial works when it is followed from the top."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

TEXT = (Path(__file__).parent.parent / "docs" / "tutorial.md").read_text("utf-8")
SMALL = ["--functions", "1,2", "--budget", "100", "--no-report"]


def test_the_tutorial_can_be_followed(tmp_path):
    def execute(*words):
        command = [sys.executable, *words]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        printed.append(done.stdout + done.stderr)
        codes.append(done.returncode)

    solver, printed, codes = tmp_path / "my_solver.py", [], []
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", TEXT, re.S | re.M):
        if language == "sh":
            for _, *words in map(shlex.split, block.splitlines()):
                whole_suite = words[0] == "run" and "--functions" not in words
                execute("-m", "cocons.experiments", *words, *(SMALL if whole_suite else []))
        elif language == "python" and "(Solver):" in block:
            solver.write_text(block, "utf-8")
        elif language == "python":
            execute("-c", block)
        elif language == "diff":
            old, new = (line[1:] for line in block.splitlines())
            solver.write_text(solver.read_text("utf-8").replace(old, new), "utf-8")
        elif block.startswith("Failed runs"):
            assert block in printed[-1]

    assert codes == [0, 0, 1, 1, 0, 0, 0], printed  # the bug fails a campaign, and then --debug
    assert "Traceback" in printed[3] and "the step size has converged" in printed[4]
    assert (tmp_path / "run.png").stat().st_size
    report = tmp_path / "results" / "mine" / "report"
    files = re.findall(r"^\| `(\S+\.(?:tex|pdf))` ", TEXT, re.M)
    assert len(files) == 5 and all((report / file).stat().st_size for file in files)
    assert "mm-al" in (report / "friedman.csv").read_text("utf-8")
