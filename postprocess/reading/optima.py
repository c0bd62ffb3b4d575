"""Checks that outside runs are of bbob-constrained as released, by their optimal values.

Data from before the release bears the same suite name, but its problems are others.
"""

import math
import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ..analysis.suite_facts import COCO_SUITE
from ..errors import ReportError
from .folders import Folder
from .run_logs import Logged

_TOLERANCE = 1e-6  # a header has 13 digits, of which the last depend on the platform
_F_OPT = re.compile(r"Fopt \((\S+)\)")
_AT_ONCE = 20
"""Instances in one call of cocoex, which ends the process if its options grow too long."""

_known: dict[tuple[int, int, int], float] = {}


def check(folder: Folder, logged: Sequence[Logged]) -> None:
    stated = [(run, f_opt) for run, f_opt in logged if f_opt is not None]
    wanted: dict[tuple[int, int], set[int]] = {}
    for run, _ in stated:
        if run.instance > 0 and run.key not in _known:
            wanted.setdefault((run.function, run.dimension), set()).add(run.instance)
    for run, f_opt in stated:
        if instances := sorted(wanted.pop((run.function, run.dimension), ())):
            for start in range(0, len(instances), _AT_ONCE):
                _look_up(run.function, run.dimension, instances[start : start + _AT_ONCE])
        true = _known.get(run.key, math.nan)
        if not math.isclose(f_opt, true, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
            assert run.blocks
            raise unreleased(
                f"{folder.name(run.blocks[0].path)} gives instance {run.instance} "
                f"the Fopt {f_opt:.8g}, not {true:.8g}"
            )


def unreleased(finding: str) -> ReportError:
    return ReportError(
        f"{finding}, so it is from before the release of {COCO_SUITE}, or of a changed suite, "
        "and its problems are others; leave it out, or run it again with a current cocoex"
    )


def _look_up(function: int, dimension: int, instances: Sequence[int]) -> None:
    """cocoex tells an optimal value only in its observer's log."""
    import cocoex  # only outside data needs it

    level = cocoex.log_level("warning")
    suite = cocoex.Suite(
        COCO_SUITE,
        f"instances: {','.join(map(str, instances))}",
        f"function_indices: {function} dimensions: {dimension}",
    )
    try:
        with tempfile.TemporaryDirectory(prefix="cocons-") as scratch:
            options = b'result_folder: run outer_folder: "%b"' % os.fsencode(scratch)
            observer = cocoex.Observer(COCO_SUITE, options)
            for index in range(len(instances)):
                problem = suite.get_problem(index, observer)
                problem(problem.initial_solution)
                problem.free()
            values = _F_OPT.findall(next(Path(scratch).rglob("*.dat")).read_text())
    finally:
        suite.free()
        cocoex.log_level(level)
    for instance, value in zip(instances, values, strict=True):
        _known[function, dimension, instance] = float(value)
