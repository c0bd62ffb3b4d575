"""Opens the text files of a source, in whatever encoding they have, and within limits."""

import codecs
import io
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from ..errors import DamageError, ReportError

LIMIT_VARIABLE = "COCONS_FILE_LIMIT_MB"
DEFAULT_LIMIT_MB = 300
_PIECES_PER_FILE = 10
"""What is held at once, such as one run's log, may have this fraction of a file's limit."""
_CHUNK = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it starts
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def megabytes(variable: str, default: int) -> int:
    """A limit from the environment, in bytes."""
    text = os.environ.get(variable, str(default))
    if not text.isdecimal():
        raise ReportError(f"{variable}={text!r} is not a whole number of megabytes")
    return int(text) * 10**6


def check_file_size(size: int, shown: str) -> None:
    if size > (limit := _file_limit()):
        raise _too_large(shown, limit)


@dataclass(frozen=True)
class SourceFolder:
    """A folder on disk, and its name for the user, which differs if it came from an archive."""

    path: Path
    shown: str
    limited: bool = True
    """A campaign's own folder is not, since it must open however large it has grown."""

    def __truediv__(self, name: str) -> "SourceFolder":
        return replace(self, path=self.path / name, shown=os.path.join(self.shown, name))

    def name(self, file: Path) -> str:
        return os.path.join(self.shown, os.path.relpath(file, self.path))

    def damaged(self, file: Path, why: str) -> DamageError:
        return DamageError(f"{self.name(file)} {why}")

    def files(self) -> list[Path]:
        """Every file below the folder that is not hidden."""

        def refuse(error: OSError) -> None:  # skipping a batch in silence would change the figures
            raise ReportError(f"cannot read {self.name(Path(error.filename))}: {error.strerror}")

        found = []
        for parent, folders, names in os.walk(self.path, onerror=refuse):
            folders[:] = [name for name in folders if not name.startswith(".")]
            found += [os.path.join(parent, name) for name in names if not name.startswith(".")]
        return list(map(Path, sorted(found)))

    def head(self, file: Path) -> str:
        """The first characters, to tell what kind of file it is."""
        with self._open(file) as stream:
            return stream.read(200)

    def text(self, file: Path) -> str:
        """A small file. Bytes that are not UTF-8 are taken for Latin-1."""
        limit = self._piece_limit()
        with self._open(file, errors="surrogateescape") as stream:
            if os.fstat(stream.fileno()).st_size > limit:
                raise _too_large(self.name(file), limit)
            text = stream.read()
        return text.translate({0xDC00 + byte: byte for byte in range(128, 256)})

    def pieces(self, file: Path, separator: str) -> Iterator[str]:
        """Like `text(file).split(separator)`, but only one piece is held at a time."""
        limit, rest = self._piece_limit(), ""
        with self._open(file) as stream:
            if self.limited:
                check_file_size(os.fstat(stream.fileno()).st_size, self.name(file))
            while chunk := stream.read(max(_CHUNK, len(rest) // 4)):
                *whole, rest = (rest + chunk).split(separator)
                if max(map(len, [*whole[:1], rest])) > limit:
                    raise _too_large(f"one run or line in {self.name(file)}", limit)
                yield from whole
        yield rest

    def _piece_limit(self) -> float:
        return _file_limit() / _PIECES_PER_FILE if self.limited else math.inf

    @contextmanager
    def _open(self, file: Path, errors: str = "replace") -> Iterator[io.TextIOWrapper]:
        try:
            with file.open("rb") as stream:
                encoding = _encoding(stream.peek(4)[:4])
                yield io.TextIOWrapper(stream, encoding, errors if "8" in encoding else "replace")
        except FileNotFoundError:
            raise self.damaged(file, "is missing") from None
        except OSError as error:
            raise ReportError(f"cannot read {self.name(file)}: {error.strerror}") from error


def _encoding(start: bytes) -> str:
    """All of these files begin in ASCII, so UTF-16 shows even without its mark."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in start)
    unmarked: dict[tuple[bool, ...], str] = {
        (False, True) * 2: "utf-16-le",
        (True, False) * 2: "utf-16-be",
    }
    return unmarked.get(zeros, "utf-8-sig")


def _file_limit() -> int:
    return megabytes(LIMIT_VARIABLE, DEFAULT_LIMIT_MB)


def _too_large(shown: str, limit: float) -> ReportError:
    return ReportError(
        f"{shown} holds more than {limit / 10**6:g} MB; if you trust it, raise {LIMIT_VARIABLE}"
    )
