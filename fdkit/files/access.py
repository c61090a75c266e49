"""What all readers share: size limits and clear errors."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from fdkit.support.writing import PathLike

MAX_ENTRIES = 2**24  # in the matrix that is read; a stack may have more
MAX_FILE_BYTES = 2**32
MAX_TEXT_BYTES = 2**26  # of any text file that is not named as Touchstone
_IN_USE = re.compile(r"unable to lock file|already open for write|WinError 3[23]")


class FileError(ValueError):
    """A file is damaged, too large or ambiguous. The message says which, and what to pass."""


class MissingFileError(FileError, FileNotFoundError):
    """There is no such file."""


def check_entries(shape: Sequence[int]) -> None:
    """Refuse an array by its shape, before it is allocated."""
    if math.prod(shape) > MAX_ENTRIES:
        raise FileError(f"an array {tuple(shape)} is past the limit of {MAX_ENTRIES:,} entries.")


def check_bytes(size: int, limit: int) -> None:
    """Refuse content by its size, before it is read."""
    if size > limit:
        raise FileError(f"its {size / 2**20:,.0f} MiB are past the limit of {limit // 2**20} MiB.")


@contextlib.contextmanager
def reading(path: PathLike) -> Iterator[Path]:
    """Turn whatever goes wrong while reading `path` into a one-line FileError that names it."""
    file = Path(path).expanduser()
    if not file.exists():
        raise MissingFileError(f"{path}: there is no such file.")
    try:
        if not file.is_file():
            raise FileError("this is not a file.")
        if file.stat().st_size == 0:
            raise FileError("the file is empty.")
        check_bytes(file.stat().st_size, MAX_FILE_BYTES)
        if file.stat().st_size < 1024 and b"version https://git-lfs" in file.read_bytes()[:32]:
            raise FileError("it is only a Git LFS pointer. To fetch the file, run: git lfs pull")
        yield file
    except FileError as error:
        raise FileError(f"{path}: {error}") from None
    except Exception as error:  # each format's library has its own ways to fail
        cause = " ".join(str(error).split()) or type(error).__name__
        if isinstance(error, OSError) and _IN_USE.search(cause):
            raise FileError(
                f"{path}: it is in use. Close it where it is open for writing."
            ) from None
        if isinstance(error, PermissionError):
            raise FileError(f"{path}: there is no permission to read it.") from None
        problem = f"it is cut off, damaged, or not a {file.suffix} file"
        raise FileError(f"{path}: {problem} ({cause}).") from error
