"""The rules of docs/architecture.md: imports run one way, and one module drives each library."""

import ast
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
DRIVERS = {
    "cocoex": "experiments/suites/bbob.py",
    "cocopp": "postprocess/pages/cocopp_worker.py",
    "cma": "solvers/cma_engine.py",
    "distributed": "experiments/running/cluster.py",
}


def imports(folder):
    """Each file of the folder, with the dotted parts of each name that it imports."""
    for path in (ROOT / folder).rglob("*.py"):
        file = path.relative_to(ROOT)
        package = ".".join(["cocons", *file.parent.parts])
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                base = []
                if isinstance(node, ast.ImportFrom):
                    base = resolve_name("." * node.level + (node.module or ""), package).split(".")
                yield from ((file.as_posix(), base + name.name.split(".")) for name in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    used = {parts[1] for _, parts in imports(folder) if parts[0] == "cocons"}
    assert used - {folder} == MAY_IMPORT[folder]


@pytest.mark.parametrize("library", DRIVERS)
def test_one_module_drives_each_large_library(library):
    users = {file for f in MAY_IMPORT for file, parts in imports(f) if parts[0] == library}
    assert users == {DRIVERS[library]}
