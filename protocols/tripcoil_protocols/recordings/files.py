"""Opening a recording's files, and naming them in errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from stat import S_ISREG

from tripcoil_protocols import text
from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings.limits import MAX_FILE_BYTES, MAX_SAMPLES, check_size

PADDING = "\x1a\0"
"""Serial transfers fill their last block with these."""


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before the place and the cause that a parser gives."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    status = path.stat()
    if not S_ISREG(status.st_mode):
        raise InputError("not a regular file")
    if status.st_size > limit:
        raise InputError(f"{status.st_size:,} bytes are over the limit of {limit // 2**20} MiB")
    if not (data := path.read_bytes()):
        raise InputError("the file is empty")
    return data


def companion(path: Path, suffix: str) -> Path | None:
    """The file of the same name with another extension, in any mixture of cases."""
    for spelling in (suffix, suffix.upper()):
        if (exact := path.with_suffix(spelling)).is_file():
            return exact
    wanted = (path.stem + suffix).casefold()
    matches = [other for other in path.parent.iterdir() if other.name.casefold() == wanted]
    return min(matches, key=lambda other: (other.stem != path.stem, other), default=None)


def decode_lines(data: bytes, encoding: str | None, warnings: list[str]) -> list[str]:
    """The lines of a text file, without its padding. A guessed code page is reported."""
    if (count := max(data.count(b"\n"), data.count(b"\r"))) > MAX_SAMPLES:
        check_size(count, 1)
    if encoding is None and not (guess := text.detect(data)).startswith("utf"):
        encoding = guess
        warnings.append(f"text read as {guess}; give the encoding if names look wrong")
    return text.split_lines(text.decode(data, encoding).rstrip(PADDING + "\r\n"))


def quoted(value: str) -> str:
    """A piece of the input, short and printable enough for a message."""
    value = value.strip()
    return repr(value if len(value) <= 40 else value[:40] + "…")
