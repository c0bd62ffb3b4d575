"""Judges runs by their problem's optimum and start, and by what the other runs on it found.

Where the optimum is unknown, the best feasible value stands for it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..analysis.profiles import TOLERANCES
from ..analysis.runs import ErrorHistory, Matrix, Note, RunData, SolverRuns, Vector, grouped
from ..analysis.suite_facts import SuiteFacts, short
from .optima import landmarks

_TAUS = np.array(TOLERANCES)


class _Yardstick(NamedTuple):
    """An error is f less the `optimum`, over the `scale`."""

    optimum: float
    scale: float
    known: bool

    def error(self, f: float) -> float:
        return (f - self.optimum) / self.scale if math.isfinite(f - self.optimum) else math.inf


def judged(solvers: Sequence[SolverRuns], suite: SuiteFacts) -> list[SolverRuns]:
    """The solvers, with every run's errors, violations and milestones."""
    problems = grouped((run for s in solvers for run in s.runs), lambda run: run.key[:2])
    new: dict[RunData, RunData] = {}
    starts, unknown = {}, set()
    for problem, runs in problems.items():
        yardstick = _yardstick(runs, suite)
        if not yardstick.known:
            unknown.add(problem)
        for run in runs:
            new[run] = _measured(run, yardstick, suite)
            if (record := run.record) and record.start_feasible and record.start_f is not None:
                starts[run.key] = yardstick.error(record.start_f)
    instances = grouped(new.values(), lambda run: run.key)
    if suite.is_coco:
        starts = {key: known.start_error for key, known in landmarks(list(instances)).items()}
    target = max(solver.target for solver in solvers)
    levels, coarse, spoilt = {}, {}, np.zeros(len(_TAUS), bool)
    for key, runs in instances.items():
        # The largest error of a first feasible point stands for that of an infeasible start.
        firsts = (float(e) for run in runs if run.history for e in run.history.errors[:1])
        start = starts[key] if key in starts else max([0.0, *firsts])
        stops = [run.least_error for run in runs if run.record and run.record.stopped]
        # Once runs are stopped, none can be asked for more than the best of them has found.
        least = min(run.least_error for run in runs) if stops else 0.0
        levels[key] = least + _TAUS * max(start - least, 0)  # Moré and Wild's test, in errors
        cut_short = levels[key] < max(stops, default=0.0)
        coarse[key] = cut_short | (_TAUS * start < (0 if key[:2] in unknown else target))
        spoilt |= cut_short
    # Every instance is left out on which the target could cut a run short. Leaving out only those
    # where it did would count against the solvers that solve them.
    left_out = {key: spoilt & own for key, own in coarse.items()} if spoilt.any() else {}

    def with_milestones(run: RunData) -> RunData:
        run = new[run]
        milestones = _hits(run, levels[run.key])
        if left_out:
            milestones[left_out[run.key]] = math.nan
        return replace(run, milestones=milestones)

    remarks = [*_unknown_optima(len(unknown), len(problems)), *_left_out(list(left_out.values()))]
    return [replace(s.changed(with_milestones), remarks=[*s.remarks, *remarks]) for s in solvers]


def _yardstick(runs: Sequence[RunData], suite: SuiteFacts) -> _Yardstick:
    records = [run.record for run in runs if run.record]
    f_opt = records[0].f_opt if records else 0.0
    if f_opt is not None or not suite.simulations:
        return _Yardstick(f_opt or 0.0, 1.0 if suite.absolute else abs(f_opt or 1.0), True)
    least = min(run.least_error for run in runs)  # the histories still hold f
    starts = [abs(record.start_f) for record in records if record.start_f is not None]
    # A found value of 1e-17 is no scale for an error. Nor is 1 if the whole objective is tiny.
    scale = 1.0 if suite.absolute else max(abs(least), min(1, max(starts, default=0)) or 1)
    return _Yardstick(least, scale, False)


def _measured(run: RunData, yardstick: _Yardstick, suite: SuiteFacts) -> RunData:
    """With errors in place of the values of f."""
    if not (record := run.record):
        return run
    history, rows = run.history, []
    if history and suite.simulations:
        errors = np.maximum(history.errors - yardstick.optimum, 0) / yardstick.scale
        history = ErrorHistory(history.costs, errors)
    if record.violations is not None:
        rows = [[*row[: len(run.spent)], *row[-2:]] for row in record.violations.tolist()]
    elif record.best_violation is not None:  # it is only known for the end of the run
        f = math.inf if record.best_f is None else record.best_f
        rows = [[*run.spent, record.best_violation, f]]
    violations = np.array([[*row[:-1], yardstick.error(row[-1])] for row in rows]) if rows else None
    run = replace(run, history=history, violations=violations)
    if yardstick.known:
        return run
    if (point := record.recommended) and point.feasible and point.f is not None:
        point = point._replace(error=max(yardstick.error(point.f), 0.0))
    hits = _hits(run, np.array(suite.targets))
    return replace(run, hits=hits, record=record._replace(recommended=point))


def _hits(run: RunData, levels: Vector) -> Matrix:
    """For each level, the cost at which the error reached it, or infinity."""
    if run.history is None or not len(run.history.errors):
        return np.full((len(levels), len(run.spent)), math.inf)
    costs, errors = run.history
    better = errors[::-1].searchsorted(levels, "right")
    return np.where(better[:, None], costs[-better], math.inf)


def _unknown_optima(unknown: int, problems: int) -> list[Note]:
    which = "" if unknown == problems else f" on {unknown} of {problems} problems"
    note = Note(
        f"The optimum is unknown{which}, so runs are judged against the best feasible value in "
        "this report.",
        "That value may be far from the optimum, and other runs or solvers can change it.",
    )
    return [note] if unknown else []


def _left_out(instances: Sequence[Vector]) -> list[Note]:
    if not instances:
        return []
    counts = zip(TOLERANCES, np.sum(instances, axis=0), strict=True)
    which = ", ".join(f"{n} of {len(instances)} at τ = {short(tau)}" for tau, n in counts if n)
    text = (
        "The target stopped some runs before they could pass the convergence test. So the profiles "
        f"leave out, for all solvers, the instances where that can happen: {which}. "
        "A campaign with --target 0 keeps them."
    )
    return [Note("", text)]
