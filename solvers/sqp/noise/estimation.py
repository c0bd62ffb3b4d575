"""Measure the noise of f and of each constraint, from a few points that lie close together."""

import numpy as np

from ...problem import HUGE, Matrix, Vector
from .. import tuning
from ..model import Model, axes, difference
from ..space import Sample, SearchSpace
from .precision import EPS

_PLACES = np.array([0.0, 0.13, 0.37, 0.49, 0.71, 0.83, 1.0])  # uneven, so as to miss any grid


def check_roughness(close: Model, wide: Model) -> None:
    """Suspect noise if a function is far steeper between close points than between wide ones.

    So the check needs no evaluation of its own where there is no noise. A root or a jump is as
    steep, but unlike noise it is smooth between two yet closer points beside it.
    """
    space, at, precision = close.space, close.at, close.space.precision
    precision.checked = True
    change = close.steepness * EPS**0.5
    steep = (change > tuning.ROUGH * wide.steepness + 100 * close.error) & (wide.steepness > 0)
    steep[1:] &= ~space.boundaries.hidden
    if not steep.any():
        return
    twins = space.values(_line(space, at, EPS**0.5 * space.unit, np.array([1, 1.001])))
    if not (np.ptp(twins, axis=0) > change / 100)[steep].any() or np.abs(twins).max() >= HUGE:
        return
    precision.random = _is_random(space, at)
    points, values = space.history()
    near = np.abs((points - at.x) / space.unit).max(axis=1) < tuning.ROUGH
    precision.noise, precision.measured_at = values[near].std(axis=0, ddof=1), np.abs(at.values)
    precision.limited = precision.rough = True


def measure(model: Model, at: Sample) -> bool:
    """Update the precision from a table of values on a line, unless that was done at a like f.

    Returns whether some function has proved far less precise than the model took it to be.
    The line grows until each function varies along it, so rounding shows up as noise too.
    """
    space, precision = model.space, model.space.precision
    last, size, factor = precision.measured_at, abs(at.f), tuning.STALE_NOISE
    if last is not None and last[0] / factor * (not precision.absolute) <= size <= last[0] * factor:
        return False
    assumed, precision.measured_at = model.error, np.abs(at.values)
    moving = (model.live | ~model.live.any()) & ~space.stepped
    noise, unresolved, jitters = np.zeros(1 + space.m), np.isinf(precision.digits), False
    unresolved[1:] &= ~space.boundaries.hidden
    for length in (tuning.NOISE_LINE, *tuning.DIGIT_LINES):
        if not (moving.any() and (unresolved & precision.varies).any()):
            break
        points = _line(space, at, length * space.unit * moving, _PLACES[1:])
        values = np.vstack([at.values, space.values(points)])
        if np.abs(values).max() >= HUGE:
            return False
        steps = np.diff(values, axis=0)
        resolved = unresolved & ((steps == 0).sum(axis=0) <= 1)
        noise[resolved] = scatter(_PLACES, values)[resolved]
        noise[noise < tuning.ROUNDINGS * model.rounding] = 0.0
        unresolved &= ~resolved
        if length == tuning.NOISE_LINE:
            jitters = bool(((noise > 0) & ((steps[1:] * steps[:-1] < 0).sum(axis=0) > 1)).any())
    has_fallen = last is not None and size < last[0]
    precision.absolute = has_fallen and 0 < precision.noise[0] < 3 * noise[0]
    precision.noise = noise
    precision.limited |= bool(noise.any())
    if jitters:
        wide = difference(space, at, axes(space, at.x, tuning.FIRST_WIDTH * space.unit), False)
        precision.rough = bool((noise > tuning.ROUGH * wide.steepness)[wide.steepness > 0].any())
        precision.random = _is_random(space, at)
    return bool((noise > 10 * assumed).any())


def scatter(places: Vector, values: Matrix) -> Vector:
    """Each column's deviation from a parabola.

    This is what Moré and Wild's third differences measure, for places that are unevenly spaced.
    """
    terms, changes = np.vander(places, 3), values - values[0]
    residuals = changes - terms @ np.linalg.lstsq(terms, changes)[0]
    return np.asarray(np.sqrt((residuals**2).sum(axis=0) / (len(places) - 3)))


def _is_random(space: SearchSpace, at: Sample) -> bool:
    return bool((space.values(at.x[None], again=True) != at.values).any())


def _line(space: SearchSpace, at: Sample, lengths: Vector, places: Vector) -> Matrix:
    """Points on a line from the sample that leads away from the walls."""
    step = lengths * space.rng.uniform(0.5, 1.0, space.n)
    step = np.where(space.upper - at.x >= at.x - space.lower, step, -step)
    if space.problem.keep_feasible:
        steps = space.clip(at.x + np.array([step, -step])) - at.x
        step = steps[np.abs(steps / space.unit).sum(axis=1).argmax()]
    return space.clip(at.x + places[:, None] * step)
