"""The errors that the command line shows without a traceback."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Notify = Callable[[str], None]  # takes a warning or a note, for what is no error


class CampaignError(ValueError):
    """A campaign cannot start or go on. The message is one line, and names the way forward."""


class Outdated(CampaignError):
    """A folder's runs are those of an earlier release, and this one would make others."""


@contextmanager
def naming_files() -> Iterator[None]:
    """Turn a failure of the disk into a `CampaignError`."""
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise CampaignError(
            f"cannot read or write the files ({error}): check the path, the free space and the "
            "permissions, then run the same command again; finished runs are kept"
        ) from error
