"""The runs behind a `Results`, as the rest of the package works with them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from . import fairness
from .runs import Cell, Note, SolverRuns
from .suite_facts import SuiteFacts


@dataclass(frozen=True, eq=False)
class RunSet:
    """The runs of some solvers on one suite."""

    suite: SuiteFacts
    solvers: Sequence[SolverRuns]
    notes: tuple[Note, ...] | None = None
    budgets: Mapping[int, float] = field(default_factory=dict)
    """Where `Results.shared` stopped the runs, by dimension."""

    def cells(self) -> Iterator[tuple[str, int, int, Cell]]:
        """Each label, dimension and function, with its runs."""
        for solver in self.solvers:
            for n, cells in solver.cells.items():
                for f, cell in cells.items():
                    yield solver.label, n, f, cell

    def plain(self) -> list[str]:
        """The solvers that saw bbob-constrained as the published algorithms did."""
        exact = (s.label for s in self.solvers if s.cells and not (s.restricted or s.condition))
        return list(exact) if self.suite.is_coco else []

    def caveats(self) -> Sequence[Note]:
        return fairness.caveats(self.solvers) if self.notes is None else self.notes
