"""Reads the traces of single runs, and chooses which of them a report shows."""

import math
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..analysis.runs import Run, SolverRuns
from ..arrays import Matrix, Vector
from ..reading.campaign_folders import read_json_lines
from ..reading.coco_files import Folder

MAX_ROWS = 600
ALL_UP_TO = 200
"""With more traces than this, a report shows at most three for each solver and problem."""


class Trace(NamedTuple):
    """Each traced quantity has a row for each of `evaluations`, and a column for each component."""

    evaluations: Vector
    series: dict[str, Matrix]
    restarts: list[float]
    """The evaluations at which a restart was first seen."""


class Traced(NamedTuple):
    solver: str
    run: Run
    file: Path

    @property
    def succeeded(self) -> bool:
        return math.isfinite(self.run.hits[-1, 0])


def read_trace(file: Path) -> Trace:
    """At most `MAX_ROWS` evenly spaced rows, with NaN where a row lacks a value."""
    folder = Folder(file.parent, str(file.parent))
    rows = read_json_lines(folder, file)
    try:
        restarts = [
            float(row["evaluations"])
            for before, row in pairwise(rows)
            if row.get("restarts") != before.get("restarts")
        ]
        if len(rows) > MAX_ROWS:
            rows = [rows[round(i)] for i in np.linspace(0, len(rows) - 1, MAX_ROWS)]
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
    except (AttributeError, KeyError, TypeError, ValueError):
        raise folder.damaged(file, "is not a trace") from None


def is_logarithmic(values: Matrix) -> bool:
    """Whether a quantity suits a logarithmic axis, on which its zeros are gaps."""
    return bool((values > 0).any() and not (values < 0).any())


def find_traces(solvers: list[SolverRuns]) -> tuple[list[Traced], int]:
    """The traces to show, and how many there are. Unsuccessful runs are the ones to look into."""
    groups = []
    for solver in solvers:
        if solver.traces and solver.traces.is_dir():
            for n, cells in solver.cells.items():
                for f, cell in cells.items():
                    files = (solver.traces / f"f{f}_d{n}_i{r.instance}.jsonl" for r in cell.runs)
                    groups.append(
                        [
                            Traced(solver.label, run, file)
                            for run, file in zip(cell.runs, files, strict=True)
                            if file.is_file() and file.stat().st_size
                        ]
                    )
    total = sum(map(len, groups))
    if total > ALL_UP_TO:
        groups = [
            [t for t in group if not t.succeeded][:2] + [t for t in group if t.succeeded][:1]
            for group in groups
        ]
    return [traced for group in groups for traced in group], total
