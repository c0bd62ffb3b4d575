"""Lets MkDocs read the docstrings: it needs the source folders laid out as they are installed."""

import shutil
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
_scratch = tempfile.TemporaryDirectory()


def on_config(config):
    package = Path(_scratch.name, "cocons")
    shutil.copytree(ROOT / "package", package, dirs_exist_ok=True)
    for name in ("experiments", "postprocess", "preprocess", "solvers"):
        shutil.copytree(ROOT / name, package / name, dirs_exist_ok=True)
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [_scratch.name]


on_config.mkdocs_priority = 100  # before mkdocstrings reads its settings
