"""Checks that campaigns ran the same suite and problems, so that their runs can be compared."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from ..analysis.runs import Note, SolverRuns, cells_of
from ..analysis.suite_facts import COCO_SUITE, DEFAULT_ERROR, SuiteFacts
from ..errors import ReportError
from .campaign_folders import CampaignSource
from .folders import SourceFolder

_Facts = dict[str, tuple[Hashable, str]]  # what the sources have said so far, and which said it


def common_suite(campaigns: list[CampaignSource], outside: list[SourceFolder]) -> SuiteFacts:
    """Its last target is the easiest at which a campaign stopped its runs."""
    suites = {c.manifest.settings.suite: c.folder.shown for c in campaigns}
    if outside:
        suites[COCO_SUITE] = outside[0].shown
    if len(suites) > 1:
        which = " and ".join(f"{suite} ({shown})" for suite, shown in suites.items())
        raise ReportError(f"cannot compare the suites {which}; make a report for each")
    facts: _Facts = {}
    for campaign in campaigns:
        described, shown = campaign.manifest.suite, campaign.folder.shown
        for key in ("error", "equality_tolerance", "inequality_tolerance"):
            _agree(facts, f"the suite's {key.replace('_', ' ')}", getattr(described, key), shown)
    manifests = [campaign.manifest for campaign in campaigns]
    last = max((m.settings.target or m.suite.target or 0 for m in manifests), default=0)
    return replace(
        SuiteFacts.named(next(iter(suites), COCO_SUITE), last or DEFAULT_ERROR),
        simulations=not outside and {m.suite.simulations for m in manifests} == {True},
        absolute=any(m.suite.error == "absolute" for m in manifests),
    )


def edits(campaigns: Sequence[CampaignSource]) -> list[Note]:
    """A user's problem may have been edited between two campaigns, if only in its wording."""
    first: dict[str, object] = {}
    suites = [c.manifest.own_suite for c in campaigns if c.manifest.own_suite]
    prints = [item for own in suites for item in own.fingerprints.items()]
    edited = [name for name, new in prints if first.setdefault(name, new) != new]
    fact = f"The campaigns differ in their definition of {', '.join(dict.fromkeys(edited))}."
    return [Note(fact, "Compare them only if the edit changed no value.")] if edited else []


def numbered_alike(solvers: Sequence[SolverRuns]) -> list[SolverRuns]:
    """A problem is known by its name, since its number is only its place in the user's file."""
    numbers: dict[str, int] = {}
    facts: _Facts = {}
    matched = []
    for solver in solvers:
        revisions = solver.provenance.get("suite", {}).get("revisions", {})
        for f, name in solver.names.items():
            what = f"the revision of the problem {name}"
            _agree(facts, what, revisions.get(name, 1), solver.source)
            if name not in numbers:
                numbers[name] = max(numbers.values()) + 1 if f in numbers.values() else f
        for run in solver.runs:
            if run.record and run.function in solver.names:
                f_opt = "unknown" if run.record.f_opt is None else f"{run.record.f_opt:.9e}"
                what = f"the optimum of {solver.names[run.function]} in {run.dimension}-D"
                _agree(facts, what, f_opt, solver.source)
        new = {f: numbers[name] for f, name in solver.names.items() if numbers[name] != f}
        if new:
            runs = (replace(r, function=new.get(r.function, r.function)) for r in solver.runs)
            names = {new.get(f, f): name for f, name in solver.names.items()}
            counts = {(n, new.get(f, f)): m for (n, f), m in solver.constraints.items()}
            solver = replace(solver, cells=cells_of(runs), names=names, constraints=counts)
        matched.append(solver)
    return matched


def _agree(facts: _Facts, what: str, value: Hashable | None, source: str) -> None:
    if value is not None:
        known, other = facts.setdefault(what, (value, source))
        if known != value and other != source:
            why = f"{other} and {source} differ in {what}, so their runs cannot be compared"
            raise ReportError(f"{why}; make a report for each")
