"""The constants of sqp-cma's descents, each with its reason. Lengths are in `SearchSpace.unit`."""

from typing import NamedTuple

# Scales

OPEN_RANGE = 1e8  # bounds that are this many times wider than the start is large stand in for none
MAGNITUDE_RANGE = 1e6  # a start this much smaller than its range is deliberate, and gives the unit
LEAST_EFFECT = 0.3
"""A unit taken from a small start grows, up to 1, until it has this share of the largest effect."""
WIDEST = 5.0  # the radius of a leap: all of a variable's range
FIRST_WIDTH = 0.2962962965961
"""The first probes: wide enough for noise, and not round, so that short values mean rounding."""
TOP_RUNG = 2.0  # a survey's longest step, which nearly spans the range in both directions

# Precision

ROUGH = 1e-6  # noise beyond this share of a function's change over a unit calls for regression
NOISE_LINE, DIGIT_LINES = 1e-9, [1e-6, 1e-3, 1e-1]
"""The length of a noise table's line, and the lengths that show ever fewer digits."""
ROUNDINGS = 30.0  # a scatter of fewer rounding errors is what any long formula has, and no noise
STALE_NOISE = 10.0  # noise is measured again once f changes by this factor, as it may be relative
EDGE = 1e-5  # the unused share of the equalities' tolerance, so that corrections end inside it

# Models

CHEAP_MODELS = 3  # the most models in a row that skip linear variables, which may bend elsewhere
CENTRAL_WIDENING = 50.0
"""Central differences have no error of first order, so their probes can be this much longer."""
SHORTEST_PROBE = 30.0
"""In relative errors: a shorter probe would give the least precise function a random slope."""
LONGEST_PROBE = 0.4
"""As a power of the relative error. The ideal is about 0.5, but rests on an estimated curvature."""
COARSE_STEPS = 30  # The most steps on wide differences. They halve, so by then they are fine ones.
POOR_GAIN = 0.2  # a step that gains less of its promise shows that the model is poor at that length
SAME_CURVATURE = 0.3  # if two widths' curvatures differ by less, finer differences are safe

# The metric

FIRST_RADIUS = 1.0
"""The step that a first Hessian aims for. A longer one spoils the return to the constraints."""
REPLAYED = 10  # the first models, over which BFGS is redone while the multipliers still change
UNSEEN_CURVATURE = 0.7
"""Untried directions get this share of the curvature met so far: too little is mended fast."""
SHRINK = 0.5  # the most that the Hessian shrinks in one update, as more forgets what is still true
DAMPING = 0.2  # Powell's share of the old curvature that a secant must keep

# Steps

RADIUS_GROWTH = 10.0  # the radius in last steps: it only stops wild ones, as a line search follows
BEYOND = 100.0  # the radius may be this much larger if only that lets a step reach the constraints
RELAXATION = 0.9
"""A step makes this much of the possible approach to contradictory constraints, and lowers f."""
WEIGHT = 1.5  # A violation's weight in the merit over its multiplier. It must exceed 1.
LEAST_PRICE = 0.1
"""The least weight, in slopes of f over slopes of the constraint, so that no step ignores one."""
STRAY = 3.0  # a trial whose weighted violation grows by this many promises left the merit's domain
FEW_TRIES, MANY_TRIES = 3, 12  # a line search's trials on a doubtful model, and on an accurate one
EXTENSION = 6.0  # a step grows if it seems 2 + this/n times too short: a trial is 1/n of a model
CORRECTION_SHARE = 1.5
"""Corrections end at this/n of the promise, for the same reason, and at a fifth at the latest."""
DEAR_MODEL = 8  # from this dimension on a model costs so much that a correction may fail once
CONTRACTION = 0.7  # a correction that leaves more of the error has failed
MOST_CORRECTIONS = 40  # enough for that rate to gain six digits
UNMENDED = 0.5  # a descent retreats if its best step leaves this share of an inequality's violation
BISECTIONS = 8  # The g-calls of a retreat. They end near enough for a model to see the boundary.
UNEXPECTED = 100.0  # a failed step that promised this many merit errors points to noise or a kink
EXHAUSTED = 20.0  # a promise of fewer errors of the merit is too small for a line search to confirm

# Hidden constraints, and objectives that fail outside

COARSEST_TILT, FINEST_TILT = 0.1, 1e-7  # the range of the error allowed in a normal from bisection
TILT_SHARE = 0.3
"""Within that range, the normals' errors may change a step's gain by this share of its promise."""
OUTWARD_PUSH = 0.003
"""In steps: how far outside a restricted constraint a correction aims once it has fallen inside."""
INWARD_STEPS, INWARD_PUSH = 12, 0.1
"""The tries to get inside, and the first one's margin in violations. Each try doubles that."""
PULLS = 4  # the Newton steps that may be spent on bringing a point inside from afar
ROOM = 3.0  # differences keep this many probes away from a boundary beyond which they see nothing
NARROWING, NARROW = 0.03, 0.01
"""Where there is no such room, wide probes shrink by this factor, until they are this short."""
FAILURES = 2  # f is not called outside a constraint where it has failed so often, and never worked

# Regression


class Kernel(NamedTuple):
    """A point's variance is 1 + (|z|/width)^(2·power), and samples should then have this spread."""

    width: float
    power: int
    spread: float


FULL_QUADRATIC = 20  # up to this dimension a regression has cross terms, whose time grows as n⁶
KERNELS = [Kernel(width, power=3, spread=width) for width in (0.25, 0.5, 1.0, 2.0, 6.0)]
KERNELS += [Kernel(0.03, power=1, spread=0.35), Kernel(0.2, power=1, spread=0.6)]
"""The power 3 is a quadratic's misfit, and 1 is noise that grows with the value."""
RIDGES = [1e-10, 1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0, 1e3]
"""The noise's variance over that of the curvatures: from an exact quadratic to a plane."""
LEAST_NOISE, MOST_NOISE = 0.5, 3.0
"""How far a regression may depart from the measured noise, which rests on a few points."""
FAR = 12.0  # points beyond this many spreads have little weight, and may have huge values
MOST_POINTS = 4000  # The most points in a regression. They cut the noise sixtyfold.
AIM = 0.6  # samples lie at this share of the width that fits: the misfit is a fifth of the noise
SPREAD_RATE = 0.4  # the exponent by which the spread follows that aim, which is itself noisy
SHAPE_RATE = 0.25  # the same for each variable's own scale, which evens out their curvatures
SHAPE_SHRINK, SHAPE_GROWTH = 0.7, 1.4  # the most that one regression may change such a scale by
THINNEST = 100.0  # a scale stays above a unit over this, so no chance curvature freezes a variable
SAMPLE_GROWTH = 0.15
"""A sampling adds this share of those since the last clear gain, so that regressions stay few."""
SETTLED = 100  # a descent has converged after this·(n + 1) samples without a clear gain
FAIR_GAIN, GOOD_GAIN = 0.3, 0.5
"""Shares of its promise: a step that gains the first needs no samples, the second more room."""
INNER_STEPS = 4  # SQP steps on the regression's quadratics, which cost no evaluation
MARGIN = 2.0  # standard errors by which a recommendation satisfies each noisy inequality: 98 % sure
