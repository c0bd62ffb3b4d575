"""The source files that define a user's solver or suite, so that a change is noticed."""

import ast
import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import ModuleType


@dataclass(frozen=True)
class Source:
    """A file, and the files beside it or in its package that it imports."""

    root: Path = Path()
    files: dict[str, bytes] = field(default_factory=dict)  # by path in `root`, with Unix line ends

    def digests(self) -> dict[str, str]:
        return {name: hashlib.sha256(text).hexdigest() for name, text in sorted(self.files.items())}


def find_source(where: str) -> Source:
    """Follow the imports of a file or a loaded module. For our own code, revisions stand in."""
    if where.endswith(".py"):
        path = Path(where).expanduser().resolve()
        return _collect(path.parent, path.parent, [path])
    module = sys.modules[where]
    # It may be compiled, or made at run time.
    if where.startswith("cocons.") or not (getattr(module, "__file__", "") or "").endswith(".py"):
        return Source()
    path = Path(str(module.__file__))
    root = _import_root(module)
    installed = is_installed(path)  # then its neighbours are other libraries
    return _collect(root, root / path.relative_to(root).parts[0] if installed else root, [path])


def imported_by(function: ast.AST, file: Path) -> list[str]:
    """The digests of the files beside `file` that a function of it imports when it is called."""
    root = file.resolve().parent
    pending = list(_imported(function, file.resolve(), root))
    return sorted(_collect(root, root, pending).digests().values())


def is_library(module: ModuleType) -> bool:
    """Whether a module came with Python or from an installer, or is compiled."""
    file = getattr(module, "__file__", None)
    if not file:
        spec = getattr(module, "__spec__", None)
        return spec is not None and spec.origin is not None
    return (
        module.__name__.startswith("cocons.")
        or not file.endswith(".py")
        or is_installed(Path(file))
        or Path(file).is_relative_to(sysconfig.get_path("stdlib"))
        or _holds_distributions(_import_root(module))
    )


def _import_root(module: ModuleType) -> Path:
    path = Path(str(module.__file__)).absolute()
    depth = module.__name__.count(".") + (path.name == "__init__.py")
    return path.parents[min(depth, len(path.parents) - 1)]


@cache
def _holds_distributions(folder: Path) -> bool:
    return any(folder.glob("*.dist-info"))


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
            with suppress(SyntaxError, ValueError):
                pending.extend(_imported(ast.parse(files[name]), path, root))
            if path.parent != root:
                pending.append(path.parent / "__init__.py")
    return Source(root, files)


def _imported(tree: ast.AST, path: Path, root: Path) -> Iterator[Path]:
    """Every file that an import statement in `tree` might mean."""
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
