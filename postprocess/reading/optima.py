"""Checks that outside runs are of bbob-constrained as released, by their optimal values.

Data from before the release bears the same suite name, but its problems are others.
"""

import math
import os
import re
import tempfile
from collections.abc import Sequence
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..analysis.suite_facts import COCO_SUITE
from ..errors import ReportError
from .folders import SourceFolder
from .run_logs import Logged

_TOLERANCE = 1e-6  # the table has eight digits
_F_OPT = re.compile(r"Fopt \((\S+)\)")
_AT_ONCE = 20
"""Instances in one call of cocoex, which ends the process if its options grow too long."""

Key: TypeAlias = tuple[int, int, int]


def check(folder: SourceFolder, logged: Sequence[Logged]) -> None:
    stated = [(run, f_opt) for run, f_opt in logged if f_opt is not None]
    values = optimal_values([run.key for run, _ in stated])
    for (run, f_opt), true in zip(stated, values, strict=True):
        if not math.isclose(f_opt, true, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
            assert run.blocks
            raise unreleased(
                f"{folder.name(run.blocks[0].path)} gives instance {run.instance} "
                f"the Fopt {f_opt:.8g}, not {true:.8g}"
            )


def optimal_values(problems: Sequence[Key]) -> list[float]:
    """For each function, dimension and instance. NaN for an instance that does not exist."""
    known = _known()
    if new := sorted({key for key in problems if key[2] > 0} - known.keys()):
        known |= look_up(new)
    return [known.get(key, math.nan) for key in problems]


def look_up(problems: Sequence[Key]) -> dict[Key, float]:
    """Ask cocoex. The problems must be in ascending order."""
    values: dict[Key, float] = {}
    with tempfile.TemporaryDirectory(prefix="cocons-") as scratch:
        _observe(problems, scratch)
        for (f, n), keys in groupby(problems, lambda key: key[:2]):
            log = Path(scratch, f"run/data_f{f}/bbobexp_f{f}_DIM{n}.dat").read_text()
            values.update(zip(keys, map(float, _F_OPT.findall(log)), strict=True))
    return values


def unreleased(finding: str) -> ReportError:
    return ReportError(
        f"{finding}, so it is from before the release of {COCO_SUITE}, or of a changed suite, "
        "and its problems are others; leave it out, or run it again with a current cocoex"
    )


@cache
def _known() -> dict[Key, float]:
    """It starts with the default instances, which cocoex takes two seconds to build."""
    table = np.loadtxt(Path(__file__).with_name("optima.csv"), delimiter=",").tolist()
    return {(int(f), int(n), i): v for f, n, *values in table for i, v in enumerate(values, 1)}


def _observe(problems: Sequence[Key], scratch: str) -> None:
    """cocoex tells an optimal value only in its observer's log."""
    import cocoex  # only outside data on other instances needs it

    level = cocoex.log_level("warning")
    options = b'result_folder: run outer_folder: "%b"' % os.fsencode(scratch)
    observer = cocoex.Observer(COCO_SUITE, options)
    for (f, n), keys in groupby(problems, lambda key: key[:2]):
        instances = [str(key[2]) for key in keys]
        for start in range(0, len(instances), _AT_ONCE):
            chosen = f"instances: {','.join(instances[start : start + _AT_ONCE])}"
            suite = cocoex.Suite(COCO_SUITE, chosen, f"function_indices: {f} dimensions: {n}")
            for index in range(len(suite)):
                problem = suite.get_problem(index, observer)
                problem(problem.initial_solution)
                problem.free()
            suite.free()
    cocoex.log_level(level)
