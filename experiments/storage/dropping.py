"""Take solvers out of a folder, or stop expecting the runs that were never made."""

from collections.abc import Callable, Sequence

from ...solvers.solver import suggest
from ..errors import CampaignError
from .folder import Folder, Notify
from .reconciliation import Amendment


def drop(
    folder: Folder,
    labels: Sequence[str],
    *,
    only_missing: bool,
    confirm: Callable[[list[str]], None],
    say: Notify,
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
