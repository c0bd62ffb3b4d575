"""Data and performance profiles, as in Moré and Wild (2009), and the ECDF that underlies them."""

from collections.abc import Sequence

import numpy as np

from ..errors import ReportError
from .runs import LARGEST, Count, Matrix, RunKey, SolverRuns, Vector, counted

TOLERANCES = (1e-1, 1e-3, 1e-5, 1e-7)
"""τ: a run has converged at a feasible point with f ≤ f_L + τ·(f(x₀) − f_L)."""


def distribution(samples: Sequence[Vector]) -> tuple[Vector, Vector]:
    """The distinct finite values, and the share at or below each.

    Each sample weighs the same. A NaN is no part of its sample.
    """
    samples = [kept for sample in samples if len(kept := sample[~np.isnan(sample)])]
    if not samples:
        return np.empty(0), np.empty(0)
    values = np.concatenate(samples)
    sizes = np.array([len(sample) for sample in samples])
    weights = np.repeat(1 / (sizes * len(samples)), sizes)
    finite = np.isfinite(values)
    steps, step_of = np.unique(values[finite], return_inverse=True)
    return steps, np.cumsum(np.bincount(step_of, weights[finite]), dtype=float)


def gradients(solver: SolverRuns, count: Count) -> list[Matrix]:
    """For each problem, what its runs spent to converge, in simplex gradients of n + 1 points.

    There is a row for each run and a column for each tolerance.
    """
    return [cell.milestones(count) / (n + 1) for n, _, cell in solver.problems()]


def ratios(solvers: Sequence[SolverRuns], count: Count) -> dict[str, list[Matrix]]:
    """The same for each solver, over the least that any solver spent on that instance."""
    runs = [run for solver in solvers for run in solver.runs]
    numbers: dict[RunKey, int] = {}
    instances = np.array([numbers.setdefault(run.key, len(numbers)) for run in runs])
    times = np.maximum(counted(np.array([run.milestones for run in runs]), count), 1)  # g may be 0
    least = np.full((len(numbers), len(TOLERANCES)), LARGEST)
    np.fmin.at(least, instances, times)
    ends = np.cumsum([len(cell.runs) for s in solvers for *_, cell in s.problems()])
    parts = iter(np.split(times / least[instances], ends))
    return {solver.label: [next(parts) for _ in solver.problems()] for solver in solvers}


def column(tolerance: float) -> int:
    if tolerance not in TOLERANCES:
        raise ReportError(f"tolerance={tolerance!r} is not one of {TOLERANCES}")
    return TOLERANCES.index(tolerance)
