"""What the kit tells its user while it runs: warnings and progress bars."""

import os
import sys
import traceback
import warnings
from typing import Any


def warn(message: str | Warning, category: type[Warning] = UserWarning) -> None:
    """As `warnings.warn`, but it points at the user's own line, however deep it arises."""
    frames = traceback.walk_stack(sys._getframe())
    names = (frame.f_globals.get("__name__", "") for frame, _ in frames)
    depth = next((n for n, name in enumerate(names) if not name.startswith("fdkit.")), 0)
    warnings.warn(message, category, stacklevel=depth + 1)


def progress_bar(show: bool | str, **options: Any) -> Any:
    """A tqdm bar, with `show` as its title if that is text. FDLIB_PROGRESS may be off or text."""
    mode = os.environ.get("FDLIB_PROGRESS")
    hidden = not show or mode == "off"
    if hidden or mode == "text":
        from tqdm import tqdm
    else:
        from tqdm.auto import tqdm
    title = {"desc": show} if isinstance(show, str) else {}
    if mode == "text":  # the command passes it on to a stream whose encoding we cannot see
        options = {"ascii": True} | options
    return tqdm(disable=hidden, mininterval=0.5, **title | options)
