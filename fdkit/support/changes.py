"""How a result's set-up differs from ours, in words for its title."""

import contextlib
import json
import os
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

Change = tuple[str, str]
"""A heading, such as "Changed:", and one item under it, such as "n_ul = 2"."""

_OF_THE_COMMAND = "FDLIB_CHANGES"
_ROOT = r"(?:file://|/|\\\\|[A-Za-z]:[\\/])"
_FOLDERS = re.compile(  # a whole text, a quoted one, or a word inside one
    rf"""^{_ROOT}(?:.*[\\/])?(?=.)|(?<=['"]){_ROOT}(?:[^'"]*[\\/])?(?=[^'"])"""
    rf"|(?<=[\s=,]){_ROOT}\S+[\\/](?=\S)"
)
_LONGEST_VALUE, _MOST_EDITS = 30, 4
_WHOLE_WORDS: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}


def listed(
    options: Mapping[str, Any], fields: Mapping[str, Any], cells: Any, edits: Sequence[str]
) -> list[Change]:
    """RLX-PROX's options, `Scenario` fields, a function of cells, and edits to fdlib."""
    found = [("RLX-PROX with", f"{name} = {_shown(value)}") for name, value in options.items()]
    found += [("Changed:", f"{name} = {_shown(value)}") for name, value in fields.items()]
    if cells is not None:
        found.append(("Your cells:", function_name(cells)))
    found += [("Edited:", name) for name in edits[:_MOST_EDITS]]
    if len(edits) > _MOST_EDITS:
        found.append(("Edited:", f"and {len(edits) - _MOST_EDITS} more"))
    return found


def as_lines(changes: Sequence[Change], width: int = 1000) -> list[str]:
    """A sentence for each heading, folded at `width` letters."""
    items: dict[str, list[str]] = {}
    for heading, item in dict.fromkeys(changes):
        items.setdefault(heading, []).append(item)
    sentences = (f"{heading} {', '.join(texts)}" for heading, texts in items.items())
    return [line for text in sentences for line in textwrap.wrap(text, width, **_WHOLE_WORDS)]


def function_name(function: Any) -> str:
    """Of a function, or of "FILE.py:FUNCTION" without the file's folder."""
    if isinstance(function, str):
        return Path(function).name
    return getattr(getattr(function, "func", function), "__name__", type(function).__name__)


def without_folders(text: str) -> str:
    """Cut each absolute path down to its last name, since labels and records get shared."""
    return _FOLDERS.sub("", text)


def in_words(value: Any) -> str:
    """A value as a label or a title shows it."""
    return function_name(value) if callable(value) else without_folders(str(value))


def _shown(value: Any) -> str:
    text = in_words(value)
    return text if len(text) <= _LONGEST_VALUE and "\n" not in text else "your own"


@contextlib.contextmanager
def passed_on(changes: Sequence[Change]) -> Iterator[None]:
    """Let a notebook that is started meanwhile find these with `of_the_command`."""
    os.environ[_OF_THE_COMMAND] = json.dumps(changes)
    try:
        yield
    finally:
        del os.environ[_OF_THE_COMMAND]


def of_the_command() -> list[Change]:
    """What `fdlib figures` has changed in the notebook that is running."""
    return [(heading, item) for heading, item in json.loads(os.environ.get(_OF_THE_COMMAND, "[]"))]
