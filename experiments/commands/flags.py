"""How the commands declare their arguments and flags, and those that several share."""

from typing import Any

import typer


def argument(metavar: str, text: str, default: Any = ...) -> Any:
    return typer.Argument(default, metavar=metavar, help=text, show_default=False)


def option(usage: str, text: str, default: Any = None, **more: Any) -> Any:
    name, _, value = usage.partition(" ")
    return typer.Option(default, name, metavar=value or None, help=text, show_default=False, **more)


JOBS = option("--jobs N", "Processes [default: all cores].", min=1)
NO_COCOPP = option("--no-cocopp", "Write the overview only, not cocopp's pages.", False)
OPEN = option("--open", "Show the report in the browser.", False)
FOLDER = argument("DIR", "A campaign folder.")
