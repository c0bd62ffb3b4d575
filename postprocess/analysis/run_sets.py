"""The runs behind a `Results`, as the rest of the package works with them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from . import fairness
from .runs import Cell, Count, Note, SolverRuns, budget_count
from .suite_facts import SuiteFacts


@dataclass(frozen=True, eq=False)
class RunSet:
    suite: SuiteFacts
    solvers: Sequence[SolverRuns]
    notes: tuple[Note, ...] | None = None
    budgets: Mapping[int, float] = field(default_factory=dict)  # by dimension, from `shared`

    @property
    def unit(self) -> str:
        return "f+g evaluations" if budget_count(self.solvers) == "f+g" else "simulations"

    @property
    def counts_simulations(self) -> bool:
        return self.suite.simulations or self.unit == "simulations"

    def column(self, count: Count | None) -> Count:
        """The count under which the runs hold this one. None is simulations, or else f+g."""
        if count not in (None, "simulations") or self.suite.simulations:
            return count or "simulations"
        return "f" if self.counts_simulations else count or "f+g"

    def cells(self) -> Iterator[tuple[str, int, int, Cell]]:
        """Each label, dimension and function, with its runs."""
        return ((s.label, *problem) for s in self.solvers for problem in s.problems())

    def problems(self) -> list[tuple[int, int]]:
        return sorted({(f, n) for _, n, f, _ in self.cells()})

    def common_dimensions(self) -> set[int]:
        return set.intersection(*(set(solver.cells) for solver in self.solvers))

    def plain(self) -> list[str]:
        """The solvers that saw bbob-constrained as the published algorithms did."""
        exact = (s.label for s in self.solvers if s.cells and not (s.restricted or s.condition))
        return list(exact) if self.suite.is_coco else []

    def caveats(self) -> Sequence[Note]:
        return fairness.caveats(self.solvers) if self.notes is None else self.notes
