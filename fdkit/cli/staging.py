"""The folder in which a run builds its figures, and their move into the output folder."""

import contextlib
import itertools
import shutil
from collections.abc import Iterator
from pathlib import Path

from fdkit.cli import record
from fdkit.cli.record import Record
from fdkit.cli.reference import is_smaller
from fdkit.support.notices import warn
from fdkit.support.writing import writable, write_atomically

CACHE = "cache"
"""The subfolder for finished drops, in a run that names no cache of its own."""


@contextlib.contextmanager
def building_beside(out: Path) -> Iterator[Path]:
    """A new folder, which is removed after a success, and kept after a failure if it holds work."""
    staged = _new_folder(out, "in-progress")
    try:
        yield staged
    except BaseException:
        if any(staged.iterdir()):
            drops = staged / CACHE
            hint = f" To resume, run again with `cache={str(drops)!r}`." if drops.exists() else ""
            warn(f"The run did not finish. Its results so far are kept in {staged}.{hint}")
        else:
            staged.rmdir()
        raise
    shutil.rmtree(staged, ignore_errors=True)  # a viewer may still hold one of the pictures


def _new_folder(out: Path, ending: str) -> Path:
    whole = out if out.name not in ("", "..") else out.resolve()
    try:
        parent = writable(whole.parent)
    except ValueError:
        parent = out
    for n in itertools.count(1):  # one that an earlier run has left is never touched
        folder = parent / f"{whole.name}-{ending}{f'-{n}' if n > 1 else ''}"
        with contextlib.suppress(FileExistsError):
            folder.mkdir(parents=True)
            break
    return folder


def publish(staged: Path, new: Record, out: Path) -> Record:
    """Put all the `new` files into `out`, or none. Returns the record of that folder.

    While the files change, `out` has no record, so that even a killed run leaves no false one.
    """
    before = Record.read(out)
    merged, touched = before.followed_by(new), []
    _keep_larger_runs(before, new, out)
    try:
        old = {name: _content(out / name) for name in (*new.files(), record.NAME)}
        (out / record.NAME).unlink(missing_ok=True)
        try:
            for name in new.files():
                write_atomically(out / name, (staged / name).read_bytes())
                touched.append(name)
            merged.write(out)
        except BaseException:
            for name in (*touched, record.NAME):  # if one cannot go back, the record must not
                _put_back(out / name, old[name])
            raise
    except OSError as error:
        raise OSError(
            f"Cannot replace {error.filename}: {error.strerror}. If it is open in another "
            "program, close it."
        ) from error
    return merged


def _keep_larger_runs(before: Record, new: Record, out: Path) -> None:
    """Copy the files that took more work than their replacements to a folder beside `out`."""
    larger = Record()
    for name, old in before.notebooks.items():
        if name in new.notebooks and is_smaller(
            new.notebooks[name]["parameters"], old.get("parameters", {})
        ):
            larger.notebooks[name] = old
    if files := [out / name for name in larger.files() if (out / name).is_file()]:
        kept = _new_folder(out, "before")
        for file in files:
            write_atomically(kept / file.name, file.read_bytes())
        larger.write(kept)
        warn(f"This run replaces a larger one in {out}, whose files are kept in {kept}.")


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def _put_back(path: Path, content: bytes | None) -> None:
    if content is None:
        path.unlink(missing_ok=True)
    else:
        write_atomically(path, content)
