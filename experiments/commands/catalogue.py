"""`cocons solvers`."""

from collections import defaultdict
from enum import Enum

from ...solvers.options import descriptions, summary
from ...solvers.registry import load_solver, solver_names
from ...solvers.solver import Solver, SolverError
from ..planning.options import build
from .display import Display
from .flags import argument


def solvers_command(specs: list[str] | None = argument("[SOLVER]...", "Only these.", None)) -> None:
    """List the solvers by family, with what each needs and its options."""
    display = Display()
    families: defaultdict[str, list[tuple[str, list[str]]]] = defaultdict(list)
    for spec in specs or solver_names():
        try:
            solver = load_solver(spec)
            options = build(solver, {}).options
        except SolverError as error:
            if specs:  # among all, a broken plug-in costs only its own entry
                raise
            families["Cannot be loaded"].append((spec, [str(error)]))
            continue
        families[solver.family].append((spec, _entry(solver, options, in_full=bool(specs))))
    for family, entries in families.items():
        display.glossary(family, entries)
    if not specs:
        display.say("See what a solver's options mean with `cocons solvers NAME`.")
    display.say("Set an option with `cocons run --option KEY=VALUE`.")
    display.say("Run a solver of your own with `cocons run --solvers my_file.py:MySolver`.")


def _entry(solver: type[Solver], options: dict[str, object], *, in_full: bool) -> list[str]:
    lines = [*filter(None, [summary(solver)]), f"needs: {solver.needs}"]
    defaults = {key: f"{key}={show(value)}" for key, value in options.items()}
    if in_full:
        for setting, reason in solver.cannot_work_under.items():
            lines.append(f"cannot work with --{setting.replace('_', '-')}: {reason}")
    if options:
        lines.append("options: " + ", ".join(defaults.values()))
    if in_full:
        docs = descriptions(solver)
        lines += [f"- {key}: {docs[key]}" for key in options if key in docs]
    return lines


def show(value: object) -> str:
    """An option's value, as the user would type it."""
    value = value.value if isinstance(value, Enum) else value
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)
