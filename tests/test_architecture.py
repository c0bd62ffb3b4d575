"""The rules of docs/architecture.md: imports run one way, and one module drives each library."""

import ast
from collections import Counter, defaultdict
from functools import cache
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "preprocess": set(),
    "postprocess": set(),
    "solvers": {"preprocess"},
    "experiments": {"solvers", "preprocess", "postprocess"},
}
ROOMS = {  # each imports only from those after it
    "experiments": ["commands", "running", "storage", "planning", "suites"],
    "postprocess": ["writing", "pages", "reading", "analysis"],
}
CONTRACT = {"problem", "solver"}
SOLVER_ROOMS = {  # what else of solvers/ each may import; any other folder is a family
    "frontend": {*CONTRACT, "registry", "model", "runtime", "parts"},
    "model": CONTRACT,
    "runtime": {*CONTRACT, "parts"},
    "parts": {"problem"},
}
DRIVERS = {
    "cocoex": {"experiments/suites/bbob.py", "postprocess/reading/optima.py"},
    "cocopp": {"postprocess/pages/cocopp_worker.py"},
    "cma": {"solvers/parts/cma_engine.py"},
    "distributed": {"experiments/running/cluster.py"},
    "nlopt": {"solvers/baselines/nlopt_cobyla.py"},
    "optiprofiler": {"experiments/suites/cutest.py"},
    "pygmo": {"experiments/suites/cec2006.py"},
    "PyNomad": {"solvers/baselines/nomad_process.py"},
}


@cache
def nodes(path):
    """The imports and the classes of a file."""
    kinds = ast.Import | ast.ImportFrom | ast.ClassDef
    return [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, kinds)]


def imports(folder):
    """Each file of the folder, with the dotted parts of each name that it imports."""
    for path in (ROOT / folder).rglob("*.py"):
        file = path.relative_to(ROOT)
        package = ".".join(["cocons", *file.parent.parts])
        for node in nodes(path):
            if isinstance(node, ast.Import | ast.ImportFrom):
                base = []
                if isinstance(node, ast.ImportFrom):
                    base = resolve_name("." * node.level + (node.module or ""), package).split(".")
                yield from ((file.as_posix(), base + name.name.split(".")) for name in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    used = {parts[1] for _, parts in imports(folder) if parts[0] == "cocons"}
    assert used - {folder} == MAY_IMPORT[folder]


@pytest.mark.parametrize(("folder", "room"), [(f, room) for f in ROOMS for room in ROOMS[f]])
def test_a_room_imports_only_from_those_below_it(folder, room):
    used = {parts[2] for _, parts in imports(f"{folder}/{room}") if parts[:2] == ["cocons", folder]}
    assert used <= {*ROOMS[folder][ROOMS[folder].index(room) :], "errors"}


@pytest.mark.parametrize("folder", ROOMS)
def test_every_room_is_listed_and_has_its_tests(folder):
    rooms = {path.parent.name for path in (ROOT / folder).glob("*/__init__.py")}
    tested = {path.parent.name for path in (ROOT / "tests" / folder).glob("*/test_*.py")}
    assert rooms == tested == set(ROOMS[folder])


@pytest.mark.parametrize("library", DRIVERS)
def test_one_module_drives_each_large_library(library):
    users = {file for f in MAY_IMPORT for file, parts in imports(f) if parts[0] == library}
    assert users == DRIVERS[library]


@pytest.mark.parametrize("room", sorted(p.parent.name for p in ROOT.glob("solvers/*/__init__.py")))
def test_a_family_imports_only_the_contract_and_the_parts(room):
    inside = (
        parts for _, parts in imports(f"solvers/{room}") if parts[:2] == ["cocons", "solvers"]
    )
    used = {parts[2] for parts in inside} - {room}
    assert used <= SOLVER_ROOMS.get(room, {*CONTRACT, "parts"})


def test_at_most_five_modules_of_solvers_are_loose():
    assert len(list(ROOT.glob("solvers/*.py"))) <= 5


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count too. A package's own `__init__` only gathers names."""
    graph = defaultdict(set)
    for file, parts in (pair for folder in MAY_IMPORT for pair in imports(folder)):
        if parts[0] == "cocons":
            files = ("/".join(parts[1:end]) + ".py" for end in (None, -1))
            graph[file] |= {other for other in files if (ROOT / other).is_file()}
    assert len(graph) > 100
    TopologicalSorter(graph).prepare()  # raises on a circle, and names it


def test_each_class_has_a_name_of_its_own():
    found = (node for f in MAY_IMPORT for path in (ROOT / f).rglob("*.py") for node in nodes(path))
    names = Counter(node.name for node in found if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
