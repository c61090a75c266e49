"""S-parameters from a Touchstone file, version 1 or 2."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fdkit.files.access import FileError, check_entries
from fdkit.files.doubts import doubt
from fdkit.files.impedances import REAL, STATEMENT, WAVES, in_words, stated
from fdkit.files.labels import HERTZ
from fdkit.files.parts import join_labelled, join_parts
from fdkit.files.scattering import SIGNS, to_scattering
from fdkit.files.stored import Request, Table, choose_frequencies

_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|$)")
SUFFIX = re.compile(r"(?i)\.(?:[syzgh](\d+)p|snp|ts)$")
_FORMATS = {"ri": ("re", "im"), "ma": ("mag", "deg"), "db": ("db", "deg")}
_MORE = re.compile(r"\s*(?:[-+.\d][-+.\dej\s]*$|port ?\d+:)")  # a comment that lists more ports
_FIELD = r"(?:[kmgt]?hz|[syzhg]|ri|ma|db|r(?:\s+[\d.,e+]+)*)"
_OPENING = re.compile(rf"\[version\]|#(?=.*(hz|ri|ma|r\s))\s*{_FIELD}(\s+{_FIELD})+$")


def is_touchstone(path: Path, content: str) -> bool:
    """By its name, or by its first line that is no comment."""
    first = next((line for _, line, _ in _lines(content) if line), "")
    return bool(SUFFIX.search(path.name) or _OPENING.match(first[:4096]))


def read_touchstone(path: Path, content: str, request: Request) -> list[Table]:
    """S[m, k], the wave out of port m for a wave into port k, at each frequency asked for."""
    named = SUFFIX.search(path.name)
    head = {"number of ports": named[1]} if named and named[1] else {}
    frequencies: list[float] = []
    kept: dict[float, Any] = {}
    ambiguous: set[float] = set()  # frequencies with two different matrices
    impedances: list[str] = []
    for record in _records(_data_lines(content, head, impedances), head):
        unit = next((HERTZ[word] for word in head.get("#", "").split() if word in HERTZ), 1e9)
        frequencies.append(hertz := float(record[0]) * unit)
        if not 0 <= hertz < math.inf:
            raise FileError(f"it has a frequency of {record[0]}, so its rows are out of step.")
        if hertz in kept and (np.array(kept[hertz], float) != np.array(record[1:], float)).any():
            ambiguous.add(hertz)
        if request.is_in_band(hertz):
            check_entries((len(kept), len(record) // 2))
            kept.setdefault(hertz, np.array(record[1:], dtype=float))
        elif not request.band:
            nearest = min([*kept, hertz], key=lambda f: (abs(f - (request.frequency_hz or 0)), f))
            kept = {nearest: kept.get(nearest, record[1:])}
    if len(frequencies) != int(head.get("number of frequencies", len(frequencies) or 1)):
        raise FileError(f"it is cut off or miscounted: it has {len(frequencies)} frequencies.")
    opening = content[: 2**16].lower()
    mode = re.search(r"(?<![a-z])(?:re|im|db|mag)?(s[dc]{2}\d\d)", opening)
    if mode and not request.as_is:
        doubt(f"a comment names {mode[1]}, but mixed modes are no antennas. Export it single-ended")
    waves, tables = "".join(WAVES.findall(opening)[:1]), []
    if not waves and re.search("hfss|ansys", opening):
        waves = "travel"  # as scikit-rf reads HFSS's files
    native = re.findall("not renormali[sz]ed", opening)[:1]
    for hertz in choose_frequencies(frequencies, request):
        if hertz in ambiguous and not request.as_is:
            raise FileError(
                f"it has different matrices at {hertz:g} Hz. Keep one, or pass `as_is=True` for "
                "the first."
            )
        matrix, ohms, kind = _scattering(np.array(kept[hertz], dtype=float), head, request)
        said = impedances
        if len(impedances) == len(frequencies):
            said = [impedances[frequencies.index(hertz)]]
        # Beside an R, HFSS lists the impedances from which it has already renormalised.
        is_past = not native and re.match(r" port impedance *[-\d]", "".join(said[:1]))
        is_only_words = not re.search(r"\d", "".join(said))
        reference = ohms
        if kind == "s" and not (ohms and (is_past or is_only_words)):
            reference = stated(said or native, len(matrix), request.as_is, ohms or 50)
        tables.append(Table(matrix, "linear", (), hertz, reference, "S", waves, is_joined=True))
    return tables


def _lines(content: str) -> Iterator[tuple[int, str, str]]:
    """Each line's number, data and comment."""
    for number, line in enumerate(_LINE.finditer(content), start=1):
        data, _, comment = line[1].lower().partition("!")
        yield number, data.strip(" \t\x1a\xa0\ufeff"), comment


def _data_lines(content: str, head: dict[str, str], impedances: list[str]) -> Iterator[Any]:
    """The number and words of each line of network data. The rest goes into the other two."""
    section, is_new, goes_on = "", True, False
    for number, line, comment in _lines(content):
        is_statement = bool(comment and STATEMENT.match(comment.lstrip(" \t!<")))
        if goes_on := is_statement or (goes_on and not line and bool(_MORE.match(comment))):
            impedances.append(f"{'' if is_new else impedances.pop()} {comment.strip()}")
            is_new = False
        if not line:
            continue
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
            is_new = True  # each frequency may have impedances of its own
            yield number, line.replace(",", " " if "." in line else ".").replace("−", "-").split()


def _records(lines: Iterator[Any], head: dict[str, str]) -> Iterator[list[str]]:
    """Each frequency with its numbers. Without a count of ports, the first record gives it."""
    record: list[str] = []
    size, last = 0, -math.inf
    for number, words in lines:
        if not size and record and len(words) % 2 and "number of ports" not in head:
            size, last = _size(head, len(record)), float(record[0])
            yield record
            record = []
        size = size or (_size(head) if "number of ports" in head else 0)
        if size == 9 and not record and len(words) == 5 and float(words[0]) <= last:
            return  # a two-port's noise parameters follow, from the lowest frequency again
        record += words
        if size and len(record) > size:
            raise FileError(f"line {number} does not fit {head['number of ports']} ports.")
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


def _scattering(
    numbers: Any, head: dict[str, str], request: Request
) -> tuple[Any, list[complex], str]:
    """S, the reference impedances in the header, and the kind of parameters that the file has."""
    ports, layout = int(head["number of ports"]), head.get("matrix format", "full")
    kind, form, ohms = "s", "ma", []
    for word in head.get("#", "").replace(",", ".").split():
        if word in SIGNS or word == "s":
            kind = word
        elif word in _FORMATS:
            form = word
        elif re.fullmatch(rf"r?\(?{REAL}({REAL}j)?\)?", word):
            ohms.append(complex(word.lstrip("r")))
        elif word not in ("r", "ohm", "ohms", *HERTZ):
            raise FileError(f"its option line has the unknown field {word[:20]!r}.")
    if form == "ma" and (numbers[::2] < 0).any():
        values = join_labelled(numbers[::2], numbers[1::2], _FORMATS[form], request)
    else:
        request.refuse("Touchstone files state their own units", "db", "parts")
        values = join_parts(numbers[::2], numbers[1::2], _FORMATS[form])
    matrix = np.zeros((ports, ports), complex)
    if layout == "full":
        by_columns = ports == 2 and head.get("two-port data order") != "12_21"
        matrix[:] = values.reshape(ports, ports, order="F" if by_columns else "C")
    else:
        triangle = {"upper": np.triu_indices, "lower": np.tril_indices}[layout](ports)
        matrix[triangle] = matrix.T[triangle] = values
    if order := re.findall(r"s(\d+)", head.get("mixed-mode order", "")):  # all single-ended
        matrix = matrix[np.ix_(*[np.argsort(list(map(int, order)))] * 2)]
    ohms = list(map(complex, head.get("reference", "").split())) or ohms
    if len(ohms) not in (0, 1, ports) or any(ohm.real <= 0 for ohm in ohms):
        if not request.as_is:
            raise FileError(
                f"a reference of {in_words(ohms)} cannot be right for its {ports} ports. Mend it, "
                "or pass `as_is=True` to take 50 ohms."
            )
        ohms = []
    if kind == "s":
        return matrix, ohms, kind
    if len(SIGNS[kind]) == 2 and ports != 2:
        raise FileError(f"{kind.upper()} parameters exist only for two ports.")
    is_normalised = not head.get("version", "1").startswith("2")
    ohms = [ohm.real for ohm in ohms] or [50]
    return to_scattering(matrix, kind, 1 if is_normalised else np.real(ohms)), ohms, kind
