"""Run what a folder lacks of a campaign, and commit each run as it ends."""

import time
from contextlib import closing

from ..planning.campaign import Campaign, Job
from ..storage.assembly import assemble
from ..storage.folder import Folder, Notify
from ..storage.manifest import Launch
from ..storage.outcomes import Failed
from ..storage.reconciliation import reconcile
from ..storage.store import Addition, Store
from ..storage.tally import Tally
from .dispatch import Backend, LocalBackend, dispatch, usable_cores
from .listener import Listener
from .ordering import in_order
from .worker import Delivery, IdleWorkers

_COMMIT_EVERY = 0.2  # seconds; a commit waits for the disk, so very short runs share one


def run_campaign(
    campaign: Campaign,
    folder: Folder,
    listener: Listener,
    command: list[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    idle: IdleWorkers | None = None,
) -> Tally:
    """Return the state of the campaign's own runs. The folder may hold others as well.

    With `idle`, local workers come from there and are kept there.
    """
    with folder.owned(), folder.store() as store:
        amendment = reconcile(campaign, folder, store, listener.warn)
        tally, waiting = _outstanding(campaign, store, amendment.stale)
        waiting = [job for job in waiting if job.problem.function not in amendment.withheld]
        listener.announce(campaign, folder, tally)
        try:
            if waiting:
                for obstacle in campaign.obstacles():
                    listener.warn(obstacle)
                with closing(_connect(campaign, jobs, scheduler, idle, listener)) as backend:
                    workers = min(backend.workers, len(waiting))
                    amendment.manifest.history.append(Launch.now(command, workers, campaign))
                    amendment.apply(folder, store, listener.say)
                    _work(backend, waiting, folder, store, tally, listener)
            else:
                amendment.apply(folder, store, listener.say)
        except KeyboardInterrupt:
            if folder.manifest_file.exists():
                _publish(folder, store, listener.say)
            raise
        _publish(folder, store, listener.say)
    return tally


def _connect(
    campaign: Campaign,
    jobs: int | None,
    scheduler: str | None,
    idle: IdleWorkers | None,
    listener: Listener,
) -> Backend:
    if scheduler is None:
        return LocalBackend(campaign, jobs or usable_cores(), idle)
    from .cluster import DaskBackend

    return DaskBackend(campaign, scheduler, listener.warn)


def _outstanding(campaign: Campaign, store: Store, stale: set[Job]) -> tuple[Tally, list[Job]]:
    """A failed run is tried again, and so is one that lacks the trace that is asked for."""
    tally, jobs = Tally(), dict.fromkeys(campaign.jobs())
    for job in jobs:
        tally.expect(job)
    for label in campaign.selections:
        for problem, finished, traced, record in store.scan(label):
            job = Job(label, problem)
            if finished and (traced or not campaign.trace) and job in jobs and job not in stale:
                del jobs[job]
                tally.finish(job, record)
    return tally, list(jobs)


def _work(
    backend: Backend,
    jobs: list[Job],
    folder: Folder,
    store: Store,
    tally: Tally,
    listener: Listener,
) -> None:
    committed = time.monotonic()
    try:
        with listener.progress(tally) as update:
            for arrival in dispatch(backend, in_order(jobs, tally.timings)):
                if arrival:
                    _accept(*arrival, folder, store, tally, listener)
                if time.monotonic() - committed >= _COMMIT_EVERY:
                    store.commit()
                    committed = time.monotonic()
                    update(backend.workers)
    finally:
        store.commit()


def _accept(
    job: Job, delivery: Delivery, folder: Folder, store: Store, tally: Tally, listener: Listener
) -> None:
    outcome, printed = delivery
    if store.add(job, outcome) is Addition.CONFLICT:
        listener.solver_warning(
            job.label, "a traced run differs from the stored one, which is kept"
        )
    if isinstance(outcome, Failed):
        tally.fail(job, outcome)
        listener.failure(job, outcome, folder)
    else:
        tally.finish(job, outcome.record)
        for message in outcome.record["warnings"]:
            listener.solver_warning(job.label, message)
    if printed:
        tally.printed.add(job.label)
        log = folder.log(job.label)
        log.parent.mkdir(exist_ok=True)
        with log.open("a", encoding="utf-8", newline="") as file:
            file.write(f"==> {job.where()} <==\n{printed.rstrip()}\n")


def _publish(folder: Folder, store: Store, notify: Notify) -> None:
    with folder.frozen(notify):
        assemble(folder, store)
