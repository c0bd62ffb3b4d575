"""The local phase under noise: trust-region steps on regressions over all known points."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....preprocess.arrays import Matrix, Vector
from .. import tuning
from ..descent import Descent
from ..model import Model
from ..space import Sample, SearchSpace
from ..step import find_direction, merit_weights
from ..subproblem import Range, Subproblem


class Quadratics(NamedTuple):
    """A model of each function, in steps z from the centre. Row 0 is f, and the others are c."""

    values: Vector
    slopes: Matrix
    hessians: Matrix
    noise: Vector  # the deviation of one evaluation
    doubt: Vector  # the standard error of each value
    width: Vector  # the length of z at which a quadratic misses by as much as the noise

    def at(self, z: Vector) -> tuple[Vector, Matrix]:
        """The values and the slopes after a step."""
        bend = self.hessians @ z
        return self.values + (self.slopes + bend / 2) @ z, self.slopes + bend


def fit(z: Matrix, values: Matrix, noise: tuple[Vector, Vector]) -> Quadratics:
    """Each function's most likely quadratic, given its values at the rows of z.

    A point's variance is σ² times a kernel that grows with |z|: the noise, plus the cubic terms
    that the model lacks. The curvatures have a normal prior. Kernel, prior and σ, which lies in
    the range `noise`, are those of the largest marginal likelihood. So a linear function draws on
    all points, and a wavy one on the nearest.
    """
    count, n = z.shape
    i, j = np.triu_indices(n) if n <= tuning.FULL_QUADRATIC else np.diag_indices(n)
    linear = np.column_stack([np.ones(count), z])
    square = z[:, i] * z[:, j] * np.where(i == j, 0.5, 0.5**0.5)
    lengths = np.einsum("ij,ij->i", z, z)
    base = values[lengths.argmin()]
    values = values - base
    best = np.full(values.shape[1], np.inf)
    terms = np.zeros((1 + n + len(i), len(best)))
    deviation, doubt, widths = np.zeros((3, len(best)))
    ridges = np.array(tuning.RIDGES)[:, None]
    for width, power, reach in tuning.KERNELS:
        root = (1 + (lengths / width**2) ** power)[:, None] ** -0.5
        # The linear terms have no prior, and are projected out. Then one eigendecomposition gives
        # the fits of all functions under all priors.
        a, b, y = linear * root, square * root, values * root
        gram = a.T @ a + 1e-9 * np.diag(np.arange(1 + n) > 0)
        inverse = np.linalg.inv(gram)
        through_b, through_y = inverse @ (a.T @ b), inverse @ (a.T @ y)
        b, y = b - a @ through_b, y - a @ through_y
        strengths, turn = np.linalg.eigh(b.T @ b)
        strengths, pull = np.maximum(strengths, 0.0), turn.T @ (b.T @ y)
        squares = np.maximum((y * y).sum(axis=0) - (1 / (strengths + ridges)) @ pull**2, 0.0)
        freedom = max(count - n - 1, 1)
        variance = np.clip(squares / freedom, noise[0] ** 2, noise[1] ** 2)
        cost = freedom * np.log(variance) + squares / variance
        cost += np.log1p(strengths / ridges).sum(axis=1, keepdims=True)
        cost += np.linalg.slogdet(gram)[1] - 2 * np.log(root).sum()
        pick = cost.argmin(axis=0)
        better = cost.min(axis=0) < best
        best = np.minimum(best, cost.min(axis=0))
        shrink = 1 / (strengths[:, None] + ridges[pick].T)
        bends = turn @ (pull * shrink)
        terms[:, better] = np.vstack([through_y - through_b @ bends, bends])[:, better]
        sigma = np.sqrt(variance[pick, np.arange(len(pick))])
        error = sigma * np.sqrt(inverse[0, 0] + (through_b[0] @ turn) ** 2 @ shrink)
        deviation[better], doubt[better], widths[better] = sigma[better], error[better], reach
    hessians = np.zeros((len(best), n, n))
    hessians[:, i, j] = hessians[:, j, i] = terms[1 + n :].T * np.where(i == j, 1.0, 0.5**0.5)
    return Quadratics(terms[0] + base, terms[1 : 1 + n].T, hessians, deviation, doubt, widths)


class Averaging(Descent):
    """A descent whose point holds estimates, not the values that were seen there.

    While its steps succeed it needs no other points. Then it samples around its point, as widely
    as quadratics fit, and the more at a time the longer it has gained nothing beyond the noise.
    """

    def __init__(self, space: SearchSpace, start: Sample, radius: float) -> None:
        super().__init__(space, start, min(radius, tuning.FIRST_RADIUS))
        self._spread = min(tuning.FIRST_WIDTH, radius)  # of the samples, in `_scale`
        self._scale = space.unit.copy()  # shorter for the variables that bend more
        self._idle = 0  # samples since the last clear gain
        self._models: Quadratics | None = None
        self._centre, self._lengths = start.x, self._scale  # of the models
        points, _ = space.history()
        near = np.abs((points - start.x) / space.unit).max(axis=1) < tuning.FAR * self._spread
        self._starved = near.sum() < space.n + 2

    def leap(self, width: float) -> None:
        """Regressions are wide already."""

    def coarse(self, width: float) -> None:
        """Begin with samples of this width."""
        self._spread, self._starved = width, True

    def fine(self) -> Iterator[None]:
        """Descend until many samples have brought no clear gain. It yields after each step."""
        self.converged = self.at.failed
        while not self.converged:
            if self._starved:
                self._sample()
            models = self._fit()
            self._try(models, *self._solve(models))
            if self._starved:
                self._reshape(models)
                self.converged = self._idle > tuning.SETTLED * (self.space.n + 1)
            yield

    def restore_feasibility(self) -> None:
        """Recommend the nearest point that the models hold feasible by a margin."""
        space, models, x, reach = self.space, self._models, self.at.x, self._lengths
        if models is None or not space.precision.random:
            return
        doubt = models.doubt[1:]
        low, high = space.band(tuning.MARGIN * doubt + 1e-9 * np.abs(models.slopes[1:]).sum(axis=1))
        for _ in range(tuning.INNER_STEPS):
            values, slopes = self._predict(models, x)
            subproblem = Subproblem(np.diag(reach * ~space.whole), slopes[1:])
            box = np.maximum(space.lower - x, -reach), np.minimum(space.upper - x, reach)
            band = low - values[1:], high - values[1:]
            solution = subproblem.solve(np.zeros(space.n), band, box)
            x = space.clip(x + solution[0]) if solution else x
        values = self._predict(models, x)[0]
        h = (np.abs(values[1:]) + doubt)[space.equality]  # no equality is known better than that
        ends = h - space.problem.equality_tolerance, -h - space.problem.equality_tolerance
        space.problem.recommend(x, values[0], np.concatenate([values[1:][~space.equality], *ends]))

    def _sample(self) -> None:
        """Orthogonal directions and their mirror images."""
        space, n = self.space, self.space.n
        count = int(max(n, 2) + tuning.SAMPLE_GROWTH * self._idle)
        while count > 2 and not space.problem.affords(2 * count + 4):
            count //= 2
        turns = np.linalg.qr(space.rng.standard_normal((count // (2 * n) + 1, n, n)))[0]
        z = np.concatenate([turns, -turns], axis=1).reshape(-1, n)[:count]
        lengths = np.maximum(self._spread * self._scale, space.plateau_width)
        space.values(space.reflect(self.at.x + z * lengths), again=space.precision.random)
        self._idle += count

    def _fit(self) -> Quadratics:
        space = self.space
        self._centre = self.at.x
        self._lengths = np.maximum(self._spread * self._scale, space.plateau_width)
        points, values = space.history()
        z = (points - self._centre) / self._lengths
        distances = np.linalg.norm(z, axis=1)
        reach = max(tuning.FAR, np.sort(distances)[: 2 * space.n + 2][-1])
        near = np.flatnonzero(distances <= reach)[-tuning.MOST_POINTS :]
        models = self._models = fit(z[near], values[near], self._noise_range(values[near]))
        self.at = Sample(self._centre, models.values[0], models.values[1:])
        return models

    def _noise_range(self, values: Matrix) -> Range:
        """What each function's noise may be here, be it absolute or in proportion to the values."""
        precision, size = self.space.precision, np.ptp(values, axis=0) + 1e-100
        if not precision.rough or precision.measured_at is None:  # the noise is that of steps
            return 1e-9 * size, size
        noise = precision.noise + 1e-100
        ratio = (np.abs(self.at.values) + noise) / (precision.measured_at + noise)
        least = tuning.LEAST_NOISE * noise * np.minimum(ratio, 1)
        most = tuning.MOST_NOISE * noise * np.maximum(ratio, 1)
        return least + 1e-9 * size, most + 1e-9 * size

    def _predict(self, models: Quadratics, x: Vector) -> tuple[Vector, Matrix]:
        values, slopes = models.at((x - self._centre) / self._lengths)
        return values, slopes / self._lengths

    def _solve(self, models: Quadratics) -> tuple[Vector, Vector]:
        """The models' best point in the trust region, by SQP on them, and their values there."""
        space, centre, reach = self.space, self._centre, self.radius * self._scale
        x, weights, visited = centre, self._weights, []
        for _ in range(tuning.INNER_STEPS):
            values, slopes = self._predict(models, x)
            model = Model(space, Sample(x, values[0], values[1:]), slopes)
            hessian = np.tensordot(np.append(1.0, self.multipliers), models.hessians, 1)
            bends, turn = np.linalg.eigh(hessian)
            slope = float(np.linalg.norm(slopes[0] * self._lengths))
            least = max(models.doubt[0] / 2, 1e-3 * slope * self._spread / self.radius, 1e-100)
            factor = self._lengths[:, None] * turn / np.sqrt(np.maximum(np.abs(bends), least))
            direction = find_direction(model, factor, (centre - reach - x, centre + reach - x))
            if direction is None:
                break
            if not direction.relaxed:
                self.multipliers = direction.multipliers
            weights = merit_weights(model, direction, self._weights / 2)[0]
            visited.append(x := space.clip(x + direction.d))
        self._weights = weights
        for x in visited[:1]:
            visited += [space.clip(centre + share * (x - centre)) for share in (0.5, 0.25, 0.1)]
        x = min(visited or [centre], key=lambda x: self._merit(self._predict(models, x)[0]))
        return x, self._predict(models, x)[0]

    def _try(self, models: Quadratics, x: Vector, predicted: Vector) -> None:
        """Move to x unless it proves clearly worse, and adapt the trust region."""
        found = self.space.sample(x)
        felt = np.append(1.0, self._weights * (self.multipliers != 0))
        doubt = float(np.linalg.norm(models.doubt * felt))
        noise = doubt + float(np.linalg.norm(models.noise * felt))
        promise = self._merit(models.values) - self._merit(predicted)
        gain = self._merit(models.values) - self._merit(found.values)
        length = float(np.abs((x - self._centre) / self._scale).max())
        if gain > -2 * noise and not found.failed:
            agrees = (np.abs(found.values - predicted) < 4 * (models.noise + models.doubt)).all()
            self.at = Sample(x, predicted[0], predicted[1:]) if agrees else found
        if gain < tuning.POOR_GAIN * promise - 2 * noise:
            self.radius = max(length / 2, self._spread / 4)
        elif gain > max(tuning.GOOD_GAIN * promise - noise, noise):
            self.radius = max(self.radius, 2 * length)
        elif gain > tuning.GOOD_GAIN * promise - noise:
            self.radius = max(min(self.radius, 4 * length), self._spread)
        self._starved = not gain > max(tuning.FAIR_GAIN * promise, 2 * noise)
        self._idle *= not (gain > 3 * noise and promise > noise)
        self.noise, self.promise = doubt, max(promise, noise)
        self._slack = 3 * (models.noise + models.doubt)[1:]

    def _reshape(self, models: Quadratics) -> None:
        """Sample as widely as the functions that matter are quadratic."""
        space = self.space
        violated = space.violation(self.at.c) > 0
        importance = np.append(1.0, np.abs(self.multipliers) + self._weights * violated)
        share = importance * models.noise
        share = (share / share.max()) ** 2
        width = np.exp(share @ np.log(models.width) / share.sum())
        spread = self._spread * (tuning.AIM * width) ** tuning.SPREAD_RATE
        self._spread = float(np.clip(spread, 1e-9, tuning.TOP_RUNG))
        curvatures = np.abs(np.einsum("kii->ki", models.hessians))
        bends = importance @ (curvatures + 3 * models.noise[:, None])
        change = (np.exp(np.log(bends).mean()) / bends) ** tuning.SHAPE_RATE
        scale = self._scale * np.clip(change, tuning.SHAPE_SHRINK, tuning.SHAPE_GROWTH)
        space.widen(self.at.x)
        self._scale = np.clip(scale, space.unit / tuning.THINNEST, space.unit * tuning.WIDEST)

    def _merit(self, values: Vector) -> float:
        return float(values[0] + self._weights @ self.space.violation(values[1:]))


def begin(space: SearchSpace, start: Sample, radius: float = tuning.WIDEST) -> Descent:
    """A descent of the kind that the functions' precision calls for."""
    return (Averaging if space.precision.rough else Descent)(space, start, radius)
