"""The folder in which a run builds its figures, and their move into the output folder."""

import contextlib
import itertools
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from fdkit.cli import record
from fdkit.cli.record import Record
from fdkit.support.notices import warn
from fdkit.support.writing import writable, write_atomically
from fdkit.sweeps.runner import DEFAULT_CACHE

CACHE = ".fdlib-cache"
"""The subfolder for the kit's own finished drops, unless FDLIB_CACHE names another folder."""

_LOCK = ".fdlib-lock"
_PATIENCE_S = 60


@contextlib.contextmanager
def building_beside(out: Path) -> Iterator[Path]:
    """A new folder, which is removed after a success, and kept after a failure if it holds work."""
    place = _beside(out, "in-progress")
    staged = _first_free(Path(f"{place}-{n}") if n > 1 else place for n in itertools.count(1))
    try:
        yield staged
    except BaseException:
        if any(staged.iterdir()):
            drops = staged / CACHE
            hint = ""
            if drops.exists():  # not as --cache, which would keep the user's own work too
                hint = f" To resume, set the variable {DEFAULT_CACHE} to {drops}, and run again."
            warn(f"The run did not finish. Its results so far are kept in {staged}.{hint}")
        else:
            staged.rmdir()
        raise
    shutil.rmtree(staged, ignore_errors=True)  # a viewer may still hold one of the pictures


def _beside(out: Path, ending: str) -> Path:
    whole = out if out.name not in ("", "..") else out.resolve()
    try:
        parent = writable(whole.parent)
    except ValueError:
        parent = out
    return parent / f"{whole.name}-{ending}"


def _first_free(folders: Iterator[Path]) -> Path:
    """Make the first that does not exist. One that an earlier run has left is never touched."""
    while True:
        with contextlib.suppress(FileExistsError):
            (folder := next(folders)).mkdir(parents=True)
            return folder


def saved_in(staged: Path) -> list[str]:
    """The names of all files that notebooks have saved there, in subfolders too."""
    names = (path.relative_to(staged) for path in staged.rglob("*") if not path.is_dir())
    return sorted(n.as_posix() for n in names if n.parts[0] not in (CACHE, record.NAME))


@contextlib.contextmanager
def guarding(staged: Path, notebook: str) -> Iterator[None]:
    """Refuse a notebook that replaces an earlier one's file or the record, and keep both."""
    earlier = {name: _content(staged / name) for name in (*saved_in(staged), record.NAME)}
    try:
        yield
    finally:
        clashes = [name for name, old in earlier.items() if _content(staged / name) != old]
        for name in clashes:
            if (path := staged / name).exists():
                path.replace(path.with_stem(f"{path.stem}, from {notebook}"))
            _put_back(path, earlier[name])
    if clashes:
        raise ValueError(
            f"{notebook} writes {', '.join(clashes)}, which this run has already used as a name. "
            "Have each notebook save under names of its own."
        )


def publish(staged: Path, new: Record, out: Path) -> Record:
    """Put all the `new` files into `out`, or none. Returns the record of that folder.

    No file is lost: one that gets other content is first copied to a folder beside `out`.
    While the files change, `out` has no record, so that even a killed run leaves no false one.
    """
    with _taking_turns(out):
        return _move(staged, new, out)


def _move(staged: Path, new: Record, out: Path) -> Record:
    before = Record.read(out)
    merged, touched = before.followed_by(new), []
    try:
        old = {name: _content(out / name) for name in (*new.files(), record.NAME)}
        replaced = [
            name for name in new.files() if old[name] not in (None, _content(staged / name))
        ]
        _keep(replaced, before, out)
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


@contextlib.contextmanager
def _taking_turns(out: Path) -> Iterator[None]:
    """Let one run at a time change the folder. Making a folder is atomic on every file system."""
    lock, deadline = out / _LOCK, time.monotonic() + _PATIENCE_S
    while True:
        try:
            lock.mkdir(parents=True)
            break
        except FileExistsError:
            if time.monotonic() > deadline:
                raise OSError(f"Another run is writing to {out}. If not, delete {lock}.") from None
            time.sleep(0.05)
    try:
        yield
    finally:
        lock.rmdir()


def _keep(files: list[str], before: Record, out: Path) -> None:
    """Copy these files of `out`, with their part of its record, to a new numbered folder."""
    if not files:
        return
    place = _beside(out, "before")
    kept = _first_free(place / str(n) for n in itertools.count(1))
    for name in files:
        write_atomically(kept / name, (out / name).read_bytes())
    before.about(files).write(kept)
    print(f"The files that this run replaces are kept in {kept}")


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def _put_back(path: Path, content: bytes | None) -> None:
    if content is None:
        path.unlink(missing_ok=True)
    else:
        write_atomically(path, content)
