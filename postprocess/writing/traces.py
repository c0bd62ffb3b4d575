"""Reads the traces of single runs, and chooses which of them a report shows."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..analysis.runs import Matrix, RunData, SolverRuns, Vector
from ..reading.campaign_folders import read_json_lines
from ..reading.folders import SourceFolder

MAX_ROWS = 600
ALL_UP_TO = 200  # with more traces, a report shows at most three for each solver and problem


class Trace(NamedTuple):
    """Each traced quantity has a row for each of `evaluations`, and a column for each component."""

    evaluations: Vector
    series: dict[str, Matrix]
    restarts: list[float]  # the evaluations at which a restart was first seen


class Traced(NamedTuple):
    solver: str
    run: RunData
    file: Path

    @property
    def succeeded(self) -> bool:
        return math.isfinite(self.run.hits[-1, 0])


def read_trace(file: Path) -> Trace:
    folder = SourceFolder(file.parent, str(file.parent), limited=False)
    length = sum(bool(line.strip()) for line in folder.pieces(file, "\n"))
    try:
        return trace_of(read_json_lines(folder, file), length)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise folder.damaged(file, "is not a trace") from None


def trace_of(all_rows: Iterable[Mapping[str, Any]], length: int) -> Trace:
    """At most `MAX_ROWS` evenly spaced rows of so many, with NaN where a row lacks a value."""
    kept = set(np.linspace(0, length - 1, min(length, MAX_ROWS)).round().tolist())
    rows, restarts, before = [], [], None
    for number, row in enumerate(all_rows):
        if number and row.get("restarts") != before:
            restarts.append(float(row["evaluations"]))
        before = row.get("restarts")
        if number in kept:
            rows.append(row)
    series = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        if name not in ("evaluations", "restarts"):
            values = [np.ravel(np.array(row.get(name, []), dtype=float)) for row in rows]
            table = np.full((len(rows), max(map(len, values))), math.nan)
            for line, value in zip(table, values, strict=True):
                line[: len(value)] = value
            if np.isfinite(table).any():
                series[name] = np.where(np.isfinite(table), table, math.nan)
    return Trace(np.array([row["evaluations"] for row in rows], dtype=float), series, restarts)


def is_logarithmic(values: Matrix) -> bool:
    """Whether a quantity suits a logarithmic axis, on which its zeros are gaps."""
    return bool((values > 0).any() and not (values < 0).any())


def find_traces(solvers: list[SolverRuns]) -> tuple[list[Traced], int]:
    """The traces to show, and how many there are. Unsuccessful runs are the ones to look into."""
    groups = []
    for solver in solvers:
        for *_, cell in solver.problems():
            files = [(r, solver.traces / r.trace) for r in cell.runs if solver.traces and r.trace]
            written = [(run, file) for run, file in files if file.is_file() and file.stat().st_size]
            groups.append([Traced(solver.label, *pair) for pair in written])
    total = sum(map(len, groups))
    if total > ALL_UP_TO:
        groups = [
            [t for t in group if not t.succeeded][:2] + [t for t in group if t.succeeded][:1]
            for group in groups
        ]
    return [traced for group in groups for traced in group], total
