"""Narrows solvers' runs to the problems and the budget that they share, and says what it did."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..errors import ReportError
from .runs import SolverRuns

_OVERSHOOT = 1.1  # a plain COCO loop stops near its budget rather than at it


def caveats(solvers: Sequence[SolverRuns]) -> list[str]:
    """What a reader must know about missing, failed and restricted runs."""
    notes = []
    if missing := [f"{s.label} ({s.missing})" for s in solvers if s.missing]:
        notes.append(f"The campaign is partial. Runs are missing for {', '.join(missing)}.")
    if failed := [f"{s.label} ({len(s.failures)})" for s in solvers if s.failures]:
        notes.append(
            f"Runs failed for {', '.join(failed)}. "
            "A failed run counts as reaching no target with its whole budget."
        )
    if restricted := [s.label for s in solvers if s.restricted]:
        who = "All solvers" if len(restricted) == len(solvers) else ", ".join(restricted)
        notes.append(f"{who} saw only max(g, 0), the restricted form of the problems.")
    return notes


def share_problems(solvers: Sequence[SolverRuns]) -> tuple[list[SolverRuns], list[str]]:
    """In each dimension, keep the functions and instances of all solvers that ran in it."""
    kept: dict[tuple[int, int], set[int]] = {}
    absent: dict[str, list[int]] = {}
    other_instances = False
    for n in _dimensions(solvers):
        present = [solver.cells[n] for solver in solvers if n in solver.cells]
        for solver in solvers:
            if n not in solver.cells:
                absent.setdefault(solver.label, []).append(n)
        for f in set.intersection(*map(set, present)):
            instances = [{run.instance for run in cells[f].runs} for cells in present]
            common = set.intersection(*instances)
            other_instances |= not common
            kept[n, f] = common or set.union(*instances)
    if not kept:
        raise ReportError(
            f"{', '.join(s.label for s in solvers)} share no function in any dimension; "
            "run them on the same problems, or make a report for each"
        )
    shared = [
        replace(
            s, runs=[r for r in s.runs if r.instance in kept.get((r.dimension, r.function), ())]
        )
        for s in solvers
    ]
    notes = []
    if dropped := [
        f"{len(before.runs) - len(after.runs)} of {before.label}"
        for before, after in zip(solvers, shared, strict=True)
        if len(after.runs) < len(before.runs)
    ]:
        notes.append(
            "The problem sets differ, so the solvers are compared on the problems they share. "
            f"Runs left out: {', '.join(dropped)}."
        )
    if absent:
        gaps = (f"{label} has no runs in {_list(ns)}" for label, ns in absent.items())
        notes.append(f"The problem sets differ: {'; '.join(gaps)}.")
    if other_instances:
        notes.append(
            "On some functions the solvers share no instance, and each is judged on its own."
        )
    return [solver for solver in shared if solver.runs], notes


def shared_budgets(solvers: Sequence[SolverRuns]) -> dict[int, float]:
    """The smallest budget per dimension, in each dimension where another solver had more."""
    budgets = {}
    for n in _dimensions(solvers):
        present = [solver for solver in solvers if n in solver.cells]
        poorest = min(present, key=lambda solver: _budget(solver, n))
        limit = _budget(poorest, n)
        if any(
            (solver.budget or _longest(solver, n))
            > limit * (1 if poorest.budget and solver.budget else _OVERSHOOT)
            for solver in present
        ):
            budgets[n] = limit
    return budgets


def cut(solvers: Sequence[SolverRuns], budgets: dict[int, float]) -> list[SolverRuns]:
    """Stop every run at its dimension's budget."""
    # The half keeps the last evaluation where budget · n is a rounding error short of it.
    limits = {n: math.floor(budget * n + 0.5) for n, budget in budgets.items()}
    return [
        replace(s, runs=[run.cut(limits.get(run.dimension, math.inf)) for run in s.runs])
        for s in solvers
    ]


def budget_note(solvers: Sequence[SolverRuns], budgets: dict[int, float]) -> str:
    by_budget: dict[str, list[int]] = {}
    for n, budget in budgets.items():
        by_budget.setdefault(f"{budget:g}", []).append(n)
    where = "; ".join(f"{budget}·n in {_list(ns)}" for budget, ns in by_budget.items())
    note = f"The budgets differ, so runs are compared up to the smallest: {where}."
    if any(solver.budget is None for solver in solvers):
        note += " COCO's files state no budget, so a solver's longest run stands for it."
    return note


def _budget(solver: SolverRuns, n: int) -> float:
    if solver.budget:
        return solver.budget
    if all(cell.successes()[-1] == len(cell.runs) for cell in solver.cells[n].values()):
        return math.inf  # no run was stopped, so a larger budget would have changed nothing
    return _longest(solver, n)


def _longest(solver: SolverRuns, n: int) -> float:
    return max(float(cell.spent().max()) for cell in solver.cells[n].values()) / n


def _dimensions(solvers: Sequence[SolverRuns]) -> list[int]:
    return sorted({n for solver in solvers for n in solver.cells})


def _list(dimensions: Iterable[int]) -> str:
    return ", ".join(f"{n}-D" for n in dimensions)
