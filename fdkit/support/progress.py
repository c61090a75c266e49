"""Progress bars for the terminal and the notebook."""

import os
from typing import Any


def progress_bar(show: bool, **options: Any) -> Any:
    """A tqdm bar. FDLIB_PROGRESS=off hides it, and =text keeps it plain inside a notebook."""
    mode = os.environ.get("FDLIB_PROGRESS")
    hidden = not show or mode == "off"
    if hidden or mode == "text":
        from tqdm import tqdm
    else:
        from tqdm.auto import tqdm
    return tqdm(disable=hidden, mininterval=0.5, **options)
