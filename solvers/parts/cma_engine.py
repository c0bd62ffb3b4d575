"""The one module that drives pycma: silent, seeded by our generator, and working on arrays.

`Cma` calls pycma's sampler, covariance update and step-size rule with pycma's default parameters,
but not its `ask`, `tell` and `stop`, whose bookkeeping for each sample costs more than all of
those. A test holds the result equal to that of pycma's own `tell`.

pycma is imported when a run first needs it, because it brings matplotlib and `scipy.stats` along.
"""

import math
import sys
import warnings
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...preprocess.arrays import Matrix, Vector
from .bounds import BoundsAsConstraints

_REMEMBERED = 2**16  # samples since the last `tell` that it still recognises
_REFRAME = 1e12  # the condition number at which pycma's matrix moves into the axes


def preload() -> None:
    """Import pycma now, so that no run is timed with it, and without its two slowest imports.

    That costs pycma only its shortcuts `cma.s.figsave` and `cma.s.figion`.
    """
    hidden = {"matplotlib", "scipy.stats"} - sys.modules.keys()
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*matplotlib")
            import cma
    finally:
        for name in hidden:
            del sys.modules[name]
    # pycma's own stand-in for SciPy's function counts ties otherwise.
    cma.fitness_models._kendalltau = _kendalltau  # noqa: SLF001


def _kendalltau(x: Vector, y: Vector) -> Any:
    from scipy.stats import kendalltau

    return kendalltau(x, y)


def default_popsize(dimension: int) -> int:
    return 4 + int(3 * math.log(dimension))


class Cma:
    """A CMA-ES whose first samples are mean + axes·z, with z standard normal.

    It makes pycma's update on steps in z, so neither the units of x nor its distance from the
    origin cost any precision. In each generation, call `ask`, `tell` and `stop`.

    Args:
        mean: The first mean.
        axes: One standard deviation, one for each variable, or an invertible matrix.
        rng: The source of all its random numbers.
        popsize: The population size λ. None means 4 + ⌊3·ln n⌋.
        active: Whether the worst samples shrink the covariance, through negative weights.

    Attributes:
        mean: The mean of the distribution, which may be assigned.
        popsize: The population size.
    """

    def __init__(
        self,
        mean: ArrayLike,
        axes: ArrayLike,
        rng: np.random.Generator,
        popsize: int | None = None,
        *,
        active: bool = True,
    ) -> None:
        import cma

        self.mean: Vector = np.array(mean, dtype=float)
        n, axes = len(self.mean), np.array(axes, dtype=float, order="C")
        if axes.shape not in ((), (n,), (n, n)):
            raise ValueError(f"axes has shape {axes.shape}: give a number, {n} of them or a matrix")
        self.popsize = popsize or default_popsize(n)
        self._axes = self._first_axes = axes if axes.ndim == 2 else np.diag(axes * np.ones(n))
        options = {"CMA_mirrors": 0, "AdaptSigma": cma.sigma_adaptation.CMAAdaptSigmaCSA}
        self._es = _strategy(np.zeros(n), rng, popsize=self.popsize, CMA_active=active, **options)
        parameters = self._es.sp
        self._recombination = np.array(parameters.weights.positive_weights)
        self._rates = np.array([parameters.c1, *(parameters.cmu * w for w in parameters.weights)])
        self._asked: deque[tuple[Matrix, Matrix]] = deque()
        self._asked_rows = 0
        self._lengths: Vector = self._es.sm.D
        self._history: list[tuple[float, float, float]] = []  # best, median and worst fitness

    @property
    def generation(self) -> int:
        """How often `tell` was called."""
        return int(self._es.countiter)

    @property
    def sigma(self) -> float:
        """The step size, which starts at 1."""
        return float(self._es.sigma)

    @property
    def factor(self) -> Matrix:
        """A matrix F such that samples are mean + F·z: the covariance is F·Fᵀ, σ included.

        Assign any invertible F to replace the covariance. σ stays, and the evolution paths turn
        with the distribution.
        """
        sampler = self._es.sm
        return np.asarray(self._es.sigma * self._axes @ (sampler.B * sampler.D))

    @factor.setter
    def factor(self, factor: Matrix) -> None:
        left, _, right = np.linalg.svd(np.linalg.solve(factor, self.factor))
        self._reframe(factor @ left @ right)  # of all its square roots, the nearest to the old one

    @property
    def condition(self) -> float:
        """The condition number of the covariance, relative to the first one."""
        return float(self._lengths[-1] / self._lengths[0]) ** 2

    @property
    def reach(self) -> float:
        """The length of the longest axis, σ included, relative to the first distribution."""
        return float(self._es.sigma * self._lengths[-1])

    def ask(self, count: int | None = None) -> Matrix:
        """`count` new samples as rows, a whole population by default. Ask again to resample."""
        steps = self._es.sm.sample(self.popsize if count is None else count)
        population: Matrix = self.mean + self._es.sigma * (steps @ self._axes.T)
        while self._asked_rows > _REMEMBERED:
            self._asked_rows -= len(self._asked.popleft()[0])
        self._asked.append((population.copy(), steps))
        self._asked_rows += len(steps)
        return population

    def tell(self, population: ArrayLike, fitness: ArrayLike) -> None:
        """Update the distribution from one generation.

        Args:
            population: `popsize` points as rows. They are samples of `ask`, or repaired ones.
            fitness: The fitness of each point. Lower is better.
        """
        population, fitness = np.asarray(population, float), np.asarray(fitness, float)
        if not len(population) == len(fitness) == self.popsize:
            raise ValueError(f"tell needs {self.popsize} rows and as many fitness values")
        es, cc = self._es, self._es.sp.cc
        order = np.argsort(fitness, kind="stable")
        steps = self._steps(population)[order]
        shift = self._recombination @ steps[: len(self._recombination)]
        self.mean = self.mean + es.sigma * (self._axes @ shift)

        es.countiter += 1
        es.mean_old, es.mean = np.zeros(es.N), es.sigma * shift
        es.pc *= 1 - cc
        if es.adapt_sigma.hsig(es):
            es.pc += math.sqrt(cc * (2 - cc) * es.sp.weights.mueff) * shift
            es.sm.update(np.concatenate([es.pc[None], steps]), self._rates)
        else:  # σ is growing fast: the path stalls, and C makes up for the lost variance
            kept = es.sp.c1 * cc * (2 - cc)
            es.sm.update(np.concatenate([es.pc[None], steps]), self._rates, kept)
        es.sigma *= es.adapt_sigma.update2(es)
        es.sm.update_now()

        if es.sm.D[-1] ** 2 > _REFRAME * es.sm.D[0] ** 2:
            self._reframe(self.factor)
        self._measure()
        self._asked.clear()
        self._asked_rows = 0
        self._history.append(tuple(fitness[order[[0, self.popsize // 2, -1]]].tolist()))

    def stop(
        self, tolx: float = 1e-13, tolfun: float = 1e-14, *, stagnation: bool = True
    ) -> str | None:
        """Why the run should end, or None. Call it after each `tell`: it takes a few µs.

        Args:
            tolx: The least length of the longest axis, as a share of its first length.
            tolfun: The least range of recent fitness values, as a share of their size.
            stagnation: Whether to stop once the fitness does not improve. Turn it off for a
                fitness that changes over time: an augmented Lagrangian rises as it converges.
        """
        longest = self.reach
        if longest < tolx:
            return "the step size has converged"
        if not longest < 1e30:
            return "the step size has diverged"
        if self._lengths[-1] > 1e15 * self._lengths[0]:
            return "the covariance matrix has degenerated"
        if not self._history or len(self._history) % 5:
            return None
        window = 10 + 30 * len(self.mean) // self.popsize
        best, _, worst = self._history[-1]
        flat = worst - best <= tolfun * abs(best) and len(self._history) >= window
        if flat and np.ptp(self._history[-window:]) <= tolfun * abs(best):
            return "the fitness is flat"
        if stagnation and self.generation % 50 == 0 and _stagnates(self._history, 100 + 3 * window):
            return "the fitness has stopped improving"
        return None

    def _steps(self, population: Matrix) -> Matrix:
        """The rows as pycma sampled them. A repaired row is cut to a length that it could have."""
        if self._asked and np.array_equal(population, self._asked[-1][0]):
            return self._asked[-1][1]
        known = {x.tobytes(): y for batch in self._asked for x, y in zip(*batch, strict=True)}
        n, sampler = len(self.mean), self._es.sm
        steps: Matrix = np.linalg.solve(self._axes, (population - self.mean).T).T / self._es.sigma
        lengths = np.linalg.norm(steps @ sampler.B / sampler.D, axis=1, keepdims=True)
        steps /= np.maximum(1, lengths / (math.sqrt(n) + 2 * n / (n + 2)))
        return np.array([known.get(x.tobytes(), y) for x, y in zip(population, steps, strict=True)])

    def _reframe(self, factor: Matrix) -> None:
        """Start pycma's matrix afresh, in the coordinates z of samples mean + factor·z."""
        es, sampler = self._es, self._es.sm
        path = es.pc @ sampler.B / sampler.D
        es.adapt_sigma.ps = es.adapt_sigma.ps @ sampler.B
        sampler.reset()
        es.pc = path * sampler.D  # a fresh D differs slightly from 1
        self._axes = factor / (es.sigma * sampler.D)
        self._asked.clear()
        self._asked_rows = 0
        self._measure()

    def _measure(self) -> None:
        """Find the principal axes' lengths relative to the first axes, without σ, in order."""
        if self._axes is self._first_axes:
            self._lengths = self._es.sm.D
        else:
            relative = np.linalg.solve(self._first_axes, self.factor) / self._es.sigma
            lengths = np.linalg.svd(relative, compute_uv=False)[::-1]
            self._lengths = np.maximum(lengths, 1e-20 * lengths[-1])


def _stagnates(history: list[tuple[float, float, float]], least: int) -> bool:
    """Whether neither the best nor the median fitness improves, as in Hansen's CMA-ES tutorial."""
    span = max(least, len(history) // 5)
    if len(history) < span:
        return False
    recent, part = np.array(history[-span:])[:, :2], 3 * span // 10
    return bool((np.median(recent[-part:], axis=0) >= np.median(recent[:part], axis=0)).all())


def run_stock_lagrangian(space: BoundsAsConstraints, rng: np.random.Generator, popsize: int) -> str:
    """One run of pycma's `ConstrainedFitnessAL`. Returns why pycma stopped.

    It has pycma's defaults, except for the stopping tolerances, which are those of al-cma. With
    its own, pycma stops at errors near 1e-5 where there are many constraints.
    """
    import cma

    class Unlogged(cma.constraints_handler.AugmentedLagrangian):  # type: ignore[misc]
        """pycma's class makes its log folder before it can be told not to log."""

        def _init_(self) -> None:
            self.logging = 0
            super()._init_()

    mean, scales = space.start, space.scales
    tolerances = {"tolfun": 0, "tolfunhist": 0, "tolx": 1e-13, "tolstagnation": 0}
    es = _strategy(mean, rng, popsize=popsize, CMA_stds=scales, **tolerances)
    # pycma asks for f and g point by point, and is served from the evaluated population.
    f: deque[float] = deque()
    g: deque[Vector] = deque()
    served = (lambda _: f.popleft()), (lambda _: g.popleft())
    fitness = cma.ConstrainedFitnessAL(*served, len(mean), archives=())
    fitness._al = Unlogged(len(mean))  # noqa: SLF001
    population: list[Vector] = []
    while True:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"cma\.")  # as on a constant constraint
            if population:
                es.tell(population, [fitness(x) for x in population])
                fitness.update(es)
            if reasons := es.stop():
                break
            population = es.ask()
        values, constraints = space.evaluate(np.array(population))
        f.extend(values.tolist())
        g.extend(constraints if space.n_constraints else -np.ones((len(values), 1)))  # it needs one
    return f"pycma stopped on {', '.join(reasons)}"


def _strategy(mean: Vector, rng: np.random.Generator, **options: Any) -> Any:
    import cma

    # A seed of NaN leaves NumPy's global generator alone.
    options |= {"seed": math.nan, "randn": lambda *shape: rng.standard_normal(shape)}
    return cma.CMAEvolutionStrategy(mean, 1.0, options | {"verbose": -9, "signals_filename": ""})


class StallWatch:
    """Judges a CMA-ES by its distribution. Progress is that σ halves or the samples spread.

    On a rugged boundary the penalty coefficients rise without end, and the covariance
    matrix shrinks while σ does not: the run creeps. A healthy run also keeps its σ for long, in a
    curved valley or while it learns a metric, but then its matrix keeps its size.
    """

    def __init__(self, es: Cma) -> None:
        self._es = es
        self._widest = 0.0
        self._mark()

    def __call__(self) -> str | None:
        """Why the run should end, or None. Call it once in each generation."""
        es = self._es
        if es.sigma < self._sigma / 2 or es.reach > self._widest:
            self._mark()
        waited = es.generation - self._since
        if waited > 100 and es.reach / es.sigma < self._size / 10:
            return "the search is creeping"
        if waited > 1000 + 20 * len(es.mean) ** 2:
            return "the step size has stopped shrinking"
        return None

    def _mark(self) -> None:
        es = self._es
        self._sigma, self._size, self._since = es.sigma, es.reach / es.sigma, es.generation
        self._widest = max(es.reach, self._widest)
