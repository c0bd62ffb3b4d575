"""Print the first tables of docs/results.md from the shipped reference runs, and draw their ECDFs.

python benchmarks/reference_tables.py [--figure ecdf.png]
"""

import argparse
from collections.abc import Callable
from pathlib import Path

from common import print_table

from cocons.postprocess import Results, ShareInterval, load, plot_ecdf
from cocons.postprocess.analysis.suite_facts import COCO_FUNCTIONS, coco_facts


def with_margin(row: ShareInterval, digits: int) -> str:
    assert row.lower is not None and row.upper is not None
    return f"{row.share:.{digits}f} ± {(row.upper - row.lower) / 2:.{digits}f}"


def print_shares(title: str, results: Results, group_of: Callable[[int], str]) -> None:
    """A row for each group of functions: the final share, and half of its 95 % interval."""
    solvers, rows = results.solvers, []
    for name in dict.fromkeys(map(group_of, COCO_FUNCTIONS)):
        part = results.select(functions=[f for f in COCO_FUNCTIONS if group_of(f) == name])
        found = {row.solver: with_margin(row, 2) for row in part.share_intervals()}
        rows.append([name, *(found[solver] for solver in solvers)])
    print()
    print_table([title, *(f"`{solver}`" for solver in solvers)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--figure", type=Path)
    figure = parser.parse_args().figure
    results = load([], reference="all").shared()
    shares, solved = [results.reached(budget) for budget in (100, 1e3, 1e4)], results.solved()

    def cell(solver: str, n: int) -> str:
        return " / ".join(f"{share[solver][n]:.2f}" for share in shares) + f", {solved[solver][n]}"

    dimensions = [n for n in results.dimensions if all(n in own for own in solved.values())]
    print_table(
        ["solver", *(f"{n}-D" for n in dimensions)],
        ([f"`{s}`", *(cell(s, n) for n in dimensions)] for s in results.solvers),
    )
    results = results.select(dimensions=dimensions)
    last = results.select(dimensions=dimensions[-1:])
    print_shares(f"constraints in {dimensions[-1]}-D", last, lambda f: coco_facts(f)[2])
    print_shares("objective", last, lambda f: coco_facts(f)[1])
    for name, instances in {"1–5": range(1, 6), "6–15": range(6, 16)}.items():
        part = results.select(solvers=["sqp-cma"], instances=instances)
        for budget in (100, 1e3, 1e4):
            (row,) = part.share_intervals(budget)
            print(f"sqp-cma on instances {name} within {budget:g}·n: {with_margin(row, 3)}")
    if figure:
        plot_ecdf(results, figure)


if __name__ == "__main__":
    main()
