"""Data and performance profiles, as in Moré and Wild (2009), and the ECDF that underlies them."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Vector
from ..errors import ReportError
from .runs import Count, SolverRuns

TOLERANCES = (1e-1, 1e-3, 1e-5, 1e-7)
"""τ: a run has converged at a feasible point with f ≤ f_L + τ·(f(x₀) − f_L)."""


def distribution(samples: Sequence[Vector]) -> tuple[Vector, Vector]:
    """The distinct finite values, and the share at or below each. Each sample weighs the same."""
    values = np.concatenate(samples)
    sizes = np.array([len(sample) for sample in samples])
    weights = np.repeat(1 / (sizes * len(samples)), sizes)
    finite = np.isfinite(values)
    steps, step_of = np.unique(values[finite], return_inverse=True)
    return steps, np.cumsum(np.bincount(step_of, weights[finite]), dtype=float)


def gradients(solver: SolverRuns, tolerance: float, count: Count) -> list[Vector]:
    """For each problem, what its runs spent to converge, in simplex gradients of n + 1 points."""
    k = _column(tolerance)
    return [
        cell.milestones(count)[:, k] / (n + 1)
        for n, cells in solver.cells.items()
        for cell in cells.values()
    ]


def ratios(
    solvers: Sequence[SolverRuns], tolerance: float, count: Count
) -> dict[str, list[Vector]]:
    """The same for each solver, over the least that any solver spent on that instance."""
    k = _column(tolerance)
    least: dict[tuple[int, int, int], float] = {}
    costs: dict[str, list[dict[tuple[int, int, int], float]]] = {s.label: [] for s in solvers}
    for solver in solvers:
        for cell in (cell for cells in solver.cells.values() for cell in cells.values()):
            times = np.maximum(cell.milestones(count)[:, k], 1).tolist()  # g may never be called
            own = {run.key: time for run, time in zip(cell.runs, times, strict=True)}
            costs[solver.label].append(own)
            least |= {key: time for key, time in own.items() if time < least.get(key, math.inf)}
    return {
        label: [np.array([time / least.get(key, 1) for key, time in own.items()]) for own in cells]
        for label, cells in costs.items()
    }


def _column(tolerance: float) -> int:
    if tolerance not in TOLERANCES:
        raise ReportError(f"tolerance={tolerance!r} is not one of {TOLERANCES}")
    return TOLERANCES.index(tolerance)
