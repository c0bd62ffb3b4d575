"""The script behind docs/results.md, on data small enough to work out by hand."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "comparison_table.py"


def script(*words):
    command = [sys.executable, SCRIPT, *words]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


@pytest.fixture
def folders(written, tmp_path):
    """In 2-D the aRTs are 50, 800, 2 and infinite. Two campaigns give the solver one name."""
    low = {
        (1, 2): [(1, [(20, 30, 0)])],
        (2, 2): [(1, [(150, 150, 0)]), (2, [(250, 250, 1e3)])],
        (3, 2): [(1, [(1, 1, 0)])],
        (4, 2): [(1, [(5, 5, 1e3)])],
    }
    (tmp_path / "high").mkdir()
    return written("mine", low), written("high/mine", {(1, 40): [(1, [(3000, 3000, 0)])]})


def test_the_tables(folders, tmp_path):
    done = script(*folders, "--figure", tmp_path / "a.png")
    assert [line for line in done.stdout.splitlines() if line.startswith("| `")] == [
        "| `mine` | 0.500 / 0.625 / 0.625 | 0.000 / 1.000 / 1.000 |",
        "| `mine` | 3 / 1.8 on 3 | 1 / 8.7 on 1 |",  # ∛(50/65 · 800/15 · 2/14), 6000/689
        "| `mine` | 2 | 4 | 2 |",
        "| `mine` | 40 |  | 1 |",
    ]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_two_campaigns_in_one_dimension_are_refused(folders):
    done = script(folders[0], folders[0])
    assert done.returncode == 1
    assert done.stderr == "error: two campaigns have runs in 2-D: merge them, or leave one out\n"
