"""The list that `cocons solvers` prints."""

import inspect
from collections import defaultdict
from collections.abc import Sequence

from ...solvers.registry import load_solver, solver_names
from ...solvers.solver import SolverError
from ..planning.variants import build
from .display import Display


def list_solvers(specs: Sequence[str], display: Display) -> None:
    """Describe the named solvers, or all. Among all, a broken plug-in costs only its own entry."""
    families: defaultdict[str, list[tuple[str, list[str]]]] = defaultdict(list)
    for spec in specs or solver_names():
        try:
            solver = load_solver(spec)
            options = build(solver, {}).options
        except SolverError as error:
            if specs:
                raise
            families["Cannot be loaded"].append((spec, [str(error)]))
            continue
        lines = [*inspect.cleandoc(solver.__doc__ or "").splitlines()[:1], f"needs: {solver.needs}"]
        if options:
            lines.append("options: " + ", ".join(f"{k}={_show(v)}" for k, v in options.items()))
        families[solver.family].append((spec, lines))
    for family, entries in families.items():
        display.glossary(family, entries)
    display.say("Set an option with `cocons run --option KEY=VALUE`.")
    display.say("Run a solver of your own with `cocons run --solvers my_file.py:MySolver`.")


def _show(value: object) -> str:
    """As the user would type it."""
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)
