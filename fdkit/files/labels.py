"""What the name of a column, a row or a variable says about its numbers."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from fdkit.files.access import FileError

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
FREQUENCY = re.compile(r"(?i)freq|fréq|^\W*f\W*$|^\W*(f\W*_?)?[kmgt]?hz\W*$")
SUMMARY = re.compile(
    r"(?i)\b(total|sum|summe|mean|average|avg|median|min|max|m..imum|worst|best|std)\b"
)
RECEIVER = r"rx|receiv\w*|to|victim|out|output|dst|dest\w*|observ\w*"
SENDER = r"tx|transmit\w*|from|aggressor|in|input|src|source|excit\w*"
_ROLES = {  # the first that a label has is its role: "mag_dB" is in dB
    "re": "re|real",
    "im": "im|imag|imaginary|quadrature",
    "deg": "deg|degs|degrees?|°",
    "rad": "rad|radians?",
    "angle": "phase|pha?|phs|angle|c?ang|arg",
    "db": "db|log|logmag",
    "mag": "mag|magnitude|abs|amp|ampl|amplitude|lin|linear",
}
PART_NAMES = "|".join(_ROLES.values())
_PARTNERS = {"re": ("im",), "mag": ("deg", "rad", "angle"), "db": ("deg", "rad", "angle")}
SECOND_PARTS = ("im", "deg", "rad", "angle")
# Names that mark a part only if their partner is there too: I and Q, or Hr and Hi.
_ENDINGS = ("i", "q"), ("r", "i"), ("re", "im"), ("real", "imag"), ("mag", "phase")


def words(label: str) -> list[str]:
    """The words and numbers in a label, in lower case: realH_2 has three."""
    found = re.findall(r"dB|[A-Z]?[a-z]+(?<!d(?=B))|[A-Z]+(?![a-z])|[A-Z]|\d+|°", label)
    return [word.lower() for word in found]


def role_of(label: str) -> tuple[str, str]:
    """Which part of a complex number a label names, if any, and the rest of the label."""
    found = words(re.sub("(?i)(?<![a-z])in.?phase", "real", label))
    roles = [r for r, names in _ROLES.items() if any(re.fullmatch(names, w) for w in found)]
    rest = [w for w in found if not re.fullmatch(f"{PART_NAMES}|in|part|u|gain", w)]
    return roles[0] if roles else "", " ".join(rest)


def find_pairs(labels: Sequence[str]) -> list[tuple[int, int, str, str]]:
    """The places and roles of labels that name two parts of one quantity, such as re1 and im1."""
    readings = [list(map(role_of, labels))]
    for first, second in _ENDINGS:
        roles = {first: "mag", second: "angle"} if first == "mag" else {first: "re", second: "im"}
        ending = re.compile(rf"(?s)(.*?)({first}|{second})(\W*_?\d*)")
        ends = [ending.fullmatch(label.lower()) for label in labels]
        readings.append([(roles[m[2]], m[1] + m[3]) if m else ("", "") for m in ends])
    for reading in readings:
        waiting: dict[tuple[str, str], list[int]] = {}
        for place, key in enumerate(reading):
            waiting.setdefault(key, []).append(place)
        pairs = [
            (place, waiting[partner, stem].pop(0), role, partner)
            for place, (role, stem) in enumerate(reading)
            for partner in _PARTNERS.get(role, ())
            if waiting.get((partner, stem))
        ]
        if pairs:
            return pairs
    return []


def join_parts(first: Any, second: Any, first_role: str, second_role: str) -> Any:
    """Complex numbers from their two parts."""
    if np.iscomplex(first).any() or np.iscomplex(second).any():
        raise FileError("its numbers are marked as parts of complex ones, but are complex already.")
    first, second = np.real(first).astype(float), np.real(second).astype(float)
    if first_role == "re":
        return first + 1j * second
    if second_role == "angle" and not (abs(second) > 2 * np.pi).any() and second.any():
        raise FileError("its angles may be in degrees or radians. Put deg or rad in their name.")
    if first_role == "mag" and (first < 0).any():
        raise FileError("some magnitudes are negative. If they are in dB, put dB in their name.")
    size = 10 ** (first / 20) if first_role == "db" else first
    return size * np.exp(1j * (second if second_role == "rad" else np.radians(second)))


def pattern(label: str) -> str:
    """A label without its numbers, which is the same for tx1 and tx2."""
    return re.sub(r"\d+", "0", label)


def numbers_in(label: str) -> list[int]:
    """A key that sorts tx2 before tx10."""
    return [int(number[:18]) for number in re.findall(r"\d+", label)]


def port_numbers(labels: Sequence[str]) -> list[int]:
    """The number that tells each of these labels from the others, if there is one."""
    if len(set(map(pattern, labels))) == 1:
        for numbers in zip(*map(numbers_in, labels), strict=True):
            if len(set(numbers)) == len(labels):
                return list(numbers)
    return []
