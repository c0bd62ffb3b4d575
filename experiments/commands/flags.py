"""The arguments and flags of the commands, with their help."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..planning.campaign_file import shipped_names
from ..suites import SUITE_NAMES


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text, show_default=False)


def flag(usage: str, text: str, **more: Any) -> Any:
    name, _, metavar = usage.partition(" ")
    return typer.Option(name, metavar=metavar or None, help=text, show_default=False, **more)


Version = Annotated[bool, flag("--version", "Show the versions and exit.")]

File = Annotated[
    str | None,
    argument(
        "CAMPAIGN", f"A TOML file, a campaign's folder, or one of {', '.join(shipped_names())}."
    ),
]
Solvers = Annotated[
    str | None, flag("--solvers LIST", "Names, file.py:Class or module:Class; LABEL= may lead.")
]
Options = Annotated[
    list[str] | None, flag("--option [LABEL.]KEY=VALUE", "A solver's option; k1=3,10 is a grid.")
]
Suite = Annotated[
    str | None, flag("--suite NAME", f"{', '.join(SUITE_NAMES)}, file.py:NAME or module:NAME.")
]
Functions = Annotated[str | None, flag("--functions LIST", "Like 1-6,13 or G6,2.40.")]
Dimensions = Annotated[str | None, flag("--dimensions LIST", "Like 2,5.")]
Instances = Annotated[str | None, flag("--instances LIST", "Like 1-15.")]
Budget = Annotated[
    float | None, flag("--budget NUMBER", "Evaluations (or simulations) per dimension.")
]
BudgetUnit = Annotated[
    str | None, flag("--budget-unit UNIT", "evaluations, or simulations: distinct points.")
]
Seed = Annotated[int | None, flag("--seed N", "The seed [default: 1].")]
Target = Annotated[float | None, flag("--target NUMBER", "Stop at this merit or error; 0: never.")]
Patience = Annotated[int | None, flag("--patience N", "Stop after N f-calls in vain; 0: never.")]
MaxRestarts = Annotated[int | None, flag("--max-restarts N", "Within one run; -1: no limit.")]
Restricted = Annotated[bool | None, flag("--restricted/--no-restricted", "Show only max(g, 0).")]
FeasibleOnly = Annotated[
    bool | None, flag("--feasible-only/--no-feasible-only", "Let f fail at infeasible points.")
]
YesOrNo = Annotated[
    bool | None, flag("--yes-or-no/--no-yes-or-no", "Show 1 for a violated constraint, else 0.")
]
Noise = Annotated[float | None, flag("--noise S", "Add noise of deviation S*max(1, |value|).")]
Digits = Annotated[int | None, flag("--digits K", "Round values to K significant digits.")]
Box = Annotated[float | None, flag("--box K", "Make the finite bounds K times as wide.")]
Start = Annotated[str | None, flag("--start random", "Start uniformly in the bounds.")]
Trace = Annotated[bool | None, flag("--trace/--no-trace", "Record each iteration's state.")]
Timeout = Annotated[float | None, flag("--timeout SECONDS", "Fail a run that takes longer.")]
Output = Annotated[str | None, flag("--output DIR", "The folder [default: results/<campaign>].")]
Replace = Annotated[bool, flag("--replace", "Discard runs of changed solvers and problems.")]
RaiseBudget = Annotated[bool, flag("--raise-budget", "Accept a larger budget in the folder.")]
Jobs = Annotated[int | None, flag("--jobs N", "Processes [default: all cores].", min=1)]
Scheduler = Annotated[str | None, flag("--scheduler ADDRESS", "Run on this Dask scheduler.")]
Shard = Annotated[str | None, flag("--shard I/N", "Run one of N parts, without a report.")]
Debug = Annotated[
    bool, flag("--debug", "Run in this process, show an exception's traceback, store nothing.")
]
NoReport = Annotated[bool, flag("--no-report", "Write no report.")]

NoCocopp = Annotated[bool, flag("--no-cocopp", "Write the overview only, not cocopp's pages.")]
Open = Annotated[bool, flag("--open", "Show the report in the browser.")]

CampaignFolder = Annotated[Path, argument("DIR", "A campaign folder.")]
CampaignFolders = Annotated[list[Path], argument("DIR...", "Campaign folders, such as shards.")]
MergeOutput = Annotated[Path, flag("--output DIR", "A new folder, or a campaign to add to.")]
Dropped = Annotated[str | None, flag("--solvers LIST", "The labels of the solvers to remove.")]
Missing = Annotated[bool, flag("--missing", "Only stop expecting the runs that were never made.")]
Yes = Annotated[bool, flag("--yes", "Do not ask.")]
SolverNames = Annotated[list[str] | None, argument("[SOLVER]...", "Only these.")]
