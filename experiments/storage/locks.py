"""Tell a file system without locks from a lock that another process holds."""

import errno
import sys
from pathlib import Path

from ..errors import CampaignError

_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)


def check_locks(file: Path, folder: Path) -> None:
    """Try both kinds of lock on `file`: SQLite needs the one, and our own locks the other."""
    if sys.platform == "win32":
        return
    import fcntl

    with file.open("rb") as probe:
        for lock in (fcntl.lockf, fcntl.flock):
            try:
                lock(probe, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in _UNSUPPORTED:
                    raise CampaignError(
                        f"the file system of {folder} has no file locks ({error.strerror}): work "
                        "in a folder on a local disk and copy it afterwards, or have the file "
                        "system mounted with locks (on Lustre, the option flock)"
                    ) from None
