"""Runtimes and aRT as tidy CSV, and aRT as a LaTeX table."""

import csv
import math
from pathlib import Path

from ..analysis.results import Results
from ..analysis.runs import COUNTS

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "·": r"\textperiodcentered{}",
    "′": "'",
}


def write_runtimes(results: Results, file: Path) -> None:
    """A row for each run and target."""
    targets = [f"{target:.4g}" for target in results.targets]
    with file.open("w", encoding="utf-8", newline="") as stream:
        rows = csv.writer(stream, lineterminator="\n")
        stream.write("solver,function,dimension,instance,failed,target,reached,f_evals,g_evals\n")
        for label, n, f, cell in results._cells():
            for run in cell.runs:
                start = _as_text(label), f, n, run.instance, int(run.error is not None)
                unreached = 0, *map(round, run.spent)
                rows.writerows(
                    (*start, target, *((1, int(a), int(b)) if a < math.inf else unreached))
                    for target, (a, b) in zip(targets, run.hits.tolist(), strict=True)
                )


def write_art(results: Results, file: Path) -> None:
    """A row for each solver, problem and target."""
    targets = [f"{target:.4g}" for target in results.targets]
    with file.open("w", encoding="utf-8", newline="") as stream:
        rows = csv.writer(stream, lineterminator="\n")
        stream.write("solver,function,dimension,runs,target,successes,art,art_f,art_g\n")
        for label, n, f, cell in results._cells():
            arts = ([f"{art:.10g}" for art in cell.art(count).tolist()] for count in COUNTS)
            rows.writerows(
                (_as_text(label), f, n, len(cell.runs), *rest)
                for rest in zip(targets, cell.successes(), *arts, strict=True)
            )


def write_latex(results: Results, file: Path) -> None:
    """A `tabular` for each dimension, which needs no package."""
    lines = [
        f"% aRT in f+g evaluations to the target {results.targets[-1]:g}, with (successes/runs).",
        "% The best of each row is bold.",
        *("% " + " ".join(note.split()) for note in results.notes),
    ]
    names = results.functions
    for n in results.dimensions:
        part = results.select(dimensions=[n])
        arts = {(row.function, row.solver): row for row in part.art()}
        lines += [
            "",
            rf"\begin{{tabular}}{{l{'r' * len(part.solvers)}}}",
            r"\hline",
            " & ".join([f"{n}-D", *map(_latex, part.solvers)]) + r" \\",
            r"\hline",
        ]
        for f in part.functions:
            row = [arts[f, solver] for solver in part.solvers]
            best = min(entry.art for entry in row)
            cells = [_latex(names[f])]
            for entry in row:
                value = f"{entry.art:.0f}" if entry.successes else r"$\infty$"
                if entry.successes and entry.art == best:
                    value = rf"\textbf{{{value}}}"
                cells.append(f"{value} ({entry.successes}/{entry.runs})")
            lines.append(" & ".join(cells) + r" \\")
        lines += [r"\hline", r"\end{tabular}"]
    file.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))


def _as_text(label: str) -> str:
    """A spreadsheet would run a cell with such a start as a formula."""
    return "'" + label if label.startswith(("=", "+", "-", "@", "\t", "\r")) else label
