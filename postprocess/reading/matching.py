"""Checks that campaigns ran the same suite and problems, so that their runs can be compared."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from ..analysis.runs import Note, SolverRuns, cells_of
from ..analysis.suite_facts import COCO_SUITE, DEFAULT_ERROR, SuiteFacts
from ..errors import ReportError
from .campaign_folders import CampaignSource
from .folders import SourceFolder


def common_suite(
    campaigns: Sequence[CampaignSource], outside: Sequence[SourceFolder]
) -> SuiteFacts:
    """Its last target is the easiest at which a campaign stopped its runs."""
    suites = {c.manifest.settings.suite: c.folder.shown for c in campaigns}
    if outside:
        suites[COCO_SUITE] = outside[0].shown
    if len(suites) > 1:
        which = " and ".join(f"{suite} ({shown})" for suite, shown in suites.items())
        raise ReportError(f"cannot compare the suites {which}; make a report for each")
    facts = _Facts()
    for campaign in campaigns:
        described, shown = campaign.manifest.suite, campaign.folder.shown
        for key in ("error", "equality_tolerance", "inequality_tolerance"):
            facts.agree(f"the suite's {key.replace('_', ' ')}", getattr(described, key), shown)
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
    edited = [
        name
        for campaign in campaigns
        if (own := campaign.manifest.own_suite)
        for name, fingerprint in own.fingerprints.items()
        if first.setdefault(name, fingerprint) != fingerprint
    ]
    fact = f"The campaigns differ in their definition of {', '.join(dict.fromkeys(edited))}."
    return [Note(fact, "Compare them only if the edit changed no value.")] if edited else []


def numbered_alike(solvers: Sequence[SolverRuns]) -> list[SolverRuns]:
    """A problem is known by its name, since its number is only its place in the user's file."""
    numbers: dict[str, int] = {}
    facts, matched = _Facts(), []
    for solver in solvers:
        revisions = solver.provenance.get("suite", {}).get("revisions", {})
        for f, name in solver.names.items():
            facts.agree(
                f"the revision of the problem {name}", revisions.get(name, 1), solver.source
            )
            if name not in numbers:
                numbers[name] = max(numbers.values()) + 1 if f in numbers.values() else f
        for run in solver.runs:
            if run.record and run.function in solver.names:
                f_opt = "unknown" if run.record.f_opt is None else f"{run.record.f_opt:.9e}"
                what = f"the optimum of {solver.names[run.function]} in {run.dimension}-D"
                facts.agree(what, f_opt, solver.source)
        new = {f: numbers[name] for f, name in solver.names.items() if numbers[name] != f}
        matched.append(_renumbered(solver, new) if new else solver)
    return matched


def _renumbered(solver: SolverRuns, new: dict[int, int]) -> SolverRuns:
    return replace(
        solver,
        cells=cells_of(replace(r, function=new.get(r.function, r.function)) for r in solver.runs),
        names={new.get(f, f): name for f, name in solver.names.items()},
        constraints={(n, new.get(f, f)): m for (n, f), m in solver.constraints.items()},
    )


class _Facts:
    """What the sources have said so far."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[Hashable, str]] = {}

    def agree(self, what: str, value: Hashable | None, source: str) -> None:
        if value is not None:
            known, other = self._first.setdefault(what, (value, source))
            if known != value and other != source:
                raise ReportError(
                    f"{other} and {source} differ in {what}, so their runs cannot be compared; "
                    "make a report for each"
                )
