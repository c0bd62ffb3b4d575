"""Narrows a campaign to the runs that one command asked for."""

import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from ..analysis.runs import Note, SolverRuns

_MOST_NAMED = 5


@dataclass(frozen=True)
class ScopedFolder:
    """A source of which only some runs count."""

    path: str
    scope: Mapping[str, Collection[tuple[int, int, int]]]
    """By label, the function, dimension and instance of each run."""

    def __fspath__(self) -> str:
        return self.path

    def narrowed(self, solvers: Sequence[SolverRuns]) -> list[SolverRuns]:
        """The runs within the scope, with a note on what else the folder holds."""
        kept, others = [], []
        for solver in solvers:
            part = _within(solver, set(self.scope.get(solver.label, ())))
            kept += [part] * (solver.label in self.scope)
            if left := len(solver.runs) - len(part.runs):
                more = " more" * (solver.label in self.scope)
                others.append(f"{left}{more} run{'s' * (left > 1)} of {solver.label}")
        others[_MOST_NAMED:] = ["runs of other solvers"] * bool(others[_MOST_NAMED:])
        note = Note(
            "This report covers the runs that the last command asked for.",
            f"The folder also holds {', '.join(others)}; "
            f"`cocons report {shlex.quote(self.path)}` covers them all.",
        )
        return [replace(s, remarks=[*s.remarks, note]) for s in kept] if others else kept


def _within(solver: SolverRuns, problems: set[tuple[int, int, int]]) -> SolverRuns:
    part = solver.changed(lambda run: run if run.key in problems else None)
    return replace(part, missing=len(problems) - len(part.runs))
