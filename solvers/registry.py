"""Find a solver's class from a built-in name, an entry point, `module:Class` or `file.py:Class`."""

import hashlib
import importlib
import inspect
import sys
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from .solver import Solver, SolverError, suggest

ENTRY_POINT_GROUP = "cocons.solvers"

# Families are imported on demand, so that a worker pays only for the solver that it runs.
BUILT_IN = {
    "sqp-cma": "sqp:SqpCma",
    "al-cma": "lagrangian:AlCma",
    "al-cma-old": "lagrangian:AlCmaOld",
    "al-cma-single": "lagrangian:AlCmaSingle",
    "al-cma-single-old": "lagrangian:AlCmaSingleOld",
    "mm-al": "lagrangian:MmAl",
    "penalty-linear": "lagrangian:PenaltyLinear",
    "penalty-quadratic": "lagrangian:PenaltyQuadratic",
    "active-1p1": "lagrangian:Active1p1",
    "lccmsa": "lccmsa:Lccmsa",
    "lccmsa-relin": "lccmsa:LccmsaRelin",
    "death-penalty": "kramer:DeathPenalty",
    "dynamic-penalty": "kramer:DynamicPenalty",
    "dses": "kramer:Dses",
    "tses": "kramer:Tses",
    "bmo": "kramer:Bmo",
    "dmo": "kramer:Dmo",
    "correlated-es": "kramer:CorrelatedEs",
    "meta-es": "kramer:MetaEs",
    "mm-es": "kramer:MmEs",
    "cma-death": "kramer:CmaDeath",
    "cma-check": "kramer:CmaCheck",
    "cma-repair": "kramer:CmaRepair",
    "cma-metamodel": "kramer:CmaMetamodel",
    "consade": "de:Consade",
    "echt-de": "de:EchtDe",
    "eps-deag": "de:EpsDeag",
    "eps-mag-es": "mages:EpsMagEs",
    "bp-eps-mag-es": "mages:BpEpsMagEs",
    "active-set-es": "active_set:ActiveSetEs",
    "sacobra": "sacobra:Sacobra",
    "slsqp": "baselines.scipy_methods:Slsqp",
    "cobyla": "baselines.scipy_methods:Cobyla",
    "cobyqa": "baselines.scipy_methods:Cobyqa",
    "nlopt-cobyla": "baselines.nlopt_cobyla:NloptCobyla",
    "nomad": "baselines.nomad:Nomad",
    "pycma-al": "baselines.pycma_al:PycmaAl",
    "random-search": "baselines.random_search:RandomSearch",
}


def solver_names() -> list[str]:
    """The built-in names, then those that installed packages register."""
    registered = sorted(entry_points(group=ENTRY_POINT_GROUP).names - BUILT_IN.keys())
    return [*BUILT_IN, *registered]


def load_solver(spec: str) -> type[Solver]:
    """The class that `spec` names, or a `SolverError` that says what is wrong."""
    source, _, name = _resolve(spec).rpartition(":")
    module = load_module(source)
    kinds = {key: value for key, value in vars(module).items() if inspect.isclass(value)}
    classes = {k: c for k, c in kinds.items() if issubclass(c, Solver) and c is not Solver}
    if name not in classes:
        raise SolverError(f"{source} has no Solver subclass {name!r}: {suggest(name, classes)}")
    if inspect.isabstract(classes[name]):
        raise SolverError(f"{spec} is abstract: give it a method solve(self, problem, rng)")
    return classes[name]


def load_module(source: str, kind: str = "solver") -> ModuleType:
    """The module in a .py file or of a dotted name. `kind` tells an error what it should hold."""
    try:
        if source.endswith(".py"):
            return _load_file(Path(source), kind)
        if (here := str(Path.cwd())) not in sys.path:  # for a module that is not installed
            sys.path.append(here)
        return importlib.import_module(source)
    except SolverError:
        raise
    except (Exception, SystemExit) as error:
        detail = " ".join(str(error).split())
        why = f"cannot import {source} ({type(error).__name__}: {detail})"
        raise SolverError(f"{why}: mend it or install it") from error


def _resolve(spec: str) -> str:
    if spec in BUILT_IN:
        return f"{__package__}.{BUILT_IN[spec]}"
    if spec.endswith(".py"):
        raise SolverError(f"{spec} names no class: write {spec}:ClassName")
    if ":" in spec:
        return spec
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=spec):
        return f"{entry.module}:{entry.attr}"
    fix = f"{suggest(spec, solver_names())}, file.py:Class or module:Class"
    raise SolverError(f"unknown solver {spec!r}: {fix}")


def _load_file(path: Path, kind: str) -> ModuleType:
    """Run a file as a module named after its path and content, so that nothing stale is reused."""
    path = path.expanduser().resolve()
    if not path.is_file():
        raise SolverError(f"there is no {kind} file {path}: check the path")
    source = path.read_bytes()
    name = "cocons_user_" + hashlib.sha256(bytes(path) + source).hexdigest()[:16]
    if name not in sys.modules:
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
