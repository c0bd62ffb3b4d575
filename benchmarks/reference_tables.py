"""Print the first tables of docs/results.md from the shipped reference runs, and draw their ECDFs.

python benchmarks/reference_tables.py [--figure ecdf.png]
"""

import argparse
from collections.abc import Mapping
from pathlib import Path

from common import print_table

from cocons.postprocess import Results, ShareInterval, load, plot_ecdf

CONSTRAINTS = ["1", "3", "9", "9 + ⌊3n/4⌋", "9 + ⌊3n/2⌋", "9 + ⌊9n/2⌋"]
OBJECTIVES = [
    "sphere",
    "ellipsoid",
    "linear slope",
    "rotated ellipsoid",
    "discus",
    "bent cigar",
    "different powers",
    "Rastrigin",
    "rotated Rastrigin",
]


def with_margin(row: ShareInterval, digits: int) -> str:
    assert row.lower is not None and row.upper is not None
    return f"{row.share:.{digits}f} ± {(row.upper - row.lower) / 2:.{digits}f}"


def print_shares(title: str, parts: Mapping[str, Results]) -> None:
    """A row for each part: the share of targets at the end, and half of its 95 % interval."""
    solvers = next(iter(parts.values())).solvers
    rows = []
    for name, part in parts.items():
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
    print_shares(
        f"constraints in {dimensions[-1]}-D",
        {name: last.select(functions=range(k, 55, 6)) for k, name in enumerate(CONSTRAINTS, 1)},
    )
    groups = {name: range(6 * k + 1, 6 * k + 7) for k, name in enumerate(OBJECTIVES)}
    print_shares("objective", {name: last.select(functions=fs) for name, fs in groups.items()})
    for name, instances in {"1–5": range(1, 6), "6–15": range(6, 16)}.items():
        part = results.select(solvers=["sqp-cma"], instances=instances)
        for budget in (100, 1e3, 1e4):
            (row,) = part.share_intervals(budget)
            print(f"sqp-cma on instances {name} within {budget:g}·n: {with_margin(row, 3)}")
    if figure:
        plot_ecdf(results, figure)


if __name__ == "__main__":
    main()
