"""Judges runs by what all the runs on their problem found, on suites that count simulations.

Where the optimum is unknown, the best feasible value stands for it. Moré and Wild's convergence
test needs a value at the start too.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..analysis.profiles import TOLERANCES
from ..analysis.runs import ErrorHistory, Note, RunData, SolverRuns
from ..analysis.suite_facts import SuiteFacts
from ..arrays import Matrix

_LARGEST = np.finfo(float).max


def judged(solvers: Sequence[SolverRuns], suite: SuiteFacts) -> list[SolverRuns]:
    """The solvers, with every run's milestones, and with its hits where the optimum is unknown."""
    problems: dict[tuple[int, int], list[RunData]] = {}
    for solver in solvers:
        for run in solver.runs:
            problems.setdefault((run.function, run.dimension), []).append(run)
    new: dict[RunData, RunData] = {}
    unknown = 0
    for runs in problems.values():
        new |= _on_one_problem(runs, suite)
        unknown += any(run.record and run.record.f_opt is None for run in runs)
    remarks = []
    if unknown:
        which = "" if unknown == len(problems) else f" on {unknown} of {len(problems)} problems"
        remarks.append(
            Note(
                f"The optimum is unknown{which}, so runs are judged against the best feasible "
                "value in this report.",
                "That value may be far from the optimum, and other runs or solvers can change it.",
            )
        )
    return [replace(s.changed(new.get), remarks=[*s.remarks, *remarks]) for s in solvers]


def _on_one_problem(runs: Sequence[RunData], suite: SuiteFacts) -> dict[RunData, RunData]:
    finished = [(run, run.record, run.history) for run in runs if run.record and run.history]
    f_opt = next((record.f_opt for _, record, _ in finished), None)
    found = min((log.errors.min(initial=math.inf) for *_, log in finished), default=math.inf)
    least = found if f_opt is None else f_opt
    starts = [abs(record.start_f) for _, record, _ in finished if record.start_f is not None]
    # A found value of 1e-17 is no scale for an error. Nor is 1 if the whole objective is tiny.
    scale = 1.0 if suite.absolute else max(abs(least), min(1, max(starts, default=0)) or 1)
    worst_first: dict[int, float] = {}
    for run, _, log in finished:
        first = log.errors[:1]
        worst_first[run.instance] = max([worst_first.get(run.instance, least), *first])

    never = np.full((len(TOLERANCES) + 1, 3), math.inf)
    new = {run: replace(run, milestones=never) for run in runs}
    if least == math.inf:
        return new
    for run, record, log in finished:
        hits = run.hits
        if f_opt is None:
            hits = _hits(ErrorHistory(log.costs, (log.errors - least) / scale), suite.targets)
            if (point := record.recommended) and point.feasible and point.f is not None:
                error = max(point.f - least, 0) / scale
                record = record._replace(recommended=point._replace(error=float(error)))
        start = record.start_f if record.start_feasible else None
        gap = max((worst_first[run.instance] if start is None else start) - least, 0)
        milestones = _hits(log, [*(least + tau * gap for tau in TOLERANCES), _LARGEST])
        # A run is stopped at the last target, so it passes every test there at the latest.
        milestones = np.minimum(milestones, hits[-1])
        new[run] = replace(run, hits=hits, milestones=milestones, record=record)
    return new


def _hits(history: ErrorHistory, levels: Sequence[float]) -> Matrix:
    """For each level, the cost at which it was reached, or infinity."""
    never = np.full(history.costs.shape[1], math.inf)
    return np.vstack([history.costs, never])[np.searchsorted(-history.errors, -np.array(levels))]
