"""`cocons run`."""

import shlex
from collections.abc import Callable
from functools import partial
from pathlib import Path

import typer

from ..errors import CampaignError, Outdated
from ..planning.campaign import Request, plan
from ..planning.campaign_file import SHIPPED, find_file, read_file, shipped_names
from ..planning.overrides import override, pick_solvers, set_options
from ..running.continuation import continue_folder
from ..running.coordinator import run_campaign
from ..storage.folder import Folder
from ..suites import BBOB
from . import flags, reporting
from .debugging import debug_campaign
from .display import Display

_QUICK = SHIPPED / "quick.toml"


def run_command(
    context: typer.Context,
    file: flags.File = None,
    solvers: flags.Solvers = None,
    options: flags.Options = None,
    suite: flags.Suite = None,
    functions: flags.Functions = None,
    dimensions: flags.Dimensions = None,
    instances: flags.Instances = None,
    budget: flags.Budget = None,
    budget_unit: flags.BudgetUnit = None,
    seed: flags.Seed = None,
    target: flags.Target = None,
    patience: flags.Patience = None,
    max_restarts: flags.MaxRestarts = None,
    restricted: flags.Restricted = None,
    feasible_only: flags.FeasibleOnly = None,
    yes_or_no: flags.YesOrNo = None,
    noise: flags.Noise = None,
    digits: flags.Digits = None,
    box: flags.Box = None,
    start: flags.Start = None,
    trace: flags.Trace = None,
    timeout: flags.Timeout = None,
    output: flags.Output = None,
    replace: flags.Replace = False,
    raise_budget: flags.RaiseBudget = False,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    shard: flags.Shard = None,
    debug: flags.Debug = False,
    no_report: flags.NoReport = False,
    no_cocopp: flags.NoCocopp = False,
    open_browser: flags.Open = False,
) -> Callable[[], None] | None:
    """Run or resume a campaign. Flags override its file, which is `quick` if none is named, or
    extend its folder."""
    display, quick = Display(), False
    given = {key: context.params[key] for key in Request.model_fields if key != "solvers"}
    changes = {"replace": replace, "raise_budget": raise_budget}
    folder = Folder(Path(file or "").expanduser())
    if file and _names_folder(file, folder):
        if shard or (output and Path(output).expanduser().resolve() != folder.path.resolve()):
            raise CampaignError(
                f"{folder} goes on where it is, and as a whole: leave out --output and --shard"
            )
        campaign = continue_folder(
            folder, given, solvers, options or [], display.warn, debug=debug, **changes
        )
    else:
        path = find_file(file) if file else _QUICK
        request, name = read_file(path), path.stem
        if not file and suite not in (None, BBOB):
            request, name = Request(solvers=request.solvers), ""
        request = override(request, given)
        if solvers is not None:
            request.solvers = pick_solvers(solvers, request.solvers)
        set_options(request.solvers, options or [], display.warn)
        campaign = plan(request, shard, **changes)
        folder = Folder(Path(request.output or campaign.default_folder(name)).expanduser())
        quick = path == _QUICK and request.suite == BBOB
    if debug:
        return partial(debug_campaign, campaign, display)  # for `main` to call, unguarded

    work = partial(
        run_campaign, campaign, folder, display, context.obj, jobs=jobs, scheduler=scheduler
    )
    try:
        tally = work()
    except Outdated:
        if not quick or output:
            raise
        aside = folder.set_aside()
        display.say(f"{folder} held runs of an earlier release. They are now in {aside}")
        tally = work()
    display.summary(campaign, tally, folder)
    if all(selection.shard for selection in campaign.distinct_selections()):
        display.say("Once all shards have ended, join them with: cocons merge DIR... --output DIR")
    elif not no_report:
        pages = folder.path / "report"
        scope = {label: set(campaign.problems(label)) for label in campaign.selections}
        index = reporting.report(
            [str(folder)], pages, display, scope=scope, jobs=jobs, cocopp=not no_cocopp
        )
        reporting.show_report(index, open_browser, display)
    if quick and None in (dimensions, instances, budget):
        display.say(
            "This is a quick look, too small to publish. The full experiment is: cocons run bbob"
            + (f" --solvers {shlex.quote(solvers)}" if solvers else "")
        )
    if tally.errors:
        raise typer.Exit(1)
    return None


def _names_folder(word: str, folder: Folder) -> bool:
    """A shipped campaign's name keeps its meaning beside a folder of that name, unlike ./NAME."""
    return folder.manifest_file.is_file() and word.removesuffix(".toml") not in shipped_names()
