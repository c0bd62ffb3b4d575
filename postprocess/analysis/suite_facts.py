"""What a report knows of a suite: its targets, and how its functions are named and grouped."""

import math
from dataclasses import dataclass

from .runs import Count

COCO_SUITE = "bbob-constrained"
DEFAULT_ERROR = 1e-8  # the last target on the other suites, where a campaign sets none

_OBJECTIVES = (
    *("Sphere", "Separable ellipsoid", "Linear slope", "Rotated ellipsoid", "Discus", "Bent cigar"),
    *("Different powers", "Separable Rastrigin", "Rotated Rastrigin"),
)
_CONSTRAINTS = ("1", "3", "9", "9+⌊3n/4⌋", "9+⌊3n/2⌋", "9+⌊9n/2⌋")
_GROUPS = {"Separable": range(1, 19), "Ill-conditioned": range(19, 43), "Multimodal": range(43, 55)}
COCO_FUNCTIONS = range(1, 55)
COCO_DIMENSIONS = (2, 3, 5, 10, 20, 40)


@dataclass(frozen=True)
class SuiteFacts:
    """A suite's name, and its targets from the easiest to the hardest."""

    name: str
    targets: tuple[float, ...]
    simulations: bool = False  # whether its logs count them and hold every gain, as profiles need
    absolute: bool = False  # whether its error is f − f* as it is, and not relative

    @classmethod
    def named(cls, name: str, last_target: float = DEFAULT_ERROR) -> "SuiteFacts":
        """cocopp's 41 targets on its suite; elsewhere five a decade from 1 to `last_target`."""
        if name == COCO_SUITE:
            return cls(name, tuple(10 ** (2 - k / 5) for k in range(41)))
        steps = math.ceil(-5 * math.log10(last_target) - 1e-6)
        return cls(name, (*(10 ** (-k / 5) for k in range(steps)), last_target))

    @property
    def is_coco(self) -> bool:
        return self.name == COCO_SUITE

    @property
    def counts(self) -> tuple[Count, ...]:
        return ("f+g", "f", "g", "simulations") if self.simulations else ("f+g", "f", "g")

    @property
    def success_rule(self) -> tuple[float, float]:
        """The error that makes a run successful, and the simulations within which it must come."""
        if self.name == "cec2006":  # the competition's rule
            return max(1e-4, self.targets[-1]), 500_000
        return self.targets[-1], math.inf


def short(number: float) -> str:
    """Three digits, as in 155, 2.5e4 or 1e-6."""
    rounded = float(f"{number:.3g}")
    if rounded == 0 or 1e-3 <= abs(rounded) < 1e4 or not math.isfinite(rounded):
        return f"{rounded:g}"
    digits, exponent = f"{rounded:.2e}".split("e")
    return f"{float(digits):g}e{int(exponent)}"


def coco_facts(function: int) -> tuple[str, str, str]:
    """Its group, its objective, and its number of constraints as a formula in the dimension n."""
    group = next(name for name, members in _GROUPS.items() if function in members)
    return group, _OBJECTIVES[(function - 1) // 6], _CONSTRAINTS[(function - 1) % 6]
