"""Run jobs on Dask distributed. No other module drives Dask.

A Dask worker runs each job in a `Worker` process of ours, so that a solver that crashes or hangs
is dealt with as on one machine. Results come back through Dask, so no files are shared.
"""

import logging
import time
import uuid
from contextlib import suppress
from functools import cache, partial
from importlib import metadata
from itertools import count
from typing import Any

from ..errors import CampaignError, Notify
from ..planning.campaign import Campaign, Job
from ..planning.revisions import HARNESS
from ..storage.manifest import COCO, minor, versions
from ..storage.store import Failed
from .worker import Delivery, IdleWorkers
from .worker_process import WorkerConfig

try:
    import distributed
except ImportError:
    raise CampaignError('--scheduler needs Dask: pip install "cocons[cluster]"') from None

_CONNECT_SECONDS = 10
_LOOK_EVERY = 2.0  # seconds between counts of the cluster's threads
_IDLE_SECONDS = 5.0  # after which a Dask worker ends a process of ours


class DaskBackend:
    def __init__(self, campaign: Campaign, address: str, warn: Notify) -> None:
        self._address = address
        self._config = WorkerConfig.of(campaign).for_cluster()
        self._name, self._serial = f"cocons-{uuid.uuid4().hex}", count()
        self._threads, self._counted_at = 0, -_LOOK_EVERY
        for name in ("distributed", "distributed.client"):  # we report faults in one line
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            connect: Any = distributed.Client
            self._client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            why = f"cannot reach a Dask scheduler at {address} ({error})"
            fix = "check that it runs, and write its address like tcp://HOST:8786"
            raise CampaignError(f"{why}: {fix}") from None
        try:
            self._check_cluster(warn)
        except BaseException:
            self.close()
            raise

    @property
    def workers(self) -> int:
        if time.monotonic() - self._counted_at > _LOOK_EVERY:
            if self._client.status != "running":
                raise self._lost()
            try:
                self._threads = sum(self._client.nthreads().values())
            except OSError:
                raise self._lost() from None
            self._counted_at = time.monotonic()
        return self._threads

    @property
    def backlog(self) -> int:
        return 4 * self.workers + 64  # an adaptive cluster grows only if work is waiting

    def submit(self, job: Job) -> Any:
        serial = next(self._serial)
        key = f"{self._name}-{serial}"
        if self._client.status != "running":
            raise self._lost()
        # Wrapped, because Dask looks into tuples for tasks of its own.
        task = partial(_run_task, key, self._config, job, _cluster_versions())
        return self._client.submit(task, key=key, priority=-serial)

    def outcome(self, pending: Any) -> Delivery:
        try:
            result: Delivery = pending.result()
        except distributed.KilledWorker:
            return Delivery(Failed("every Dask worker that took this run has died"))
        except CampaignError:
            raise
        except Exception as error:
            if pending.cancelled():
                raise self._lost() from None
            why = f"a Dask worker cannot run cocons ({type(error).__name__}: {error})"
            raise CampaignError(f"{why}: mend it, and run the same command again") from None
        finally:
            pending.release()
        return result

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()

    def _check_cluster(self, warn: Notify) -> None:
        """Refuse at once what is there now. A worker that joins later is checked by each task."""
        try:
            found = self._client.run(_cluster_versions)
            found["the scheduler"] = self._client.run_on_scheduler(_cluster_versions)
        except Exception as error:
            raise CampaignError(
                f"the cluster cannot run cocons ({type(error).__name__}: {error}): install "
                f"cocons[cluster] {versions()['cocons']} for the scheduler and every worker"
            ) from None
        for where, theirs in found.items():
            _check_versions(where, theirs, _cluster_versions())
        if others := {theirs[COCO] for theirs in found.values()} - {versions()[COCO]}:
            warn(f"the cluster has {COCO} {min(others)}, and this machine {versions()[COCO]}")

    def _lost(self) -> CampaignError:
        fix = "start it again, and run the same command"
        return CampaignError(f"the scheduler at {self._address} is gone: {fix}")


@cache
def _cluster_versions() -> dict[str, str]:
    more = {"distributed": metadata.version("distributed"), "harness revision": str(HARNESS)}
    return versions() | more


def _check_versions(where: str, theirs: dict[str, str], ours: dict[str, str]) -> None:
    """An extra that only one side has does not count."""
    for name, version in ours.items():
        other = theirs.get(name, version)
        if other != version and not (name in ("python", COCO) and minor(other) == minor(version)):
            fix = "install the same versions everywhere"
            raise CampaignError(f"{where} has {name} {other}, and this machine {version}: {fix}")


def _run_task(key: str, config: WorkerConfig, job: Job, versions: dict[str, str]) -> Delivery:
    """One job, as a Dask worker calls it."""
    host = distributed.get_worker()
    _check_versions(host.address, _cluster_versions(), versions)

    def cancelled() -> bool:
        task = host.state.tasks.get(key)
        return task is None or task.state == "cancelled" or host.status.name == "closed"

    worker = _idle.take(config)
    delivery = worker.run(job, cancelled)
    _idle.put(worker)
    return delivery


_idle = IdleWorkers(_IDLE_SECONDS)  # a client may just vanish, so nobody else ends them
