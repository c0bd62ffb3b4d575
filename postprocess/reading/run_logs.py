"""Reads the runs in a .dat file and its .tdat file, and finds any that would give a wrong figure.

A line starting with % opens a run, whose rows begin `f-evaluations g-evaluations merit`. On suites
that count simulations, columns 5 and 6 hold the best feasible f and the simulations.
"""

import io
import math
import re
import zlib
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..analysis.runs import Block, Run
from ..analysis.suite_facts import Suite
from ..arrays import Matrix, Vector
from ..errors import DamageError, ReportError
from .folders import Folder

_F_OPT = re.compile(r"Fopt \(([-+]?\d+\.?\d*(?:e[-+]?\d+)?)\)", re.I)
_WHOLE_END = re.compile(r"\n(\S+ +){3}[^\n]*e[-+]\d\d\s*\Z|\n\s*\Z")
"""A last row whose line break an editor has removed ends in a complete number after the merit."""
_LONGEST_ROW = 2000
_ROUNDING = 1.06  # an .info file gives the final merit to two digits
_UNLISTED = 1000
"""Runs that the .info file does not list are counted up to here."""


class Listed(NamedTuple):
    """What an .info file says of a run."""

    instance: int
    evaluations: int
    merit: float


class Entry(NamedTuple):
    """What the .info files say of one .dat file. A run whose entry is damaged is that error."""

    info: Path
    algorithm: str
    function: int
    dimension: int
    listed: list[Listed | DamageError]


class Logged(NamedTuple):
    run: Run
    f_opt: float | None
    """As its header states it."""


class Progress(NamedTuple):
    """A run's rows: the cost so far, and the least error or value so far."""

    costs: Matrix
    least: Vector

    def hits(self, levels: Vector) -> Matrix:
        """For each level, the cost at which it was reached, or infinity."""
        never = np.full(self.costs.shape[1], math.inf)
        return np.vstack([self.costs, never])[np.searchsorted(-self.least, -levels)]


class _Ending(NamedTuple):
    block: Block
    f_opt: float | None
    row: str | DamageError


def read_runs(folder: Folder, dat: Path, entry: Entry, suite: Suite) -> list[Logged | DamageError]:
    """Each run in the order of the file, or what is wrong with it."""
    # COCO always logs the last evaluation in the .tdat file, and cocopp takes a run's cost from
    # there. Only newer versions log it in the .dat file too.
    tdat = dat.with_suffix(".tdat")
    if not tdat.exists():
        tdat = dat
    most, targets = len(entry.listed) + _UNLISTED, np.array(suite.targets)
    found: list[Logged | DamageError] = []
    try:
        endings = [_ending(folder, *log) for log in islice(_logs(folder, tdat), most)]
        for block, text in islice(_logs(folder, dat), most):
            try:
                found.append(_run(folder, block, text, entry, endings, suite, targets))
            except DamageError as error:
                found.append(error.with_traceback(None))
    except DamageError as error:
        return [error] * max(1, len(entry.listed))
    for file, length in [(dat, len(found)), (tdat, len(endings))]:
        if length != len(entry.listed):
            # Which run is missing or unlisted is unknown, so only those before it are trusted.
            sound = next((k for k in range(length) if not _aligned(found, endings, k)), length)
            held = f"{length}{' or more' * (length == most)}"
            uneven = folder.damaged(
                file,
                f"holds {held} runs where {entry.info.name} lists {len(entry.listed)}, "
                "so one is unfinished or a file is truncated",
            )
            return [*found[:sound], *[uneven] * max(1, max(length, len(entry.listed)) - sound)]
    return found


def count_runs(folder: Folder, file: Path) -> int:
    return sum(1 for _ in islice(folder.pieces(file, "\n%"), _UNLISTED))


def reread(blocks: Sequence[Block]) -> Iterator[str]:
    """The rows of runs that were read before, in the order given."""
    for path, group in groupby(blocks, lambda block: block.path):
        wanted = list(group)
        folder = Folder(path.parent, str(path.parent), limited=False)
        last = max(block.position for block in wanted)
        logs = (log for log in islice(_logs(folder, path), last + 1) if log[0] in wanted)
        texts: dict[Block, str] = {}
        for block in wanted:
            while block not in texts:
                if (log := next(logs, None)) is None:
                    raise ReportError(f"{path} changed while the report was made; ask for it again")
                texts[log[0]] = log[1]
            yield texts.pop(block).partition("\n")[2]


def feasible_progress(rows: str) -> Progress:
    """The best feasible f, from the rows of a suite that counts simulations."""
    return _progress(_numbers(rows, (0, 1, 5, 4)))


def _logs(folder: Folder, file: Path) -> Iterator[tuple[Block, str]]:
    """Each run's text with its first line. Only the last can lack its final line break."""
    pieces = folder.pieces(file, "\n%")
    text = next(pieces)
    if not text.strip():  # blank lines before the first run
        if (first := next(pieces, None)) is None:
            raise folder.damaged(file, "is empty")
        text = "%" + first
    if not text.lstrip().startswith("%"):
        raise folder.damaged(file, "contains NUL bytes" if "\0" in text else "is truncated")
    text, position = text.lstrip(), 0
    for following in pieces:
        yield Block(file, position, zlib.crc32(text.encode())), text + "\n"
        text, position = following, position + 1
    yield Block(file, position, zlib.crc32(text.encode())), text


def _rows(folder: Folder, file: Path, text: str) -> str:
    if "\0" in text:
        raise folder.damaged(file, "contains NUL bytes")
    if not text.endswith("\n") and not _WHOLE_END.search(text[-_LONGEST_ROW:]):
        raise folder.damaged(file, "is truncated")
    if not (rows := text.partition("\n")[2].rstrip()):
        raise folder.damaged(file, "is truncated: it holds a run without evaluations")
    return rows


def _ending(folder: Folder, block: Block, text: str) -> _Ending:
    try:
        row = _rows(folder, block.path, text).rpartition("\n")[2]
        return _Ending(block, _f_opt(text), row[:_LONGEST_ROW])
    except DamageError as error:
        return _Ending(block, None, error.with_traceback(None))


def _run(
    folder: Folder,
    block: Block,
    text: str,
    entry: Entry,
    endings: Sequence[_Ending],
    suite: Suite,
    targets: Vector,
) -> Logged:
    dat, columns = block.path, (0, 1, 5, 2) if suite.simulations else (0, 1, 2)
    rows = _rows(folder, dat, text)
    if block.position >= min(len(entry.listed), len(endings)):
        raise folder.damaged(dat, "holds a run that never ended")
    listed, ending = entry.listed[block.position], endings[block.position]
    if isinstance(listed, DamageError):
        raise listed
    progress = _checked(folder, dat, rows, columns)
    if isinstance(ending.row, DamageError):
        raise ending.row
    try:
        words = ending.row.split()
        *spent, final = (float(words[column]) for column in columns)
    except (ValueError, IndexError):
        raise folder.damaged(ending.block.path, "has a row that is not numbers") from None
    f, g = spent[:2]
    if listed.evaluations not in (f, f + g) or f < progress.costs[-1, 0] or not 0 <= g < math.inf:
        why = f"does not end where {entry.info.name} says its run did"
        raise folder.damaged(ending.block.path, why)
    if ((targets < progress.least[-1]) & (targets >= min(final, listed.merit * _ROUNDING))).any():
        raise folder.damaged(dat, "is truncated: a target that was reached is not in it")
    problem = entry.function, entry.dimension, listed.instance
    run = Run(*problem, progress.hits(targets), tuple(spent), blocks=(block, ending.block))
    return Logged(run, _f_opt(text))


def _checked(folder: Folder, file: Path, rows: str, columns: tuple[int, ...]) -> Progress:
    try:
        progress = _progress(_numbers(rows, columns))
    except ValueError:
        raise folder.damaged(file, "has a row that is not numbers") from None
    costs = progress.costs
    if not 0 <= costs.min() <= costs.max() < math.inf:
        raise folder.damaged(file, "has an impossible number of evaluations")
    if progress.least[-1] == -math.inf:
        raise folder.damaged(file, "has an impossible merit")
    if (costs[1:] < costs[:-1]).any():
        raise folder.damaged(file, "has evaluations that run backwards")
    return progress


def _numbers(rows: str, columns: tuple[int, ...]) -> Matrix:
    # A list of lines is faster to parse, but takes many times the memory of short lines.
    lines = rows.split("\n") if len(rows) < 10**6 else io.BytesIO(rows.encode())
    return np.loadtxt(lines, usecols=columns, ndmin=2, comments=None)


def _progress(table: Matrix) -> Progress:
    values = table[:, -1]
    least = np.minimum.accumulate(np.where(np.isnan(values), math.inf, values))
    return Progress(table[:, :-1], least)


def _aligned(found: Sequence[Logged | DamageError], endings: Sequence[_Ending], k: int) -> bool:
    """Whether the k-th runs of both files are sound, and of one problem."""
    run = found[k] if k < len(found) else None
    return isinstance(run, Logged) and run.f_opt == endings[k].f_opt


def _f_opt(text: str) -> float | None:
    match = _F_OPT.search(text, 0, max(0, text.find("\n")))
    return float(match[1]) if match else None
