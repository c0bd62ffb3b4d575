"""Reads COCO's .info, .dat and .tdat files, and refuses any that would give a wrong figure.

An .info file has three lines for each function and dimension: a header, a comment, and the name of
a .dat file followed by `instance:f-evaluations|final merit` for each run. In the .dat and .tdat
files a line starting with % opens a run, whose rows begin `f-evaluations g-evaluations merit`.
"""

import hashlib
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..analysis.runs import Block, Run
from ..analysis.suite_facts import COCO_FUNCTIONS, Suite
from ..arrays import Matrix
from ..errors import ReportError

_FIELD = re.compile(r"(\w+) *= *('.*?'|[^,]*?) *(?=,|$)")
_LISTED = re.compile(r"(\d{1,18}):(\d{1,18})\|([-+]?(?:\d+\.?\d*e[-+]\d{2,3}|inf|nan))", re.I)
_INFO_NAME = re.compile(r"_f\d+(_DIM\d+)?(_i\d+)?(-\d+)?\.info$")
_DAT_NAME = re.compile(r"_f\d+_DIM\d+(_i\d+)?(-\d+)?\.dat$")
_BATCH = re.compile(r"[-_ ]*batch_?\d+_?of_?\d+", re.I)
_ROUNDING = 1.06  # an .info file gives the final merit to two digits


@dataclass(frozen=True)
class Folder:
    """A folder on disk, and its name for the user, which differs if it came from an archive."""

    path: Path
    shown: str

    def __truediv__(self, name: str) -> "Folder":
        return Folder(self.path / name, os.path.join(self.shown, name))

    def name(self, file: Path) -> str:
        return os.path.join(self.shown, os.path.relpath(file, self.path))

    def damaged(self, file: Path, why: str) -> ReportError:
        return ReportError(f"{self.name(file)} {why}; restore it or run its problems again")

    def files(self) -> list[Path]:
        """Every file below the folder that is not hidden."""

        def refuse(error: OSError) -> None:  # skipping a batch in silence would change the figures
            raise ReportError(f"cannot read {self.name(Path(error.filename))}: {error.strerror}")

        found = []
        for parent, folders, names in os.walk(self.path, onerror=refuse):
            folders[:] = [name for name in folders if not name.startswith(".")]
            found += [Path(parent, name) for name in names if not name.startswith(".")]
        return sorted(found)

    def text(self, file: Path) -> str:
        try:
            content = file.read_bytes()
        except FileNotFoundError:
            raise self.damaged(file, "is missing") from None
        except OSError as error:
            raise ReportError(f"cannot read {self.name(file)}: {error.strerror}") from error
        if b"\0" in content:
            raise self.damaged(file, "contains NUL bytes")
        return _decode(content)


class _Listed(NamedTuple):
    instance: int
    evaluations: int
    merit: float


@dataclass
class _Entry:
    """What the .info files say of one .dat file."""

    info: Path
    header: dict[str, str]
    function: int
    dimension: int
    listed: list[_Listed] = field(default_factory=list)


def read_algorithms(folder: Folder, suite: Suite) -> dict[str, list[Run]]:
    """The runs anywhere below a folder, by the name of their algorithm."""
    files = folder.files()
    entries: dict[Path, _Entry] = {}
    for info in (file for file in files if file.suffix == ".info"):
        for dat, entry in _read_info(folder, info, suite):
            known = entries.setdefault(dat, entry)
            is_copy = known.info != info and known.listed[: len(entry.listed)] == entry.listed
            if known is not entry and not is_copy:
                known.listed += entry.listed
    for file in files:
        if _DAT_NAME.search(file.name) and file not in entries:
            raise folder.damaged(file, "is listed in no .info file, so one is truncated or missing")
    algorithms: dict[str, list[Run]] = {}
    seen = set()
    for dat, entry in entries.items():
        name = _BATCH.sub("", entry.header.get("algId", ""))
        runs = _read_runs(folder, dat, entry, suite)
        # A second copy of a batch is no second experiment.
        key = name, entry.function, entry.dimension, tuple(entry.listed)
        key_and_content = key, b"".join(run.hits.tobytes() for run in runs)
        if key_and_content not in seen:
            seen.add(key_and_content)
            algorithms.setdefault(name, []).extend(runs)
    return algorithms


def reread(block: Block) -> list[str]:
    """All the blocks of a file that was read before."""
    text = _decode(block.path.read_bytes())
    if _digest(text) != block.digest:
        raise ReportError(f"{block.path} changed while the report was made; ask for it again")
    return _split(text)


def _read_info(folder: Folder, info: Path, suite: Suite) -> Iterator[tuple[Path, _Entry]]:
    if not _INFO_NAME.search(info.name) and not _starts_like_info(info):
        return
    lines = [line.strip() for line in folder.text(info).split("\n")]
    lines = [line for line in lines if line and not line.startswith("%")]
    if not lines:
        raise folder.damaged(info, "is empty")
    for start in range(0, len(lines), 2):
        header = {key: value.strip("'") for key, value in _FIELD.findall(lines[start])}
        if "algId" in header or "algorithm" in header:
            found = header.get("suite", "bbob")
            if found != suite.name:
                raise ReportError(
                    f"{folder.name(info)} holds data of the suite {found!r}, "
                    f"not {suite.name!r}; leave it out"
                )
        try:
            entry = _Entry(info, header, int(header["funcId"]), int(header["DIM"]))
            name, *items = (item.strip() for item in lines[start + 1].split(","))
        except (KeyError, IndexError, ValueError):
            raise folder.damaged(info, "is truncated") from None
        if "suite" not in header or not items:
            raise folder.damaged(info, "is truncated")
        if entry.dimension < 1 or (suite.is_coco and entry.function not in COCO_FUNCTIONS):
            raise folder.damaged(info, f"names a problem that {suite.name} does not have")
        for item in items:
            if not (match := _LISTED.fullmatch(item)):
                raise folder.damaged(info, "is truncated: it lists a run that never ended")
            entry.listed.append(_Listed(int(match[1]), int(match[2]), float(match[3])))
        dat = Path(os.path.normpath(info.parent / name.replace("\\", "/")))
        if dat.suffix != ".dat" or not dat.is_relative_to(folder.path):
            raise folder.damaged(info, f"points to {name!r}, which is no .dat file of its folder")
        yield dat, entry


def _starts_like_info(file: Path) -> bool:
    try:
        with file.open("rb") as stream:
            return b"funcId" in stream.read(200)
    except OSError:
        return False


def _read_runs(folder: Folder, dat: Path, entry: _Entry, suite: Suite) -> list[Run]:
    # COCO always logs the last evaluation in the .tdat file, and cocopp takes a run's cost from
    # there. Only newer versions log it in the .dat file too.
    tdat = dat.with_suffix(".tdat")
    if not tdat.exists():
        tdat = dat
    blocks, digest = _read_blocks(folder, dat, entry)
    endings, end_digest = (blocks, digest) if tdat == dat else _read_blocks(folder, tdat, entry)
    targets = np.array(suite.targets)
    runs = []
    for position, listed in enumerate(entry.listed):
        rows = _rows(folder, dat, blocks[position].splitlines()[1:])
        f, g, final = _rows(folder, tdat, endings[position].rsplit("\n", 2)[-2:-1])[0]
        if listed.evaluations not in (f, f + g) or f < rows[-1, 0]:
            raise folder.damaged(tdat, f"does not end where {entry.info.name} says its run did")
        best = np.minimum.accumulate(np.where(np.isnan(rows[:, 2]), math.inf, rows[:, 2]))
        if ((targets < best[-1]) & (targets >= min(final, listed.merit * _ROUNDING))).any():
            raise folder.damaged(dat, "is truncated: a target that was reached is not in it")
        evaluations = np.vstack([rows[:, :2], [math.inf, math.inf]])
        runs.append(
            Run(
                entry.function,
                entry.dimension,
                listed.instance,
                hits=evaluations[np.searchsorted(-best, -targets)],
                spent=(float(f), float(g)),
                blocks=(Block(dat, position, digest), Block(tdat, position, end_digest)),
            )
        )
    return runs


def _read_blocks(folder: Folder, file: Path, entry: _Entry) -> tuple[list[str], str]:
    text = folder.text(file)
    if not text.startswith("%") or not text.endswith("\n"):
        raise folder.damaged(file, "is truncated")
    blocks = _split(text)
    if len(blocks) != len(entry.listed):
        raise folder.damaged(
            file,
            f"holds {len(blocks)} runs where {entry.info.name} lists {len(entry.listed)}, "
            "so one of them is truncated",
        )
    return blocks, _digest(text)


def _rows(folder: Folder, file: Path, lines: list[str]) -> Matrix:
    if not lines or lines[0].startswith("%"):
        raise folder.damaged(file, "is truncated: it holds a run without evaluations")
    try:
        rows: Matrix = np.loadtxt(lines, usecols=(0, 1, 2), ndmin=2, comments=None)
    except ValueError:
        raise folder.damaged(file, "has a row that is not numbers") from None
    counts = rows[:, :2]
    if not (np.isfinite(counts).all() and (counts[0] >= 0).all()):
        raise folder.damaged(file, "has an impossible number of evaluations")
    if (rows[:, 2] == -math.inf).any():
        raise folder.damaged(file, "has an impossible merit")
    if (counts[1:] < counts[:-1]).any():
        raise folder.damaged(file, "has evaluations that run backwards")
    return rows


def _decode(content: bytes) -> str:
    return content.replace(b"\r", b"").decode("utf-8-sig", errors="replace")


def _split(text: str) -> list[str]:
    return ["%" + block.rstrip() + "\n" for block in text[1:].split("\n%")]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
