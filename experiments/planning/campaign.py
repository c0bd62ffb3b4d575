"""What a user asks for, and the checked campaign that comes of it."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ..errors import CampaignError
from ..suites import BBOB, get_suite
from ..suites.base import ProblemId, Testbed
from .selection import MAX_RUNS, Selection, numbers, select
from .variants import SolverEntry, Variant, make_variants


class Job(NamedTuple):
    """One run of one solver on one problem."""

    label: str
    problem: ProblemId


class Settings(BaseModel, frozen=True):
    """What shapes every run. A folder never mixes runs that differ in any of these."""

    suite: str
    budget: float
    seed: int
    restricted: bool
    target: float
    patience: int | None
    max_restarts: int | None
    noise: float | None = None
    digits: int | None = None
    box: float | None = None
    start: Literal["random"] | None = None

    def evaluations(self, dimension: int) -> int:
        return math.floor(round(self.budget * dimension, 6))


def _as_text(value: Any) -> str:
    items = value if isinstance(value, list) else [value]
    if any(type(item) not in (int, str) for item in items):
        raise ValueError('write whole numbers, or ranges and names in quotes, like "1-6" or "2.40"')
    return ",".join(map(str, items))


def _as_whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _as_entry(value: Any) -> Any:
    return {"solver": value} if isinstance(value, str) else value


_Choice = Annotated[str, BeforeValidator(_as_text)]
_Whole = Annotated[int, BeforeValidator(_as_whole)]


class Request(BaseModel):
    """The keys of a campaign file, which flags override. None stands for the suite's default."""

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

    suite: str = BBOB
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


@dataclass(frozen=True)
class Campaign:
    settings: Settings
    selection: Selection
    variants: list[Variant]
    trace: bool = False
    timeout: float | None = None

    @property
    def suite(self) -> Testbed:
        return get_suite(self.settings.suite)

    def jobs(self) -> list[Job]:
        """Long runs first, so that no worker is left alone with one at the end."""
        suite = self.suite
        jobs = [
            Job(variant.label, problem)
            for variant in self.variants
            for problem in self.selection.problems(suite, variant.label)
        ]

        def order(job: Job) -> tuple[int, ...]:
            function, dimension, instance = job.problem
            return -dimension, -suite.size(function), instance, -function

        return sorted(jobs, key=order)


def plan(request: Request, shard: str | None = None) -> Campaign:
    """Check a request as a whole, before any work starts."""
    suite = get_suite(request.suite)
    selection = select(suite, request.functions, request.dimensions, request.instances, shard)
    max_restarts = suite.max_restarts if request.max_restarts is None else request.max_restarts
    settings = Settings(
        suite=suite.name,
        budget=request.budget or suite.budget,
        seed=request.seed,
        restricted=request.restricted,
        target=suite.target if request.target is None else request.target,
        patience=suite.patience if request.patience is None else request.patience or None,
        max_restarts=None if max_restarts == -1 else max_restarts,
    )
    smallest = numbers(selection.dimensions)[0]
    if settings.evaluations(smallest) < 2:
        raise CampaignError(
            f"budget {settings.budget:g} does not pay for one g and one f in {smallest}-D: "
            f"choose at least {math.ceil(200 / smallest) / 100:g}"
        )
    if 0 < settings.target < suite.least_target:
        raise CampaignError(
            f"{suite.name} logs no target below {suite.least_target:g}: choose at least that, "
            "or 0 to never stop early"
        )
    variants = make_variants(request.solvers)
    runs = len(variants) * len(selection.cells(suite)) * len(numbers(selection.instances))
    if runs > MAX_RUNS:
        raise CampaignError(
            f"{runs:,} runs are too many: a campaign has at most {MAX_RUNS:,}, so select fewer"
        )
    return Campaign(settings, selection, variants, request.trace, request.timeout)
