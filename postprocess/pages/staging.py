"""Copies the compared runs into the plain layout that cocopp reads without surprises.

cocopp never sees the user's own folders. It would unpickle stray files, split names at spaces,
write names into HTML and LaTeX as they are, miscount batches, and know nothing of failed runs.
"""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from ..analysis.runs import RunData, SolverRuns
from ..analysis.suite_facts import COCO_SUITE
from ..reading import run_logs, shipped
from .spelling import safe_names

_NO_PROGRESS = 1e9
_HUGE = 1e99


def cocopp_names(solvers: Sequence[SolverRuns]) -> dict[str, str]:
    """By label, a safe name. It holds what a note would say, as cocopp's pages have none."""
    full = []
    for solver in solvers:
        mark = "ref-earlier" if solver.earlier_revision else "ref"
        label = solver.label.removesuffix(" (reference)") if solver.shipped else solver.label
        marks = mark if solver.shipped else solver.condition * (solver.condition not in label)
        full.append(f"{label} {marks}")
    return dict(zip((solver.label for solver in solvers), safe_names(full), strict=True))


def fingerprint(solvers: Sequence[SolverRuns], *extras: object) -> str:
    """A digest that changes whenever `stage` would write something else."""
    digest = hashlib.sha256(repr(extras).encode())
    for solver in solvers:
        digest.update(repr((solver.label, solver.condition)).encode())
        for run in (part for whole in solver.runs for part in whole.restarts or [whole]):
            logged = [(block.checksum, block.position) for block in run.blocks or ()]
            digest.update(repr((run.key, run.spent, logged)).encode())
    return digest.hexdigest()


def stage(solver: SolverRuns, folder: Path) -> None:
    """Write one .info file for each function, with one .dat and .tdat for each dimension."""
    folder.mkdir(parents=True)
    for n, cells in solver.cells.items():
        for f, cell in cells.items():
            stem, runs = f"bbobexp_f{f}_DIM{n}", cell.logged.runs
            for kind, suffix in enumerate((".dat", ".tdat")):
                (folder / (stem + suffix)).write_bytes(_blocks(solver, runs, kind).encode())
            # cocopp takes the final merit from the data, but wants a number here.
            listed = ", ".join(f"{run.instance}:{run.spent[0]:.0f}|0.0e+00" for run in runs)
            with (folder / f"bbobexp_f{f}.info").open("a") as info:
                info.write(
                    f"suite = '{COCO_SUITE}', funcId = {f}, DIM = {n}, Precision = 1.000e-08, "
                    f"algId = '{folder.name}', logger = 'bbob', data_format = 'bbob-new2'\n"
                    f"%\n{stem}.dat, {listed}\n"
                )


def _blocks(solver: SolverRuns, runs: Sequence[RunData], kind: int) -> str:
    reread = shipped.reread if solver.shipped else run_logs.reread
    logs = reread([run.blocks[kind] for run in runs if run.blocks])
    text = []
    for run in runs:
        if run.blocks:
            text += ["% run\n", *(_row(row) for row in next(logs).split("\n") if row.strip())]
        else:
            f, g = run.spent[:2]
            text.append(f"% failed\n1 1 {_NO_PROGRESS}\n{f:.0f} {g:.0f} {_NO_PROGRESS}\n")
    return "".join(text)


def _row(row: str) -> str:
    """The first three columns. The others hold the point, which cocopp parses and never uses."""
    f, g, merit = row.split(None, 3)[:3]
    if not float(merit) < _HUGE:  # on infinity or NaN, cocopp's reader would never end
        merit = repr(_HUGE)
    return f"{f} {g} {merit}\n"
