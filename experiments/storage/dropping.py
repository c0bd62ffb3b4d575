"""Take solvers out of a folder, or stop expecting the runs that were never made."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...solvers.solver import suggest
from ..errors import CampaignError
from .folder import Folder, Notify
from .reconciliation import Amendment


@dataclass(frozen=True)
class Loss:
    """What one solver would lose."""

    label: str
    done: int
    failed: int
    missing: int
    whole: bool


def drop(
    folder: Folder,
    labels: Sequence[str],
    *,
    only_missing: bool,
    confirm: Callable[[list[Loss]], None],
    say: Notify,
) -> list[Loss]:
    """No labels mean all solvers. `confirm` raises to leave the folder as it is."""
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
                    losses.append(Loss(label, 0, 0, missing, whole=False))
                    manifest.narrow(label, made.keys())
                continue
            done = sum(made.values())
            losses.append(Loss(label, done, len(made) - done, missing, whole=True))
            amendment.remove(label, store)
        if losses:
            confirm(losses)
            amendment.apply(folder, store, say)
    return losses
