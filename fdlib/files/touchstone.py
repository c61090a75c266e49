"""S-parameters at one frequency from a Touchstone file, version 1 or 2, read a line at a time."""

import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fdlib.files.access import MAX_TEXT_BYTES, FileError, check_entries
from fdlib.files.labels import HERTZ, join_parts
from fdlib.files.stored import Table, choose_frequency
from fdlib.files.text import encoding_of

_SUFFIX = re.compile(r"(?i)\.(?:[syzgh](\d+)p|snp|ts)$")
_FORMATS = {"ri": ("re", "im"), "ma": ("mag", "deg"), "db": ("db", "deg")}
# +1 where a kind of parameter gives a port's voltage from its current, and −1 the other way round.
_SIGNS = {"z": [1], "y": [-1], "h": [1, -1], "g": [-1, 1]}
_FIELD = r"(?:[kmgt]?hz|[syzhg]|ri|ma|db|r(?:\s+[\d.,e+]+)+)"
_OPENING = re.compile(rf"\[version\]|#(?=.*(hz|ri|ma|r\s))\s*{_FIELD}(\s+{_FIELD})+$")


def is_touchstone(path: Path) -> bool:
    """By its first line that is no comment, or else by its name."""
    _, first = next(_lines(path, most=4096), (0, ""))
    return bool(_OPENING.match(first) or _SUFFIX.search(path.name))


def read_touchstone(path: Path, frequency_hz: float | None) -> Table:
    """S[m, k], the wave out of port m for a wave into port k."""
    named = _SUFFIX.search(path.name)
    head = {"number of ports": named[1]} if named and named[1] else {}
    frequencies: list[float] = []
    kept: tuple[float, float, list[str]] = (math.inf, 0, [])
    for record in _records(path, head):
        unit = next((HERTZ[word] for word in head.get("#", "").split() if word in HERTZ), 1e9)
        frequencies.append(hertz := float(record[0]) * unit)
        if not 0 <= hertz < math.inf:
            raise FileError(f"it has a frequency of {record[0]}, so its rows are out of step.")
        kept = min(kept, (abs(hertz - (frequency_hz or 0)), hertz, record), key=lambda k: k[:2])
    if len(frequencies) != int(head.get("number of frequencies", len(frequencies) or 1)):
        raise FileError(f"it is cut off or miscounted: it has {len(frequencies)} frequencies.")
    if (count := frequencies.count(chosen := choose_frequency(frequencies, frequency_hz))) > 1:
        warnings.warn(
            f"The file has {count} points at {chosen:g} Hz; using the first.", stacklevel=5
        )
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        if mode := re.search(r"(?i)(?<![a-z])(?:re|im|db|mag)?(s[dc]{2}\d\d)", file.read(2**16)):
            message = (
                f"A comment names {mode[1]}. If the ports are mixed modes, they are no antennas."
            )
            warnings.warn(message, stacklevel=5)
    return Table(_scattering(np.array(kept[2][1:], dtype=float), head), "linear")


def _lines(path: Path, most: int = MAX_TEXT_BYTES) -> Iterator[tuple[int, str]]:
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(most), ""), start=1):
            if content := line.partition("!")[0].strip(" \t\n\x1a\xa0").lower():
                yield number, content


def _data_lines(path: Path, head: dict[str, str]) -> Iterator[tuple[int, list[str]]]:
    """The words of each line of network data. Keywords and the option line go into `head`."""
    section = ""
    for number, line in _lines(path):
        keyword = re.match(r"\[(.*?)\](.*)", line) if line[0] == "[" else None
        if section == "begin information" and not line.startswith("[end information"):
            continue
        if keyword:
            section = " ".join(keyword[1].replace("_", " ").split())
            head[section] = keyword[2].strip()
            if section == "mixed-mode order" and re.search("[dc]|^$", head[section]):
                raise FileError("its ports are mixed modes, not antennas. Export it single-ended.")
            if section in ("noise data", "end"):
                return
        elif line[0] == "#":
            head.setdefault("#", line[1:])
        elif section == "reference" and len(head[section].split()) < int(head["number of ports"]):
            head[section] += " " + line
        else:
            yield number, line.replace(",", " " if "." in line else ".").replace("−", "-").split()


def _records(path: Path, head: dict[str, str]) -> Iterator[list[str]]:
    """Each frequency with its numbers. Without a count of ports, the first record gives it."""
    record: list[str] = []
    size, last = 0, -math.inf
    for number, words in _data_lines(path, head):
        if not size and record and len(words) % 2 and "number of ports" not in head:
            size, last = _size(head, len(record)), float(record[0])
            yield record
            record = []
        size = size or (_size(head) if "number of ports" in head else 0)
        if size == 9 and not record and len(words) == 5 and float(words[0]) <= last:
            return  # a two-port's noise parameters follow, from the lowest frequency again
        record += words
        if size and len(record) > size:
            raise FileError(
                f"line {number} does not fit a file of {head['number of ports']} ports."
            )
        if len(record) == size:
            last = float(record[0])
            yield record
            record = []
    if record and len(record) != (size or _size(head, len(record))):
        raise FileError("it is cut off in the middle of a frequency.")
    if record:
        yield record


def _size(head: dict[str, str], counted: int = 0) -> int:
    ports = int(head.setdefault("number of ports", str(math.isqrt(counted // 2))))
    check_entries((ports, ports))
    size = 1 + ports * (2 * ports if head.get("matrix format", "full") == "full" else ports + 1)
    if ports < 1 or counted not in (0, size):
        raise FileError("it is cut off, or its numbers do not make a square matrix.")
    return size


def _scattering(numbers: Any, head: dict[str, str]) -> Any:
    ports, layout = int(head["number of ports"]), head.get("matrix format", "full")
    kind, form, ohms = "s", "ma", []
    for word in head.get("#", "").replace(",", ".").split():
        if word in _SIGNS or word == "s":
            kind = word
        elif word in _FORMATS:
            form = word
        elif re.fullmatch(r"r?\+?[\d.]+(e[+-]?\d+)?", word):
            ohms.append(float(word.lstrip("r")))
        elif word not in ("r", "ohm", "ohms", *HERTZ):
            raise FileError(f"its option line has the unknown field {word[:20]!r}.")
    values, matrix = (
        join_parts(numbers[::2], numbers[1::2], *_FORMATS[form]),
        np.zeros((ports, ports), complex),
    )
    if layout == "full":
        by_columns = ports == 2 and head.get("two-port data order") != "12_21"
        matrix[:] = values.reshape(ports, ports, order="F" if by_columns else "C")
    else:
        triangle = {"upper": np.triu_indices, "lower": np.tril_indices}[layout](ports)
        matrix[triangle] = matrix.T[triangle] = values
    if order := re.findall(r"s(\d+)", head.get("mixed-mode order", "")):  # all single-ended
        matrix = matrix[np.ix_(*[np.argsort(list(map(int, order)))] * 2)]
    if kind == "s":
        return matrix
    if len(_SIGNS[kind]) == 2 and ports != 2:
        raise FileError(f"{kind.upper()} parameters exist only for two ports.")
    signs, eye = np.resize(_SIGNS[kind], ports), np.eye(ports)
    if head.get("version", "1").startswith("2"):  # version 1 is normalised to the reference already
        scale = np.array(head.get("reference", "").split() or ohms or [50], float) ** (-signs / 2)
        matrix = scale[:, None] * matrix * scale
    return signs[:, None] * np.linalg.solve(matrix + eye, matrix - eye)
