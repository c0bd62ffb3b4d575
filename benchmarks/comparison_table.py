"""Print the tables of docs/results.md for campaigns on bbob-constrained, and draw their ECDFs.

    python benchmarks/comparison_table.py DIR... [--published CSV] [--figure ecdf.png]

Each dimension comes from one campaign, so dimensions may differ in their budgets. The CSV file has
the columns algorithm, dimension, function and ert_1e-6 (`inf` without a success), and a row for
each published algorithm and problem. A ratio is to the least of them.
"""

import argparse
import csv
import math
import sys
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean

from common import print_table

from cocons.postprocess import Results, load
from cocons.postprocess.writing.figures import plot_ecdf_panels

Arts = dict[int, float]
"""The aRT to 1e-6 of one solver in one dimension, by function."""
Field = dict[str, dict[int, Arts]]
"""The same by solver and dimension."""

BUDGETS = {"100·n": 100, "1000·n": 1000, "all": math.inf}
COLUMNS = ("algorithm", "dimension", "function", "ert_1e-6")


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


def read_published(path: Path) -> Field:
    field: Field = defaultdict(lambda: defaultdict(dict))
    with path.open(encoding="utf-8-sig", newline="") as file:
        try:
            for name, n, f, art in ([row[c] for c in COLUMNS] for row in csv.DictReader(file)):
                field[name][int(n)][int(f)] = float(art)
        except (KeyError, TypeError, ValueError):
            raise ValueError(f"cannot read {path}: give it the columns {COLUMNS}") from None
    return field


def best_of(field: Field, n: int) -> Arts:
    """The least aRT on each function that anybody solves."""
    best: Arts = {}
    for arts in field.values():
        best |= {f: art for f, art in arts[n].items() if art < best.get(f, math.inf)}
    return best


def ratios(arts: Arts, best: Arts) -> Arts:
    """On the functions that both solve."""
    return {f: art / best[f] for f, art in arts.items() if art < math.inf and f in best}


def standing(arts: Arts, best: Arts) -> str:
    """The functions solved, and the mean ratio with the number of functions that it covers."""
    solved, shared = sum(art < math.inf for art in arts.values()), ratios(arts, best)
    if not shared:
        return str(solved)
    mean = geometric_mean(shared.values())
    digits = 2 if mean < 1 else 1 if mean < 10 else 0
    return f"{solved} / {mean:.{digits}f}" + (f" on {len(shared)}" if len(shared) < solved else "")


def ranges(numbers: list[int]) -> str:
    """Ascending numbers as text like 1–3, 7."""
    firsts = [k for k in numbers if k - 1 not in numbers]
    lasts = [k for k in numbers if k + 1 not in numbers]
    return ", ".join(f"{a}–{b}" if a < b else f"{a}" for a, b in zip(firsts, lasts, strict=True))


def print_tables(parts: dict[int, Results], published: Field) -> None:
    ours: Field = defaultdict(lambda: defaultdict(dict))
    for n, part in parts.items():
        for row in part.art():
            ours[row.solver][n][row.function] = row.art
    best = {n: best_of(published, n) for n in parts}
    header = ["solver", *(f"{n}-D" for n in parts)]

    print(f"\nThe share of targets within {' / '.join(BUDGETS)}\n")
    shares = {n: [part.reached(b) for b in BUDGETS.values()] for n, part in parts.items()}
    cells = {s: [" / ".join(f"{r[s][n]:.3f}" for r in shares[n]) for n in parts] for s in ours}
    print_table(header, ([f"`{solver}`", *row] for solver, row in cells.items()))

    print("\nFunctions solved / aRT ratio\n")
    everybody = {f"`{solver}`": arts for solver, arts in ours.items()} | published
    if published:
        everybody["any published"] = best
    cells = {name: [standing(arts[n], best[n]) for n in parts] for name, arts in everybody.items()}
    print_table(header, ([name, *row] for name, row in cells.items()))

    print("\nWhere each solver loses\n")
    losses = [
        [
            f"`{solver}`",
            n,
            ranges([f for f, art in arts.items() if art == math.inf]),
            ranges([f for f, ratio in ratios(arts, best[n]).items() if ratio > 1]),
        ]
        for solver, by_dimension in ours.items()
        for n, arts in by_dimension.items()
    ]
    print_table(["solver", "n", "not solved", "slower than the best published"], losses)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("campaigns", type=Path, nargs="+")
    parser.add_argument("--published", type=Path)
    parser.add_argument("--figure", type=Path)
    args = parser.parse_args()
    try:
        parts = read_campaigns(args.campaigns)
        print_tables(parts, read_published(args.published) if args.published else {})
        if args.figure:
            panels = {f"{n}-D": part for n, part in parts.items()}
            plot_ecdf_panels(parts[min(parts)], panels, args.figure, None, "f+g")
    except (ValueError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
