"""The whole report against plain `cocopp.main` on the same data, and whether their pages agree.

    python benchmarks/report_speed.py [--functions 1-54] [--jobs 2] [--campaign DIR]

cocopp's tables and ECDFs are bootstrapped, so both sides get the same seeds. Plain cocopp is
timed without starting Python and importing it, and is kept from fetching its archive lists.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import cocons, data_folders

STOCK = """
import json, pathlib, sys, time
import numpy
from cocons.postprocess.pages.cocopp_worker import import_offline

output = pathlib.Path(sys.argv[1])
cocopp = import_offline(output.with_name("cache"))
for module in (cocopp.compall.pptables, cocopp.pptable, cocopp.compall.pprldmany):
    module.main = lambda *a, main=module.main, **k: (numpy.random.seed(1), main(*a, **k))
start = time.perf_counter(), time.process_time()
cocopp.main(["--no-interactive", "-o", str(output), *sys.argv[2:]])
print(json.dumps([time.perf_counter() - start[0], time.process_time() - start[1]]))
"""


def stock_seconds(campaign: Path, output: Path) -> tuple[float, float]:
    """Wall and CPU seconds of plain cocopp."""
    names = [folder.name for folder in data_folders(campaign).values()]
    command = [sys.executable, "-c", STOCK, str(output), *names]
    done = subprocess.run(command, cwd=campaign / "data", capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    wall, cpu = json.loads(done.stdout.splitlines()[-1])
    return wall, cpu


def own_seconds(campaign: Path, output: Path, jobs: int) -> tuple[float, float]:
    """Wall and CPU seconds of the report, the latter with those of all worker processes."""
    wall, cpu = time.perf_counter(), sum(os.times()[2:4])
    cocons("report", campaign, "--output", output, jobs=jobs, quiet=True)
    return time.perf_counter() - wall, sum(os.times()[2:4]) - cpu


def contents(pages: Path) -> dict[str, str]:
    """Each page and table, without the date in the folder's name and the images that are absent."""

    def undated(text: str) -> str:
        return re.sub(r"_\d{6}h\d{4}", "", text)

    found = {}
    for file in pages.rglob("*.*"):
        text = file.read_text("latin-1") if file.suffix in (".html", ".tex") else ""
        for image in re.finditer(r'<a href="([^"]+)"><IMG[^>]*></a>', text):
            if not (file.parent / image[1]).exists():
                text = text.replace(image[0], "")
        if file.suffix in (".html", ".tex", ".svg"):
            found[undated(file.relative_to(pages).as_posix())] = undated(text)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--functions", default="1-54")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--campaign", type=Path, help="a complete campaign, instead of a new one")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        campaign = options.campaign or Path(scratch, "campaign")
        if not options.campaign:
            flags = (
                "--solvers sqp-cma,al-cma,random-search --dimensions 2,5 --instances 1-3 "
                f"--budget 500 --functions {options.functions} --no-report"
            )
            cocons("run", *flags.split(), "--output", campaign, jobs=options.jobs, quiet=True)
        stock, report = Path(scratch, "stock"), Path(scratch, "report")
        ours, again = (own_seconds(campaign, report, options.jobs) for _ in range(2))
        theirs = stock_seconds(campaign, stock)
        expected, made = contents(stock), contents(report / "cocopp")
    print(f"{'':24}{'wall':>8}{'CPU':>8}")
    for name, seconds in [("cocopp.main", theirs), ("cocons report", ours), ("  again", again)]:
        print(f"{name:24}{seconds[0]:7.1f}s{seconds[1]:7.1f}s")
    print(f"{'ratio':24}{theirs[0] / ours[0]:8.2f}{theirs[1] / ours[1]:8.2f}")
    if different := sorted(n for n in expected | made if expected.get(n) != made.get(n)):
        sys.exit(f"these files differ: {different}")
    figures = sum(name.endswith(".svg") for name in made)
    print(f"{len(made) - figures} pages and tables are equal, and both have {figures} figures")


if __name__ == "__main__":
    main()
