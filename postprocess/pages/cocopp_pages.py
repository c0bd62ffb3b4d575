"""Makes cocopp's pages in worker processes, and puts their output together."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import quote

from ..analysis.runs import SolverRuns
from ..errors import ReportError
from .staging import cocopp_names, stage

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


def make_pages(
    solvers: Sequence[SolverRuns], scratch: Path, log: Path, *, jobs: int, pdf: bool
) -> Path:
    """Run cocopp in an empty folder, and return the subfolder that holds its pages."""
    names = cocopp_names(solvers)
    for solver in solvers:
        stage(solver, scratch / "data" / names[solver.label])
    (scratch / "claims").mkdir()
    numbers = [str(number) for number in range(jobs)]
    codes = _run_workers(scratch, numbers, ["svg,pdf" if pdf else "svg", *names.values()])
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
    return {
        title: quote(f"{pages.name}/{front.parent.name}/{address}")
        for title, address in found.items()
    }


def _run_workers(scratch: Path, numbers: list[str], arguments: list[str]) -> list[int]:
    with ExitStack() as stack:
        workers = []
        for number in numbers:
            worker = subprocess.Popen(
                [sys.executable, "-P", str(_WORKER), number, *arguments],
                cwd=scratch / "data",
                env=os.environ | _ENVIRONMENT,
                stdin=subprocess.PIPE,
                stdout=stack.enter_context((scratch / f"{number}.log").open("wb")),
                stderr=subprocess.STDOUT,
            )
            workers.append(stack.enter_context(worker))
            stack.callback(worker.kill)
        return [worker.wait() for worker in workers]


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
