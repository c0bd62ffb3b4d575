"""What the overview's script needs to draw its plots, as plain lists and dictionaries."""

import math
from typing import Any

import numpy as np

from ..analysis import suite_facts
from ..analysis.fairness import shared_budgets
from ..analysis.results import Results
from ..analysis.runs import COUNTS, Cell, Count
from ..arrays import Matrix, Vector
from .traces import Trace, is_logarithmic


def plot_data(uncut: Results, compared: Results) -> dict[str, Any]:
    """ECDFs come from the whole runs, and aRT from the runs cut to the shared budget."""
    # Runtimes go to the page as histograms, which it adds up for any choice of functions. An edge
    # lies on each power of ten, so that the curves are exact there.
    bins = 20 if uncut._suite.is_coco else 100
    columns = sorted({*range(0, len(uncut.targets), 5), len(uncut.targets) - 1})
    numbers = {label: k for k, label in enumerate(uncut.solvers)}
    cells = []
    for (label, n, f, whole), (*_, cut) in zip(uncut._cells(), compared._cells(), strict=True):
        successes = cut.successes()
        cells.append(
            {
                "solver": numbers[label],
                "n": n,
                "f": f,
                "runs": len(cut.runs),
                "successes": [successes[k] for k in columns],
                "art": {count: _rounded(cut.art(count)[columns]) for count in COUNTS},
                "ecdf": {count: _ecdf(whole, count, n, bins) for count in COUNTS},
            }
        )
    return {
        "binsPerDecade": bins,
        "targets": [f"{uncut.targets[k]:.3g}".replace("e-0", "e-") for k in columns],
        "budgets": shared_budgets(uncut._solvers),
        "problems": _problems(uncut),
        "cells": cells,
    }


def trace_data(trace: Trace) -> dict[str, Any]:
    return {
        "evaluations": trace.evaluations.tolist(),
        "restarts": trace.restarts,
        "series": [
            {"name": name, "log": is_logarithmic(values), "lines": list(map(_rounded, values.T))}
            for name, values in trace.series.items()
        ],
    }


def _problems(results: Results) -> list[dict[str, Any]]:
    names = results.functions
    counts = {key: m for solver in results._solvers for key, m in solver.constraints.items()}
    problems = []
    for f, n in sorted({(f, n) for _, n, f, _ in results._cells()}):
        title, groups, constraints = names[f], [], str(counts.get((n, f), "unknown"))
        if results._suite.is_coco:
            constraints = suite_facts.coco_constraints(f)
            title = f"f{f} {suite_facts.coco_objective(f)}, m = {constraints}"
            groups = [suite_facts.coco_group(f), suite_facts.coco_objective(f)]
        problems.append(
            {"f": f, "n": n, "name": names[f], "title": title, "groups": groups, "m": constraints}
        )
    return problems


def _ecdf(cell: Cell, count: Count, n: int, bins: int) -> dict[str, Any]:
    times = np.ceil(bins * np.log10(np.maximum(cell.runtimes(count), 1) / n) - 1e-9)
    weights = cell.weights / cell.weights.mean()
    return {
        "all": _histogram(times, weights),
        "last": _histogram(times[:, -1:], weights),
        "end": float(cell.spent(count).max()) / n,
    }


def _histogram(bins: Matrix, weights: Vector) -> list[float]:
    """The number of all pairs, then each bin that is not empty followed by its pairs."""
    runs, targets = np.nonzero(np.isfinite(bins))
    filled, index = np.unique(bins[runs, targets], return_inverse=True)
    pairs = np.column_stack([filled, np.bincount(index, weights[runs]).round(4)])
    return [bins.size, *(int(v) if v.is_integer() else v for v in pairs.ravel().tolist())]


def _rounded(values: Vector) -> list[float | None]:
    return [float(f"{v:.6g}") if math.isfinite(v) else None for v in values.tolist()]
