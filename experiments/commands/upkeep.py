"""`cocons status`, `cocons merge` and `cocons drop`."""

import shlex
import sys
from pathlib import Path

import typer

from ..errors import CampaignError
from ..planning.campaign import Job
from ..planning.selection import split_names
from ..storage.folder import Folder
from ..storage.merging import merge
from ..storage.reconciliation import drop
from ..storage.tally import Tally, take_stock
from . import flags
from .display import Display, duration, targets
from .flags import option


def status_command(path: Path = flags.FOLDER) -> None:
    """Show how many runs are done, failed and missing, and the time left."""
    _show_status(Folder(path), Display())


def merge_command(
    sources: list[Path] = flags.argument("DIR...", "Campaign folders, such as shards."),
    output: Path = option("--output DIR", "A new folder, or a campaign to add to.", ...),
) -> None:
    """Join campaign folders. Equal runs count once, and a conflict stops the merge."""
    display, target = Display(), Folder(output)
    added, duplicates = merge([Folder(path) for path in sources], target, display.warn)
    display.say(f"Added {added} runs, and skipped {duplicates} duplicates.")
    if _show_status(target, display).errors:
        raise typer.Exit(1)


def drop_command(
    path: Path = flags.FOLDER,
    solvers: str | None = option("--solvers LIST", "The labels of the solvers to remove."),
    missing: bool = option("--missing", "Only stop expecting runs that were never made.", False),
    yes: bool = option("--yes", "Do not ask.", False),
) -> None:
    """Remove solvers from a campaign, or the runs that were never made."""
    display, folder = Display(), Folder(path)
    labels = split_names(solvers or "", folder.manifest().solvers)
    if not labels and (solvers is not None or not missing):
        raise CampaignError("there is nothing to drop: name --solvers LABEL, or --missing, or both")

    def confirm(losses: list[str]) -> None:
        display.say("\n  ".join([f"This removes from {folder}:", *losses]))
        if not (yes or _agrees()):
            raise CampaignError("nothing was removed: add --yes to remove this")

    if not drop(folder, labels, missing, confirm, display.say):
        display.say("No run is missing, so nothing was removed.")
    elif (folder.path / "report").is_dir():
        display.say(f"Removed. Update the report with: cocons report {shlex.quote(str(folder))}")
    else:
        display.say("Removed.")


def _agrees() -> bool:
    try:
        asking = sys.stdin is not None and sys.stdin.isatty()
        return asking and input("Remove it? [yes/no] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _show_status(folder: Folder, display: Display) -> Tally:
    manifest = folder.manifest()
    with folder.store() as store:
        jobs = (Job(label, p) for label in manifest.solvers for p in manifest.expected(label))
        tally, _ = take_stock(store, jobs)
    total, running = tally.total(), folder.is_running()
    state = "running" if running else "complete" if total.done == total.expected else "partial"
    runs = f"{total.done} done, {total.failed} failed, {total.missing} missing of {total.expected}"
    display.say(f"{folder}: {state}; {runs} runs on {manifest.settings.suite}")
    if total.missing:
        workers = max(manifest.history[-1].workers, 1) if manifest.history else 1
        left = tally.timings.seconds_left(workers)
        unknown = "unknown until each solver has ended a run"
        estimate = unknown if left is None else f"about {duration(left)}"
        display.say(f"Time left: {estimate} (workers: {workers})")
    if not running and total.done < total.expected:
        if manifest.history:
            display.say(f"The last command was: {shlex.join(manifest.history[-1].command)}")
        display.say(f"Go on with: cocons run {shlex.quote(str(folder))}")
    display.counts(tally, targets(manifest.settings)[-1])
    display.endings(tally)
    display.failures(tally, folder)
    return tally
