"""The εMAg-ES and its restarted form. Lines are those of Hellwig and Beyer (2020)."""

import math
from itertools import count
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat

from ..parts.epsilon import Level, ranking, warn_if_short
from ..problem import Problem, Vector, price
from ..solver import Solver
from .strategy import Evaluator, MaEs, Offspring

_LEVEL_SHARE = 0.9  # ε0 is the mean of this share of the first violations, the lowest ones
_GENERATIONS = 2000  # for each variable
_FEASIBLE_SHARE = 0.2  # θ_FR
_LEVEL_GROWTH = 1.1  # 1 + θ_ε
_STUBBORN_REPAIRS = 20  # θ_r of line 9
_MIN_SIGMA = 1e-12  # TC1
_BUDGET_OVER_PATIENCE = 10  # TC2


class MagEs(Solver):
    """What the two share: a generation, and its options."""

    family = "Hellwig and Beyer 2018, 2020"

    population: Annotated[int, Field(ge=3)] | None = None
    """The population size λ of the first run, of which a third are parents. None means 4n for eps-
    mag-es, and 4 + ⌊3·ln n⌋ for bp-eps-mag-es."""
    sigma: PositiveFloat = 1.0
    """The first step size, which is absolute and the same for all variables."""
    control_generations: NonNegativeInt = 1000
    """The generation T from which on ε is 0."""
    repair_probability: Annotated[float, Field(ge=0, le=1)] = 0.2
    """The probability θ_p that an infeasible sample is repaired, in every n-th generation."""
    repair_steps: NonNegativeInt = 3
    """The most Newton steps θ_r of one repair."""
    difference_step: PositiveFloat = 1e-4
    """The absolute step of the finite differences in a repair."""

    def _strategy(self, evaluate: Evaluator, parents: int) -> MaEs:
        width = evaluate.box.width
        return MaEs(len(width), parents, self.sigma, float(width.max()) / 2)  # line 2

    def _generation(
        self,
        es: MaEs,
        evaluate: Evaluator,
        rng: np.random.Generator,
        size: int,
        epsilon: float,
        repair_steps: int,
    ) -> tuple[float, Vector]:
        """Lines 16 to 39 of Algorithm 2. Returns the first parent's f, and all parents' ν."""
        z, sampled = es.sample(rng, size)
        offspring = evaluate(sampled)
        if repair_steps:
            evaluate.repair(offspring, rng, self.repair_probability, repair_steps)
        parents = ranking(offspring.f, offspring.violation, epsilon)[: len(es.weights)]
        es.update(z[parents], sampled[parents], offspring.y[parents])
        f, violations = float(offspring.f[parents[0]]), offspring.violation[parents]
        if evaluate.problem.tracing:
            evaluate.problem.trace(f=f, violation=violations[0], sigma=es.sigma, epsilon=epsilon)
        return f, violations


class EpsMagEs(MagEs):
    """εMAg-ES: an MA-ES that relaxes the constraints at first, and repairs along gradients."""

    name = "eps-mag-es"

    def solve(self, problem: Problem, rng: np.random.Generator) -> str:
        n, evaluate = problem.dimension, Evaluator(problem, self.difference_step)
        size = self.population or 4 * n
        es = self._strategy(evaluate, size // 3)
        first = evaluate(evaluate.box.uniform(rng, size))
        lowest = np.sort(first.violation)[: math.ceil(_LEVEL_SHARE * size)]
        level = Level.fitted(float(lowest.mean()), self.control_generations, base=math.e)
        warn_if_short(problem, self.name, level, size * price(problem))
        es.mean = _best(first, level(0), len(es.weights)).mean(axis=0)
        for t in range(_GENERATIONS * n):
            epsilon, repairs = level(t if t > 1 else 0), self.repair_steps * (t % n == 0)
            _, violations = self._generation(es, evaluate, rng, size, epsilon, repairs)
            # A repair may yet move a frozen mean, but only an infeasible one.
            if not epsilon and not violations[0] and es.frozen:
                return "the steps have vanished"
        return "the last generation is done"


class BpEpsMagEs(MagEs):
    """BP-εMAg-ES: the same with an adaptive ε, restarted with large and small populations."""

    name = "bp-eps-mag-es"

    control_generations: NonNegativeInt = 500

    def solve(self, problem: Problem, rng: np.random.Generator) -> None:
        """Algorithm 1."""
        evaluate = Evaluator(problem, self.difference_step)
        first = self.population or 4 + int(3 * math.log(problem.dimension))
        feasible = self._run(evaluate, rng, first, self.control_generations, self.repair_steps)
        small_runs = spent_small = spent_large = 0
        for restart in count(1):
            size = 2 ** (restart - small_runs) * first  # line 6
            T, repairs = self.control_generations, self.repair_steps
            if not feasible and restart % 2:  # line 8
                T, repairs = 0, _STUBBORN_REPAIRS
            before = problem.evaluations
            if restart > 2 and spent_small < spent_large:
                size = int(first * (size / first / 2) ** rng.random())  # line 13
                feasible |= self._run(evaluate, rng, size, T, repairs)
                small_runs, spent_small = small_runs + 1, spent_small + problem.evaluations - before
            else:
                feasible |= self._run(evaluate, rng, size, T, repairs)
                spent_large += problem.evaluations - before

    def _run(
        self, evaluate: Evaluator, rng: np.random.Generator, size: int, T: int, repairs: int
    ) -> bool:
        """Algorithm 2. Returns whether its best point is feasible."""
        problem, n = evaluate.problem, evaluate.problem.dimension
        es = self._strategy(evaluate, math.ceil(size / 3))
        first = evaluate(evaluate.box.uniform(rng, size))
        epsilon = float(np.median(first.violation)) if T else 0.0  # line 7
        es.mean, es.path = es.weights @ _best(first, epsilon, len(es.weights)), np.ones(n)
        best, found = (math.inf, math.inf), problem.evaluations
        for t in count():
            steps = repairs * (t % n == 0)
            f, violations = self._generation(es, evaluate, rng, size, epsilon, steps)
            if (violations[0], f) < best:  # line 34
                best, found = (violations[0], f), problem.evaluations
            epsilon = next_level(epsilon, violations, t, T)
            idle = problem.evaluations - found
            too_long = not problem.affords(_BUDGET_OVER_PATIENCE * idle - problem.evaluations)
            if es.sigma < _MIN_SIGMA or too_long:
                break
        return not best[0]


def next_level(epsilon: float, violations: Vector, t: int, T: int) -> float:
    """Lines 40 to 45: ε falls while enough parents are within it, and else rises."""
    if t >= T or not epsilon:
        return 0.0
    if np.count_nonzero(violations <= epsilon) > _FEASIBLE_SHARE * len(violations):
        return epsilon * (1 - t / T) ** 2
    return epsilon * _LEVEL_GROWTH


def _best(points: Offspring, epsilon: float, count: int) -> Vector:
    return points.y[ranking(points.f, points.violation, epsilon)[:count]]
