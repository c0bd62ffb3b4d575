"""Reproduce Tables 1 to 10 of Kramer's review (2010), and print them beside the review's figures.

It runs the campaign `kramer2010`. A run that is interrupted resumes when it is started again.
The review spends millions of calls on some runs, so runs are capped unless --full is given.
"""

import argparse
import math
import statistics
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from common import cocons, data_folders, print_table, read_records

DIMENSIONS = {"TR2": 2, "2.40": 5}
CAPS = {"TR2": 100_000, "2.40": 400_000}
FULL = 10_000_000


class Figures(NamedTuple):
    """The error |f − f*| over the runs, and the mean calls."""

    best: float
    mean: float
    deviation: float
    f_calls: float
    g_calls: float


class Row(NamedTuple):
    table: int
    label: str
    problem: str
    review: Figures


ROWS = [
    Row(1, "death-penalty", "TR2", Figures(4.1e-7, 3.1e-4, 3.8e-4, 11_720, 20_447)),
    Row(1, "death-penalty", "2.40", Figures(51.9, 227.6, 65.2, 50_624, 96_817)),
    Row(2, "dynamic-penalty", "TR2", Figures(1.2e-6, 1.2e-3, 1.5e-3, 13_100, 13_100)),
    Row(2, "dynamic-penalty", "2.40", Figures(219.4, 440.8, 85.0, 31_878, 31_878)),
    Row(3, "dses-15-0.5", "TR2", Figures(3.7e-9, 8.5e-6, 2.5e-6, 1_253_394, 2_315_574)),
    Row(3, "dses", "2.40", Figures(1.9e-11, 2.7e-10, 7.9e-10, 89_832, 1_118_490)),
    Row(4, "tses-10-90", "TR2", Figures(5.4e-8, 2.9e-7, 4.7e-8, 521_523, 521_523)),
    Row(4, "tses", "2.40", Figures(0, 0, 3.7e-11, 498_594, 498_594)),
    Row(5, "bmo", "TR2", Figures(1.6e-6, 9.0e-4, 2.9e-4, 26_832, 25_479)),
    Row(5, "bmo", "2.40", Figures(8.2e-12, 2.2e-7, 2.4e-8, 459_774, 508_387)),
    Row(5, "dmo", "TR2", Figures(8.8e-9, 4.6e-4, 1.4e-4, 31_506, 29_196)),
    Row(5, "dmo", "2.40", Figures(1.6e-11, 1.2e-9, 2.8e-10, 358_954, 359_545)),
    Row(6, "correlated-es", "TR2", Figures(1.6e-8, 2.4e-4, 3.5e-4, 22_445, 39_921)),
    Row(6, "meta-es", "TR2", Figures(0, 0, 3.1e-16, 927_372, 1_394_023)),
    Row(6, "meta-es-limited", "TR2", Figures(0, 0, 3.1e-16, 927_372, 1_394_023)),
    Row(6, "mm-es-10", "TR2", Figures(2.9e-11, 1.6e-6, 5.9e-6, 18_736, 32_960)),
    Row(6, "mm-es-30", "TR2", Figures(0, 0, 0, 11_998, 20_183)),
    Row(7, "cma-death", "TR2", Figures(0, 0, 5.8e-16, 6_754, 12_019)),
    Row(7, "cma-death", "2.40", Figures(0, 0, 1.3e-13, 19_019, 71_241)),
    Row(8, "cma-check", "TR2", Figures(0, 0, 6.9e-16, 6_780, 7_781)),
    Row(8, "cma-check", "2.40", Figures(0, 0, 1.8e-13, 19_386, 34_254)),
    Row(9, "cma-repair", "TR2", Figures(0, 0, 5.5e-16, 3_432, 5_326)),
    Row(9, "cma-repair", "2.40", Figures(0, 0, 9.1e-14, 16_067, 75_705)),
    Row(10, "cma-metamodel", "TR2", Figures(0, 0, 5.1e-16, 3_249, 3_650)),
    Row(10, "cma-metamodel", "2.40", Figures(0, 0, 9.1e-14, 11_216, 30_069)),
]


def run(rows: list[Row], folder: Path, calls: int, runs: int, jobs: int | None) -> None:
    """Run the rows of one problem. The campaign's own messages go to standard error."""
    problem = rows[0].problem
    flags = ["--solvers", ",".join(row.label for row in rows), "--functions", problem]
    flags += ["--instances", f"1-{runs}", "--budget", str(calls // DIMENSIONS[problem])]
    cocons("run", "kramer2010", *flags, "--output", folder, "--no-report", jobs=jobs)


def measure(row: Row, folder: Path, runs: int) -> tuple[Figures, int]:
    """A row's figures, and how many of its runs the budget ended."""
    records = read_records(data_folders(folder)[row.label], runs)
    errors = [math.inf if r["best_f"] is None else abs(r["best_f"] - r["f_opt"]) for r in records]
    figures = Figures(
        min(errors),
        statistics.fmean(errors),
        statistics.stdev(errors) if len(errors) > 1 and max(errors) < math.inf else math.nan,
        statistics.fmean(record["f_evals"] for record in records),
        statistics.fmean(record["g_evals"] for record in records),
    )
    return figures, sum(record["status"] == "budget" for record in records)


def cells(figures: Figures) -> list[str]:
    errors = [f"{e:.3g}" if e == 0 or e >= 1 else f"{e:.1e}" for e in figures[:3]]
    return [e.replace("e-0", "e-") for e in errors] + [f"{n:,.0f}" for n in figures[3:]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, help="default: results/kramer2010[-full]")
    parser.add_argument("--runs", type=int, default=25)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--tables", type=int, nargs="+", choices=range(1, 11), metavar="N")
    labels = list(dict.fromkeys(row.label for row in ROWS))
    parser.add_argument("--solvers", nargs="+", choices=labels, default=labels, metavar="LABEL")
    parser.add_argument("--full", action="store_true", help=f"allow {FULL:,} calls per run")
    args = parser.parse_args()
    if args.runs < 1:
        parser.error(f"--runs is {args.runs}: make at least one run")
    output = args.output or Path("results/kramer2010" + ("-full" if args.full else ""))

    rows = [row for row in ROWS if not args.tables or row.table in args.tables]
    if not (rows := [row for row in rows if row.label in args.solvers]):
        parser.error("these tables have none of these solvers: leave --tables or --solvers out")
    by_problem = defaultdict(list)
    for row in rows:
        by_problem[row.problem].append(row)
    for problem, group in by_problem.items():
        run(group, output / problem, FULL if args.full else CAPS[problem], args.runs, args.jobs)

    lines = []
    for row in rows:
        figures, capped = measure(row, output / row.problem, args.runs)
        pairs = [f"{a} ({b})" for a, b in zip(cells(figures), cells(row.review), strict=True)]
        lines.append([row.table, row.label, row.problem, *pairs, capped or ""])
    measured = ["best", "mean", "deviation", "f-calls", "g-calls"]
    print_table(["table", "solver", "problem", *measured, "capped"], lines)


if __name__ == "__main__":
    main()
