"""Time and memory of the overview of a full experiment: 5 solvers × 4860 runs.

    python benchmarks/report_overview.py [--solvers 5]

Running that experiment takes days. So the data is one real run of al-cma on each function in 5-D,
repeated for 15 instances, 6 dimensions and each solver, with each problem's own Fopt.
Linux and macOS only.
"""

import argparse
import re
import resource
import shutil
import sys
import tempfile
import time
from pathlib import Path

from common import cocons

from cocons.postprocess.reading.optima import optimal_values

CAMPAIGN = "--solvers al-cma --dimensions 5 --instances 1 --budget 3000 --jobs 1 --no-report"
DIMENSIONS, INSTANCES = (2, 3, 5, 10, 20, 40), range(1, 16)


def tile(source: Path, folder: Path) -> None:
    folder.mkdir()
    for info in source.glob("*.info"):
        header, comment, listing = info.read_text().splitlines()
        dat, _, outcome = listing.partition(", 1:")
        entries = []
        for n in DIMENSIONS:
            name = Path(dat).name.replace("DIM5", f"DIM{n}")
            optima = optimal_values([(int(info.stem.rpartition("_f")[2]), n, i) for i in INSTANCES])
            for suffix in (".dat", ".tdat"):
                logged = (source / dat).with_suffix(suffix).read_text()
                logs = (re.sub(r"Fopt \(\S+\)", f"Fopt ({v:.12e})", logged) for v in optima)
                (folder / name).with_suffix(suffix).write_text("".join(logs))
            runs = ", ".join(f"{instance}:{outcome}" for instance in INSTANCES)
            entries += [re.sub(r"DIM = 5", f"DIM = {n}", header), comment, f"{name}, {runs}"]
        (folder / info.name).write_text("\n".join(entries))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--solvers", type=int, default=5)
    solvers = parser.parse_args().solvers
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        cocons("run", *CAMPAIGN.split(), "--output", scratch / "campaign", quiet=True)
        folders = [scratch / f"solver-{k}" for k in range(solvers)]
        tile(scratch / "campaign/data/al-cma", folders[0])
        for folder in folders[1:]:
            shutil.copytree(folders[0], folder)
        size = solvers * sum(file.stat().st_size for file in folders[0].iterdir())
        start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
        cocons("report", *folders, "--no-cocopp", "--output", scratch / "report", quiet=True)
        wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
        page = (scratch / "report/index.html").stat().st_size
    cpu = sum(after[:2]) - sum(before[:2])
    peak = after.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"{solvers} solvers × 4860 runs, {size / 1e6:.0f} MB of data")
    print(f"{wall:.1f} s ({cpu:.1f} s of CPU), {peak / 1e6:.0f} MB of memory at most")
    print(f"index.html has {page / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
