"""Reads the runs in a .dat file and its .tdat file, and finds any that would give a wrong figure.

A line starting with % opens a run, whose rows begin `f-evaluations g-evaluations merit`. On suites
that count simulations, columns 5 and 6 hold the best feasible f and the simulations.
"""

import io
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..analysis.runs import Block, ErrorHistory, Matrix, RunData
from ..analysis.suite_facts import SuiteFacts
from ..errors import DamageError, ReportError
from .folders import SourceFolder

_F_OPT = re.compile(r"Fopt \(([-+]?\d+\.?\d*(?:e[-+]?\d+)?)\)", re.I)
_WHOLE_END = re.compile(r"\n(\S+ +){3}[^\n]*e[-+]\d\d\s*\Z|\n\s*\Z")
"""A last row whose line break an editor has removed ends in a complete number after the merit."""
_LONGEST_ROW = 2000
_ROUNDING = 1.06  # an .info file gives the final merit to two digits
_BATCH = 1 << 20  # so many characters are parsed in one call
_UNLISTED = 1000  # runs that the .info file does not list are counted up to here


class Progress(NamedTuple):
    hits: Matrix  # for each target, the cost that reached it, or infinity
    reached: int  # how many targets it reached
    history: ErrorHistory
    f_evals: float  # in its last row


def progress_of(table: Matrix, lengths: Sequence[int], targets: Sequence[float]) -> list[Progress]:
    """The progress of each run.

    Args:
        table: The rows of one run after another. A row holds the costs, the error, and the value
            that the history follows.
        lengths: The number of rows of each run, at least 1.
        targets: From the easiest to the hardest.
    """
    costs, numbers, ends = table[:, :-2], np.arange(len(lengths)), np.cumsum(lengths)
    run = np.repeat(numbers, lengths)
    errors, values = (np.maximum.accumulate(_keys(run, table[:, k])) for k in (-2, -1))
    rows = np.searchsorted(errors, _keys(numbers[:, None], targets))
    reached = rows < ends[:, None]
    hits = np.where(reached[..., None], costs.take(rows, axis=0, mode="clip"), np.inf)

    falls = np.flatnonzero(np.r_[True, values[1:] != values[:-1]] & (values.imag > -np.inf))
    bounds = falls.searchsorted(np.array([0, *ends]))
    spent, least = costs[falls], -values.imag[falls]
    histories = (ErrorHistory(spent[a:b], least[a:b]) for a, b in pairwise(bounds))
    last = costs[ends - 1, 0].tolist()
    return list(map(Progress, hits, reached.sum(axis=1).tolist(), histories, last))


def _keys(run: ArrayLike, values: ArrayLike) -> NDArray[np.complex128]:
    """Keys that rise with the run, and within a run as the value falls. NaN counts as infinity.

    NumPy orders complex numbers by their real and then their imaginary part. So one running
    maximum and one search serve all runs.
    """
    keys = np.empty(np.broadcast_shapes(np.shape(run), np.shape(values)), complex)
    keys.real, keys.imag = run, -np.fmin(values, np.inf)
    return keys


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
    run: RunData
    f_opt: float | None  # as its header states it


class _Ending(NamedTuple):
    block: Block
    f_opt: float | None
    row: str | DamageError


def read_runs(
    folder: SourceFolder, dat: Path, entry: Entry, suite: SuiteFacts
) -> list[Logged | DamageError]:
    """Each run in the order of the file, or what is wrong with it."""
    # COCO always logs the last evaluation in the .tdat file, and cocopp takes a run's cost from
    # there. Only newer versions log it in the .dat file too.
    tdat = dat.with_suffix(".tdat") if dat.with_suffix(".tdat").exists() else dat
    most = len(entry.listed) + _UNLISTED
    found: list[Logged | DamageError] = []
    try:
        endings = [_ending(folder, *log) for log in islice(_logs(folder, tdat), most)]
        for batch in _batches(islice(_logs(folder, dat), most)):
            parsed = _parsed(folder, dat, [text for _, text in batch], suite)
            for (block, text), progress in zip(batch, parsed, strict=True):
                try:
                    if isinstance(progress, DamageError):
                        raise progress
                    run = _run(folder, block, progress, entry, endings, suite)
                    found.append(Logged(run, _f_opt(text)))
                except DamageError as error:
                    found.append(error.with_traceback(None))
    except DamageError as error:
        return [error] * max(1, len(entry.listed))
    for file, length in [(dat, len(found)), (tdat, len(endings))]:
        if length != len(entry.listed):
            # Which run is missing or unlisted is unknown, so only those before it are trusted.
            pairs = zip(found, endings, strict=False)
            aligned = [isinstance(run, Logged) and run.f_opt == end.f_opt for run, end in pairs]
            sound = min([*aligned, False].index(False), length)
            held = f"{length}{' or more' * (length == most)}"
            why = f"holds {held} runs where {entry.info.name} lists {len(entry.listed)}"
            uneven = folder.damaged(file, f"{why}, so one is unfinished or a file is truncated")
            return [*found[:sound], *[uneven] * max(1, max(length, len(entry.listed)) - sound)]
    return found


def count_runs(folder: SourceFolder, file: Path) -> int:
    return sum(1 for _ in islice(folder.pieces(file, "\n%"), _UNLISTED))


def reread(blocks: Sequence[Block]) -> Iterator[str]:
    """The rows of runs that were read before, in the order given."""
    for path, group in groupby(blocks, lambda block: block.path):
        wanted = list(group)
        folder = SourceFolder(path.parent, str(path.parent), limited=False)
        texts = {block: text for block, text in _logs(folder, path) if block in wanted}
        if not texts.keys() >= set(wanted):
            raise ReportError(f"{path} changed while the report was made; ask for it again")
        yield from (texts[block].partition("\n")[2] for block in wanted)


def _logs(folder: SourceFolder, file: Path) -> Iterator[tuple[Block, str]]:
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


def _rows(folder: SourceFolder, file: Path, text: str) -> str:
    if "\0" in text:
        raise folder.damaged(file, "contains NUL bytes")
    if not text.endswith("\n") and not _WHOLE_END.search(text[-_LONGEST_ROW:]):
        raise folder.damaged(file, "is truncated")
    if not (rows := text.partition("\n")[2].rstrip()):
        raise folder.damaged(file, "is truncated: it holds a run without evaluations")
    return rows


def _ending(folder: SourceFolder, block: Block, text: str) -> _Ending:
    try:
        row = _rows(folder, block.path, text).rpartition("\n")[2]
        return _Ending(block, _f_opt(text), row[:_LONGEST_ROW])
    except DamageError as error:
        return _Ending(block, None, error.with_traceback(None))


def _run(
    folder: SourceFolder,
    block: Block,
    progress: Progress,
    entry: Entry,
    endings: list[_Ending],
    suite: SuiteFacts,
) -> RunData:
    if block.position >= min(len(entry.listed), len(endings)):
        raise folder.damaged(block.path, "holds a run that never ended")
    listed, ending = entry.listed[block.position], endings[block.position]
    if isinstance(listed, DamageError):
        raise listed
    if isinstance(ending.row, DamageError):
        raise ending.row
    try:
        words = ending.row.split()
        *spent, final, least = [float(words[column]) for column in _columns(suite)]
    except (ValueError, IndexError):
        raise folder.damaged(ending.block.path, "has a row that is not numbers") from None
    f, g = spent[:2]
    if listed.evaluations not in (f, f + g) or f < progress.f_evals or not 0 <= g < np.inf:
        why = f"does not end where {entry.info.name} says its run did"
        raise folder.damaged(ending.block.path, why)
    next_target = suite.targets[progress.reached : progress.reached + 1]
    if next_target and min(final, listed.merit * _ROUNDING) <= next_target[0]:
        raise folder.damaged(block.path, "is truncated: a target that was reached is not in it")
    costs, errors = history = progress.history
    if least < (errors[-1] if len(errors) else np.inf):  # older .dat files lack the last row
        history = ErrorHistory(np.vstack([costs, spent]), np.append(errors, least))
    problem, blocks = (entry.function, entry.dimension, listed.instance), (block, ending.block)
    return RunData(*problem, progress.hits, tuple(spent), blocks, history=history)


def _batches(logs: Iterable[tuple[Block, str]]) -> Iterator[list[tuple[Block, str]]]:
    batch, size = [], 0
    for log in logs:
        batch.append(log)
        if (size := size + len(log[1])) > _BATCH:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _parsed(
    folder: SourceFolder, file: Path, texts: Sequence[str], suite: SuiteFacts
) -> Sequence[Progress | DamageError]:
    """Runs are parsed together, which is faster, and one by one if any of them is unusual."""
    try:
        rows = [_rows(folder, file, text) for text in texts]
        table = _table(folder, file, "\n".join(rows), suite)
        lengths = [text.count("\n") + 1 for text in rows] if rows[1:] else [len(table)]
        if sum(lengths) == len(table):  # or else there are blank lines
            _check(folder, file, table, lengths)
            return progress_of(table, lengths, suite.targets)
    except DamageError as error:
        if not texts[1:]:
            return [error.with_traceback(None)]
    return [_parsed(folder, file, [text], suite)[0] for text in texts]


def _columns(suite: SuiteFacts) -> tuple[int, ...]:
    """Those of the costs, the error, and the value that a run's history follows."""
    return (0, 1, 5, 2, 4) if suite.simulations else (0, 1, 2, 2)


def _check(folder: SourceFolder, file: Path, table: Matrix, lengths: Sequence[int]) -> None:
    costs = table[:, :-2]
    if not 0 <= costs.min() <= costs.max() < np.inf:
        raise folder.damaged(file, "has an impossible number of evaluations")
    if (table[:, -2] == -np.inf).any():
        raise folder.damaged(file, "has an impossible merit")
    falls = costs[1:] < costs[:-1]
    falls[np.cumsum(lengths)[:-1] - 1] = False  # where the next run begins
    if falls.any():
        raise folder.damaged(file, "has evaluations that run backwards")


def _f_opt(text: str) -> float | None:
    match = _F_OPT.search(text, 0, max(0, text.find("\n")))
    return float(match[1]) if match else None


def _table(folder: SourceFolder, file: Path, rows: str, suite: SuiteFacts) -> Matrix:
    # A list of lines is faster to parse, but takes many times the memory of short lines.
    lines = rows.split("\n") if len(rows) < 2 * _BATCH else io.BytesIO(rows.encode())
    try:
        return np.loadtxt(lines, usecols=_columns(suite), ndmin=2, comments=None)
    except ValueError:
        raise folder.damaged(file, "has a row that is not numbers") from None
