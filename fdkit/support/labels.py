r"""Maths in a label stands between \( and \). All other text stays text, dollar signs included.

The marks are part of the string, so they survive a sweep, a join and a CSV file.
"""

import re
from collections.abc import Callable

_MATHS = re.compile(r"\\\((.+?)\\\)")
_WORD = re.compile(r"(?:\\\(.+?\\\)|\S)+")


def converted(label: str, text: Callable[[str], str], maths: Callable[[str], str] = str) -> str:
    """The label with each of its parts passed through its function, and maths between dollars."""
    parts = _MATHS.split(label)
    return "".join(f"${maths(part)}$" if n % 2 else text(part) for n, part in enumerate(parts))


def wrapped(label: str, letters: int) -> list[str]:
    """Lines of at most so many letters, as far as spaces and hyphens outside of maths allow."""
    lines: list[str] = []
    for word in _WORD.findall(label):
        if lines and len(lines[-1]) + len(word) < letters:
            lines[-1] += f" {word}"
        elif len(word) > letters and not _MATHS.search(word):
            lines += re.split(r"(?<=[a-z]-)(?=[a-z])", word)
        else:
            lines.append(word)
    return lines
