"""The `cocons` command."""

import io
import signal
import sys
from collections.abc import Sequence

import typer

from ..solvers.solver import SolverError
from .commands import catalogue, flags, launching, reporting, upkeep
from .commands.display import Display
from .errors import CampaignError, naming_files
from .storage.manifest import versions

__all__ = ["main"]

_app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@_app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: bool = flags.option("--version", "Show the versions and exit.", False),
) -> None:
    """Benchmark constrained black-box solvers on COCO. Start with `cocons run`."""
    if version:
        print("\n".join(f"{name} {number}" for name, number in versions().items()))
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


_app.command("run")(launching.run_command)
_app.command("report")(reporting.report_command)
_app.command("status")(upkeep.status_command)
_app.command("merge")(upkeep.merge_command)
_app.command("drop")(upkeep.drop_command)
_app.command("export")(reporting.export_command)


_app.command("solvers")(catalogue.solvers_command)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 on success, 1 if runs failed, 2 after an error and 130 if interrupted."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label may not fit its encoding
    command = typer.main.get_command(_app)
    # A cluster ends a job with SIGTERM, which should leave the folder as tidy as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with naming_files():
            code = command.main(words, "cocons", standalone_mode=False, obj=["cocons", *words])
    except (typer.TyperException, CampaignError, SolverError) as error:
        usage = isinstance(error, typer.TyperException) and f"{error.format_message()} (see --help)"
        Display().error(usage or str(error))
        code = 2
    finally:
        signal.signal(signal.SIGTERM, previous)
    if callable(code):  # --debug: every exception, Ctrl-C too, is to reach a debugger
        code = code()
    if code == 130:
        Display().say("\nInterrupted. Finished runs are kept, and the same command goes on.")
    sys.exit(code or 0)
