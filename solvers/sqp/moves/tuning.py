"""The constants of sqp-cma's global phase, each with its reason. Lengths are in units."""

from typing import NamedTuple


class Span(NamedTuple):
    """The ends of the range from which a number is drawn, or to which it is held."""

    least: float
    most: float


class Share(NamedTuple):
    """A move's share of the evaluations, on each kind of objective."""

    smooth: float
    rugged: float


# The survey

PLAIN_RIPPLE = 0.1  # what the moves take for the ripples' length where f has no ripples
PLAIN_TREND = 1.5  # the same for the trend's length
FIRST_RUNGS = 14  # the first survey is cheap, and reaches down to 2e-4 units
LATER_RUNGS = 22  # later ones reach down to 1e-6
PLATEAU_HINT = 5.0  # less growth over three rungs, where a slope gives 8, pays for another line
PLATEAU = 4.2  # less than this after the last line shows ripples
OUTGROWN = 2.5  # at the trend's length, the second difference is this many times the ripples'

# The opening

AMPLE = 500  # with less budget than this·(n + 1), the first descent is finished before any survey
FEW_VARIABLES = 4
"""Up to this dimension a descent is as cheap as a survey or a cloud. So the first one begins on
wide differences, the first survey has one line, and a descent follows every cloud."""
BROAD_WIDTH = 0.987654321987  # the width of those first differences: about a unit, and not round
SURVEY_AFTER = 2  # the steps before the first survey, which solve a nearly linear problem
OPENING_STEPS = 40  # the first descent makes at most this many steps before other moves get a turn
OPENING_STEPS_PER_VARIABLE = 3  # and this many more for each variable

# The surrogate search

FEW_SIMULATIONS = 400  # up to this budget, a point is worth the milliseconds that surrogates take
FEW_CALLS = 60  # or up to this·(n + 1) if f and g are called apart, where a descent spares calls
LARGEST_SEARCH = 30  # in more variables, the search takes too long

# The moves

SHARES = {
    "restart": Share(smooth=2.0, rugged=0.5),
    "smooth": Share(smooth=2.0, rugged=8.0),
    "sweep": Share(smooth=2.0, rugged=9.0),
    "explore": Share(smooth=20.0, rugged=20.0),
    "logarithms": Share(smooth=4.0, rugged=4.0),
    "tunnel": Share(smooth=2.0, rugged=2.0),
    "stairs": Share(smooth=4.0, rugged=4.0),
    "regress": Share(smooth=2.0, rugged=1.0),
    "resume": Share(smooth=2.0, rugged=1.0),
    "ravine": Share(smooth=1.0, rugged=0.3),
    "hop": Share(smooth=1.0, rugged=2.0),
    "evolve": Share(smooth=1.0, rugged=1.0),
}
"""The shares of the moves, of which the first wins a tie."""
STUCK_SHARE = 6.0  # the factor on evolve's share while the incumbent is stuck where slopes fail
WHOLE_SHARE = 12.0  # the share of stairs where variables are declared whole
RATE_FOR_GAIN = 0.1  # what an attempt's evaluations count if it improves the incumbent
RATE_FOR_NOTHING_NEW = 3.0  # and if it does not even find another optimum
LEAST_COST = 10  # an attempt counts at least this·n evaluations, so no free one keeps the turn
APART = 0.1  # in ripples: two points that are nearer to each other are the same optimum
ALIKE = 1e-7  # two optima whose values differ by less than this share are as good as the same
CLEAR_OF_NOISE = 3.0  # a gain counts from so many measured errors of the merit
CLEAR_OF_ROUNDING = 1e3  # or from so many of the floats' errors, which are only a lower bound
FORECAST = 2.0  # a challenger makes way once so many times its recent gain would not close its gap
SETTLED_LEAD = 0.1  # one that is ahead does so once that gain is under this share of its advantage
STILL_INFEASIBLE = 0.9  # it makes way too if five steps leave this much of its violation
HOPELESS = 1e2  # a challenger is dropped when it lags by this many promises
HOPELESS_IF_PATIENT = 1e6  # the same for one that is to run its course
CHALLENGE_STEPS = 100  # a challenger makes at most this many steps
CHALLENGE_WINDOWS = 20  # and this many more for each step of its forecast's window
COARSE_RESTARTS = 0.3
"""The share of restarts that begin on wide differences, which lead to the same few optima."""
RESTART_REACH = Span(0.3, 10.0)
"""How far from the start an unbounded variable restarts: its unit may be off by either factor."""
LONGEST_HOP = 10.0
"""In ripples, about two periods. The shortest hop is one ripple, which barely leaves the basin."""
SPARSE_HOPS = 0.7  # the share of hops that move one or two variables, and keep the others' gains
KICK = Span(1e-3, 1.0)  # in ripples: the random step that gives ravine a direction when it has none
SCATTER = 0.1  # the random part of a ravine step, which keeps it from ending where the last one did
STRETCH = 1.5  # a ravine step is this many times the last advance
RETRACTION = 0.4  # it shrinks by this factor when it fails
FIRST_CLOUD = 4  # the first cloud has this·(n + 1) mirrored pairs
LAST_CLOUD = 30  # the last has this·(n + 1)², and then they begin anew
CLOUD_GROWTH = 1.4  # each cloud is this much larger, and the last three are fitted together
CLOUD_SPREAD = Span(0.4, 0.8)  # In trend lengths. A wider cloud is less noisy, but more biased.
CLOUD_NARROWING = 0.25  # so the spread falls with this power of the cloud's size
REVERSAL = 0.3  # a step that undoes this much of the last doubles the curvature for later ones
MOST_DAMPING = 4.0
"""Up to this factor: noise alone makes some steps reverse, and the others must still arrive."""
NEARLY_FIXED = 0.9  # with this·n active constraints, a step hardly depends on the noisy slopes
SCAN_REACH = 1.2
"""A scan covers this many trend lengths on either side. Beyond, the trend outweighs any ripple."""
SCAN_STEP = 1.3  # in ripples: four or five points to a period, which is what a spline needs
SCAN_POINTS = Span(12, 80)  # the fewest and the most points for a variable in a first scan
SCAN_THINNING = 3  # the constraints get a third of the points, and the splines' grid thrice as many
LARGEST_PROGRAM = 1e6  # the most entries in a sweep's linear program, for the sake of memory
REGRESSIONS = 15  # the steps of regress, which give it a few points for each term of a quadratic
REGRESS_RADIUS = Span(0.03, 1.0)  # it begins at a random radius, since the steps' size is unknown
LARGEST_REGRESS = 16  # in more variables, an attempt of regress takes over a second
FINEST_TREAD = 1 / 256  # the first step towards a plateau's edge, which eight doublings make a unit
STAIR_PAIRS = 200  # the most pairs of single steps that are forecast, at one quadratic program each
CATALOGUE = 8  # a whole variable with at most this many values may be a choice without an order
MIXED_PROGRAMS = 3  # the mixed-integer programs for one table of steps, if real variables follow
PURE_PROGRAMS = 12  # and if none does: then the model is better, and a trial costs one point
FOLLOWING = 2.0  # how far the reals may follow in such a program, which is linear in them
DECADES = 1e4  # positive bounds with this ratio suggest that a variable acts through its logarithm
ONWARD = Span(0.1, 2.0)  # how far a tunnel leads beyond the better of two optima, in their distance
DOWNHILL = 0.7  # the share of tunnels that follow f instead, which knows more than two points do
TUNNEL_STEPS = Span(1, 200)
"""The steps on f alone. A few lead to a neighbouring piece, and many to f's own optimum."""
NARROW_RUNS = Span(1e-2, 1.0)
"""In ripples: the step size of a CMA-ES run that is to get the incumbent past a kink."""
SLICE = 100  # CMA-ES runs for this·(n + 1) evaluations at a time, and then its mean is polished

# Stopping

FEW_AGREEMENTS = 2  # the restarts that must find the incumbent again, where restarts are dear
AGREEMENTS = 12  # As a rule. Twelve miss an optimum that draws a fifth of all starts once in 15.
MOST_AGREEMENTS = 24  # at most, as each restart that ends elsewhere adds two
CHEAP_RUN = 20_000  # below this many evaluations it costs little to wait for the usual number
MOST_RESTARTS = 300  # after so many that neither agree nor gain, a feasible incumbent stands
LEAST_GAIN = 1e-18
"""Of the first f, or of 1 if that is less. At an optimum of 0, smaller gains would never end."""
