"""The parts from which users build variants."""

import re
from pathlib import Path

import numpy as np
import pytest

from cocons.solvers import parts
from cocons.solvers.problem import Status


@pytest.fixture(scope="module")
def manual():
    """What the manual's example defines."""
    page = (Path(__file__).parents[2] / "docs" / "parts.md").read_text("utf-8")
    names = {"__name__": __name__}
    exec(re.search(r"```python\n(.*?)\n\n\ndisc =", page, re.S)[1], names)
    return names


@pytest.mark.parametrize("name", ["TR2", "HB"])
def test_the_manuals_variant_solves_classic_problems(manual, solve_classic, name):
    assert solve_classic(manual["SignAlCma"](), name)[0] is Status.TARGET


def test_its_rule_takes_the_place_of_the_papers(manual):
    lagrangian = manual["SignRule"](2, 3, chi=16)
    lagrangian.omega[:] = 4
    lagrangian.update(0, np.array([9.0, -9, -9]), 0, np.array([1.0, 1, -1]))
    assert lagrangian.omega.tolist() == [8, 1, 4]  # the last constraint is inactive


def test_the_package_lists_what_it_exports():
    assert [getattr(parts, name).__name__ for name in parts.__all__] == parts.__all__
    assert set(parts.__all__) <= set(dir(parts))
    assert not hasattr(parts, "Missing")


def test_cma_takes_lists_and_one_standard_deviation():
    es = parts.Cma([0, 0], 3, np.random.default_rng(1))
    assert es.factor @ es.factor.T == pytest.approx(9 * np.eye(2), rel=1e-3)
    es.tell([[1, 1]] * es.popsize, [0] * es.popsize)
    assert es.mean == pytest.approx([1, 1])
    with pytest.raises(ValueError, match="axes has shape"):
        parts.Cma([0, 0], [1, 2, 3], np.random.default_rng(1))
