"""What the overview's script needs to draw its plots, as plain lists and dictionaries."""

import math
from base64 import b64encode
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ..analysis import fixed_budget, profiles, published, suite_facts, uncertainty
from ..analysis.results import Results, run_set
from ..analysis.runs import Cell, Count, Matrix, Vector, budget_count
from .traces import Trace, is_logarithmic

_LEAST = 1e-2  # where a logarithmic axis shows a cost of nothing
_STEPS = 20  # of a convergence curve, in each decade of evaluations


def plot_data(uncut: Results, compared: Results) -> dict[str, Any]:
    """ECDFs and convergence come from the whole runs, and the rest from the runs cut to the budget.

    A cell's `costs` has a row for each run, with a column for each target, for each tolerance of
    the data profiles and for each of the performance profiles. `plotting.js` decodes them.
    """
    whole, cut = run_set(uncut), run_set(compared)
    # An edge of the bins lies on each power of ten, so that the curves are exact there.
    bins = 20 if whole.suite.is_coco else 100
    columns = sorted({*range(0, len(uncut.targets), 5), len(uncut.targets) - 1})
    numbers = {label: k for k, label in enumerate(uncut.solvers)}
    cells: list[dict[str, Any]] = []
    for label, n, f, cell in cut.cells():
        successes = cell.successes()
        cells.append(
            {"solver": numbers[label], "n": n, "f": f, "runs": len(cell.runs)}
            | {"successes": [successes[k] for k in columns]}
            | {"art": {}, "costs": {}, "end": {}, "quartiles": {}}
        )
    for count in whole.suite.counts:
        gradients = (own for solver in cut.solvers for own in profiles.gradients(solver, count))
        ratios = chain(*profiles.ratios(cut.solvers, count).values())
        each = zip(cells, whole.cells(), cut.cells(), gradients, ratios, strict=True)
        for data, (_, n, _, cell), (*_, part), *relative in each:
            times, end = np.maximum(cell.runtimes(count), 1) / n, float(cell.spent(count).max())
            data["art"][count] = _rounded(part.art(count)[columns])
            data["costs"][count] = _binned(np.hstack([times, *relative]), bins)
            data["end"][count] = end / n
            data["quartiles"][count] = _quartiles(cell, count, end, uncut.targets[-1])
    targets = [uncut.targets[k] for k in columns]
    return {
        "binsPerDecade": bins,
        "stepsPerDecade": _STEPS,
        "allTargets": len(uncut.targets),
        "tolerances": len(profiles.TOLERANCES),
        "studentsT": uncertainty.students_t(np.arange(1.0, 101)).round(3).tolist(),
        "targets": [f"{target:.3g}".replace("e-0", "e-") for target in targets],
        "budgets": cut.budgets,
        "budgetCount": budget_count(cut.solvers),
        "problems": list(_problems(uncut, targets)),
        "published": published.BEST if whole.plain() else None,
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


def _problems(results: Results, targets: Sequence[float]) -> Iterator[dict[str, Any]]:
    names, runs = results.functions, run_set(results)
    counts = {key: m for solver in runs.solvers for key, m in solver.constraints.items()}
    for f, n in runs.problems():
        problem = {"f": f, "n": n, "name": names[f], "title": names[f], "groups": []}
        problem["m"] = str(counts.get((n, f), "unknown"))
        if runs.suite.is_coco:
            group, objective, m = suite_facts.coco_facts(f)
            problem |= {"title": f"f{f} {objective}, m = {m}", "groups": [group, objective], "m": m}
            problem["published"] = [_best(f, n, target) for target in targets]
        yield problem


def _best(function: int, n: int, target: float) -> dict[str, Any] | None:
    if not published.has_target(target):
        return None
    best = published.best(function, n, target)
    art = best.art if best.art < math.inf else None
    return {"by": best.solver, "art": art, "successes": best.successes, "runs": best.runs}


def _binned(costs: Matrix, bins: int) -> str:
    """Each cost as its bin above `_LEAST`. The last two codes are for infinity and for NaN."""
    kind = np.dtype("u1" if bins <= 20 else "<u2")
    top = 256**kind.itemsize - 1
    codes = np.ceil(bins * np.log10(np.maximum(costs, _LEAST) / _LEAST) - 1e-9)
    codes = np.where(costs < math.inf, np.minimum(codes, top - 2), top - (costs == math.inf))
    return b64encode(codes.astype(kind).tobytes()).decode()


def _quartiles(cell: Cell, count: Count, end: float, floor: float) -> str:
    """At the costs 10^(k / `_STEPS`), in hundredths of a decade above the last target."""
    steps = np.arange(math.ceil(_STEPS * math.log10(max(end, 1))) + 1)
    errors = fixed_budget.quartiles(cell, count, 10 ** (steps / _STEPS) + 1e-6)
    codes = 100 * (np.log10(np.maximum(errors, floor)) - math.log10(floor))
    return b64encode(np.minimum(codes.round(), 65535).astype("<u2").tobytes()).decode()


def _rounded(values: Vector) -> list[float | None]:
    return [float(f"{v:.6g}") if math.isfinite(v) else None for v in values.tolist()]
