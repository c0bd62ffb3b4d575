"""Run what a folder lacks of a campaign, and commit each run as it ends."""

import time
from collections.abc import Callable
from contextlib import closing

from ..commands.display import Display
from ..errors import CampaignError
from ..planning.campaign import Campaign, Job
from ..planning.variants import check_labels
from ..storage.assembly import assemble
from ..storage.folder import Folder, Notify
from ..storage.manifest import Launch, Manifest
from ..storage.outcomes import Failed, Outcome
from ..storage.store import Addition, Store
from ..storage.tally import Tally
from .dispatch import Backend, dispatch

_COMMIT_EVERY = 0.2  # seconds; a commit waits for the disk, so very short runs share one


def run_campaign(
    campaign: Campaign,
    folder: Folder,
    connect: Callable[[], Backend],
    display: Display,
    *,
    command: list[str],
    replace: bool = False,
) -> Tally:
    """Return the state of the campaign's own runs. The folder may hold others as well."""
    with folder.owned(), folder.store() as store:
        manifest, outdated = _reconcile(campaign, folder, store, replace, display.warn)
        tally, jobs = _outstanding(campaign, store, outdated)
        display.announce(campaign, folder, tally)
        try:
            if jobs:
                with closing(connect()) as backend:
                    workers = min(backend.workers, len(jobs))
                    manifest.history.append(Launch.now(command, workers, campaign.timeout))
                    _begin(folder, store, manifest, outdated)
                    _work(backend, jobs, store, tally, display)
            else:
                _begin(folder, store, manifest, outdated)
        except KeyboardInterrupt:
            if folder.manifest_file.exists():
                _publish(folder, store, display.say)
            raise
        _publish(folder, store, display.say)
    return tally


def _reconcile(
    campaign: Campaign, folder: Folder, store: Store, replace: bool, warn: Notify
) -> tuple[Manifest, list[str]]:
    """The folder's manifest with the campaign added, and the solvers whose runs must go."""
    asked = Manifest.of(campaign)
    known = folder.manifest() if folder.manifest_file.exists() else None
    outdated = []
    if known and (change := known.difference(asked)):
        if any(map(store.has_finished, known.solvers)):
            raise CampaignError(
                f"this command has {change}, which the runs in {folder} were made with: "
                "go back to that, or choose another --output"
            )
        outdated = list(known.solvers)
        # Nothing has finished, so the old solvers stay only as far as this command names them.
        known = None
    manifest = known or asked.model_copy(update={"solvers": {}})
    if drift := manifest.drift(asked):
        warn(f"this command has {drift}, so new runs may differ from the earlier ones in rounding")
    for label, solver in asked.solvers.items():
        if label in manifest.solvers and (change := manifest.solvers[label].difference(solver)):
            if store.has_finished(label) and not replace:
                raise CampaignError(
                    f"{label} now has {change}, unlike its runs in {folder}: give it a new label "
                    "(--solvers LABEL=SOLVER), choose another --output, or discard those runs "
                    "with --replace"
                )
            outdated.append(label)
            del manifest.solvers[label]
        manifest.include(label, solver)
    check_labels(list(manifest.solvers))
    return manifest, outdated


def _outstanding(campaign: Campaign, store: Store, outdated: list[str]) -> tuple[Tally, list[Job]]:
    """A failed run is tried again, and so is one that lacks the trace that is asked for."""
    tally, jobs = Tally(), dict.fromkeys(campaign.jobs())
    for job in jobs:
        tally.expect(job)
    for label in (v.label for v in campaign.variants if v.label not in outdated):
        for problem, finished, traced, record in store.scan(label):
            if finished and (traced or not campaign.trace) and (job := Job(label, problem)) in jobs:
                del jobs[job]
                tally.finish(job, record)
    return tally, list(jobs)


def _begin(folder: Folder, store: Store, manifest: Manifest, outdated: list[str]) -> None:
    """Old runs go before the manifest changes, so that a crash cannot pass them off as new."""
    for label in outdated:
        store.discard(label)
    store.commit()
    folder.save(manifest)


def _work(backend: Backend, jobs: list[Job], store: Store, tally: Tally, display: Display) -> None:
    committed = time.monotonic()
    try:
        with display.progress(tally) as update:
            for arrival in dispatch(backend, jobs):
                if arrival:
                    _accept(*arrival, store, tally, display)
                if time.monotonic() - committed >= _COMMIT_EVERY:
                    store.commit()
                    committed = time.monotonic()
                    update(backend.workers)
    finally:
        store.commit()


def _accept(job: Job, outcome: Outcome, store: Store, tally: Tally, display: Display) -> None:
    if store.add(job, outcome) is Addition.CONFLICT:
        display.solver_warning(job.label, "a traced run differs from the stored one, which is kept")
    if isinstance(outcome, Failed):
        tally.fail(job, outcome.error)
        display.failure(job, outcome)
    else:
        tally.finish(job, outcome.record)
        for message in outcome.record["warnings"]:
            display.solver_warning(job.label, message)


def _publish(folder: Folder, store: Store, notify: Notify) -> None:
    with folder.frozen(notify):
        assemble(folder, store)
