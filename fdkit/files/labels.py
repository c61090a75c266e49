"""What the name of a column, a row or a variable says about its numbers."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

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
_LETTERS = {"r": [("re", "ri")], "i": [("re", "iq"), ("im", "ri")], "q": [("im", "iq")]}
_PIECES = [
    re.compile(rf"(?P<name>{name})(?:[\W_]*(?P<unit>db|deg|rad)[)\]]?)?")
    for name in PART_NAMES.split("|")
]
_VARIATION = re.compile(
    rf"""(?ix) [$\w.]{{1,60}} \ ?=\ ?
    (?: (['"]) (?!(?:{PART_NAMES})\1) [^'"]* (?:\1|$)  # in quotes, but not unit='dB'
      | [-+]?\.?\d[\w.+°-]* (?:\ [a-z°]+(?=[,;)}}]))?  # a number, with its unit
    )"""
)


class Pair(NamedTuple):
    """The places of two labels, and the parts that they name, such as ("re", "im")."""

    first: int
    second: int
    roles: tuple[str, str]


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


def find_pairs(labels: Sequence[str]) -> list[Pair]:
    """The labels that name two parts of one quantity, such as re1 and im1, or Hamp and Hphase."""
    pairs: list[Pair] = []
    for read in _by_words, _by_letters, _by_pieces:
        taken = {place for pair in pairs for place in (pair.first, pair.second)}
        pairs += _matched({n: read(label) for n, label in enumerate(labels) if n not in taken})
    return pairs


def _matched(readings: dict[int, list[tuple[str, str]]]) -> Iterator[Pair]:
    """Each label has some readings as (role, stem). Partners have the same stem."""
    places: dict[tuple[str, str], list[int]] = {}
    for place, options in readings.items():
        for reading in options:
            places.setdefault(reading, []).append(place)
    free = set(readings)
    for place, options in readings.items():
        wanted = (
            (role, other, stem) for role, stem in options for other in _PARTNERS.get(role, ())
        )
        for role, other, stem in wanted:
            partner = next((n for n in places.get((other, stem), ()) if n in free), place)
            if place in free and partner != place:
                free -= {place, partner}
                yield Pair(place, partner, (role, other))


def _by_words(label: str) -> list[tuple[str, str]]:
    return [role_of(label)]


def _by_letters(label: str) -> list[tuple[str, str]]:
    """A last letter marks a part only if its partner is there too: I and Q, or Hr and Hi."""
    found = re.fullmatch(r"(?s)(.*)([riq])(\W*_?\d*)", label.lower())
    if not found:
        return []
    return [(role, f"{found[1]}{found[3]} {letters}") for role, letters in _LETTERS[found[2]]]


def _by_pieces(label: str) -> list[tuple[str, str]]:
    """Every way to cut the name of a part out of a label, since CSImag is not CS and Imag."""
    label, readings = label.lower()[:200], []
    for piece in _PIECES:
        for found in piece.finditer(label):
            before, after = label[: found.start()], label[found.end() :]
            is_inside = before[-1:].isalpha() and after[:1].isalpha()
            if len(found["name"]) > 2 or not is_inside:  # "tree" and "time" are no pair
                role, _ = role_of(f"{found['name']} {found['unit'] or ''}")
                readings.append((role, f"{before}|{after}"))
    return readings


def without_variation(label: str) -> str:
    """A label without the values of design variables, such as tilt='45deg' or (gap=40)."""
    return _VARIATION.sub("", label)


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


def has_receivers_across(corner: str, down: list[str], across: list[str], is_square: bool) -> bool:
    """Whether a table's rows are named as transmitters, and its columns as receivers.

    In a square table it is enough that one side is, if the other is only numbered.
    """
    captions = corner.split("\\") if corner.count("\\") == 1 else ["", ""]  # as in Tx\Rx
    rows, columns = _first_words([*down, captions[0]]), _first_words([*across, captions[1]])
    are_senders = all(re.fullmatch(SENDER, word) for word in rows)
    are_receivers = all(re.fullmatch(RECEIVER, word) for word in columns)
    return are_senders and are_receivers and (any if is_square else all)([rows, columns])


def _first_words(labels: list[str]) -> set[str]:
    """Of each label, but for numbers, the names of parts, and words for any port."""
    found: set[str] = set()
    for label in labels:
        role, rest = role_of(label)
        telling = rest.split() if role else words(label)
        found.update([w for w in telling if not re.fullmatch(r"\d+|port|ant|antenna", w)][:1])
    return found
