"""Narrows a campaign's results to the runs that one command asked for."""

import shlex
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TypeAlias

from ..analysis.results import Results, run_set
from ..analysis.runs import Note, SolverRuns
from ..errors import ReportError

Scope: TypeAlias = Mapping[str, Collection[tuple[int, int, int]]]
"""By label, the function, dimension and instance of each run."""
_MOST_NAMED = 5


def narrowed(results: Results, scope: Scope) -> Results:
    """The runs within the scope, with a note on what else the folder holds."""
    whole = run_set(results)
    kept, others = [], []
    for solver in whole.solvers:
        part = _within(solver, set(scope.get(solver.label, ())))
        kept += [part] * (solver.label in scope)
        if left := len(solver.runs) - len(part.runs):
            more = " more" * (solver.label in scope)
            others.append(f"{left}{more} run{'s' * (left > 1)} of {solver.label}")
    folder = whole.solvers[0].source
    if not any(solver.runs for solver in kept):
        raise ReportError(f"none of the runs that were asked for has ended yet in {folder}")
    if others:
        others[_MOST_NAMED:] = ["runs of other solvers"] * bool(others[_MOST_NAMED:])
        note = Note(
            "This report covers the runs that the last command asked for.",
            f"The folder also holds {', '.join(others)}; "
            f"`cocons report {shlex.quote(folder)}` covers them all.",
        )
        kept = [replace(solver, remarks=[*solver.remarks, note]) for solver in kept]
    return Results(replace(whole, solvers=kept))


def _within(solver: SolverRuns, problems: set[tuple[int, int, int]]) -> SolverRuns:
    part = solver.changed(lambda run: run if run.key in problems else None)
    return replace(part, missing=len(problems) - len(part.runs))
