"""The source files that define a solver, so that a change to them is noticed."""

import ast
import hashlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...solvers import Solver


@dataclass(frozen=True)
class Source:
    """A solver's own file, and the files beside it or in its package that it imports."""

    root: Path
    files: dict[str, bytes]
    """By path below `root`, with Unix line ends."""

    def digests(self) -> dict[str, str]:
        return {name: hashlib.sha256(text).hexdigest() for name, text in sorted(self.files.items())}


def find_source(spec: str, solver: type[Solver]) -> Source:
    """Follow import statements from the module that `spec` names, and from that of its class."""
    where = spec.rpartition(":")[0]
    if where.endswith(".py"):
        path = Path(where).expanduser().resolve()
        return _collect(path.parent, path.parent, [path])
    module = sys.modules[where or solver.__module__]
    if not (module.__file__ or "").endswith(".py"):  # compiled, or made at run time
        return Source(Path(), {})
    path = Path(str(module.__file__))
    depth = module.__name__.count(".") + (path.name == "__init__.py")
    if module.__name__.startswith("cocons."):  # its family only: the version stands for the core
        return _collect(path.parent, path.parent, [path])
    root = path.parents[depth]
    installed = is_installed(path)  # then its neighbours are other libraries
    return _collect(root, root / path.relative_to(root).parts[0] if installed else root, [path])


def is_installed(path: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def _collect(root: Path, scope: Path, pending: list[Path]) -> Source:
    files: dict[str, bytes] = {}
    while pending:
        path = pending.pop()
        if not (path.is_relative_to(scope) and path.is_file()):
            continue
        name = path.relative_to(root).as_posix()
        if name not in files:
            files[name] = path.read_bytes().replace(b"\r\n", b"\n")
            pending.extend(_imported(files[name], path, root))
            if path.parent != root:
                pending.append(path.parent / "__init__.py")
    return Source(root, files)


def _imported(text: bytes, path: Path, root: Path) -> Iterator[Path]:
    """Every file that an import statement in `text` might mean."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            base, names = root, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level <= len(path.parents):
            base = path.parents[node.level - 1] if node.level else root
            names = [f"{node.module or ''}.{alias.name}" for alias in node.names]
        else:
            continue
        for name in names:
            folder = base
            for part in filter(None, name.split(".")):
                yield folder / f"{part}.py"
                folder = folder / part
                yield folder / "__init__.py"
