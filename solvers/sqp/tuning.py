"""The tuning constants of sqp-cma, each with its reason. Lengths are in `SearchSpace.unit`."""

from typing import NamedTuple

# Scales

OPEN_RANGE = 1e8
"""Bounds that are this many times wider than the start is large stand in for none."""
MAGNITUDE_RANGE = 1e6
"""A start this much smaller than its range was chosen on purpose, and gives the unit."""
LEAST_EFFECT = 0.3
"""A unit taken from a small start grows, up to 1, until it has this share of the largest effect."""
WIDEST = 5.0
"""The radius of a leap: all of a variable's range."""
FIRST_WIDTH = 0.2962962965961
"""The first probes: wide enough for noise, and not round, so that short values mean rounding."""
PLAIN_LENGTHS = (0.1, 1.5)
"""What the moves take for the ripples' and the trend's length where f has no ripples."""
TOP_RUNG = 2.0
"""A survey's longest step, which nearly spans the range in both directions."""
RUNGS = (14, 22)
"""The first survey is cheap, and reaches down to 2e-4 units. Later ones reach down to 1e-6."""
PLATEAU = (5.0, 4.2)
"""Ripples show as less growth than this over three rungs, where a slope gives 8. The first is the
hint that pays for another line, and the second the verdict."""
OUTGROWN = 2.5
"""The trend's length is where it has made the second difference this many times the ripples'."""

# Precision

ROUGH = 1e-6
"""Noise beyond this share of a function's change over a unit calls for regression."""
NOISE_LINE, DIGIT_LINES = 1e-9, [1e-6, 1e-3, 1e-1]
"""The length of a noise table's line, and the lengths that show ever fewer digits."""
ROUNDINGS = 30.0
"""A scatter of fewer rounding errors than this is what any long formula has, and no noise."""
STALE_NOISE = 10.0
"""Noise is measured again once f has changed by this factor, as it may be relative."""
EDGE = 1e-5
"""The share of the equalities' tolerance that stays unused, so that corrections end inside it."""

# Models

CHEAP_MODELS = 3
"""The most models in a row that skip linear variables, in case they were linear only locally."""
CENTRAL_WIDENING = 50.0
"""Central differences have no error of first order, so their probes can be this much longer."""
SHORTEST_PROBE = 30.0
"""In relative errors: a shorter probe would give the least precise function a random slope."""
LONGEST_PROBE = 0.4
"""As a power of the relative error. The ideal is about 0.5, but rests on an estimated curvature."""
COARSE_STEPS = 30
"""The most steps on wide differences. They halve, so by then they are fine ones."""
POOR_GAIN = 0.2
"""A step that gains less of its promise shows a model that is no good at that length."""
SAME_CURVATURE = 0.3
"""Curvatures that differ by less between two widths show that finer differences are safe."""

# The metric

FIRST_RADIUS = 1.0
"""The step that a first Hessian aims for. A longer one spoils the return to the constraints."""
REPLAYED = 10
"""The models over which BFGS is redone with the latest multipliers. Later these hardly change."""
UNSEEN_CURVATURE = 0.7
"""Untried directions get this share of the curvature met so far: too little is mended fast."""
SHRINK = 0.5
"""The most that the whole Hessian shrinks in one update. More forgets what is still true."""
DAMPING = 0.2
"""Powell's share of the old curvature that a secant must keep."""

# Steps

RADIUS_GROWTH = 10.0
"""The radius is this many last steps: it only stops wild ones, as a line search follows."""
BEYOND = 100.0
"""The radius may be this much larger if only that lets a step reach the constraints."""
RELAXATION = 0.9
"""A step makes this much of the possible approach to contradictory constraints, and lowers f."""
WEIGHT = 1.5
"""A violation's weight in the merit over its multiplier. It must exceed 1."""
LEAST_PRICE = 0.1
"""The least weight, in slopes of f over slopes of the constraint, so that no step ignores one."""
STRAY = 3.0
"""A trial whose weighted violation grows by this many promises has left the merit's domain."""
FEW_TRIES, MANY_TRIES = 3, 12
"""The trials of a line search on a doubtful model, and on an accurate one."""
EXTENSION = 6.0
"""A step is lengthened if it seems 2 + this/n times too short: a trial is 1/n of a model."""
CORRECTION_SHARE = 1.5
"""Corrections end at this/n of the promise, for the same reason, and at a fifth at the latest."""
DEAR_MODEL = 8
"""From this dimension on a model costs so much that a correction may fail once."""
CONTRACTION = 0.7
"""A correction that leaves more of the error has failed."""
MOST_CORRECTIONS = 40
"""Enough for that rate to gain six digits."""
UNMENDED = 0.5
"""A descent retreats if its best step would leave this share of an inequality's violation."""
BISECTIONS = 8
"""The g-calls of a retreat. They end near enough for a model to see the boundary."""
UNEXPECTED = 100.0
"""A failed step that promised this many errors of the merit points to noise or a kink."""
EXHAUSTED = 20.0
"""A promise of fewer errors of the merit is too small for a line search to confirm."""

# Regression


class Kernel(NamedTuple):
    """A point's variance is 1 + (|z|/width)^(2·power), and samples should then have this spread."""

    width: float
    power: int
    spread: float


FULL_QUADRATIC = 20
"""Up to this dimension a regression has cross terms. Its time grows as n⁶ with them."""
KERNELS = [Kernel(width, power=3, spread=width) for width in (0.25, 0.5, 1.0, 2.0, 6.0)]
KERNELS += [Kernel(0.03, power=1, spread=0.35), Kernel(0.2, power=1, spread=0.6)]
"""The power 3 is a quadratic's misfit, and 1 is noise that grows with the value."""
RIDGES = [1e-10, 1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0, 1e3]
"""The noise's variance over that of the curvatures: from an exact quadratic to a plane."""
LEAST_NOISE, MOST_NOISE = 0.5, 3.0
"""How far a regression may depart from the measured noise, which rests on a few points."""
FAR = 12.0
"""Points beyond this many spreads have little weight, and may have huge values."""
MOST_POINTS = 4000
"""The most points in a regression. They cut the noise sixtyfold."""
AIM = 0.6
"""Samples lie at this share of the width that fits, where the misfit is a fifth of the noise."""
SPREAD_RATE = 0.4
"""The exponent by which the spread follows that aim, which is itself noisy."""
SHAPE_RATE = 0.25
"""The same for each variable's own scale, which evens out their curvatures."""
SHAPE_SHRINK, SHAPE_GROWTH = 0.7, 1.4
"""The most that one regression may change such a scale by."""
THINNEST = 100.0
"""A scale stays above a unit over this, so that a chance curvature cannot freeze its variable."""
SAMPLE_GROWTH = 0.15
"""A sampling adds this share of those since the last clear gain, so that regressions stay few."""
SETTLED = 100
"""A descent has converged after this·(n + 1) samples without a clear gain."""
FAIR_GAIN, GOOD_GAIN = 0.3, 0.5
"""Shares of its promise: a step that gains the first needs no samples, the second more room."""
INNER_STEPS = 4
"""SQP steps on the regression's quadratics, which cost no evaluation."""
MARGIN = 2.0
"""Standard errors by which a recommended point satisfies each noisy inequality: 98 % sure."""

# The global phase

AMPLE = 500
"""With less budget than this·(n + 1), the first descent is finished before any survey."""
FEW_VARIABLES = 4
"""Up to this dimension a descent is as cheap as a survey or a cloud. So the first one begins on
wide differences, the first survey has one line, and a descent follows every cloud."""
BROAD_WIDTH = 0.987654321987
"""The width of those first differences: about a unit, and again not round."""
SURVEY_AFTER = 2
"""The steps before the first survey. Problems that are nearly linear are solved by then."""
OPENING = (40, 3)
"""The first descent makes at most 40 + 3n steps before other moves get a turn."""
SHARES = {
    "restart": (2.0, 0.5),
    "smooth": (2.0, 8.0),
    "sweep": (2.0, 9.0),
    "stairs": (4.0, 4.0),
    "regress": (2.0, 1.0),
    "resume": (2.0, 1.0),
    "ravine": (1.0, 0.3),
    "hop": (1.0, 2.0),
    "evolve": (1.0, 1.0),
}
"""Each move's share of the evaluations on a smooth objective, and on a rugged one."""
STUCK_SHARE = 6.0
"""The factor for the share of evolve while the incumbent is stuck where slopes do not help."""
RATE_FOR_GAIN = 0.1
"""What an attempt's evaluations count if it improves the incumbent."""
RATE_FOR_NOTHING_NEW = 3.0
"""And if it does not even find another optimum."""
LEAST_COST = 10
"""An attempt counts as at least this·n evaluations, so that a free one cannot keep the turn."""
APART = 0.1
"""In ripples: two points that are nearer to each other are the same optimum."""
ALIKE = 1e-7
"""Two optima whose values differ by less than this share are as good as the same."""
CLEAR = (3.0, 1e3)
"""A gain counts from so many errors of the merit: measured ones, and the floats' lower bound."""
FORECAST = (2.0, 0.1)
"""A challenger makes way once twice its recent gain would not close its gap, or once that gain is
under a tenth of its advantage."""
STILL_INFEASIBLE = 0.9
"""It makes way too if five steps leave this much of its violation."""
HOPELESS = (1e2, 1e6)
"""A challenger is dropped when it lags by this many promises: a quick one, and a patient one."""
LONGEST_CHALLENGE = (100, 20)
"""A challenger makes at most 100 steps, and 20 for each step of its forecast's window."""
COARSE_RESTARTS = 0.3
"""The share of restarts that begin on wide differences, which lead to the same few optima."""
RESTART_REACH = (0.3, 10.0)
"""How far from the start an unbounded variable restarts: its unit may be off by either factor."""
LONGEST_HOP = 10.0
"""In ripples, about two periods. The shortest hop is one ripple, which barely leaves the basin."""
SPARSE_HOPS = 0.7
"""The share of hops that move one variable or two, and so keep what is good in the others."""
KICK = (1e-3, 1.0)
"""In ripples: the random step that gives ravine a direction when it has none."""
SCATTER = 0.1
"""The random part of a ravine step, which keeps it from ending where the last one did."""
STRETCH = (1.5, 0.4)
"""A ravine step is 1.5 times the last advance, and shrinks to 0.4 times that when it fails."""
CLOUD_PAIRS = (4, 30)
"""A cloud has from 4(n + 1) mirrored pairs to 30(n + 1)², and then begins anew."""
CLOUD_GROWTH = 1.4
"""Each cloud is this much larger, and the last three are fitted together."""
CLOUD_SPREAD = (0.4, 0.8)
"""In trend lengths. A wider cloud is less noisy, but more biased."""
CLOUD_NARROWING = 0.25
"""So the spread falls with this power of the cloud's size."""
REVERSAL = 0.3
"""A step that undoes this much of the last one doubles the curvature that later ones assume."""
MOST_DAMPING = 4.0
"""Up to this factor: noise alone makes some steps reverse, and the others must still arrive."""
NEARLY_FIXED = 0.9
"""With this·n active constraints, a step hardly depends on the noisy slopes."""
SCAN_REACH = 1.2
"""A scan covers this many trend lengths on either side. Beyond, the trend outweighs any ripple."""
SCAN_STEP = 1.3
"""In ripples: four or five points to a period, which is what a spline needs."""
SCAN_POINTS = (12, 80)
"""The fewest and the most points for a variable in a first scan."""
SCAN_THINNING = 3
"""The constraints get a third of the points, and the splines' grid three times as many."""
LARGEST_PROGRAM = 1e6
"""The most entries in a sweep's linear program, for the sake of memory."""
REGRESSIONS = 15
"""The steps of regress, which give it a few points for each term of a quadratic."""
REGRESS_RADIUS = (0.03, 1.0)
"""It begins at a random radius, since the size of the steps is unknown."""
LARGEST_REGRESS = 16
"""In more variables, an attempt of regress takes over a second."""
FINEST_TREAD = 1 / 256
"""The first step in search of a plateau's edge. Eight doublings make it a unit."""
STAIR_PAIRS = 200
"""The most pairs of single steps that are forecast, at one quadratic program each."""
NARROW_RUNS = (1e-2, 1.0)
"""In ripples: the step size of a CMA-ES run that is to get the incumbent past a kink."""
SLICE = 100
"""CMA-ES runs for this·(n + 1) evaluations at a time, and then its mean is polished."""

# Stopping

AGREEMENTS = (2, 12, 24)
"""The restarts that must find the incumbent again: where they are dear, as a rule, and at most, as
each dissent adds two. Twelve miss an optimum that draws a fifth of all starts in one run of
fifteen."""
CHEAP_RUN = 20_000
"""Below this many evaluations it costs little to wait for the usual number."""
MOST_RESTARTS = 300
"""After so many restarts that neither agree nor gain, a feasible incumbent stands."""
LEAST_GAIN = 1e-18
"""Of the first f, or of 1 if that is less. At an optimum of 0, smaller gains would never end."""
