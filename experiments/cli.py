"""The `cocons` command."""

import io
import shlex
import signal
import sqlite3
import sys
from collections.abc import Sequence
from pathlib import Path

import typer

from ..solvers.solver import SolverError
from .commands import flags, reporting
from .commands.catalogue import list_solvers
from .commands.display import Display, duration
from .errors import CampaignError
from .planning.campaign import Job, Request, plan
from .planning.campaign_file import SHIPPED, find_file, override, read_file
from .running.coordinator import run_campaign
from .running.dispatch import Backend, LocalBackend, usable_cores
from .storage import merging
from .storage.folder import Folder
from .storage.manifest import versions
from .storage.tally import Tally, take_stock
from .suites import BBOB

__all__ = ["main"]

_app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
_QUICK = SHIPPED / "quick.toml"


@_app.callback(invoke_without_command=True)
def _root(context: typer.Context, version: flags.Version = False) -> None:
    """Benchmark constrained black-box solvers on COCO. Start with `cocons run`."""
    if version:
        print("\n".join(f"{name} {number}" for name, number in versions().items()))
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


@_app.command("run")
def _run(
    context: typer.Context,
    file: flags.File = None,
    solvers: flags.Solvers = None,
    options: flags.Options = None,
    suite: flags.Suite = None,
    functions: flags.Functions = None,
    dimensions: flags.Dimensions = None,
    instances: flags.Instances = None,
    budget: flags.Budget = None,
    seed: flags.Seed = None,
    target: flags.Target = None,
    patience: flags.Patience = None,
    max_restarts: flags.MaxRestarts = None,
    restricted: flags.Restricted = None,
    trace: flags.Trace = None,
    timeout: flags.Timeout = None,
    output: flags.Output = None,
    replace: flags.Replace = False,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    shard: flags.Shard = None,
    no_report: flags.NoReport = False,
    no_cocopp: flags.NoCocopp = False,
    open_browser: flags.Open = False,
) -> None:
    """Run or resume a campaign. Flags override its file, which is `quick` if none is named."""
    display = Display()
    path = find_file(file) if file else _QUICK
    request, name = read_file(path), path.stem
    if not file and suite not in (None, BBOB):
        request, name = Request(solvers=request.solvers), suite or name
    given = {key: context.params[key] for key in Request.model_fields if key != "solvers"}
    request = override(request, given, solvers, options or [])
    campaign = plan(request, shard)
    if campaign.selection.shard:
        name += "-shard-{}-of-{}".format(*campaign.selection.shard)
    folder = Folder(Path(request.output or Path("results", name)).expanduser())

    def connect() -> Backend:
        if scheduler is None:
            return LocalBackend(campaign, jobs or usable_cores())
        from .running.cluster import DaskBackend

        return DaskBackend(campaign, scheduler, display.say)

    tally = run_campaign(campaign, folder, connect, display, command=context.obj, replace=replace)
    display.counts(tally)
    if not shard:
        display.reached(tally.reached(reporting.targets(campaign.settings)))
    display.failures(tally, folder)
    display.say(f"\nData: {folder.path / 'data'}")
    if shard:
        display.say("Once all shards have ended, join them with: cocons merge DIR... --output DIR")
    elif not no_report:
        pages = folder.path / "report"
        index = reporting.report([str(folder)], pages, display, jobs=jobs, cocopp=not no_cocopp)
        reporting.show_report(index, open_browser, display)
    if path == _QUICK and request.suite == BBOB and None in (dimensions, instances, budget):
        display.say(
            "This is a quick look, too small to publish. The full experiment is: cocons run bbob"
            + (f" --solvers {shlex.quote(solvers)}" if solvers else "")
        )
    if tally.errors:
        raise typer.Exit(1)


_app.command("report")(reporting.report_command)


@_app.command("status")
def _status(path: flags.CampaignFolder) -> None:
    """Show how many runs are done, failed and missing, and the time left."""
    _show_status(Folder(path), Display())


@_app.command("merge")
def _merge(sources: flags.CampaignFolders, output: flags.MergeOutput) -> None:
    """Join campaign folders. Equal runs count once, and a conflict stops the merge."""
    display, target = Display(), Folder(output)
    merged = merging.merge([Folder(path) for path in sources], target, display.warn)
    display.say(f"Added {merged.added} runs, and skipped {merged.duplicates} duplicates.")
    if _show_status(target, display).errors:
        raise typer.Exit(1)


_app.command("export")(reporting.export_command)


@_app.command("solvers")
def _solvers(names: flags.SolverNames = None) -> None:
    """List the solvers by family, with what each needs and its options."""
    list_solvers(names or [], Display())


def _show_status(folder: Folder, display: Display) -> Tally:
    manifest = folder.manifest()
    with folder.store() as store:
        jobs = (Job(label, p) for label in manifest.solvers for p in manifest.expected(label))
        tally = take_stock(store, jobs)
    total, running = tally.total(), folder.is_running()
    state = "running" if running else "complete" if total.done == total.expected else "partial"
    display.say(
        f"{folder}: {state}; {total.done} done, {total.failed} failed, {total.missing} missing "
        f"of {total.expected} runs on {manifest.settings.suite}"
    )
    if total.missing:
        workers = max(manifest.history[-1].workers, 1) if manifest.history else 1
        left = tally.seconds_left(workers)
        estimate = "unknown until a run has ended" if left is None else f"about {duration(left)}"
        display.say(f"Time left: {estimate} (workers: {workers})")
    if manifest.history and not running and total.done < total.expected:
        display.say(f"The last command was: {shlex.join(manifest.history[-1].command)}")
    display.counts(tally)
    display.failures(tally, folder)
    return tally


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 on success, 1 if runs failed, 2 after an error and 130 if interrupted."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label may not fit its encoding
    command = typer.main.get_command(_app)
    # A cluster ends a job with SIGTERM, which should leave the folder as tidy as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        code = command.main(words, "cocons", standalone_mode=False, obj=["cocons", *words])
    except typer.TyperException as error:
        code = _refuse(f"{error.format_message()} (see --help)")
    except (CampaignError, SolverError) as error:
        code = _refuse(str(error))
    except (OSError, sqlite3.Error) as error:
        code = _refuse(
            f"cannot read or write the files ({error}): check the path, the free space and the "
            "permissions, then run the same command again; finished runs are kept"
        )
    finally:
        signal.signal(signal.SIGTERM, previous)
    if code == 130:
        Display().say("\nInterrupted. Finished runs are kept, and the same command goes on.")
    sys.exit(code or 0)


def _refuse(message: str) -> int:
    Display().error(message)
    return 2
