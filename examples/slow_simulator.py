"""Optimise a slow simulator on several workers, with a journal that survives an interruption.

Run it twice: the second time, every value comes from the journal.
"""

import time

from cocons import minimize


def simulate(x):
    """The weight of a beam, and its stress and slenderness as constraints g ≤ 0."""
    width, height = x
    time.sleep(0.02)  # a stand-in for your program
    if height > 9 * width:
        return None  # the beam buckles, and the simulation fails
    return width * height, [6 / (width * height**2) - 1, height / width - 6]


if __name__ == "__main__":
    result = minimize(
        simulate,
        x0=[3, 3],
        bounds=(0.1, 5),
        returns="f,g",
        max_evals=80,
        workers=4,
        journal="beam.journal",
        seed=1,
    )
    print(f"weight {result.fun:.3f} at {result.x}, after {result.nfev} simulations")
