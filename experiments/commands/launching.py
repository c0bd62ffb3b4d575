"""`cocons run`."""

import shlex
from collections.abc import Callable
from functools import partial
from pathlib import Path

import typer

from ..errors import CampaignError, Outdated
from ..planning.campaign import Campaign, Request, plan
from ..planning.campaign_file import SHIPPED, find_file, read_file, shipped_names
from ..planning.overrides import override, pick_solvers, set_options
from ..running.continuation import continue_folder
from ..running.coordinator import run_campaign
from ..running.execution import run_here
from ..running.worker_process import load_solvers
from ..storage.folder import Folder
from ..storage.tally import Tally
from ..suites import BBOB, SUITE_NAMES
from . import flags, reporting
from .display import Display, describe_result, list_endings
from .flags import option

_QUICK = SHIPPED / "quick.toml"
_CAMPAIGNS = f"A TOML file, a campaign's folder, or one of {', '.join(shipped_names())}."
_SOLVERS = "Names, file.py:Class or module:Class; LABEL= may lead."
_OPTION = "A solver's option; k1=3,10 is a grid."
_FEASIBLE_ONLY = "Let f fail at infeasible points."
_SUITES = f"{', '.join(SUITE_NAMES)}, file.py:NAME or module:NAME."


def run_command(
    context: typer.Context,
    file: str | None = flags.argument("CAMPAIGN", _CAMPAIGNS, None),
    solvers: str | None = option("--solvers LIST", _SOLVERS),
    options: list[str] | None = option("--option [LABEL.]KEY=VALUE", _OPTION),
    suite: str | None = option("--suite NAME", _SUITES),
    functions: str | None = option("--functions LIST", "Like 1-6,13 or G6,2.40."),
    dimensions: str | None = option("--dimensions LIST", "Like 2,5."),
    instances: str | None = option("--instances LIST", "Like 1-15."),
    budget: float | None = option("--budget NUMBER", "Evaluations (or simulations) per dimension."),
    budget_unit: str | None = option("--budget-unit UNIT", "evaluations or simulations."),
    seed: int | None = option("--seed N", "The seed [default: 1]."),
    target: float | None = option("--target NUMBER", "Stop at this merit or error; 0: never."),
    patience: int | None = option("--patience N", "Stop after N f-calls in vain; 0: never."),
    max_restarts: int | None = option("--max-restarts N", "Within one run; -1: no limit."),
    restricted: bool | None = option("--restricted/--no-restricted", "Show only max(g, 0)."),
    feasible_only: bool | None = option("--feasible-only/--no-feasible-only", _FEASIBLE_ONLY),
    yes_or_no: bool | None = option("--yes-or-no/--no-yes-or-no", "Show only whether g > 0."),
    noise: float | None = option("--noise S", "Add noise of deviation S*max(1, |value|)."),
    digits: int | None = option("--digits K", "Round values to K significant digits."),
    box: float | None = option("--box K", "Make the finite bounds K times as wide."),
    start: str | None = option("--start random", "Start uniformly in the bounds."),
    trace: bool | None = option("--trace/--no-trace", "Record each iteration's state."),
    timeout: float | None = option("--timeout SECONDS", "Fail a run that takes longer."),
    output: str | None = option("--output DIR", "The folder [default: results/<campaign>]."),
    replace: bool = option("--replace", "Discard runs of changed solvers and problems.", False),
    raise_budget: bool = option("--raise-budget", "Accept a larger budget in the folder.", False),
    jobs: int | None = flags.JOBS,
    scheduler: str | None = option("--scheduler ADDRESS", "Run on this Dask scheduler."),
    shard: str | None = option("--shard I/N", "Run one of N parts, without a report."),
    debug: bool = option("--debug", "Run in this process, and store nothing.", False),
    no_report: bool = option("--no-report", "Write no report.", False),
    no_cocopp: bool = flags.NO_COCOPP,
    open_browser: bool = flags.OPEN,
) -> Callable[[], None] | None:
    """Run or resume a campaign. Flags override its file, which is `quick` if none is named, or
    extend its folder."""
    display, quick, options = Display(), False, options or []
    given = {key: context.params[key] for key in Request.model_fields if key != "solvers"}
    changes = {"replace": replace, "raise_budget": raise_budget}
    folder = Folder(Path(file or "").expanduser())
    # A shipped campaign's name keeps its meaning beside a folder of that name, unlike ./NAME.
    is_shipped = file and file.removesuffix(".toml") in shipped_names()
    if file and folder.manifest_file.is_file() and not is_shipped:
        if shard or (output and Path(output).expanduser().resolve() != folder.path.resolve()):
            fix = "leave out --output and --shard"
            raise CampaignError(f"{folder} goes on where it is, and as a whole: {fix}")
        changes["debug"] = debug
        campaign = continue_folder(folder, given, solvers, options, display.warn, **changes)
    else:
        path = find_file(file) if file else _QUICK
        request, name = read_file(path), path.stem
        if not file and suite not in (None, BBOB):
            request, name = Request(solvers=request.solvers), ""
        request = override(request, given)
        if solvers is not None:
            request.solvers = pick_solvers(solvers, request.solvers)
        set_options(request.solvers, options, display.warn)
        campaign = plan(request, shard, **changes)
        folder = Folder(Path(request.output or campaign.default_folder(name)).expanduser())
        quick = path == _QUICK and request.suite == BBOB
    if debug:
        return partial(_debug, campaign, display)  # for `main` to call, unguarded

    work = partial(run_campaign, campaign, folder, display, context.obj, jobs, scheduler)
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
        reporting.report([str(folder)], pages, open_browser, scope, jobs=jobs, cocopp=not no_cocopp)
    if quick and None in (dimensions, instances, budget):
        full = "cocons run bbob" + (f" --solvers {shlex.quote(solvers)}" if solvers else "")
        display.say(f"This is a quick look, too small to publish. The full experiment is: {full}")
    if tally.errors:
        raise typer.Exit(1)
    return None


def _debug(campaign: Campaign, display: Display) -> None:
    """Make the runs in this process, with a line for each. The first exception ends it."""
    tally = Tally(campaign.jobs())
    display.announce(campaign, None, tally)
    makers = load_solvers(campaign.variants, Path())  # no files travel, so none are written
    for job in campaign.jobs():
        record = run_here(campaign, makers[job.label], job).record
        tally.finish(job, record)
        endings = list_endings(record["endings"])
        display.say(f"{job.label} on {job.where()}: {describe_result(record)}; {endings}")
        for message in record["warnings"]:
            display.solver_warning(job.label, message)
    display.summary(campaign, tally, None)
