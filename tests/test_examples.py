"""Each script of examples/ runs alone, and gives the result that it is there to show."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"
SHOWN = {  # a pattern in what it prints, and a file that it writes
    "own_solver": (r"al-cma reaches \d\d+% of the targets", "results/own-solver/runs.sqlite"),
    "variant_from_parts": (r"<RelaxingPenalty on f2 .*error \d\.?\d*e-", "variant.png"),
    "wrap_a_library": (r"<SelfAdaptiveDe on f1 .* \d,?\d{3} f", None),
    "own_problems": (r"index\.html", "results/designs/report/index.html"),
    "slow_simulator": (r"weight 1\.8[12]", "beam.journal"),
    "figures_for_a_paper": (r"al-cma on f2: .* is \d\.\de-", "convergence.pdf"),
}


def test_every_example_is_tested():
    assert {path.stem for path in EXAMPLES.glob("*.py")} == SHOWN.keys()


@pytest.mark.parametrize("name", SHOWN)
def test_an_example_runs(name, tmp_path):
    command = [sys.executable, EXAMPLES / f"{name}.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    pattern, file = SHOWN[name]
    assert done.returncode == 0, done.stderr
    assert re.search(pattern, done.stdout), done.stdout
    assert file is None or (tmp_path / file).stat().st_size


def test_an_example_without_its_package_says_so(tmp_path):
    code = "import runpy, sys; sys.modules['pygmo'] = None; runpy.run_path(sys.argv[1])"
    command = [sys.executable, "-c", code, EXAMPLES / "wrap_a_library.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and "needs pygmo" in done.stdout
