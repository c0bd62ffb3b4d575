"""The exceptions that reading data and writing reports raise for bad input."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class ReportError(ValueError):
    """Data that cannot be read or a report that cannot be written, with a one-line message."""


class DamageError(ReportError):
    """A file, or one run in it, is not as it was written."""

    def __init__(self, finding: str) -> None:
        super().__init__(f"{finding}; restore it or run its problems again")
        self.finding = finding


@contextmanager
def writing_to(output: Path) -> Iterator[None]:
    """Turn a full disk or a missing permission into a message."""
    try:
        yield
    except OSError as error:
        why = f"cannot write to {output}: {error.strerror or error}"
        raise ReportError(f"{why}; free some space or choose another output") from error
