"""What the runner needs of a suite, whether COCO or Python computes its problems."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...solvers.problem import Mask, Matrix, Point, Vector
from ..errors import CampaignError

ALGORITHM_ID = "algId = 'ALG'"  # how a run's .info names the solver until the runs are assembled

RULES = ("error", "equality_tolerance", "inequality_tolerance", "max_evals")
"""The attributes of a `Testbed` that shape every run on it."""
_FACTS = ("name", *RULES, "target", "simulations", "instances", "budget")


class ProblemId(NamedTuple):
    function: int
    dimension: int
    instance: int


class Verdict(NamedTuple):
    """The true values at a point. Each is infinite where it is not known."""

    f: float = math.inf
    violation: float = math.inf
    error: float = math.inf


def data_stem(function: int, dimension: int) -> str:
    """The path of COCO's data files below a solver's folder, without the suffix."""
    return f"data_f{function}/bbobexp_f{function}_DIM{dimension}"


class Trial(ABC):
    """One problem, logged for one run. The solver sees it only through a `Problem`.

    It has `x0` and the bounds from the outset, and the rest of the problem after `begin`.
    """

    x0: Vector
    lower: Vector
    upper: Vector
    n_constraints: int
    f_opt: float | None
    n_equalities = 0
    equality_tolerance = 0.0
    linear: tuple[Matrix, Vector] | None = None
    bounds_bind = True  # whether a point outside the bounds is infeasible
    integrality: Mask | bool = False
    costly = False  # whether each call of f and of g must be charged
    opening: Sequence[Vector] = ()  # where `begin` has called g, if that is still to be charged
    logs_g = False  # Whether a g-call can write to the log. If not, a run must end on an f-call.
    f_evals = g_evals = 0  # the calls of the whole run, after `finish`
    simulations: int | None = None  # the distinct points so far, if the log counts them
    error = math.inf  # the least logged merit or error, which may lag while it is above the target
    best_f = math.inf  # the least feasible f, if the log keeps it

    def begin(self, points: Iterable[Vector], *, noisy: bool) -> None:  # noqa: B027
        """Count the constraints at the first point, the start, or at the next if it fails.

        If the run is `noisy`, each repeated call is a simulation.
        """

    @abstractmethod
    def f(self, x: Vector) -> float: ...

    @abstractmethod
    def g(self, x: Vector) -> Vector: ...

    @abstractmethod
    def is_feasible(self, x: Vector, g: Vector | None = None) -> bool:
        """Whether the suite takes x for feasible, given its true `g` if known. It is not logged."""

    def counts(self) -> tuple[int, int]:
        """The f-calls and the g-calls that have arrived here so far."""
        return self.f_evals, self.g_evals

    @abstractmethod
    def restart(self) -> None:
        """Note in the log that the solver restarts."""

    def complete(self, x: Vector, evaluations: int) -> None:  # noqa: B027
        """Spend at most so many charged calls on what `judge` would not know about `x`."""

    @abstractmethod
    def finish(self) -> dict[str, str]:
        """End the log, and return the text of each of its files by suffix ("info", "dat", ...)."""

    @abstractmethod
    def judge(self, x: Vector, seen: Point | None = None) -> Verdict:
        """The truth about a point, after `finish`. `seen` has its exact values, if any are."""

    @abstractmethod
    def report(self, start: Vector) -> dict[str, Any]:
        """This kind of trial's own keys of the run's record, after `finish`."""

    def locate(self, x: Vector) -> dict[str, Any]:
        """What the record tells of a point besides its verdict."""
        return {}

    def close(self) -> None:  # noqa: B027
        """Release what the trial holds, finished or not."""


class Testbed(ABC):
    """Numbered functions with their dimensions, and the defaults of a campaign on them."""

    name: str
    names: dict[int, str]
    default_functions: Sequence[int]
    default_dimensions: Sequence[int] | None = None
    """What runs when neither functions nor dimensions are selected. None is all."""
    instances: int
    budget: float
    max_evals: int | None = None  # no run has more f+g evaluations than this, whatever its budget
    target: float
    least_target = 0.0  # the log cannot tell errors below this apart
    patience: int | None = None
    max_restarts: int | None = None
    error = "merit"
    equality_tolerance = 0.0
    inequality_tolerance = 0.0
    simulations = False  # whether the log counts them
    definitions: Mapping[str, object] = {}  # by name, what defines each of a user's problems

    @abstractmethod
    def dimensions(self, function: int) -> Sequence[int]: ...

    def is_bounded(self, function: int, dimension: int) -> bool:
        return True

    def has_equalities(self, function: int, dimension: int) -> bool:
        return False

    @abstractmethod
    def open(self, problem: ProblemId, target: float, seed: Sequence[int], scratch: Path) -> Trial:
        """Start a trial. `seed` draws a random start, and files may be written below `scratch`."""

    def describe(self) -> dict[str, Any]:
        """What a folder keeps of its suite, as JSON, to be read where the suite is not."""
        sizes = {f: list(self.dimensions(f)) for f in self.names}
        functions = [{"number": f, "name": self.names[f], "dimensions": sizes[f]} for f in sizes]
        return {key: getattr(self, key) for key in _FACTS} | {"functions": functions}


class Described(Testbed):
    """A suite as a folder knows it: enough to list and assemble runs, but not to make them."""

    def __init__(self, description: Mapping[str, Any]) -> None:
        for key in _FACTS:
            setattr(self, key, description[key])
        functions = description["functions"]
        self.names = {function["number"]: function["name"] for function in functions}
        self.default_functions = list(self.names)
        self._dimensions: dict[int, list[int]] = {f["number"]: f["dimensions"] for f in functions}

    def dimensions(self, function: int) -> Sequence[int]:
        return self._dimensions[function]

    def open(self, problem: ProblemId, target: float, seed: Sequence[int], scratch: Path) -> Trial:
        raise CampaignError(f"the folder only describes the suite {self.name!r}: give --suite")


def finite(value: float) -> float | None:
    """A number as JSON has it."""
    return value if math.isfinite(value) else None
