"""Campaigns from Python."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..solvers import Solver
from .commands.display import Display
from .errors import CampaignError, naming_files
from .planning.campaign import Request, plan
from .planning.campaign_file import validate
from .running.continuation import continue_folder
from .running.coordinator import run_campaign
from .storage.folder import Folder
from .suites import Suite

if TYPE_CHECKING:
    from ..postprocess import Results

_Solver = str | Solver | type[Solver]
_Choice = int | str | Iterable[int | str] | None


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
) -> "Results":
    """Run or resume a campaign as `cocons run` does, and return the results in its folder.

    The arguments are the keys of a campaign file and the command's flags. Solvers and problems
    may be defined in a notebook or a script, which needs no `__main__` guard. A run that fails
    is printed and counts as unsolved; it raises nothing.

    Args:
        solvers: Names, `Solver` classes or objects, tables as in a campaign file, or a dict of
            solvers by label. Without any, the campaign in `output` is continued.
        suite: A name, "file.py:NAME" or a `Suite`. The default is bbob-constrained.
        output: The campaign's folder. The default is results/<suite>.
        jobs: The number of worker processes. The default is one for each core.

    Raises:
        ValueError: With the command's message, for what the command refuses.
    """
    arguments = locals()
    given = {key: arguments[key] for key in Request.model_fields if arguments[key] is not None}
    if isinstance(output, os.PathLike):
        given["output"] = os.fspath(output)
    if solvers is not None:
        given["solvers"] = _entries(solvers)
    if jobs is not None and (type(jobs) is not int or jobs < 1):
        raise CampaignError(f"jobs cannot be {jobs!r}: give a whole number from 1, or None")
    request, display = validate(given, str), Display()
    with naming_files():
        folder = Folder(Path(request.output or "").expanduser())
        if solvers is None and request.output and folder.manifest_file.is_file():
            campaign = continue_folder(
                folder, given, None, (), display.warn, replace=replace, raise_budget=raise_budget
            )
        else:
            campaign = plan(request, replace=replace, raise_budget=raise_budget)
            folder = folder if request.output else Folder(campaign.default_folder())
        command = ["cocons.experiments.run", *(f"{k}={_brief(v)}" for k, v in given.items())]
        tally = run_campaign(campaign, folder, display, command, jobs=jobs, scheduler=scheduler)
    display.summary(campaign, tally, folder)

    from ..postprocess import load

    return load([folder.path])


def _entries(solvers: Any) -> list[Any]:
    if isinstance(solvers, Mapping):
        return [{"label": label, "solver": solver} for label, solver in solvers.items()]
    return (
        list(solvers)
        if isinstance(solvers, Iterable) and not isinstance(solvers, str)
        else [solvers]
    )


def _brief(value: Any) -> str:
    """An argument, for the manifest's history."""
    if isinstance(value, list):
        return ",".join(map(_brief, value))
    if isinstance(value, Mapping):
        return _brief(value.get("label") or value.get("solver"))
    return str(getattr(value, "name", value))
