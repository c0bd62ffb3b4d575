"""Every run and every figure as tidy CSV."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.results import Results, run_set
from ..analysis.runs import RunData, SolverRuns

_RUNS = (
    *("solver", "condition", "function", "name", "dimension", "instance", "failed", "chained"),
    *("f_evals", "g_evals", "simulations", "seconds", "recommended_feasible", "recommended_error"),
    "reference",
)


def write_runtimes(results: Results, file: Path) -> None:
    """A row for each run and target. There may be millions, so a run is one formatted string."""
    simulations = run_set(results).suite.simulations
    rows = "".join(f"|,{t:.4g},%d,%d,%d{',%d' * simulations}\n" for t in results.targets)
    with file.open("w", encoding="utf-8", newline="") as stream:
        stream.write("solver,function,dimension,instance,failed,target,reached,f_evals,g_evals")
        stream.write(",simulations" * simulations + "\n")
        for label, n, f, cell in run_set(results).cells():
            problem, hits = _line([label, f, n]), np.array([run.hits for run in cell.runs])
            reached, spent = np.isfinite(hits[..., :1]), [[run.spent] for run in cell.runs]
            costs = np.dstack([reached, np.where(reached, hits, spent)]).astype(int)
            for run, own in zip(cell.runs, costs.reshape(len(hits), -1).tolist(), strict=True):
                start = f"{problem},{run.instance},{int(run.error is not None)}"
                stream.write((rows % tuple(own)).replace("|", start))


def write_art(results: Results, file: Path) -> None:
    """A row for each solver, problem and target."""
    targets, counts = [f"{target:.4g}" for target in results.targets], run_set(results).suite.counts
    columns = ["art", *(f"art_{count}" for count in counts[1:])]
    row = "%s,%s,%d" + ",%.10g" * len(counts) + "\n"
    with file.open("w", encoding="utf-8", newline="") as stream:
        stream.write(f"solver,function,dimension,runs,target,successes,{','.join(columns)}\n")
        for label, n, f, cell in run_set(results).cells():
            start = _line([label, f, n, len(cell.logged.runs)])
            arts = (cell.art(count).tolist() for count in counts)
            rows = zip(targets, cell.logged.successes(), *arts, strict=True)
            stream.write("".join([row % (start, *rest) for rest in rows]))


def write_runs(results: Results, file: Path) -> None:
    names, solvers = results.functions, run_set(results).solvers
    write_rows(_RUNS, (_run(s, r, names[r.function]) for s in solvers for r in s.runs), file)


def write_records(rows: Sequence[Any], names: Mapping[int, str], file: Path) -> None:
    """Named tuples of one kind. Those that have a `function` are followed by its name."""
    header = rows[0]._fields
    if "function" in header:
        header, rows = (*header, "name"), [(*row, names[row.function]) for row in rows]
    write_rows(header, rows, file)


def write_rows(header: Sequence[str], rows: Iterable[Iterable[object]], file: Path) -> None:
    with file.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerows([header, *map(_cells, rows)])


def _run(solver: SolverRuns, run: RunData, name: str) -> Iterator[object]:
    yield from (solver.label, solver.condition, run.function, name, run.dimension, run.instance)
    yield from (run.error is not None, len(run.restarts) or 1)
    yield from (*map(round, run.spent), None)[:3]
    yield run.record and run.record.seconds and run.record.seconds * run.evaluations
    point = run.record and run.record.recommended
    yield from (point.feasible, point.error) if point else (None, None)
    yield solver.shipped


def _line(values: Iterable[object]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(_cells(values))
    return text.getvalue().removesuffix("\r\n")


def _cells(values: Iterable[object]) -> list[object]:
    return [value if value is None or type(value) is int else _cell(value) for value in values]


def _cell(value: object) -> object:
    if isinstance(value, str):  # a spreadsheet would run a cell with such a start as a formula
        return "'" + value if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    if isinstance(value, tuple):
        return " ".join(value)
    return int(value) if isinstance(value, bool) else value
