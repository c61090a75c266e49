"""Warnings that point at the user's own line, however deep in the kit they arise."""

import sys
import traceback
import warnings


def warn(message: str | Warning, category: type[Warning] = UserWarning) -> None:
    """As `warnings.warn`."""
    frames = traceback.walk_stack(sys._getframe())
    names = (frame.f_globals.get("__name__", "") for frame, _ in frames)
    depth = next((n for n, name in enumerate(names) if not name.startswith("fdkit.")), 0)
    warnings.warn(message, category, stacklevel=depth + 1)
