"""What the overview's script needs to draw its plots, as plain lists and dictionaries."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import chain, product
from typing import Any

import numpy as np

from ..analysis import profiles, published, suite_facts
from ..analysis.results import Results, run_set
from ..analysis.runs import Cell, Count
from ..arrays import Matrix, Vector
from .traces import Trace, is_logarithmic

_LEAST = 1e-2
"""Where a logarithmic axis shows a cost of nothing."""


def plot_data(uncut: Results, compared: Results) -> dict[str, Any]:
    """ECDFs come from the whole runs, and the rest from the runs cut to the shared budget."""
    # Runtimes go to the page as histograms, which it adds up for any choice of functions. An edge
    # lies on each power of ten, so that the curves are exact there.
    bins = 20 if run_set(uncut).suite.is_coco else 100
    counts = run_set(uncut).suite.counts
    columns = sorted({*range(0, len(uncut.targets), 5), len(uncut.targets) - 1})
    numbers = {label: k for k, label in enumerate(uncut.solvers)}
    cells: list[dict[str, Any]] = []
    for (label, n, f, whole), (*_, cut) in zip(
        run_set(uncut).cells(), run_set(compared).cells(), strict=True
    ):
        successes = cut.successes()
        cells.append(
            {
                "solver": numbers[label],
                "n": n,
                "f": f,
                "runs": len(cut.runs),
                "successes": [successes[k] for k in columns],
                "art": {count: _rounded(cut.art(count)[columns]) for count in counts},
                "ecdf": {count: _ecdf(whole, count, n, bins) for count in counts},
            }
        )
    if run_set(uncut).suite.simulations:
        for count, (k, tau) in product(counts, enumerate(profiles.TOLERANCES)):
            data = (v for s in run_set(compared).solvers for v in profiles.gradients(s, tau, count))
            ratios = chain(*profiles.ratios(run_set(compared).solvers, tau, count).values())
            for cell, gradients, ratio in zip(cells, data, ratios, strict=True):
                cell["ecdf"][count][f"data{k}"] = _histogram(np.maximum(gradients, _LEAST), bins)
                cell["ecdf"][count][f"performance{k}"] = _histogram(ratio, bins)
    targets = [uncut.targets[k] for k in columns]
    return {
        "binsPerDecade": bins,
        "targets": [f"{target:.3g}".replace("e-0", "e-") for target in targets],
        "budgets": run_set(compared).budgets,
        "problems": _problems(uncut, targets),
        "published": published.BEST if run_set(uncut).plain() else None,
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


def _problems(results: Results, targets: Sequence[float]) -> list[dict[str, Any]]:
    names = results.functions
    counts = {
        key: m for solver in run_set(results).solvers for key, m in solver.constraints.items()
    }
    problems = []
    for f, n in sorted({(f, n) for _, n, f, _ in run_set(results).cells()}):
        title, groups, constraints = names[f], [], str(counts.get((n, f), "unknown"))
        if run_set(results).suite.is_coco:
            constraints = suite_facts.coco_constraints(f)
            title = f"f{f} {suite_facts.coco_objective(f)}, m = {constraints}"
            groups = [suite_facts.coco_group(f), suite_facts.coco_objective(f)]
        problems.append(
            {"f": f, "n": n, "name": names[f], "title": title, "groups": groups, "m": constraints}
            | (
                {"published": [_best(f, n, t) for t in targets]}
                if run_set(results).suite.is_coco
                else {}
            )
        )
    return problems


def _best(function: int, n: int, target: float) -> dict[str, Any] | None:
    if not published.has_target(target):
        return None
    best = published.best(function, n, target)
    art = best.art if best.art < math.inf else None
    return {"by": best.solver, "art": art, "successes": best.successes, "runs": best.runs}


def _ecdf(cell: Cell, count: Count, n: int, bins: int) -> dict[str, Any]:
    times = np.maximum(cell.runtimes(count), 1) / n
    return {
        "all": _histogram(times, bins),
        "last": _histogram(times[:, -1], bins),
        "end": float(cell.spent(count).max()) / n,
    }


def _histogram(values: Matrix, bins: int) -> list[int]:
    """The number of all values, then each bin that is not empty followed by its values."""
    edges = np.ceil(bins * np.log10(values[np.isfinite(values)]) - 1e-9).astype(int)
    return [values.size, *chain(*sorted(Counter(edges.tolist()).items()))]


def _rounded(values: Vector) -> list[float | None]:
    return [float(f"{v:.6g}") if math.isfinite(v) else None for v in values.tolist()]
