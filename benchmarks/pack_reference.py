"""Packs campaign folders into the reference runs that ship with cocons, and checks them.

    python benchmarks/pack_reference.py pack DIR... [--solvers al-cma,mm-al] [--dimensions 2,3]
    python benchmarks/pack_reference.py pack DIR... --add
    python benchmarks/pack_reference.py mark-earlier mm-al
    python benchmarks/pack_reference.py check [--solvers al-cma] [--dimensions 2] [--instances 1]

`pack` writes one file for each solver, and keeps it only if reading it gives the same runtimes as
the folder. With `--add`, the folder's dimensions join those that the file already holds.
`mark-earlier` records that a solver's revision has changed since its runs were made.
`check` runs a sample afresh and compares the shares of targets, since processors round differently.
"""

import argparse
import json
import lzma
import math
import sys
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout
from itertools import groupby
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from cocons.experiments import run
from cocons.experiments.commands.display import Display
from cocons.experiments.commands.reporting import assembled
from cocons.experiments.errors import CampaignError
from cocons.experiments.planning.campaign import Settings
from cocons.postprocess import Results, load
from cocons.postprocess.analysis.results import run_set
from cocons.postprocess.analysis.runs import RunData, RunKey, SolverRuns
from cocons.postprocess.analysis.suite_facts import COCO_FUNCTIONS
from cocons.postprocess.reading import run_logs, shipped

LIMIT = 6_000_000
"""Bytes, for all solvers together."""
TIMINGS = ("seconds", "solver_seconds")
BUDGETS = (100, 1000, 10_000)
STANDARD_ERRORS = 3
LEAST_TOLERANCE = 0.01


def pack(
    folder: Path, name: str, dimensions: Sequence[int] | None, partial: bool, add: bool
) -> Path:
    """Write a solver's file, or end the script if its runs are not fit to be shipped."""
    manifest = json.loads((folder / "manifest.json").read_bytes())
    entry = manifest["solvers"][name]
    data = folder / "data" / entry["folder"]
    results = load(data).select(dimensions=dimensions)
    (solver,) = run_set(results).solvers
    if results.suite != "bbob-constrained" or solver.condition or solver.restricted:
        sys.exit(f"{folder} did not run plain bbob-constrained")
    if entry["spec"] != name or entry.get("chosen") or solver.budget_unit != "evaluations":
        sys.exit(f"{name} in {folder} is not a built-in solver with its defaults")
    instances = {run.instance for run in solver.runs}
    for n, cells in solver.cells.items():
        count = sum(len(cell.runs) for cell in cells.values())
        if count < len(COCO_FUNCTIONS) * max(len(instances), 15) and not partial:
            sys.exit(f"{name} has only {count} runs in {n}-D; finish them, or choose --dimensions")

    runs, records = solver.runs, _lines(data / "runs.jsonl")
    failures = [
        {name: line[name] for name in ("function", "dimension", "instance", "error")}
        for key, line in _lines(data / "failures.jsonl").items()
        if key[1] in solver.cells
    ]
    if add:
        (kept,) = run_set(load(reference=name)).solvers
        with lzma.open(shipped.FOLDER / (name + shipped.SUFFIX)) as stream:
            old = json.loads(stream.readline())
        if twice := sorted(kept.cells.keys() & solver.cells.keys()):
            sys.exit(f"{name} is already shipped in {twice[0]}-D; choose other --dimensions")
        if _terms(old["manifest"], name) != _terms(manifest, name):
            why = f"the shipped runs of {name} have another revision or other settings"
            sys.exit(f"{why} than {folder}; pack all dimensions anew, without --add")
        runs = sorted([*kept.runs, *runs], key=lambda run: (run.dimension, run.function))
        records |= {_key(record): record for record in old["runs"]}
        failures += old["failures"]
        manifest["history"] = old["manifest"]["history"] + manifest["history"]

    logged = [run for run in runs if run.blocks]
    lengths, planes = _encode(logged, [records[run.key]["error"] for run in logged])
    content = {
        "manifest": _manifest_of(manifest, name, runs),
        "runs": [_without(records[run.key], TIMINGS) for run in logged],
        "failures": failures,
        "lengths": lengths,
    }
    text = json.dumps(content, separators=(",", ":")).encode() + b"\n" + planes
    filters = [{"id": lzma.FILTER_LZMA2, "preset": 6, "lc": 4, "pb": 0}]
    shipped.FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=shipped.FOLDER) as scratch:
        draft = Path(scratch, name + shipped.SUFFIX)
        draft.write_bytes(lzma.compress(text, filters=filters))
        with patch.object(shipped, "FOLDER", draft.parent):
            _verify(runs, load(reference=name))
        file = draft.replace(shipped.FOLDER / draft.name)
    _write_marks(set(shipped.marked_as_earlier()) - {name})
    return file


def _key(line: dict[str, Any]) -> RunKey:
    return line["function"], line["dimension"], line["instance"]


def _lines(file: Path) -> dict[RunKey, dict[str, Any]]:
    return {_key(line): line for line in map(json.loads, file.read_bytes().splitlines())}


def _terms(manifest: dict[str, Any], name: str) -> list[object]:
    """What must be equal for two campaigns' runs of a solver to belong together."""
    entry = manifest["solvers"][name]
    settings = Settings(**manifest["settings"])
    return [manifest["harness"], entry["revision"], entry["options"], settings]


def _without(mapping: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if key not in keys}


def _manifest_of(manifest: dict[str, Any], name: str, runs: Sequence[RunData]) -> dict[str, Any]:
    """That of one solver, with a command for its runs, and its history without local paths."""
    settings = manifest["settings"]
    flags = {"solvers": name}
    for k, key in enumerate(("functions", "dimensions", "instances")):
        numbers = sorted({run.key[k] for run in runs})
        is_range = 2 < len(numbers) == numbers[-1] - numbers[0] + 1
        flags[key] = f"{numbers[0]}-{numbers[-1]}" if is_range else ",".join(map(str, numbers))
    for key in ("budget", "target", "seed", "patience", "max_restarts"):
        if settings[key] is not None:
            flags[key.replace("_", "-")] = f"{settings[key]:.15g}"
    command = " ".join(["cocons run", *(f"--{key} {value}" for key, value in flags.items())])
    entry = manifest["solvers"][name] | {
        "expected_runs": len(runs),
        "command": command,
    }
    history = [
        past | {"command": [Path(word).name or word for word in past.get("command") or ()]}
        for past in manifest["history"]
    ]
    return manifest | {
        "solvers": {name: _without(entry, ["selections"])},
        "suite": _without(manifest["suite"], ["functions"]),
        "history": history,
    }


def _encode(runs: Sequence[RunData], finals: Sequence[float]) -> tuple[list[int], bytes]:
    """The number of rows of each log, and the logs in the form that `shipped` reads."""
    tables = []
    for kind in (0, 1):
        blocks = [run.blocks[kind] for run in runs if run.blocks]
        logs = (
            rows
            for is_packed, group in groupby(blocks, lambda b: b.path.suffix == shipped.SUFFIX)
            for rows in (shipped if is_packed else run_logs).reread(list(group))
        )
        for rows, final in zip(logs, finals, strict=True):
            f, g, merit = np.loadtxt(rows.splitlines(), usecols=(0, 1, 2), ndmin=2).T
            level = np.searchsorted(shipped.LEVELS, merit).clip(1, len(shipped.LEVELS) - 1)
            level[merit == final] = 0
            surplus = g - f
            if kind:  # of the g-calls in a .tdat log, only the last are ever read
                surplus[:-1] = 0
            tables.append(np.array([f, surplus, level], dtype=np.int64))
    lengths = [table.shape[1] for table in tables]
    f, _, level = np.hstack(tables)
    changes = np.hstack([np.diff(table, prepend=0) for table in tables])
    in_dat = shipped.dat_rows(f, lengths)
    changes[2, -len(in_dat) :] = level[in_dat] - level[-len(in_dat) :]
    codes = np.where(changes < 0, -2 * changes - 1, 2 * changes).astype("<i4")
    return lengths, codes.reshape(-1, 1).view("u1").T.tobytes()


def _verify(runs: Sequence[RunData], small: Results) -> None:
    """Equal hits and costs make every aRT and ECDF equal."""
    (solver,) = run_set(small).solvers
    for a, b in zip(runs, solver.runs, strict=True):
        if (a.key, a.spent, a.error) != (b.key, b.spent, b.error) or (a.hits != b.hits).any():
            sys.exit(f"packing {solver.name} would change its run on {a.key}")
        if a.history and b.history and a.history.errors[-1] != b.history.errors[-1]:
            sys.exit(f"packing {solver.name} would change its final error on {a.key}")


def _write_marks(names: Iterable[str]) -> None:
    file = shipped.FOLDER / shipped.EARLIER
    file.unlink(missing_ok=True)
    if marked := sorted(names):
        comment = "# The reference runs of these solvers are from an earlier revision."
        file.write_text(f"{comment}\nsolvers = {json.dumps(marked)}\n")


def pack_command(options: argparse.Namespace) -> None:
    places: dict[str, Path] = {}
    for folder in options.folders:
        if not (folder / "manifest.json").is_file():
            sys.exit(f"{folder} is no campaign folder")
        for name in json.loads((folder / "manifest.json").read_bytes())["solvers"]:
            if name in (options.solvers or [name]) and places.setdefault(name, folder) != folder:
                sys.exit(f"{name} is in {places[name]} and in {folder}; use `cocons merge` first")
    if absent := set(options.solvers or ()) - places.keys():
        sys.exit(f"no folder holds {', '.join(sorted(absent))}")
    with assembled(options.folders, Display()):
        for name, folder in places.items():
            file = pack(folder, name, options.dimensions, options.partial, options.add)
            print(f"{file.name}: {file.stat().st_size} bytes, with the folder's runtimes")
    total = sum(file.stat().st_size for file in shipped.FOLDER.iterdir())
    print(f"All reference runs have {total / 1e6:.2f} MB.")
    if total > LIMIT:
        sys.exit(f"That is more than {LIMIT / 1e6:g} MB; leave out a solver or a dimension.")


def mark_command(options: argparse.Namespace) -> None:
    _write_marks({*shipped.marked_as_earlier(), *shipped.chosen(options.solvers)})


def check_command(options: argparse.Namespace) -> None:
    """Paired by problem, the mean difference of the shares must be within its sampling error."""
    print("| solver | runs | budget / n | shipped | fresh | tolerance |\n" + "| --- " * 6 + "|")
    different = []
    for name in shipped.chosen(options.solvers or "all"):
        selection = {key: getattr(options, key) for key in ("functions", "dimensions", "instances")}
        stored = load(reference=name).select(**selection)
        (old,) = run_set(stored).solvers
        settings = {key: old.provenance["settings"][key] for key in ("budget", "target", "seed")}
        with tempfile.TemporaryDirectory() as scratch, redirect_stdout(sys.stderr):
            selection["functions"] = list(stored.functions)
            fresh = run(solvers=[name], output=scratch, jobs=options.jobs, **selection, **settings)
        (new,) = run_set(fresh).solvers
        for budget in BUDGETS:
            then, now = _shares(old, budget), _shares(new, budget)
            tolerance = STANDARD_ERRORS * np.std(now - then) / math.sqrt(len(now))
            tolerance = max(tolerance, LEAST_TOLERANCE)
            figures = " | ".join(f"{x:.3f}" for x in (then.mean(), now.mean(), tolerance))
            print(f"| {name} | {len(now)} | {budget} | {figures} |", flush=True)
            if abs(now.mean() - then.mean()) > tolerance:
                different.append(name)
    if different:
        sys.exit(f"fresh runs differ from the shipped ones: {', '.join(dict.fromkeys(different))}")


def _shares(solver: SolverRuns, budget: float) -> np.ndarray:
    runs = sorted(solver.runs, key=lambda run: run.key)
    return np.array([np.mean(run.hits.sum(axis=1) <= budget * run.dimension) for run in runs])


def _numbers(text: str) -> list[int]:
    ranges = (item.partition("-") for item in text.split(","))
    return [k for low, _, high in ranges for k in range(int(low), int(high or low) + 1)]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    packing, marking, checking = map(commands.add_parser, ("pack", "mark-earlier", "check"))
    packing.set_defaults(command=pack_command)
    packing.add_argument("folders", nargs="+", type=Path)
    packing.add_argument("--dimensions", type=_numbers)
    packing.add_argument("--partial", action="store_true", help="allow a dimension with gaps")
    packing.add_argument("--add", action="store_true", help="keep the shipped dimensions")
    marking.set_defaults(command=mark_command)
    marking.add_argument("solvers", nargs="+")
    checking.set_defaults(command=check_command)
    checking.add_argument("--functions", type=_numbers)
    checking.add_argument("--dimensions", type=_numbers, default=[2])
    checking.add_argument("--instances", type=_numbers, default=[1])
    checking.add_argument("--jobs", type=int)
    for command in (packing, checking):
        command.add_argument("--solvers", type=lambda text: text.split(","))
    options = parser.parse_args(arguments)
    try:
        options.command(options)
    except (CampaignError, ValueError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
