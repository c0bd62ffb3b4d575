"""Divides results into the overview's tabs."""

from bisect import bisect_left

from ..analysis.results import Results, run_set

ALL = "All"
_MOST_DIMENSIONS = 7  # with more, a suite of separate problems gets tabs for ranges of them
_RANGE_ENDS = (2, 5, 10, 20, 50, 100)


def views(results: Results) -> dict[str, Results]:
    """What each tab covers. In one tab all solvers have the same problems."""
    runs = run_set(results)
    present = {n: [s.label for s in runs.solvers if n in s.cells] for n in results.dimensions}
    everywhere = [n for n, labels in present.items() if labels == results.solvers]
    in_ranges = runs.suite.simulations and len(present) > _MOST_DIMENSIONS
    groups: dict[object, list[int]] = {}
    for n, labels in present.items():
        place = bisect_left(_RANGE_ENDS, n) if n in everywhere else tuple(labels)
        groups.setdefault(place if in_ranges else n, []).append(n)
    tabs = {ALL: everywhere} if len(everywhere) > 1 and not runs.suite.is_coco else {}
    for first, *others in groups.values():
        title = f"{first}–{others[-1]}-D" if others else f"{first}-D"
        if others and first not in everywhere:
            title += ", some solvers"
        tabs[title] = [first, *others]
    return {tab: results.select(dimensions=dimensions) for tab, dimensions in tabs.items()}
