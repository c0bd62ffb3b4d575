"""Time and memory of the overview of a full experiment: 5 solvers × 4860 runs.

    python benchmarks/report_overview.py [--solvers 5] [--against CHECKOUT] [--repeats 3]

Running that experiment takes days. So the data is one real run of al-cma on each function in 5-D,
repeated for 15 instances, 6 dimensions and each solver, with each problem's own Fopt.
With --against, the checkout of an older release makes its overview of the same data, in turns with
this one, and the fastest turn of each counts. Memory is the sum over all processes, in which a page
that they share counts once. Linux only.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from common import COCONS, cocons

from cocons.postprocess.reading.optima import landmarks

CAMPAIGN = "--solvers al-cma --dimensions 5 --instances 1 --budget 3000 --jobs 1 --no-report"
DIMENSIONS, INSTANCES = (2, 3, 5, 10, 20, 40), range(1, 16)


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float


def tile(source: Path, folder: Path) -> None:
    folder.mkdir()
    for info in source.glob("*.info"):
        header, comment, listing = info.read_text().splitlines()
        dat, _, outcome = listing.partition(", 1:")
        entries = []
        for n in DIMENSIONS:
            name = Path(dat).name.replace("DIM5", f"DIM{n}")
            problems = [(int(info.stem.rpartition("_f")[2]), n, i) for i in INSTANCES]
            optima = [known.f_opt for known in landmarks(problems).values()]
            for suffix in (".dat", ".tdat"):
                logged = (source / dat).with_suffix(suffix).read_text()
                logs = (re.sub(r"Fopt \(\S+\)", f"Fopt ({v:.12e})", logged) for v in optima)
                (folder / name).with_suffix(suffix).write_text("".join(logs))
            runs = ", ".join(f"{instance}:{outcome}" for instance in INSTANCES)
            entries += [re.sub(r"DIM = 5", f"DIM = {n}", header), comment, f"{name}, {runs}"]
        (folder / info.name).write_text("\n".join(entries))


def measure(folders: list[Path], output: Path, environment: dict[str, str]) -> Cost:
    """Of one `cocons report` into a new folder."""
    shutil.rmtree(output, ignore_errors=True)
    command = [*COCONS, "report", *map(str, folders), "--no-cocopp", "--output", str(output)]
    start, cpu, peak = time.perf_counter(), sum(os.times()[2:4]), 0
    process = psutil.Popen(command, env=environment, cwd=output.parent, stdout=subprocess.DEVNULL)
    while True:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_full_info().pss for member in family))
        with suppress(psutil.TimeoutExpired):
            if process.wait(0.25):
                sys.exit("the report failed")
            return Cost(time.perf_counter() - start, sum(os.times()[2:4]) - cpu, peak / 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--solvers", type=int, default=5)
    parser.add_argument("--against", type=Path, help="the folder that holds its pyproject.toml")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--data", type=Path, help="one solver's COCO folder, instead of a new one")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch, environments = Path(name), {"this": dict(os.environ)}
        if options.against:
            if not (options.against / "postprocess").is_dir():
                sys.exit(f"{options.against} is no checkout of cocons")
            (scratch / "older").mkdir()
            (scratch / "older/cocons").symlink_to(options.against.resolve())
            environments["older"] = os.environ | {"PYTHONPATH": str(scratch / "older")}
        if not (data := options.data):
            cocons("run", *CAMPAIGN.split(), "--output", scratch / "campaign", quiet=True)
            tile(scratch / "campaign/data/al-cma", data := scratch / "tiled")
        folders = [shutil.copytree(data, scratch / f"solver-{k}") for k in range(options.solvers)]
        size = len(folders) * sum(file.stat().st_size for file in data.rglob("*.*"))
        turns = [
            [measure(folders, scratch / f"{key}-report", env) for key, env in environments.items()]
            for _ in range(options.repeats)
        ]
        page = (scratch / "this-report/index.html").stat().st_size
    print(
        f"{len(folders)} solvers, {size / 1e6:.0f} MB of data; index.html has {page / 1e6:.1f} MB"
    )
    best = [Cost(*map(min, zip(*costs, strict=True))) for costs in zip(*turns, strict=True)]
    print(f"{'':8}{'wall':>8}{'CPU':>8}{'memory':>10}")
    for key, cost in zip(environments, best, strict=True):
        print(f"{key:8}{cost.wall:7.1f}s{cost.cpu:7.1f}s{cost.megabytes:7.0f} MB")
    if best[1:]:
        print(f"{'ratio':8}" + "".join(f"{a / b:8.2f}" for a, b in zip(*best, strict=True)))


if __name__ == "__main__":
    main()
