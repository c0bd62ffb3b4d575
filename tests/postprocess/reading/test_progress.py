"""The search for hits in many runs at once, against a plain loop over each run."""

import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cocons.postprocess import load
from cocons.postprocess.analysis.results import run_set
from cocons.postprocess.reading.run_logs import progress_of

TARGETS = (10.0, 1.0, 0.1)
ERRORS = st.sampled_from([math.nan, math.inf, 50.0, 10.0, 3.0, 1.0, 0.5, 0.1, 0.0, -2.0])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.lists(ERRORS, min_size=1, max_size=5), min_size=1, max_size=4))
def test_each_run_is_judged_on_its_own_rows(runs):
    table = np.array([(k, 2 * k, e, e) for errors in runs for k, e in enumerate(errors, 1)])
    found = progress_of(table, list(map(len, runs)), TARGETS)
    for errors, (hits, reached, history, f_evals) in zip(runs, found, strict=True):
        rows = list(enumerate(errors, 1))
        first = [next((k for k, e in rows if e <= target), math.inf) for target in TARGETS]
        assert hits.tolist() == [[k, 2 * k] for k in first]
        assert (reached, f_evals) == (sum(map(math.isfinite, first)), len(errors))
        falls = [
            (k, e) for k, e in rows if e < math.inf and not any(b <= e for b in errors[: k - 1])
        ]
        assert list(zip(history.costs[:, 0], history.errors, strict=True)) == falls


def test_blank_lines_shift_no_run_and_the_tdat_file_ends_the_history(written):
    runs = [(1, [(1, 1, 50.0), (4, 5, 0.9)]), (2, [(1, 1, 70.0), (6, 7, 2.0), (9, 9, 1.9)])]
    folder = written("a", {(1, 2): runs})
    dat = folder / "bbobexp_f1_DIM2.dat"
    text = dat.read_text()
    dat.with_suffix(".tdat").write_text(text)
    dat.write_text(text.replace("\n4 5", "\n\n4 5").replace("9 9 1.900000e+00\n", ""))
    (solver,) = run_set(load(folder)).solvers
    assert [run.history.errors.tolist() for run in solver.runs] == [[50, 0.9], [70, 2, 1.9]]
    assert solver.runs[1].history.costs.tolist() == [[1, 1], [6, 7], [9, 9]]
