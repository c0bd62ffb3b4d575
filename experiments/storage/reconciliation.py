"""What a campaign, or `cocons drop`, may change in a folder that holds runs already."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ...solvers.solver import suggest
from ..errors import CampaignError, Notify, Outdated
from ..planning.campaign import Campaign, Job, Settings
from ..planning.labels import check_labels, folder_of
from .assembly import assemble, remove_data
from .folder import Folder
from .manifest import Manifest, SolverRecord
from .store import Store

_Confirm = Callable[[list[str]], None]


@dataclass
class Amendment:
    manifest: Manifest  # as it is to be
    stale: set[Job] = field(default_factory=set)  # the stored runs that must go
    gone: list[str] = field(default_factory=list)  # the labels whose solvers leave or are replaced
    old_budget: float | None = None  # if the budget is raised
    withheld: set[int] = field(default_factory=set)
    """The functions that get no new runs, since they were corrected after their stored ones."""
    outdates_report: bool = False

    def remove(self, label: str, store: Store) -> None:
        self.stale.update(store.jobs(label))
        self.gone.append(label)
        del self.manifest.solvers[label]

    def apply(self, folder: Folder, store: Store, say: Notify) -> None:
        """Old runs go, from data/ and the report too, before the manifest changes. So they cannot
        pass for new ones, wherever the command is killed."""
        if not (self.stale or self.gone):
            folder.save(self.manifest)
            return
        if self.old_budget is not None and self.stale:
            copy = folder.copy(store, f"budget-{self.old_budget:g}")
            say(f"The campaign with budget {self.old_budget:g} is kept in {copy}")
        with folder.frozen(say):
            if self.outdates_report and self.stale and (folder.path / "report").is_dir():
                _withdraw_report(folder)
            for label in {*self.gone, *(job.label for job in self.stale)}:
                remove_data(folder, folder_of(label))
            for label in self.gone:
                folder.log(label).unlink(missing_ok=True)
            store.discard(self.stale)
            store.commit()
            folder.save(self.manifest)
            assemble(folder, store)


def reconcile(campaign: Campaign, folder: Folder, store: Store, warn: Notify) -> Amendment:
    """Nothing is written yet. Raise `CampaignError` if old and new runs would mix."""
    asked = Manifest.of(campaign, folder.path)
    fresh = asked.model_copy(update={"solvers": {}})
    amendment = Amendment(folder.manifest() if folder.manifest_file.exists() else fresh)
    known = amendment.manifest
    if known.difference(asked) and not any(map(store.has_finished, known.solvers)):
        # Nothing has finished, so the old solvers stay only as far as this command names them.
        stale = {job for label in known.solvers for job in store.jobs(label)}
        amendment = Amendment(fresh, stale, list(known.solvers))
    else:
        _reconcile_settings(amendment, asked, folder, store, campaign.raise_budget)
        _reconcile_problems(amendment, asked, folder, store, campaign.replace, warn)
    manifest, amendment.outdates_report = amendment.manifest, campaign.replace
    for label in manifest.solvers.keys() & campaign.retired:
        amendment.remove(label, store)
    if drift := manifest.drift(asked):
        warn(f"this command has {drift}, so new runs may differ from the earlier ones in rounding")
    for label, solver in asked.solvers.items():
        if label in manifest.solvers and manifest.solvers[label].difference(solver):
            if store.has_finished(label) and not campaign.replace:
                raise changed_solver(label, manifest.solvers[label], solver, folder, store)
            amendment.remove(label, store)
        manifest.include(label, solver)
    check_labels(list(manifest.solvers))
    others = {job.label for job in amendment.stale} & (manifest.solvers.keys() - asked.solvers)
    if others:
        command = f"cocons run {shlex.quote(str(folder))}"
        warn(f"runs of {', '.join(sorted(others))} are missing now: make them with {command}")
    return amendment


def changed_solver(
    label: str, old: SolverRecord, new: SolverRecord, folder: Folder, store: Store
) -> CampaignError:
    start = f"{label} now has {old.difference(new)}, unlike its runs in {folder}"
    end = "or discard those runs with --replace"
    if old.revision == new.revision:
        fix = "give it a new label (--solvers LABEL=SOLVER), choose another --output"
        return CampaignError(f"{start}: {fix}, {end}")
    path, renamed = shlex.quote(str(folder)), shlex.quote(f"{label}-r{new.revision}={new.spec}")
    if len(store.jobs(label)) < old.expected_runs:
        end = f"stop waiting for its missing runs (cocons drop {path} --missing --solvers "
        end += f"{shlex.quote(label)}), or discard its runs with --replace"
    fix = f"add it under a new label (cocons run {path} --solvers {renamed})"
    return Outdated(f"{start}: {fix}, {end}")


def survives_raise(record: dict[str, Any], solver: SolverRecord, settings: Settings) -> bool:
    """Whether a finished run would have been the same with any larger budget.

    It has ended before the budget could refuse a call, and its solver has not looked at the
    budget. Runs without a word on that are of a release whose own solvers never looked.
    """
    spent = record["f_evals"] + record["g_evals"]
    early = record["status"] != "budget" and spent + 2 <= settings.evaluations(record["dimension"])
    return early and not record.get("budget_seen", not solver.is_built_in())


def _withdraw_report(folder: Folder) -> None:
    from ...postprocess import ReportError  # it is slow to import
    from ...postprocess.report import withdraw_report

    try:
        withdraw_report(folder.path / "report")
    except ReportError as error:
        raise CampaignError(str(error)) from None


def _reconcile_settings(
    amendment: Amendment, asked: Manifest, folder: Folder, store: Store, raise_budget: bool
) -> None:
    known = amendment.manifest
    old, budget = known.settings, asked.settings.budget
    raised = known.model_copy(update={"settings": old.model_copy(update={"budget": budget})})
    if change := (raised if raise_budget and budget > old.budget else known).difference(asked):
        way = "go back to that, or choose another --output"
        if budget > old.budget and not raised.difference(asked):
            way = f"add --raise-budget, {way}"
        kind = Outdated if known.settings == asked.settings else CampaignError
        raise kind(f"this command has {change}, which the runs in {folder} were made with: {way}")
    if budget > old.budget:
        amendment.manifest, amendment.old_budget = raised, old.budget
        for label, solver in known.solvers.items():
            for problem, finished, _, record in store.scan(label):
                if not (finished and survives_raise(record, solver, old)):
                    amendment.stale.add(Job(label, problem))


def _reconcile_problems(
    amendment: Amendment, asked: Manifest, folder: Folder, store: Store, replace: bool, warn: Notify
) -> None:
    """A suite may gain problems, and change those on which no run has finished."""
    known = amendment.manifest
    changes = known.changed_problems(asked)
    old, new = known.problem_revisions(), asked.problem_revisions()
    corrected = {function for function in old.keys() & new if old[function] != new[function]}
    kept = corrected & store.finished_functions() if corrected and not replace else set()
    changes |= dict.fromkeys(corrected - kept, "a problem has been corrected")
    for label in known.solvers if changes else ():
        for problem, finished, _, _ in store.scan(label):
            if problem.function not in changes:
                continue
            if finished and not replace:
                why = f"{changes[problem.function]} since its runs in {folder} were made"
                fix = "restore it, choose another --output, or discard those runs with --replace"
                raise CampaignError(f"{why}: {fix}")
            amendment.stale.add(Job(label, problem))
    known.adopt_suite(asked)
    if kept:
        names = ", ".join(known.testbed().names[function] for function in sorted(kept))
        message = f"the runs in {folder} on {names} are of another revision of these problems"
        if amendment.old_budget is not None:
            raise CampaignError(f"{message}: add --replace, which makes them again")
        warn(f"{message}, so none are added to them: --replace discards them and makes them again")
        amendment.withheld = kept
        for function in kept:
            known.set_problem_revision(function, old[function])


def drop(
    folder: Folder, labels: list[str], only_missing: bool, confirm: _Confirm, say: Notify
) -> list[str]:
    """No labels mean all solvers. `confirm` is told what each loses, and raises to prevent it."""
    folder.manifest()  # before `owned`, which would make a folder
    with folder.owned(), folder.store() as store:
        manifest = folder.manifest()
        amendment, losses = Amendment(manifest), []
        for label in list(dict.fromkeys(labels) or manifest.solvers):
            if label not in manifest.solvers:
                hint = suggest(label, manifest.solvers)
                raise CampaignError(f"{folder} has no solver {label!r}: {hint}")
            made = {problem: finished for problem, finished, _, _ in store.scan(label)}
            missing = len(manifest.expected(label) - made.keys())
            if only_missing and made:
                if missing:
                    losses.append(f"{label}: {missing} missing runs")
                    manifest.narrow(label, made.keys())
                continue
            done = sum(made.values())
            runs = f"{done} finished, {len(made) - done} failed and {missing} missing runs"
            losses.append(f"{label}: the solver, with {runs}")
            amendment.remove(label, store)
        if losses:
            confirm(losses)
            amendment.apply(folder, store, say)
    return losses
