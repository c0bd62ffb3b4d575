"""Reads the reference runs that come with cocons. `benchmarks/pack_reference.py` writes them.

Each solver has one compressed file. Its first line is JSON with the campaign's manifest and its
lines of runs.jsonl and failures.jsonl. The first three columns of each run's .dat and .tdat logs
follow. Counts of evaluations are exact, and so is a run's final merit. Any other merit is stored as
the step of `LEVELS` that it lies in. Every target is a level, so no rounding crosses a target.
"""

import json
import lzma
import tomllib
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.runs import Block, Matrix, Note, RunData, SolverRuns, listed
from ..analysis.suite_facts import COCO_SUITE, SuiteFacts
from ..errors import ReportError
from .campaign_folders import CampaignSource
from .folders import SourceFolder
from .labels import Names
from .run_logs import progress_of

FOLDER = Path(__file__).with_name("reference_runs")
SUFFIX = ".xz"
EARLIER = "earlier.toml"  # lists the solvers whose unchanged files are from an earlier revision
LEVELS = np.array([10 ** (2 + k / 500) for k in range(-22 * 500, 97 * 500)])
_ALL = "all"
_SOURCE = "shipped with cocons"


class _Unpacked(NamedTuple):
    content: dict[str, Any]
    checksum: int
    table: Matrix  # f-calls, g-calls and merit in the rows of all .dat logs and then all .tdat logs
    bounds: list[int]  # where each log begins, and where the last one ends


def available() -> list[str]:
    return sorted(file.name.removesuffix(SUFFIX) for file in FOLDER.glob(f"*{SUFFIX}"))


def marked_as_earlier() -> list[str]:
    file = FOLDER / EARLIER
    return list(tomllib.loads(file.read_text("utf-8"))["solvers"]) if file.exists() else []


def chosen(names: Names) -> list[str]:
    """The shipped solvers that the user names, each once."""
    known, items = available(), [names] if isinstance(names, str) else names or []
    words = [word.strip() for item in items for word in str(item).split(",")]
    if unknown := [word for word in words if word not in (*known, _ALL)]:
        names = [*known, _ALL]
        raise ReportError(f"there are no reference runs of {unknown[0]!r}; choose from {names}")
    return list(dict.fromkeys(name for w in words for name in (known if w == _ALL else [w])))


def beside(own: Sequence[SolverRuns], suite: SuiteFacts, names: Sequence[str]) -> list[SolverRuns]:
    """The reference runs in the dimensions of the user's runs, or all of them if there are none."""
    if names and not suite.is_coco:
        why = f"the reference runs are of {COCO_SUITE}, but {own[0].source} ran {suite.name}"
        fix = "leave out --reference, and add those solvers to the campaign instead"
        raise ReportError(f"{why}; {fix}")
    wanted = {n for solver in own for n in solver.cells}
    notes = []
    if any(solver.condition or solver.restricted for solver in own):
        fact = "The reference runs of {} were made under no condition, unlike other runs here."
        notes.append(Note(fact, "For equal terms, add those solvers to the campaign instead."))
    solvers = []
    for name in names:
        solver, remarks = read(name), list(notes)
        cells = {n: cells for n, cells in solver.cells.items() if n in wanted or not wanted}
        absent, present = listed(wanted - cells.keys()), listed(solver.cells)
        if not cells:
            fix = "run one of those dimensions too, or add that solver to the campaign"
            raise ReportError(f"{name} has no reference runs in {absent}, only in {present}; {fix}")
        if absent:
            remarks.append(Note(f"No reference runs of {{}} are shipped in {absent}."))
        if any(other.name == name for other in own):
            solver = replace(solver, label=f"{name} (reference)", name=f"{name} (reference)")
            fact = f"The label {name} is taken, so its reference runs are called {{}}."
            remarks.append(Note(fact))
        solvers.append(replace(solver, cells=cells, remarks=[*solver.remarks, *remarks]))
    return solvers


def read(name: str) -> SolverRuns:
    file, suite = FOLDER / f"{name}{SUFFIX}", SuiteFacts.named(COCO_SUITE)
    content, checksum, table, bounds = _unpack(file)
    records = content["runs"]
    dat = bounds[: len(records) + 1]
    progress = progress_of(table[: dat[-1], [0, 1, 2, 2]], np.diff(dat).tolist(), suite.targets)
    logged = [
        RunData(
            *(record["function"], record["dimension"], record["instance"]),
            hits=own.hits,
            spent=(float(record["f_evals"]), float(record["g_evals"])),
            blocks=(Block(file, k, checksum), Block(file, len(records) + k, checksum)),
            history=own.history,
        )
        for k, (record, own) in enumerate(zip(records, progress, strict=True))
    ]
    campaign = CampaignSource.of(content["manifest"], SourceFolder(FOLDER, _SOURCE), file)
    solver = campaign.described(name, suite, logged, records, content["failures"])
    earlier = solver.provenance["solver"]["revision"] if name in marked_as_earlier() else None
    return replace(solver, shipped=True, earlier_revision=earlier, machines=())


def reread(blocks: Sequence[Block]) -> Iterator[str]:
    """The rows of shipped runs, as in COCO's files."""
    for file, position, _ in blocks:
        *_, table, bounds = _unpack(file)
        rows = table[bounds[position] : bounds[position + 1]].tolist()
        yield "".join(f"{f:.0f} {g:.0f} {merit:+.9e}\n" for f, g, merit in rows)


def _unpack(file: Path) -> _Unpacked:
    try:
        return _decode(file, file.stat().st_mtime_ns)
    except (OSError, lzma.LZMAError) as error:
        raise ReportError(f"cannot read {file} ({error}); install cocons again") from None


@lru_cache(maxsize=1)
def _decode(file: Path, modified: int) -> _Unpacked:
    """The logs are 32-bit integers: all lowest bytes first, and so on, which compresses best.

    They are the changes from row to row of f, of g − f and of the level. Level 0 stands for
    the run's final merit. In a .tdat log, a level is given by its distance below the .dat log's.
    """
    packed = file.read_bytes()
    line, _, planes = lzma.decompress(packed).partition(b"\n")
    content = json.loads(line)
    lengths, bounds = content["lengths"], np.cumsum([0, *content["lengths"]])
    codes = np.frombuffer(planes, "u1").reshape(4, -1).T.copy().view("<i4").reshape(3, -1)
    changes = np.where(codes % 2, -(codes + 1) // 2, codes // 2)  # odd codes are negative
    sums = np.cumsum(np.pad(changes, ((0, 0), (1, 0))), axis=1, dtype=np.int64)
    f, surplus, level = sums[:, 1:] - np.repeat(sums[:, bounds[:-1]], lengths, axis=1)
    rows = dat_rows(f, lengths)
    level[-len(rows) :] = level[rows] - changes[2, -len(rows) :]
    final = np.repeat([record["error"] for record in content["runs"]] * 2, lengths)
    middle = np.sqrt(LEVELS[level - 1] * LEVELS[level])
    merit = np.where(level > 0, np.maximum(middle, final), final)
    return _Unpacked(content, zlib.crc32(packed), np.c_[f, f + surplus, merit], bounds.tolist())


def dat_rows(f: NDArray[np.int64], lengths: Sequence[int]) -> NDArray[np.intp]:
    """For each row of the .tdat logs, the last row of its run's .dat log that is not later."""
    runs = len(lengths) // 2
    keys = np.repeat(np.arange(2 * runs) % runs, lengths) * (f.max() + 1) + f
    dat, tdat = np.split(keys, [sum(lengths[:runs])])
    return np.searchsorted(dat, tdat, side="right") - 1
