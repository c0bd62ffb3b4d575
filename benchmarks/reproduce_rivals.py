"""Run one of the rivals' campaigns, and print our figures beside the published ones.

Other flags go to `cocons run`, so `--instances 1-3 --jobs 1` makes a smaller sample.
"""

import argparse
import math
import sys
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean, mean, median
from typing import Any

from common import cocons, data_folders, print_table, read_records

from cocons.postprocess import ReportError, load, published_art

# The percentage of 25 runs that succeed and their median evaluations, by problem, from Huang, Qin
# and Suganthan (2006). Then the same for εDE, with the mean: Takahama and Sakai (2006), Table V.
CEC_2006 = {
    1: (100, 25115, 100, 59308),
    2: (84, 128970, 100, 149825),
    3: (96, 261000, 100, 89407),
    4: (100, 25107, 100, 26216),
    5: (100, 65000, 100, 97431),
    6: (100, 14404, 100, 7381),
    7: (100, 101240, 100, 74303),
    8: (100, 1272, 100, 1139),
    9: (100, 16787, 100, 23121),
    10: (100, 52000, 100, 105234),
    11: (100, 25111, 100, 16420),
    12: (100, 1717, 100, 4124),
    13: (100, 25219, 100, 34738),
    14: (80, 77000, 100, 113439),
    15: (100, 41500, 100, 84216),
    16: (100, 14433, 100, 12986),
    17: (4, None, 100, 98861),
    18: (92, 26000, 100, 59153),
    19: (100, 51588, 100, 356350),
    20: (0, None, 0, None),
    21: (60, 320000, 100, 135143),
    22: (0, None, 0, None),
    23: (88, 298500, 100, 200765),
    24: (100, 4843, 100, 2952),
}
LIMIT = 500_000  # points, in the competition
# The median and the worst error of 10 runs, from the run data of WolfgangKonen/SACOBRA_Py.
SACOBRA = {
    1: (8e-12, 3e-7),
    3: (-5e-13, 5e-4),
    4: (2e-10, 6e-10),
    5: (-2e-4, -2e-5),
    6: (4e-7, 1e-5),
    7: (-3e-10, 9e-10),
    8: (3e-12, 3e-10),
    9: (0.14, 2.8),
    10: (-1e-6, -1e-6),
    11: (-5e-10, 8e-15),
    12: (2e-14, 0.014),
    13: (1e-8, 3e-4),
}
BBOB_2022 = {"eps-mag-es": "epsMAg", "bp-eps-mag-es": "BPepsMAg"}


def by_function(data: Path) -> dict[int, list[dict[str, Any]]]:
    records = defaultdict(list)
    for record in read_records(data):
        records[record["function"]].append(record)
    return dict(sorted(records.items()))


def count(value: float | None) -> str:
    return "–" if value is None else f"{value:,.0f}"


def de(folder: Path) -> None:
    """Every point of these methods has a g-call, so those are the competition's evaluations."""
    rows: dict[int, list[str]] = defaultdict(list)
    for k, (label, average) in enumerate([("consade", median), ("eps-deag", mean)]):
        for number, runs in by_function(data_folders(folder)[label]).items():
            spent = [run["g_evals"] for run in runs if run["success"] and run["g_evals"] <= LIMIT]
            rate, evaluations = CEC_2006[number][2 * k : 2 * k + 2]
            rows[number] += [
                f"{len(spent)}/{len(runs)}",
                f"{rate} %",
                count(average(spent) if spent else None),
                count(evaluations),
            ]
    header = [
        "problem",
        "`consade`",
        "paper",
        "median",
        "paper",
        "`eps-deag`",
        "εDE",
        "mean",
        "εDE",
    ]
    print_table(header, ([f"g{number:02}", *row] for number, row in rows.items()))


def sacobra(folder: Path) -> None:
    rows, folders = defaultdict(list), data_folders(folder)
    for data in folders.values():
        for number, runs in by_function(data).items():
            errors = [math.inf if r["best_violation"] else r["best_f"] - r["f_opt"] for r in runs]
            rows[number].append((median(errors), max(errors)))
    print_table(
        ["problem", *folders, "published"],
        (
            [f"g{number:02}", *(f"{a:.0e} / {b:.0e}" for a, b in [*row, SACOBRA[number]])]
            for number, row in rows.items()
        ),
    )


def mages(folder: Path) -> None:
    """A ratio is our aRT to 1e-6 over theirs. "Always" means in all 15 published runs."""
    results, rows = load(folder), []
    published = {(row.solver, row.dimension, row.function): row for row in published_art()}
    for label, name in BBOB_2022.items():
        for n in results.dimensions:
            ours = results.select(solvers=[label], dimensions=[n]).art()
            pairs = [(row, published[name, n, row.function]) for row in ours]
            both = [(a.art / b.art, b.successes) for a, b in pairs if a.successes and b.successes]
            cells = [
                f"{geometric_mean(ratios):.2g} on {len(ratios)}" if ratios else "–"
                for ratios in ([r for r, _ in both], [r for r, wins in both if wins == 15])
            ]
            sides = zip(*pairs, strict=True)
            rates = [f"{mean(r.successes / r.runs for r in side):.0%}" for side in sides]
            rows.append([f"`{label}`", n, *rates, *cells])
    header = ["solver", "n", "runs that succeed", "published", "ratio", "where they always succeed"]
    print_table(header, rows)


def spettel(folder: Path) -> None:
    """The share of the targets within 1000·n and the whole budget, and the functions solved."""
    results = load(folder)
    early, late, solved = results.reached(1000), results.reached(), results.solved()

    def cell(label: str, n: int) -> str:
        if n not in late[label]:
            return "–"
        return f"{early[label][n]:.2f} / {late[label][n]:.2f} / {solved[label][n]}"

    print_table(
        ["solver", *(f"{n}-D" for n in results.dimensions)],
        ([f"`{s}`", *(cell(s, n) for n in results.dimensions)] for s in results.solvers),
    )


def main() -> None:
    studies = {
        "de": ("cec2006-de", de),
        "sacobra": ("cec2006-sacobra", sacobra),
        "mages": ("hellwig2022", mages),
        "spettel": ("spettel2019-rivals", spettel),
    }
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--output", type=Path, help="default: results/CAMPAIGN")
    parser.add_argument("--no-run", action="store_true", help="print what the folder holds")
    args, flags = parser.parse_known_args()
    campaign, print_figures = studies[args.study]
    folder = args.output or Path("results", campaign)
    if not args.no_run:
        cocons("run", campaign, "--output", folder, "--no-report", *flags)
    try:
        print_figures(folder)
    except (OSError, ReportError) as error:
        sys.exit(f"error: {error}: let the campaign in {folder} finish first")


if __name__ == "__main__":
    main()
