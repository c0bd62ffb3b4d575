"""Campaigns from Python."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..solvers import Solver
from .commands.display import Display
from .errors import CampaignError, naming_files
from .planning.campaign import Request, plan
from .planning.campaign_file import validate
from .running.continuation import continue_folder
from .running.coordinator import Listener, run_campaign
from .running.worker import IdleWorkers
from .storage.folder import Folder
from .suites import Suite

if TYPE_CHECKING:
    from ..postprocess import Results

_Solver = str | Solver | type[Solver]
_Choice = int | str | Iterable[int | str] | None

_idle = IdleWorkers(seconds=60)  # between temporary campaigns


def run(
    *,
    solvers: _Solver | Iterable[_Solver | Mapping[str, Any]] | Mapping[str, _Solver] | None = None,
    suite: str | Suite | None = None,
    functions: _Choice = None,
    dimensions: _Choice = None,
    instances: _Choice = None,
    budget: float | None = None,
    budget_unit: str | None = None,
    seed: int | None = None,
    target: float | None = None,
    patience: int | None = None,
    max_restarts: int | None = None,
    restricted: bool | None = None,
    feasible_only: bool | None = None,
    yes_or_no: bool | None = None,
    noise: float | None = None,
    digits: int | None = None,
    box: float | None = None,
    start: str | None = None,
    trace: bool | None = None,
    timeout: float | None = None,
    output: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    replace: bool = False,
    raise_budget: bool = False,
    temporary: bool = False,
) -> "Results":
    """Run or resume a campaign as `cocons run` does, and return the results in its folder.

    The arguments are the keys of a campaign file and the command's flags. None stands for the
    default, which for the problems and the limits of a run is the suite's own. Solvers and problems
    may be defined in a notebook or a script, which needs no `__main__` guard. A run that fails
    counts as unsolved and raises nothing: it is printed, and the results' `notes` count it.

    Args:
        solvers: Names, `Solver` classes or objects, tables as in a campaign file, or a dict of
            solvers by label. Without any, the campaign in `output` is continued.
        suite: A name, "file.py:NAME" or a `Suite`. The default is bbob-constrained.
        functions: Numbers or names, as a list or as text like "1-6,13".
        dimensions: In the same forms. Each function runs in those that it has.
        instances: In the same forms. Outside bbob-constrained they are independent runs.
        budget: The most evaluations of a run, per dimension.
        budget_unit: "evaluations" counts calls of f and of g, and "simulations" distinct points.
        seed: All random numbers of a run follow from it and the problem. The default is 1.
        target: A run stops once its error is this small. 0 never stops it.
        patience: A run stops after so many f-calls without a better feasible f. 0 never stops it.
        max_restarts: The most restarts within a run. -1 sets no limit.
        restricted: Solvers see only max(g, 0).
        feasible_only: f is charged, but fails, at any infeasible point.
        yes_or_no: Solvers see 1 for a violated constraint, and else 0.
        noise: Each value gets normal noise, with the deviation noise·max(1, |value|).
        digits: Each value is rounded to so many significant digits.
        box: The finite bounds are made so many times as wide.
        start: "random" draws each run's start uniformly in the bounds.
        trace: Keep what solvers pass to `problem.trace`, for the report to plot.
        timeout: The seconds after which a run fails.
        output: The campaign's folder. The default is results/<suite>.
        jobs: The number of worker processes. The default is one for each core.
        scheduler: The address of a Dask scheduler, whose workers then make the runs.
        replace: Discard the folder's runs of solvers and problems that have changed.
        raise_budget: Accept a larger budget than the folder's.
        temporary: Print nothing and keep nothing on the disk, as a tuner wants. The workers stay
            for a minute, so that the next such call need not start them.

    Returns:
        The results of all runs in the folder, as `load` gives them.

    Raises:
        ValueError: With the command's message, for what the command refuses.
    """
    arguments = locals()
    given = {key: arguments[key] for key in Request.model_fields if arguments[key] is not None}
    if isinstance(output, os.PathLike):
        given["output"] = os.fspath(output)
    if isinstance(solvers, Mapping):
        given["solvers"] = [{"label": label, "solver": solver} for label, solver in solvers.items()]
    elif solvers is not None:
        several = isinstance(solvers, Iterable) and not isinstance(solvers, str)
        given["solvers"] = list(given["solvers"]) if several else [solvers]
    if jobs is not None and (type(jobs) is not int or jobs < 1):
        raise CampaignError(f"jobs cannot be {jobs!r}: give a whole number from 1, or None")
    request = validate(given, str)
    command = ["cocons.experiments.run", *(f"{k}={_brief(v)}" for k, v in given.items())]
    work = partial(run_campaign, command=command, jobs=jobs, scheduler=scheduler)
    from ..postprocess import load  # it is slow to import

    if temporary:
        if request.output:
            raise CampaignError("temporary=True keeps no folder: leave out either it or output")
        with naming_files(), tempfile.TemporaryDirectory(prefix="cocons-") as path:
            work(plan(request), Folder(Path(path)), Listener(), idle=_idle)
            return load([path])
    display, changes = Display(), {"replace": replace, "raise_budget": raise_budget}
    with naming_files():
        folder = Folder(Path(request.output or "").expanduser())
        if solvers is None and request.output and folder.manifest_file.is_file():
            campaign = continue_folder(folder, given, None, (), display.warn, **changes)
        else:
            campaign = plan(request, None, **changes)
            folder = folder if request.output else Folder(campaign.default_folder())
        tally = work(campaign, folder, display)
    display.summary(campaign, tally, folder)
    return load([folder.path])


def _brief(value: Any) -> str:
    """An argument, for the manifest's history."""
    if isinstance(value, list):
        return ",".join(map(_brief, value))
    if isinstance(value, Mapping):
        return _brief(value.get("label") or value.get("solver"))
    return str(getattr(value, "name", value))
