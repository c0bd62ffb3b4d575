"""What counts as a change of a solver or a problem that is handed over as an object."""

import runpy
from pathlib import Path

import pytest

from cocons.experiments.planning.fingerprints import fingerprint

SOURCE = '''
import functools
import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import NonlinearConstraint

HERE, LOCK, UNUSED = Path(__file__).parent, threading.Lock(), 0
WEIGHTS = np.array([1.0, 2.0])

@dataclass
class Beam:
    length: float = 3.0

    @property
    def stiffness(self):
        return 4 / self.length

@functools.cache
def table(k):
    return {"steel": 5, "wood": {"oak", "ash"}}[k]

def scaled(factor):
    def cost(x, offset=6):
        """Its weight."""
        import neighbour
        with LOCK:
            return factor * WEIGHTS @ x + Beam().stiffness + table(HERE) + offset + cost(x)
    return cost

first, second = lambda x: x[0] - 8, lambda x: x[1] - 9
THING = scaled(7), NonlinearConstraint(first, 0, 10)
'''


def print_of(source, folder, neighbour="A = 1"):
    Path(folder).mkdir()
    Path(folder, "neighbour.py").write_text(neighbour)
    Path(folder, "own.py").write_text(source)
    return fingerprint(runpy.run_path(str(Path(folder, "own.py").resolve()))["THING"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[1.0, 2.0]", "[1.0, 2.5]"),
        ("= 3.0", "= 3.5"),
        ("4 /", "4 *"),
        ('"steel": 5', '"steel": 5.0'),
        ("offset=6", "offset=0"),
        ("scaled(7)", "scaled(-7)"),
        ("- 8", "- 0"),
        ("(first, 0", "(second, 0"),
        ("0, 10)", "0, 11)"),
    ],
)
def test_all_that_an_object_uses_counts(old, new):
    assert print_of(SOURCE, "a") != print_of(SOURCE.replace(old, new), "b")


def test_a_module_that_a_function_imports_counts():
    assert print_of(SOURCE, "a") != print_of(SOURCE, "b", "A = 2")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("import threading", "import threading  # a comment\n\n"),
        ("Its weight.", "Its mass."),
        ("4 / self.length", "(\n4/self.length\n)"),
        ("Lock(), 0", "Lock(), 1"),
        ("- 9", "- 0"),
    ],
)
def test_nothing_else_does(old, new):
    assert old in SOURCE
    assert print_of(SOURCE, "a") == print_of(SOURCE.replace(old, new), "b")


def test_what_differs_at_every_start_does_not_count():
    source = (
        "import ctypes, random, tempfile, numpy\n"
        "rng, draw = numpy.random.default_rng(), random.Random().random\n"
        "library, scratch = ctypes.CDLL(None), tempfile.TemporaryDirectory(dir='.')\n"
        "def THING(x):\n"
        "    return rng.normal() + draw() + library.abs(x), scratch.name\n"
    )
    assert print_of(source, "a") == print_of(source, "b")


def test_stored_fingerprints_stay_valid():
    """Folders hold them. This one is the same under Python 3.11, 3.12 and 3.13."""
    assert print_of(SOURCE, "a")[:16] == "05dbe7aff6e8e2c6"


def test_a_file_edited_after_its_import_does_not_stand_for_the_old_code():
    Path("f.py").write_text("def f(x):\n    return 1\n")
    stale = runpy.run_path("f.py")["f"]
    Path("f.py").write_text("def f(x):\n    return 22\n")
    assert fingerprint(stale) != fingerprint(runpy.run_path("f.py")["f"])
