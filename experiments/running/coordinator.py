"""Run what a folder lacks of a campaign, and commit each run as it ends."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext

from ..planning.campaign import Campaign, Job
from ..storage.assembly import publish
from ..storage.folder import Folder
from ..storage.manifest import Launch
from ..storage.reconciliation import reconcile
from ..storage.store import Addition, Failed
from ..storage.tally import Tally, take_stock
from .dispatch import Backend, LocalBackend, dispatch, in_order
from .worker import Delivery, IdleWorkers

_COMMIT_EVERY = 0.2  # seconds; a commit waits for the disk, so very short runs share one


class Listener:
    """Whom a running campaign tells how it goes. This one stays silent."""

    def say(self, message: str) -> None: ...
    def warn(self, message: str) -> None: ...
    def announce(self, campaign: Campaign, folder: Folder, tally: Tally) -> None: ...
    def solver_warning(self, label: str, message: str) -> None: ...
    def failure(self, job: Job, failed: Failed, folder: Folder) -> None: ...

    def progress(self, tally: Tally) -> AbstractContextManager[Callable[[int], None]]:
        """What it yields is called several times a second, with the number of workers."""
        return nullcontext(lambda workers: None)


def run_campaign(
    campaign: Campaign,
    folder: Folder,
    listener: Listener,
    command: list[str],
    jobs: int | None = None,
    scheduler: str | None = None,
    idle: IdleWorkers | None = None,
) -> Tally:
    """Return the state of the campaign's own runs. The folder may hold others as well."""

    def connect() -> Backend:
        if scheduler is None:
            return LocalBackend(campaign, jobs, idle)
        from .cluster import DaskBackend

        return DaskBackend(campaign, scheduler, listener.warn)

    def stands(job: Job, finished: bool, traced: bool) -> bool:
        """A failed run is tried again, and so is one that lacks the trace that is asked for."""
        return finished and (traced or not campaign.trace) and job not in amendment.stale

    def work(pool: Backend, waiting: list[Job]) -> None:
        committed = time.monotonic()
        try:
            with listener.progress(tally) as update:
                for arrival in dispatch(pool, in_order(waiting, tally.timings)):
                    if arrival:
                        accept(*arrival)
                    if time.monotonic() - committed >= _COMMIT_EVERY:
                        store.commit()
                        committed = time.monotonic()
                        update(pool.workers)
        finally:
            store.commit()

    def accept(job: Job, delivery: Delivery) -> None:
        outcome, printed = delivery
        if store.add(job, outcome) is Addition.CONFLICT:
            message = "a traced run differs from the stored one, which is kept"
            listener.solver_warning(job.label, message)
        if isinstance(outcome, Failed):
            tally.fail(job, outcome)
            listener.failure(job, outcome, folder)
        else:
            tally.finish(job, outcome.record)
            for message in outcome.record["warnings"]:
                listener.solver_warning(job.label, message)
        if printed:
            tally.printed.add(job.label)
            (log := folder.log(job.label)).parent.mkdir(exist_ok=True)
            with log.open("a", encoding="utf-8", newline="") as file:
                file.write(f"==> {job.where()} <==\n{printed.rstrip()}\n")

    with folder.owned(), folder.store() as store:
        amendment = reconcile(campaign, folder, store, listener.warn)
        tally, left = take_stock(store, campaign.jobs(), stands)
        waiting = [job for job in left if job.problem.function not in amendment.withheld]
        listener.announce(campaign, folder, tally)
        try:
            if waiting:
                with closing(connect()) as backend:
                    workers = min(backend.workers, len(waiting))
                    amendment.manifest.history.append(Launch.now(command, workers, campaign))
                    amendment.apply(folder, store, listener.say)
                    work(backend, waiting)
            else:
                amendment.apply(folder, store, listener.say)
        except KeyboardInterrupt:
            if folder.manifest_file.exists():
                publish(folder, store, listener.say)
            raise
        publish(folder, store, listener.say)
    return tally
