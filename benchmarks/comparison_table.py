"""Print the tables of docs/results.md for campaigns on bbob-constrained, and draw their ECDFs.

    python benchmarks/comparison_table.py DIR... [--figure ecdf.png]

Every report has these figures. This sets them in Markdown, and takes each dimension from the one
campaign that ran it, so dimensions may differ in their budgets.
"""

import argparse
import math
import sys
from collections import defaultdict
from pathlib import Path

from common import print_table

from cocons.postprocess import Results, load
from cocons.postprocess.analysis import published
from cocons.postprocess.writing.figures import plot_ecdf_panels

BUDGETS = {"100·n": 100, "1000·n": 1000, "all": math.inf}


def cell(row: published.BesidePublished) -> str:
    """The functions solved, then the ratio and the functions that it covers: 54 / 0.07 on 52."""
    if row.ratio is None:
        return str(row.solved)
    return f"{row.solved} / {published.two_digits(row.ratio)} on {row.covered}"


def read_campaigns(folders: list[Path]) -> dict[int, Results]:
    """The results by dimension, on the problems that all solvers have finished."""
    parts: dict[int, Results] = {}
    for folder in folders:
        results = load(folder).shared()
        for note in results.notes:
            print(f"{folder}: {note}")
        if results.suite != "bbob-constrained":
            raise ValueError(f"{folder} ran {results.suite}: name a campaign on bbob-constrained")
        for n in results.dimensions:
            if n in parts:
                raise ValueError(f"two campaigns have runs in {n}-D: merge them, or leave one out")
            parts[n] = results.select(dimensions=[n])
    if len({frozenset(part.solvers) for part in parts.values()}) > 1:
        raise ValueError("the dimensions differ in their solvers: run every solver in each")
    return dict(sorted(parts.items()))


def ranges(numbers: list[int]) -> str:
    """Ascending numbers as text like 1–3, 7."""
    firsts = [k for k in numbers if k - 1 not in numbers]
    lasts = [k for k in numbers if k + 1 not in numbers]
    return ", ".join(f"{a}–{b}" if a < b else f"{a}" for a, b in zip(firsts, lasts, strict=True))


def print_tables(parts: dict[int, Results]) -> None:
    shares, standings, losses = defaultdict(list), defaultdict(list), []
    for n, part in parts.items():
        for solver in part.solvers:
            reached = (f"{part.reached(budget)[solver][n]:.3f}" for budget in BUDGETS.values())
            shares[f"`{solver}`"].append(" / ".join(reached))
            arts = {row.function: row.art for row in part.select(solvers=[solver]).art()}
            unsolved = [f for f, art in arts.items() if art == math.inf]
            slower = [f for f, art in arts.items() if published.best(f, n).art < art < math.inf]
            losses.append([f"`{solver}`", n, ranges(unsolved), ranges(slower)])
        for row in part.beside_published():
            standings[row.solver if row.published else f"`{row.solver}`"].append(row)
    header = ["solver", *(f"{n}-D" for n in parts)]
    print(f"\nThe share of targets within {' / '.join(BUDGETS)}\n")
    print_table(header, ([name, *cells] for name, cells in shares.items()))
    print("\nFunctions solved / aRT ratio\n")
    print_table(header, ([name, *map(cell, rows)] for name, rows in standings.items()))
    print("\nWhere each solver loses\n")
    print_table(["solver", "n", "not solved", "slower than the best published"], losses)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("campaigns", type=Path, nargs="+")
    parser.add_argument("--figure", type=Path)
    args = parser.parse_args()
    try:
        parts = read_campaigns(args.campaigns)
        print_tables(parts)
        if args.figure:
            panels = {f"{n}-D": part for n, part in parts.items()}
            plot_ecdf_panels(parts[min(parts)], panels, args.figure, None, "f+g")
    except (ValueError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
