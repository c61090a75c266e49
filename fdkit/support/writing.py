"""Write a file whole, or not at all."""

import contextlib
import errno
import os
import stat
import uuid
from pathlib import Path

PathLike = str | os.PathLike[str]
_FULL = errno.ENOSPC, errno.EDQUOT


def writable(name: PathLike) -> Path:
    """A folder that can be made and written to, checked before the work that would fill it."""
    folder = Path(name).expanduser()
    existing = next(filter(os.path.lexists, (folder, *folder.absolute().parents)))
    try:  # not with `tempfile`, which on Windows tries for ever where it is denied
        (probe := existing / f".{uuid.uuid4().hex}.tmp").touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        cause = "on a full disk" if error.errno in _FULL else "not a writable folder"
        raise ValueError(f"Cannot use {folder}: {existing} is {cause}.") from None
    return folder


def write_atomically(path: PathLike, content: bytes) -> None:
    """Replace the file in one step, with its permissions: a failure leaves the old one whole."""
    given = Path(path).expanduser()
    old = given.stat() if given.exists() else None
    if old and not stat.S_ISREG(old.st_mode):  # a pipe or a device is written to, not replaced
        given.write_bytes(content)
        return
    target, mode = given.resolve(), stat.S_IMODE(old.st_mode) if old else 0o666
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if old:
            with contextlib.suppress(OSError, AttributeError):  # not every user or system can
                os.chown(temporary, old.st_uid, old.st_gid)
            temporary.chmod(mode)
        temporary.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)
