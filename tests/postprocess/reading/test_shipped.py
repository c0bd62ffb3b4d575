"""The reference runs that are really shipped."""

from itertools import product

import pytest

from cocons.experiments.planning import revisions
from cocons.postprocess import load
from cocons.postprocess.analysis.results import run_set
from cocons.postprocess.reading import shipped

PROMISED = ["al-cma", "penalty-linear", "penalty-quadratic", "mm-al", "lccmsa", "sqp-cma"]
PROMISED += ["lccmsa-relin", "slsqp"]


def test_the_files_are_small():
    assert 0 < sum(file.stat().st_size for file in shipped.FOLDER.glob("*.*")) <= 6_000_000
    assert set(shipped.marked_as_earlier()) <= set(shipped.available())


@pytest.mark.parametrize("name", sorted({*PROMISED, *shipped.available()}))
def test_the_runs_are_whole_and_of_the_current_revision_unless_marked(name):
    results = load(reference=name)
    (solver,) = run_set(results).solvers
    whole = product(range(1, 55), results.dimensions, range(1, 16))
    assert sorted(run.key for run in solver.runs) == list(whole)
    assert name not in PROMISED or {2, 3, 5, 10} <= set(results.dimensions)
    assert (solver.budget, solver.target, solver.failures) == (1e4, 1e-6, [])

    made_by = solver.provenance["harness"], solver.provenance["solver"]["revision"]
    is_current = made_by == (revisions.HARNESS, revisions.SOLVERS.get(name, 1))
    assert is_current == (name not in shipped.marked_as_earlier()), (
        f"pack new runs of {name}, or use `benchmarks/pack_reference.py mark-earlier {name}`"
    )
