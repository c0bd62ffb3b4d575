"""How the commands declare their arguments and flags, and those that several share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text, show_default=False)


def flag(usage: str, text: str, **more: Any) -> Any:
    name, _, metavar = usage.partition(" ")
    return typer.Option(name, metavar=metavar or None, help=text, show_default=False, **more)


def option(usage: str, text: str, default: Any = None) -> Any:
    """A flag as a parameter's default, where one command alone has it."""
    name, _, metavar = usage.partition(" ")
    return typer.Option(default, name, metavar=metavar or None, help=text, show_default=False)


Jobs = Annotated[int | None, flag("--jobs N", "Processes [default: all cores].", min=1)]
NoCocopp = Annotated[bool, flag("--no-cocopp", "Write the overview only, not cocopp's pages.")]
Open = Annotated[bool, flag("--open", "Show the report in the browser.")]
CampaignFolder = Annotated[Path, argument("DIR", "A campaign folder.")]
