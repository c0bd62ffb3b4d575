"""Fetches named data sets from COCO's online archive. Nothing else here uses the network."""

import ast
import hashlib
import http.client
import io
import os
import tempfile
import urllib.parse
import urllib.request
from pathlib import Path, PurePosixPath
from typing import IO

import platformdirs

from ..errors import ReportError, writing_to
from . import archives
from .folders import too_large

URL_VARIABLE = "COCONS_ARCHIVE_URL"
CACHE_VARIABLE = "COCONS_CACHE"
DEFAULT_URL = "https://numbbo.github.io/data-archive/data-archive/bbob-constrained"
DEFINITION = "coco_archive_definition.txt"
_TIMEOUT = 20


def fetch(query: str) -> tuple[str, Path]:
    """The name and a verified local copy of the one data set that matches `query`."""
    base = os.environ.get(URL_VARIABLE, DEFAULT_URL).rstrip("/")
    checksums = _definitions(base)
    name = _match(query, list(checksums))
    cache = Path(os.environ.get(CACHE_VARIABLE) or platformdirs.user_cache_dir("cocons"))
    suffix = name[len(archives.stem(name)) :]
    file = cache / (hashlib.sha256(checksums[name].encode()).hexdigest() + suffix)
    with writing_to(cache):
        if not (file.exists() and checksum(file) == checksums[name]):
            cache.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=cache) as scratch:
                part = Path(scratch, "download")
                with part.open("wb") as stream:
                    _download(f"{base}/{urllib.parse.quote(name)}", stream, archives.size_limit())
                if checksum(part) != checksums[name]:
                    raise ReportError(f"the download of {name} has a wrong checksum; try again")
                part.replace(file)
    return name, file


def checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _definitions(base: str) -> dict[str, str]:
    """The archive's list is a Python literal of (name, SHA-256, kilobytes)."""
    listing = io.BytesIO()
    _download(f"{base}/{DEFINITION}", listing, 10**7)
    try:
        entries = ast.literal_eval(listing.getvalue().decode())
        return {str(entry[0]): str(entry[1]) for entry in entries if entry[0] != "_url_"}
    except (ValueError, SyntaxError, TypeError, LookupError, RecursionError):
        raise ReportError(f"{base} did not answer with a list of COCO data sets") from None


def _match(query: str, names: list[str]) -> str:
    wanted = query.lower().removeprefix("bbob-constrained/")
    stems = {name: archives.stem(PurePosixPath(name).name) for name in names}
    exact = [name for name in names if wanted in (name.lower(), stems[name].lower())]
    found = exact or [name for name in names if wanted in name.lower()]
    if len(found) == 1:
        return found[0]
    problem = "matches several data sets" if found else "is no path and matches no data set"
    raise ReportError(f"{query!r} {problem} in COCO's archive; choose from {found or names}")


def _download(url: str, stream: IO[bytes], limit: int) -> None:
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT) as response:
            while (chunk := response.read(1 << 16)) and limit >= 0:
                limit -= stream.write(chunk)
    except (OSError, ValueError, http.client.HTTPException) as error:
        why = f"cannot fetch {url} ({getattr(error, 'reason', error)})"
        fix = "if you are offline, download the data elsewhere and pass its file"
        raise ReportError(f"{why}; {fix}") from error
    if limit < 0:
        raise too_large(url, archives.size_limit(), archives.LIMIT_VARIABLE)
