"""Reproduce the comparison of Dufossé and Hansen (2021), and set its claims beside our figures.

It runs the five campaigns `dufosse2021*`. An interrupted run resumes when it is started again.
"""

import argparse
import math
import statistics
from collections import defaultdict
from pathlib import Path
from typing import Any

from common import cocons, data_folders, print_table, read_records

CAMPAIGNS = [f"dufosse2021{part}" for part in ("", "-restricted", "-kinked", "-omega", "-gamma")]
MORE_G_CALLS = ["active-1p1", "mm-al-restricted"]


class Runs:
    """The first `count` runs of each solver and problem in some campaign folders."""

    def __init__(self, folders: list[Path], count: int) -> None:
        self.records: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
        for folder in folders:
            for label, data in data_folders(folder).items():
                for record in read_records(data, count):
                    self.records[label, record["function_name"]].append(record)

    def successes(self, label: str, problem: str) -> int:
        return sum(record["success"] for record in self.records[label, problem])

    def median(self, label: str, problem: str, calls: str = "f_evals") -> float:
        """The median runtime, where a failure counts as infinite."""
        records = self.records[label, problem]
        return statistics.median(float(r[calls]) if r["success"] else math.inf for r in records)

    def cell(self, label: str, problem: str, calls: str = "f_evals") -> str:
        median, solved = self.median(label, problem, calls), self.successes(label, problem)
        text = f"{median:,.0f}" if median < math.inf else "∞"
        return text if solved == len(self.records[label, problem]) else f"{text} ({solved})"

    def ratios(self, slow: str, fast: str, *problems: str) -> str:
        ratios = (self.median(slow, problem) / self.median(fast, problem) for problem in problems)
        return ", ".join(f"{ratio:.1f}" if math.isfinite(ratio) else "∞" for ratio in ratios)

    def table(self) -> list[list[str]]:
        labels, problems = (list(dict.fromkeys(part)) for part in zip(*self.records, strict=True))
        rows = [["solver", *problems]]
        for label in labels:
            rows.append([label, *(self.cell(label, problem) for problem in problems)])
            if label in MORE_G_CALLS:
                rows.append(["its g-calls", *(self.cell(label, p, "g_evals") for p in problems)])
        return rows


def claims(runs: Runs) -> list[list[str]]:
    def solved(label: str, paper: str) -> list[str]:
        return [f"successes of {label} on G10", paper, str(runs.successes(label, "G10"))]

    def ratio(slow: str, fast: str, problems: list[str], paper: str) -> list[str]:
        claim = f"{slow} / {fast} on {', '.join(problems)}"
        return [claim, paper, runs.ratios(slow, fast, *problems)]

    def calls(label: str, problem: str, paper: str) -> list[str]:
        return [f"f-calls of {label} on {problem}", paper, runs.cell(label, problem)]

    return [
        ["claim", "paper", "here"],
        solved("al-cma", "49"),
        solved("al-cma-old", "32"),
        solved("al-cma-single", "about 5"),
        ratio("al-cma-single", "al-cma", ["2.40", "2.41", "G7"], "1.5 to 2"),
        ratio("al-cma-old", "al-cma", ["G6", "2.40", "2.41"], "up to 3; above 1"),
        ratio("al-cma", "penalty-quadratic", ["G6", "TR2"], "above 1"),
        ratio("penalty-quadratic", "al-cma", ["G7", "G10"], "above 1"),
        ratio("al-cma", "active-1p1", ["G7", "G9", "HB"], "about 2"),
        ratio("mm-al-restricted", "al-cma-restricted", ["G6", "G10"], "1.5; 0.5"),
        calls("al-cma", "G6", "about 1,000"),
        calls("penalty-quadratic", "G6", "700 to 800"),
        calls("al-cma-restricted", "G6", "700 to 800"),
        calls("al-cma-single-old", "G10", "over 20,000"),
        calls("penalty-linear", "G10", "over 20,000"),
        calls("al-cma-restricted", "G10", "over 20,000"),
    ]


def show(title: str, rows: list[list[str]]) -> None:
    print(f"\n{title}\n")
    print_table(rows[0], rows[1:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("results/dufosse"))
    parser.add_argument("--runs", type=int, default=50)
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    if args.runs < 1:
        parser.error(f"--runs is {args.runs}: make at least one run")
    options = ["--no-report", "--instances", f"1-{args.runs}"]
    plain, restricted, kinked, omega, gamma = folders = [args.output / name for name in CAMPAIGNS]
    for folder in folders:
        cocons("run", folder.name, "--output", folder, *options, jobs=args.jobs)

    print(f"Median f-calls of {args.runs} runs, with the successes in brackets if any run failed.")
    runs = Runs([plain, restricted], args.runs)
    show("Section 5", runs.table())
    show("The paper's claims, for 50 runs", claims(runs))
    show("Section 4.1", Runs([kinked], args.runs).table())
    show("A first ω ten times as large", Runs([omega], args.runs).table())
    show("The γ rule of pycma 3.0.3", Runs([gamma], args.runs).table())
    cocons("report", plain, restricted, "--output", args.output / "report")


if __name__ == "__main__":
    main()
