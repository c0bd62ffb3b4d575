"""Divides results into the overview's tabs."""

from itertools import pairwise

from ..analysis.results import Results

ALL = "All"
_MOST_DIMENSIONS = 7
"""With more, a tab covers a range of them."""
_RANGES = (0, 2, 5, 10, 20, 50, 100)


def views(results: Results) -> dict[str, Results]:
    """What each tab covers. In one tab all solvers have the same problems."""
    tabs = {f"{n}-D": [n] for n in results.dimensions}
    everywhere = [n for n in results.dimensions if all(n in s.cells for s in results._solvers)]
    if not results._suite.is_coco and len(everywhere) > 1:
        if len(everywhere) > _MOST_DIMENSIONS:
            edges = pairwise([*_RANGES, max(everywhere)])
            ranges = ([n for n in everywhere if low < n <= high] for low, high in edges)
            rest = {tab: ns for tab, ns in tabs.items() if ns[0] not in everywhere}
            tabs = {_title(ns): ns for ns in ranges if ns} | rest
        tabs = {ALL: everywhere} | tabs
    return {tab: results.select(dimensions=dimensions) for tab, dimensions in tabs.items()}


def _title(dimensions: list[int]) -> str:
    return f"{dimensions[0]}–{dimensions[-1]}-D" if dimensions[1:] else f"{dimensions[0]}-D"
