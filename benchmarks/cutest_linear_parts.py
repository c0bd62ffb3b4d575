"""Check the constraints that the suite cutest takes for linear against S2MPJ's own functions.

Run it after an upgrade of optiprofiler. It lists the problems on which they differ, and fails
unless those are exactly the ones for which the suite uses the true functions.
"""

import logging
import sys

import numpy as np
from optiprofiler.problem_libs.s2mpj import s2mpj_collect_info, s2mpj_load

from cocons.experiments.suites import get_suite
from cocons.experiments.suites.cutest import MARKED_LINEAR, load_native


def differs(name: str, rng: np.random.Generator) -> bool:
    """Whether some linear row's value, at a random point, is that of no true constraint."""
    loaded, native = s2mpj_load(name), load_native(name)
    x = loaded.x0 + rng.normal(size=loaded.n)
    rows = np.asarray(native.lincons, dtype=int)
    values = native.cIx(x, rows).ravel()
    low, high = native.clower.ravel()[rows], native.cupper.ravel()[rows]
    true = np.concatenate([values - high, low - values])
    A, b = np.vstack([loaded.aub, loaded.aeq]), np.concatenate([loaded.bub, loaded.beq])
    rounding = 1e-10 * (np.abs(A) @ (np.abs(x) + np.abs(loaded.x0)) + np.abs(b))
    errors = np.array([np.abs(true - value).min() for value in A @ x - b])
    return not (errors <= rounding).all()


if __name__ == "__main__":
    logging.getLogger("optiprofiler").setLevel(logging.ERROR)
    linear = {row["problem_name"] for row in s2mpj_collect_info() if row["mlcon"]}
    names = [name for name in get_suite("cutest").names.values() if name in linear]
    wrong = [name for name in names if differs(name, np.random.default_rng(1))]
    print(f"{len(names)} problems have linear parts. These differ: {', '.join(wrong)}")
    sys.exit(set(wrong) != set(MARKED_LINEAR))
