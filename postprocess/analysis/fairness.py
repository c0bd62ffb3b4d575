"""Narrows solvers' runs to the problems and the budget that they share, and says what it did."""

import math
from collections.abc import Callable, Mapping, Sequence

from ..errors import ReportError
from .runs import Count, Note, RunKey, SolverRuns, budget_count, grouped, listed
from .suite_facts import short

_OVERSHOOT = 1.1  # a plain COCO loop stops near its budget rather than at it
_Budgets = Mapping[int, float]  # by dimension
_BATCHES = "If they are batches of one experiment, name the folder that holds them"


def caveats(solvers: Sequence[SolverRuns]) -> list[Note]:
    """What a reader must know about the runs as they were read."""
    notes = _units(solvers)

    def name(fact: str, detail: Callable[[SolverRuns], object], rest: str = "") -> None:
        """A note on the solvers for which `detail` holds. Its value follows the label."""
        found = [(s.label, value) for s in solvers if (value := detail(s))]
        if who := ", ".join(label + f" ({value})" * (value is not True) for label, value in found):
            notes.append(Note(fact.replace("{}", who, 1), rest))

    name("The campaign is partial. Runs are missing for {}.", lambda s: s.missing)
    rest = "A failed run counts as reaching no target with its whole budget."
    name("Runs failed for {}.", lambda s: len(s.failures), rest)
    name(
        "Some points were not finite for {}.",
        lambda s: sum(run.record.non_finite for run in s.runs if run.record),
        "The number says how often that ended the solver; it has probably diverged.",
    )
    name("Reference runs that come with cocons: {}.", lambda s: s.shipped)
    name(
        "Reference runs from an earlier revision of the solver: {}.",
        lambda s: s.earlier_revision and f"revision {s.earlier_revision}",
        "The installed solver may do differently.",
    )
    if restricted := [s for s in solvers if s.restricted]:
        who = _who(restricted, solvers)
        notes.append(Note(f"{who} saw only max(g, 0), the restricted form of the problems."))
    for condition in dict.fromkeys(s.condition for s in solvers if s.condition):
        under = [s for s in solvers if s.condition == condition]
        labelled = len(under) < len(solvers) and all(condition in s.label for s in under)
        who = "Solvers so labelled" if labelled else _who(under, solvers)
        notes.append(Note(f"{who} ran with {condition}.", "Runs are judged by the true values."))
    name(
        "Repeats of an instance are chained, as restarts of one run, for {}.",
        lambda s: any(run.restarts for run in s.runs),
        "COCO's ExperimentRepeater logs restarts so. The aRT is still cocopp's ERT.",
    )
    for remark in dict.fromkeys(remark for s in solvers for remark in s.remarks):
        who = ", ".join(s.label for s in solvers if remark in s.remarks)
        notes.append(remark._replace(fact=remark.fact.replace("{}", who, 1)))
    return notes


def _units(solvers: Sequence[SolverRuns]) -> list[Note]:
    some = [s.label for s in solvers if s.budget_unit == "simulations"]
    rest = "A simulation is a distinct point, and is logged as one f-call and one g-call."
    if len(some) in (0, len(solvers)):
        return [Note("Budgets count simulations.", rest)] if some else []
    others = ", ".join(s.label for s in solvers if s.label not in some)
    units = f"simulations for {', '.join(some)}, and f+g evaluations for {others}"
    fact = f"The budgets have different units: {units}."
    return [Note(fact, f"{rest} For a fair comparison, run all with one --budget-unit.")]


def share_problems(solvers: Sequence[SolverRuns]) -> tuple[list[SolverRuns], list[Note]]:
    """In each dimension, keep the functions and instances of all solvers that ran in it."""
    kept: set[RunKey] = set()
    absent: dict[str, list[int]] = {}
    other_instances = False
    for n in _dimensions(solvers):
        present = [solver.cells[n] for solver in solvers if n in solver.cells]
        for solver in solvers:
            if n not in solver.cells:
                absent.setdefault(solver.label, []).append(n)
        for f in set.intersection(*map(set, present)):
            instances = [{run.key for run in cells[f].runs} for cells in present]
            common = set.intersection(*instances)
            other_instances |= not common
            kept |= common or set.union(*instances)
    advice = f"{_BATCHES}." if sum(solver.budget is None for solver in solvers) > 1 else ""
    if not kept:
        raise ReportError(
            f"{', '.join(s.label for s in solvers)} share no function in any dimension; "
            f"run them on the same problems, or make a report for each. {advice}".strip(". ")
        )
    shared = [s.keeping(kept) for s in solvers]
    notes = []
    lost = {s.label: len(s.runs) - len(t.runs) for s, t in zip(solvers, shared, strict=True)}
    if dropped := ", ".join(f"{runs} of {label}" for label, runs in lost.items() if runs):
        fact = "The problem sets differ, so the solvers are compared on the problems they share."
        notes.append(Note(f"{fact} Runs left out: {dropped}."))
    if absent:
        gaps = (f"{label} has no runs in {listed(ns)}" for label, ns in absent.items())
        notes.append(Note(f"The problem sets differ: {'; '.join(gaps)}."))
    if other_instances:
        fact = "On some functions the solvers share no instance, and each is judged on its own."
        notes.append(Note(fact, advice))
    return [solver for solver in shared if solver.runs], notes


def share_budget(
    solvers: Sequence[SolverRuns], chosen: float | None
) -> tuple[list[SolverRuns], dict[int, float], list[Note]]:
    """Stop all runs at the chosen budget, or else at the smallest that a campaign states.

    The end of outside data sets no budget: that solver may just have given up early.
    Returns the budget of each dimension in which there is one to mark, too.
    """
    budgets: dict[int, float] = {}
    setters: dict[int, str] = {}
    count = budget_count(solvers)
    for n in _dimensions(solvers):
        present = [solver for solver in solvers if n in solver.cells]
        stated = {s.label: budget for s in present if (budget := s.budget_in(n, count))}
        least = min(stated.values(), default=math.inf)
        ends = (stated.get(s.label) or s.longest(n, count) / _OVERSHOOT for s in present)
        if chosen:
            budgets[n] = chosen
        elif any(end > least for end in ends):
            budgets[n] = least
            owners = ", ".join(label for label, budget in stated.items() if budget == least)
            setters[n] = f"{short(least)}·n in {{}}, the budget of {owners}"
    notes = []
    if chosen:
        notes.append(Note(f"Runs are compared up to the chosen budget, {short(chosen)}·n."))
    elif budgets:
        fact = f"The budgets differ, so runs are compared up to the smallest: {_by_value(setters)}."
        notes.append(Note(fact, "--budget chooses another."))
    notes += _early_ends(solvers, budgets, count)
    return cut(solvers, budgets), budgets, notes


def cut(solvers: Sequence[SolverRuns], budgets: _Budgets) -> list[SolverRuns]:
    """With each run stopped at the budget of its dimension, if there is one."""
    if not budgets:
        return list(solvers)
    # The half keeps the last evaluation where budget · n is a rounding error short of it.
    limits = {n: math.floor(budget * n + 0.5) for n, budget in budgets.items()}
    count = budget_count(solvers)
    return [s.changed(lambda r: r.cut(limits.get(r.dimension, math.inf), count)) for s in solvers]


def _early_ends(solvers: Sequence[SolverRuns], budgets: _Budgets, count: Count) -> list[Note]:
    """For each solver with unsuccessful runs, whose data ends while the comparison goes on."""
    ends = [{n: s.budget_in(n, count) or s.longest(n, count) for n in s.cells} for s in solvers]
    notes = []
    for solver, own in zip(solvers, ends, strict=True):
        early = {
            n: f"{short(end)}·n in {{}}"
            for n, end in own.items()
            if end * (1 if solver.budget else _OVERSHOOT)
            < budgets.get(n, max(other.get(n, 0) for other in ends))
            and any(cell.successes()[-1] < len(cell.runs) for cell in solver.cells[n].values())
        }
        if early:
            why = "Its budget was smaller" if solver.budget else "COCO's files state no budget"
            fact = f"The data of {solver.label} ends early, at {_by_value(early)}."
            rest = f"{why}, and no other solver is cut there; --budget sets a common budget."
            notes.append(Note(fact, rest))
    return notes


def _by_value(texts: Mapping[int, str]) -> str:
    """Each distinct text once, with the dimensions that have it in place of its {}."""
    alike = grouped(texts, texts.__getitem__)
    return "; ".join(text.replace("{}", listed(ns), 1) for text, ns in alike.items())


def _who(some: Sequence[SolverRuns], solvers: Sequence[SolverRuns]) -> str:
    return "All solvers" if len(some) == len(solvers) else ", ".join(s.label for s in some)


def _dimensions(solvers: Sequence[SolverRuns]) -> list[int]:
    return sorted({n for solver in solvers for n in solver.cells})
