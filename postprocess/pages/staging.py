"""Copies the compared runs into the plain layout that cocopp reads without surprises.

cocopp never sees the user's own folders. It would unpickle stray files, split names at spaces,
write names into HTML and LaTeX as they are, miscount batches, and know nothing of failed runs.
"""

import hashlib
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from ..analysis.runs import Run, SolverRuns
from ..analysis.suite_facts import COCO_SUITE
from ..reading.coco_files import reread

_NO_PROGRESS = 1e9
_HUGE = 1e99


def cocopp_names(labels: Sequence[str]) -> dict[str, str]:
    """A distinct name for each label that is safe in a path, a page and LaTeX."""
    names: dict[str, str] = {}
    for label in labels:
        plain = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
        plain = re.sub(r"[^A-Za-z0-9.=-]+", "-", plain)
        # cocopp deletes these words from a name.
        plain = re.sub(r"(?i)(d)(ata)", r"\1-\2", plain)
        plain = re.sub(r"\.(?=tar|tgz|zip)", "-", plain)
        name = base = plain[:60].strip(".=-") or "solver"
        copies = 1
        while name.lower() in map(str.lower, names.values()):
            copies += 1
            name = f"{base}-{copies}"
        names[label] = name
    return names


def fingerprint(solvers: Sequence[SolverRuns], *extras: object) -> str:
    """A digest that changes whenever `stage` would write something else."""
    digest = hashlib.sha256(repr(extras).encode())
    for solver in solvers:
        digest.update(repr(solver.label).encode())
        for run in solver.runs:
            logged = [(block.digest, block.position) for block in run.blocks or ()]
            problem = run.function, run.dimension, run.instance
            digest.update(repr((problem, run.spent, logged)).encode())
    return digest.hexdigest()


def stage(solver: SolverRuns, folder: Path) -> None:
    """Write one .info file for each function, with one .dat and .tdat for each dimension."""
    folder.mkdir(parents=True)
    for n, cells in solver.cells.items():
        for f, cell in cells.items():
            stem = f"bbobexp_f{f}_DIM{n}"
            for kind, suffix in enumerate((".dat", ".tdat")):
                (folder / (stem + suffix)).write_bytes(_blocks(cell.runs, kind).encode())
            # cocopp takes the final merit from the data, but wants a number here.
            listed = ", ".join(f"{run.instance}:{run.spent[0]:.0f}|0.0e+00" for run in cell.runs)
            with (folder / f"bbobexp_f{f}.info").open("a") as info:
                info.write(
                    f"suite = '{COCO_SUITE}', funcId = {f}, DIM = {n}, Precision = 1.000e-08, "
                    f"algId = '{folder.name}', logger = 'bbob', data_format = 'bbob-new2'\n"
                    f"%\n{stem}.dat, {listed}\n"
                )


def _blocks(runs: Sequence[Run], kind: int) -> str:
    files: dict[Path, list[str]] = {}
    text = []
    for run in runs:
        if run.blocks is None:
            f, g = run.spent
            text.append(f"% failed\n1 1 {_NO_PROGRESS}\n{f:.0f} {g:.0f} {_NO_PROGRESS}\n")
            continue
        block = run.blocks[kind]
        if block.path not in files:
            files[block.path] = reread(block)
        rows = files[block.path][block.position].splitlines()[1:]
        text += ["% run\n", *(_row(row) for row in rows if row.strip())]
    return "".join(text)


def _row(row: str) -> str:
    """The first three columns. The others hold the point, which cocopp parses and never uses."""
    f, g, merit = row.split(None, 3)[:3]
    if not float(merit) < _HUGE:  # on infinity or NaN, cocopp's reader would never end
        merit = repr(_HUGE)
    return f"{f} {g} {merit}\n"
