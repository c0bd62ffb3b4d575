"""What the runner needs of a suite, whether COCO or Python computes its problems."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...preprocess.arrays import Matrix, Vector

ALGORITHM_ID = "algId = 'ALG'"
"""How a single run's .info names the solver, until the runs are assembled."""


class ProblemId(NamedTuple):
    function: int
    dimension: int
    instance: int


def data_stem(function: int, dimension: int) -> str:
    """The path of COCO's data files below a solver's folder, without the suffix."""
    return f"data_f{function}/bbobexp_f{function}_DIM{dimension}"


class Trial(ABC):
    """One problem, logged for one run. The solver sees it only through a `Problem`."""

    x0: Vector
    lower: Vector
    upper: Vector
    n_constraints: int
    f_opt: float
    linear: tuple[Matrix, Vector] | None = None
    error = math.inf
    """The least merit or error that is logged. It may lag while it is above the target."""
    best_f = math.inf
    """The least feasible f, if the log keeps it."""

    @abstractmethod
    def f(self, x: Vector) -> float: ...

    @abstractmethod
    def g(self, x: Vector) -> Vector: ...

    @abstractmethod
    def restart(self) -> None:
        """Note in the log that the solver restarts."""

    @abstractmethod
    def finish(self) -> dict[str, str]:
        """End the log, and return the text of each of its files by suffix ("info", "dat", ...)."""

    def close(self) -> None:  # noqa: B027
        """Release what the trial holds, finished or not."""


class Testbed(ABC):
    """Numbered functions with their dimensions, and the defaults of a campaign on them."""

    name: str
    names: dict[int, str]
    default_functions: Sequence[int]
    instances: int
    budget: float
    target: float
    least_target = 0.0
    """The log cannot tell errors below this apart."""
    patience: int | None = None
    max_restarts: int | None = None

    @abstractmethod
    def dimensions(self, function: int) -> Sequence[int]: ...

    def size(self, function: int) -> int:
        """Ranks the functions of one dimension by the cost of a run."""
        return 0

    @abstractmethod
    def open(
        self, problem: ProblemId, target: float, rng: np.random.Generator, scratch: Path
    ) -> Trial:
        """Start a trial. `rng` draws a random start, and files may be written below `scratch`."""
