"""What all the review's solvers share: scaled variables, the start, the first step, the stop."""

from abc import abstractmethod
from collections import deque
from typing import ClassVar

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from ..parts.bounds import sampling_box
from ..parts.feasibility import find_feasible
from ..problem import HUGE, Mask, Matrix, Problem, Vector
from ..solver import Solver

_PROBES = 20
_HALVINGS = 30


class ScaledDomain:
    """The variables, each in units of about a fifth of its range.

    The units are powers of two, so converting loses nothing and a feasible point stays feasible.

    Attributes:
        start: The run's first point.
        step: A fifth of each range, which is between 0.7 and 1.5 in these units.
    """

    def __init__(self, problem: Problem, start: Vector) -> None:
        low, high = sampling_box(problem, start)
        self.problem = problem
        fifth = np.maximum(high / 5 - low / 5, np.spacing(np.abs(start)))
        self._unit: Vector = np.exp2(np.round(np.log2(fifth)))
        self.dimension = len(fifth)
        self.step: Vector = fifth / self._unit
        self.start: Vector = start / self._unit
        self.lower: Vector = problem.lower / self._unit
        self.upper: Vector = problem.upper / self._unit

    def f(self, x: Vector) -> float:
        return self.problem.f(x * self._unit)

    def violated(self, x: Vector) -> Mask:
        """Which constraints `x` violates, for one g-call. The bounds are not among them."""
        return self.problem.g(x * self._unit) > 0

    def evaluate(self, x: Matrix) -> tuple[Vector, Matrix]:
        """Each row's f and violations. Only the dynamic penalty may use their sizes."""
        f, g = self.problem.evaluate(x * self._unit)
        return f, np.maximum(g, 0)

    def evaluate_feasible(self, x: Matrix) -> tuple[Vector, Matrix]:
        """Each row's f, which is infinite unless it is feasible, and its g, for the signs."""
        return self.problem.evaluate_feasible(x * self._unit)

    def overshoot(self, x: Matrix) -> Matrix:
        """How far each variable is beyond its bounds, in the problem's own units."""
        return np.abs(x - self.clip(x)) * self._unit

    def clip(self, x: Matrix) -> Matrix:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def inside(self, x: Matrix) -> Mask:
        return np.asarray(((self.lower <= x) & (x <= self.upper)).all(axis=1))


class ReviewSolver(Solver):
    """A method of Kramer's review."""

    family = "Kramer 2010"
    needs = "constraint signs, a feasible start (finds one)"
    _starts_feasible: ClassVar[bool] = True

    sigma: PositiveFloat = 1.0
    """The first step size, in fifths of each variable's range."""
    theta: NonNegativeFloat = 1e-12
    """A run ends when the best fitness changes by less than this. It is absolute, so lower it for a
    tiny objective."""
    patience: PositiveInt = 1000
    """A run ends after this many generations without a new best fitness."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        if problem.n_equalities and self._starts_feasible:
            why = f"{self.name} rejects infeasible points, so it can hardly move along an equality"
            problem.warn(f"{why}: use al-cma or sqp-cma")
        start = np.clip(problem.x0, problem.lower, problem.upper)
        if self._starts_feasible:
            start = feasible_start(problem, rng)
            problem.f(start)
        space = ScaledDomain(problem, start)
        sigma = self.sigma * space.step
        if self._starts_feasible:
            sigma = feasible_step(space, sigma, rng)
        try:
            return self._search(space, sigma, rng)
        except Stalled as stall:
            return str(stall)

    @abstractmethod
    def _search(self, space: ScaledDomain, sigma: Vector, rng: np.random.Generator) -> str:
        """One run from `space.start` with the step sizes `sigma`. It returns why it ended."""


class Stalled(Exception):
    """Ends a run from within a generation. The message is the reason."""


class Stagnation:
    """The review's rule (section 2.1), and a limit for runs that wander without meeting it.

    Args:
        theta: The run ends when the best fitness of a generation changes by less than this...
        window: ...over this many generations.
        patience: It also ends after this many generations without a new best fitness.
    """

    def __init__(self, theta: float, patience: int, window: int = 1) -> None:
        self.best = np.inf
        self._theta, self._patience = theta, patience
        self._recent: deque[float] = deque(maxlen=window + 1)
        self._idle = 0

    def __call__(self, fitness: float) -> str | None:
        """Take the best fitness of a generation, and return a reason if the run should end."""
        self._idle = 0 if fitness < self.best else self._idle + 1
        self.best = min(self.best, fitness)
        recent = self._recent
        recent.append(fitness)
        if fitness <= -HUGE:
            return "the fitness can fall no further"
        if len(recent) == recent.maxlen and max(recent) - min(recent) < self._theta:
            return f"the fitness changes by less than {self._theta:g}"
        if self._idle >= self._patience:
            return f"the fitness has not improved for {self._patience} generations"
        return None


class _Found(Exception):
    def __init__(self, x: Vector) -> None:
        self.x = x


def feasible_start(problem: Problem, rng: np.random.Generator) -> Vector:
    """`problem.x0` if it is feasible, or else a point found from the constraints' signs alone.

    A CMA-ES minimises the number of violated constraints. That number is flat almost everywhere,
    so each generation that it cannot rank is followed by as many blind samples, uniform in boxes
    of 0.01 to 1000 times the usual size. What it finds may lie far out, so the distance to
    `problem.x0` is then halved for as long as the point stays feasible.
    """
    centre = np.clip(problem.x0, problem.lower, problem.upper)
    low, high = sampling_box(problem, centre)

    def count_violated(g: Matrix) -> Vector:
        counts: Vector = (g > 0).sum(axis=1).astype(float)
        if counts.min() == counts.max():
            reach = 10 ** rng.triangular(-2, 0, 3, (len(g), 1)) * (high - low)
            lower = np.maximum(centre - reach, problem.lower)
            for x in rng.uniform(lower, np.minimum(centre + reach, problem.upper)):
                if (problem.g(x) <= 0).all():
                    raise _Found(x)
        return counts

    try:
        start = find_feasible(problem, rng, count_violated)
    except _Found as found:
        start = found.x
    for _ in range(_HALVINGS):
        nearer = (start + centre) / 2
        if np.array_equal(nearer, start) or (problem.g(nearer) > 0).any():
            break
        start = nearer
    return start


def feasible_step(space: ScaledDomain, sigma: Vector, rng: np.random.Generator) -> Vector:
    """`sigma`, halved until one of 20 steps from the start is feasible.

    If no size helps, the start is at the tip of a narrow cone, and `sigma` is as good as any.
    """
    for halvings in range(_HALVINGS):
        trial: Vector = sigma / 2**halvings
        points = space.clip(space.start + trial * rng.standard_normal((_PROBES, space.dimension)))
        if not all(space.violated(x).any() for x in points):
            return trial
    return sigma
