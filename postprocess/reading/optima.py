"""The optimal values of bbob-constrained, and the errors of its initial solutions.

Data from before the suite's release bears the same name, but its optimal values are others.
"""

import math
import os
import re
import tempfile
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..analysis.runs import RunKey
from ..analysis.suite_facts import COCO_SUITE
from ..errors import ReportError
from .folders import SourceFolder
from .run_logs import Logged

_TOLERANCE = 1e-6  # the table has eight digits
_F_OPT_AND_MERIT = re.compile(r"Fopt \((\S+)\).*\n\d+ \d+ (\S+)")


class Landmarks(NamedTuple):
    f_opt: float
    start_error: float  # the initial solution is feasible, so this is its f less `f_opt`


def check(folder: SourceFolder, logged: Sequence[Logged]) -> None:
    """Refuse runs whose logs state another optimal value than cocoex's."""
    stated = [(run, f_opt) for run, f_opt in logged if f_opt is not None]
    known = landmarks([run.key for run, _ in stated])
    for run, f_opt in stated:
        true = known[run.key].f_opt if run.key in known else math.nan
        if not math.isclose(f_opt, true, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
            assert run.blocks
            what = f"instance {run.instance} the Fopt {f_opt:.8g}, not {true:.8g}"
            raise unreleased(f"{folder.name(run.blocks[0].path)} gives {what}")


def landmarks(problems: Sequence[RunKey]) -> dict[RunKey, Landmarks]:
    """By function, dimension and instance, for those instances that exist."""
    known = _known()
    if new := {key for key in problems if key[2] > 0} - known.keys():
        known |= look_up(sorted(new))
    return {key: known[key] for key in problems if key in known}


def look_up(problems: Iterable[RunKey]) -> dict[RunKey, Landmarks]:
    """Ask cocoex, which tells an optimal value only in its observer's log."""
    import cocoex  # only data on instances past 15 needs it

    found, level = {}, cocoex.log_level("warning")
    for f, n, instance in problems:
        with tempfile.TemporaryDirectory(prefix="cocons-") as scratch:
            options = b'result_folder: run outer_folder: "%b"' % os.fsencode(scratch)
            observer = cocoex.Observer(COCO_SUITE, options)
            selection = f"function_indices: {f} dimensions: {n}"
            suite = cocoex.Suite(COCO_SUITE, f"instances: {instance}", selection)
            problem = suite.get_problem(0, observer)
            problem(problem.initial_solution)
            problem.free()
            suite.free()
            log = Path(scratch, f"run/data_f{f}/bbobexp_f{f}_DIM{n}.dat").read_text()
        found[f, n, instance] = Landmarks(*map(float, _F_OPT_AND_MERIT.findall(log)[0]))
    cocoex.log_level(level)
    return found


def unreleased(finding: str) -> ReportError:
    return ReportError(
        f"{finding}, so it is from before the release of {COCO_SUITE}, or of a changed suite, "
        "and its problems are others; leave it out, or run it again with a current cocoex"
    )


@cache
def _known() -> dict[RunKey, Landmarks]:
    """It starts with the default instances, which cocoex takes seconds to build."""
    files = (Path(__file__).with_name(name) for name in ("optima.csv", "starts.csv"))
    optima, starts = (np.loadtxt(file, delimiter=",").tolist() for file in files)
    return {
        (int(f), int(n), instance): Landmarks(*values)
        for (f, n, *row), (_, _, *errors) in zip(optima, starts, strict=True)
        for instance, values in enumerate(zip(row, errors, strict=True), 1)
    }
