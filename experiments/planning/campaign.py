"""What a user asks for, and the checked campaign that comes of it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from ..errors import CampaignError
from ..suites import BBOB, Suite
from ..suites.base import ProblemId, Testbed
from ..suites.conditions import Conditions, check_conditions
from .labels import folder_of
from .selection import MAX_RUNS, ProblemSelection, numbers, ranges, select
from .suite_choice import SuiteChoice, choose_suite
from .variants import SolverEntry, Variant, make_variants

BudgetUnit = Literal["evaluations", "simulations"]


class Job(NamedTuple):
    """One run of one solver on one problem."""

    label: str
    problem: ProblemId

    def where(self) -> str:
        return "function {}, {}-D, instance {}".format(*self.problem)


class Settings(Conditions, frozen=True):
    """What shapes every run. A folder never mixes runs that differ in any of these."""

    suite: str
    budget: float
    seed: int
    target: float
    patience: int | None
    max_restarts: int | None
    budget_unit: BudgetUnit = "evaluations"

    def evaluations(self, dimension: int) -> int:
        return math.floor(round(self.budget * dimension, 6))

    def as_keys(self) -> dict[str, Any]:
        """As a request has them, in which None would stand for the suite's default."""
        restarts = -1 if self.max_restarts is None else self.max_restarts
        return dict(self) | {"patience": self.patience or 0, "max_restarts": restarts}

    def conditions(self) -> list[str]:
        """Those that are on, such as "noise 0.1" or "yes-or-no". `restricted` is not among them."""
        values = {key: getattr(self, key) for key in ("noise", "digits", "box", "start")}
        switches = {"feasible-only": self.feasible_only, "yes-or-no": self.yes_or_no}
        words = [f"{key} {value}".removesuffix(".0") for key, value in values.items() if value]
        return words + [name for name, on in switches.items() if on]

    def obstacles(self, label: str, cannot_work_under: Mapping[str, str]) -> list[str]:
        """A warning for each of these settings that a solver says it cannot work under."""
        return [
            f"{label} cannot work under --{key.replace('_', '-')}, since {reason}; it runs anyway"
            for key, reason in cannot_work_under.items()
            if getattr(self, key)
        ]


def _as_text(value: Any) -> str:
    if isinstance(value, range) and value.step == 1 and value:
        return f"{value.start}-{value.stop - 1}" if value[2:] else ranges(value)
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if any(isinstance(item, bool) or not isinstance(item, Integral | str) for item in items):
        raise ValueError('write whole numbers, or ranges and names in quotes, like "1-6" or "2.40"')
    return ",".join(map(str, items))


def _as_whole(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _as_entry(value: Any) -> Any:
    if isinstance(value, SolverEntry):
        return value
    return dict(value) if isinstance(value, Mapping) else {"solver": value}


def _check_suite(value: Any) -> Any:
    if not isinstance(value, str | Suite):
        raise ValueError("give a suite's name, file.py:NAME, or in Python a Suite")
    return value


_Choice = Annotated[str, BeforeValidator(_as_text)]
_Whole = Annotated[int, BeforeValidator(_as_whole)]


class Request(BaseModel):
    """The keys of a campaign file, which flags override. None stands for the suite's default."""

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

    suite: Annotated[Any, AfterValidator(_check_suite)] = BBOB
    solvers: list[Annotated[SolverEntry, BeforeValidator(_as_entry)]] = []
    functions: _Choice | None = None
    dimensions: _Choice | None = None
    instances: _Choice | None = None
    budget: float | None = Field(default=None, gt=0, le=1e12)
    seed: _Whole = Field(default=1, ge=0, lt=2**63)
    target: float | None = Field(default=None, ge=0)
    patience: _Whole | None = Field(default=None, ge=0)
    max_restarts: _Whole | None = Field(default=None, ge=-1)
    restricted: bool = False
    trace: bool = False
    timeout: float | None = Field(default=None, gt=0)
    output: str | None = Field(default=None, min_length=1)
    noise: float | None = Field(default=None, ge=0)
    digits: _Whole | None = Field(default=None, ge=1, le=17)
    box: float | None = Field(default=None, ge=1, le=1e12)  # a narrower one may cut the optimum off
    start: Literal["random"] | None = None
    feasible_only: bool = False
    yes_or_no: bool = False
    budget_unit: BudgetUnit = "evaluations"


@dataclass(frozen=True)
class Campaign:
    settings: Settings
    suite: SuiteChoice
    selections: dict[str, list[ProblemSelection]]  # by label
    variants: list[Variant]  # the solvers, without any whose runs are all in the folder already
    trace: bool = False
    timeout: float | None = None
    replace: bool = False
    raise_budget: bool = False
    retired: Sequence[str] = ()  # the labels that `replace` discards for stating an old value

    def problems(self, label: str) -> Iterator[ProblemId]:
        for selection in self.selections[label]:
            yield from selection.problems(self.suite.testbed, label)

    def jobs(self) -> list[Job]:
        jobs = (Job(label, p) for label in self.selections for p in self.problems(label))
        return list(dict.fromkeys(jobs))

    def distinct_selections(self) -> list[ProblemSelection]:
        return list(dict.fromkeys(s for own in self.selections.values() for s in own))

    def default_folder(self, name: str | None = None) -> Path:
        """Conditions, budgets in simulations and shards have folders of their own."""
        words = [name or folder_of(self.settings.suite)]
        words += [condition.replace(" ", "-") for condition in self.settings.conditions()]
        if self.settings.budget_unit == "simulations":
            words.append("simulations")
        if shard := self.distinct_selections()[0].shard:
            words.append("shard-{}-of-{}".format(*shard))
        return Path("results", "-".join(words))


def plan(
    request: Request, shard: str | None = None, *, replace: bool = False, raise_budget: bool = False
) -> Campaign:
    """Check a request as a whole, before any work starts."""
    suite = choose_suite(request.suite)
    wanted = request.functions, request.dimensions, request.instances
    selection = select(suite.testbed, wanted, shard)
    settings = settings_of(request, suite.testbed)
    variants = make_variants(request.solvers)
    selections = {variant.label: [selection] for variant in variants}
    rest = request.trace, request.timeout, replace, raise_budget
    return check(Campaign(settings, suite, selections, variants, *rest))


def settings_of(request: Request, suite: Testbed) -> Settings:
    max_restarts = suite.max_restarts if request.max_restarts is None else request.max_restarts
    resolved = {
        "suite": suite.name,
        "budget": request.budget or suite.budget,
        "target": suite.target if request.target is None else request.target,
        "patience": suite.patience if request.patience is None else request.patience or None,
        "max_restarts": None if max_restarts == -1 else max_restarts,
        "noise": request.noise or None,
        "box": None if request.box == 1 else request.box,
    }
    settings = Settings.model_validate(dict(request) | resolved)
    if 0 < settings.target < suite.least_target:
        fix = "choose at least that, or 0 to never stop early"
        raise CampaignError(f"{suite.name} logs no target below {suite.least_target:g}: {fix}")
    return settings


def check(campaign: Campaign) -> Campaign:
    """Whether the settings suit the selected problems, and these are not too many."""
    suite, settings = campaign.suite.testbed, campaign.settings
    sizes = {}
    joint = settings.budget_unit == "simulations"
    least, cost = (1, "one simulation") if joint else (2, "one g and one f")
    for selection in campaign.distinct_selections():
        cells = selection.cells(suite)
        smallest = min((dimension for _, dimension in cells), default=0)
        if cells and settings.evaluations(smallest) < least:
            why = f"budget {settings.budget:g} does not pay for {cost} in {smallest}-D"
            fix = f"choose at least {math.ceil(100 * least / smallest) / 100:g}"
            raise CampaignError(f"{why}: {fix}")
        check_conditions(suite, cells, settings)
        sizes[selection] = len(cells) * len(numbers(selection.instances))
    runs = sum(max(map(sizes.__getitem__, own), default=0) for own in campaign.selections.values())
    if runs > MAX_RUNS:
        raise CampaignError(f"{runs:,} runs are too many: select at most {MAX_RUNS:,}")
    return campaign
