"""The error of each bbob-constrained problem's initial solution, which the profiles start from."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from ..analysis.suite_facts import COCO_SUITE
from .optima import Key, optimal_values


def start_errors(problems: Sequence[Key]) -> dict[Key, float]:
    """By function, dimension and instance, for those instances that exist."""
    known = _known()
    known |= look_up(sorted({key for key in problems if key[2] > 0} - known.keys()))
    return {key: known[key] for key in problems if key in known}


def look_up(problems: Sequence[Key]) -> dict[Key, float]:
    """Ask cocoex. The initial solution is feasible, so its merit is f − Fopt."""
    errors = {}
    for (f, n, instance), f_opt in zip(problems, optimal_values(problems), strict=True):
        import cocoex  # only instances past 15 need it

        selection = f"function_indices: {f} dimensions: {n}"
        suite = cocoex.Suite(COCO_SUITE, f"instances: {instance}", selection)
        problem = suite.get_problem(0)
        errors[f, n, instance] = float(problem(problem.initial_solution)) - f_opt
        problem.free()
        suite.free()
    return errors


@cache
def _known() -> dict[Key, float]:
    """It starts with the default instances, which cocoex takes seconds to build."""
    table = np.loadtxt(Path(__file__).with_name("starts.csv"), delimiter=",").tolist()
    return {(int(f), int(n), i): v for f, n, *values in table for i, v in enumerate(values, 1)}
