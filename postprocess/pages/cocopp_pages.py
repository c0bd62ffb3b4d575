"""Makes cocopp's pages in worker processes, from a plain copy of the compared runs.

cocopp never sees the user's own folders. It would unpickle stray files, split names at spaces,
write names into HTML and LaTeX as they are, miscount batches, and know nothing of failed runs.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import quote

from ..analysis.runs import RunData, SolverRuns
from ..analysis.suite_facts import COCO_SUITE
from ..errors import ReportError
from ..reading import run_logs, shipped
from .spelling import safe_names

_WORKER = Path(__file__).with_name("cocopp_worker.py")
_ENVIRONMENT = {
    "PYTHONHASHSEED": "0",  # cocopp loops over sets, and the workers must number the calls alike
    "PYTHONUTF8": "1",
    "PYTHONWARNINGS": "default::UserWarning",
    "MPLBACKEND": "agg",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}
_IMAGE = re.compile(rb'<a href="([^"]+)"><IMG SRC="\1"[^>]*></a>')
_LINK = re.compile(r'<a href="([^"#]+\.html)[^"]*">([^<]+)</a>')
_NO_PROGRESS = 1e9
_HUGE = 1e99


def make_pages(
    solvers: Sequence[SolverRuns], scratch: Path, log: Path, *, jobs: int, pdf: bool
) -> Path:
    """Run cocopp in an empty folder, and return the subfolder that holds its pages."""
    names = cocopp_names(solvers)
    for solver in solvers:
        stage(solver, scratch / "data" / names[solver.label])
    (scratch / "claims").mkdir()
    numbers = [str(number) for number in range(jobs)]
    with ExitStack() as stack:
        workers = []
        for number in numbers:
            worker = subprocess.Popen(
                [sys.executable, "-P", _WORKER, number, "svg" + ",pdf" * pdf, *names.values()],
                cwd=scratch / "data",
                env=os.environ | _ENVIRONMENT,
                stdin=subprocess.PIPE,
                stdout=stack.enter_context((scratch / f"{number}.log").open("wb")),
                stderr=subprocess.STDOUT,
            )
            workers.append(stack.enter_context(worker))
            stack.callback(worker.kill)
        codes = [worker.wait() for worker in workers]
    logs = [(scratch / f"{number}.log").read_bytes() for number in numbers]
    log.write_bytes(b"".join(b"--- worker %d\n%s" % entry for entry in enumerate(logs)))
    for code, text in zip(codes, logs, strict=True):
        if code:
            last_line = text.decode(errors="replace").strip().rpartition("\n")[2].strip()
            reason = last_line if code > 0 else f"it was killed by signal {-code}"
            raise ReportError(f"cocopp failed ({reason}); see {log}. The overview is complete")
    pages = scratch / numbers[0]
    for number in numbers[1:]:
        for pattern in ("*.svg", "*.pdf", "pprldmany*.tex"):
            for file in list((scratch / number).rglob(pattern)):
                file.replace(pages / file.relative_to(scratch / number))
    _mend(pages)
    return pages


def links(pages: Path) -> dict[str, str]:
    """The title and relative address of cocopp's front page, and of each page that it lists."""
    front = next(pages.glob("*/index*.html"))
    found = {"Front page": front.name}
    for address, title in _LINK.findall(front.read_text(encoding="latin-1")):
        if not address.startswith(".."):
            found[title] = address
    folder = f"{pages.name}/{front.parent.name}"
    return {title: quote(f"{folder}/{address}") for title, address in found.items()}


def _mend(pages: Path) -> None:
    """cocopp shows images of functions that were never run, and a script that it never copied."""
    script = next(pages.rglob("sorttable.js"), None)
    for page in list(pages.rglob("*.html")):
        content = page.read_bytes()
        for image in list(_IMAGE.finditer(content)):
            if not (page.parent / image[1].decode()).exists():
                content = content.replace(image[0], b"")
        page.write_bytes(content)
        copy = page.with_name("sorttable.js")
        if script and not copy.exists():
            shutil.copyfile(script, copy)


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
