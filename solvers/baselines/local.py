"""What a competent user adds to a library's local method: restarts, and the tolerances."""

from abc import abstractmethod
from contextlib import suppress

import numpy as np

from ..parts.bounds import sampling_box
from ..problem import Problem, Vector
from ..solver import Solver

POLISH_RADIUS = 1e-3  # the first trust radius of a run that goes on from where another converged

_MARGIN = 1e-10  # above the accuracy to which the methods meet a constraint, and below the targets
_BAND_MARGIN = 1e-3  # as a share of the equalities' tolerance
_HAIR = 1e-6  # a run that ends farther outside than this has failed, and is not worth polishing
_NUDGE = 1e-5  # SLSQP finds no descent if it starts exactly where it has converged
_POLISHES = 3
_OPEN_RANGE = 1e6  # times the size of the start
_MOST_REPEATS = 100  # free f-calls in a row: COBYQA can ask for known points without end
Ending = tuple[Vector, str]  # where and why a library's run has ended


class _Cycling(Exception):
    """Ends a library's run that has stopped asking for new points."""


class Evaluations:
    """f and g of each point of one `solve`. Libraries ask for them repeatedly, and pay once."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self._f: dict[bytes, float] = {}
        self._g: dict[bytes, Vector] = {}
        self._repeats = 0

    def f(self, x: Vector) -> float:
        """The objective. g is called first, so that COCO's log charges both."""
        if (key := _key(x)) not in self._f:
            self.g(x)
            self._f[key], self._repeats = self.problem.f(x), 0
        else:
            self._repeats += 1
            if self._repeats > _MOST_REPEATS:
                raise _Cycling
        return self._f[key]

    def g(self, x: Vector) -> Vector:
        if (key := _key(x)) not in self._g:
            self._g[key] = self.problem.g(x)
        return self._g[key]

    def recall(self, x: Vector) -> Vector:
        """g of a point that may be an old one, computed again with other rounding errors."""
        if self._f and (key := _key(x)) not in self._g:
            points = np.frombuffer(b"".join(self._f)).reshape(-1, len(x))
            distances = np.abs(points - x).max(axis=1)
            if distances.min() <= 1e-13 * np.abs(points).max():
                self._g[key] = self._g[points[distances.argmin()].tobytes()]
        return self.g(x)


class Constraints:
    """The constraints of one run of a library: `inequalities` ≤ 0, and then `equalities` = 0.

    A run with a margin is a polishing run. It gets each equality as the two edges of its tolerance
    band, and every limit is moved inwards, so that the run ends on the feasible side.
    """

    def __init__(self, problem: Problem, margin: float = 0.0) -> None:
        self.polishing, self._fold = margin > 0, problem.fold
        self.equalities = 0 if self.polishing else problem.n_equalities
        self.inequalities = problem.n_constraints - 2 * self.equalities
        self._margins = np.full(problem.n_constraints, margin)
        bands = slice(problem.n_constraints - 2 * problem.n_equalities, None)
        self._margins[bands] = _BAND_MARGIN * problem.equality_tolerance

    def __call__(self, g: Vector) -> Vector:
        """The library's values for those of `Problem.g`."""
        return g + self._margins if self.polishing else self._fold(g)


class LocalMethod(Solver):
    """A run of a library's method, which is polished if it has equalities or ends just outside.

    As in sqp-cma, restarts begin anywhere in the bounds, and near the best point, in turn.
    """

    family = "Baselines"

    @abstractmethod
    def descend(self, start: Vector, values: Evaluations, constraints: Constraints) -> Ending:
        """Run the library once."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        start = np.clip(_start(problem, rng), problem.lower, problem.upper)
        values = Evaluations(problem, rng)
        has_bands = problem.n_equalities and problem.equality_tolerance
        with suppress(_Cycling):
            end, reason = self.descend(start, values, Constraints(problem))
            for attempt in range(_POLISHES):
                excess = values.recall(np.clip(end, problem.lower, problem.upper)).max(initial=0.0)
                if not (0 < excess < _HAIR or (has_bands and not attempt)):
                    break
                margin = _MARGIN + (2 * excess if excess < _HAIR else 0.0)
                start = end + _NUDGE * np.maximum(np.abs(end), 1.0) * rng.standard_normal(len(end))
                start = np.clip(start, problem.lower, problem.upper)
                end, reason = self.descend(start, values, Constraints(problem, margin))
            return reason
        return "the method only revisits known points"


def _start(problem: Problem, rng: np.random.Generator) -> Vector:
    """A bound that is missing, or so far away that it stands for none, is put near the start."""
    if not problem.restarts:
        return problem.x0
    lower, upper = sampling_box(problem, problem.x0)
    size = np.maximum(np.abs(problem.x0), 1.0)
    near = np.clip([problem.x0 - 5 * size, problem.x0 + 5 * size], lower, upper)
    lower, upper = np.where(upper / 2 - lower / 2 > _OPEN_RANGE * size, near, [lower, upper])
    if problem.restarts % 2 or not problem.best:
        return np.asarray(rng.uniform(lower, upper))
    return np.asarray(problem.best.x + rng.triangular(-1, 0, 1, len(size)) * (upper - lower) / 10)


def _key(x: Vector) -> bytes:
    return np.asarray(x, dtype=float).tobytes()
