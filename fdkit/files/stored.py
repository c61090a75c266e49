"""What readers hand over: arrays that are listed first and read later, and a table's matrix."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fdkit.files.access import FileError, check_entries
from fdkit.files.labels import find_pairs
from fdkit.support.notices import warn

_CHUNK = 2**18  # entries
_SAME_FREQUENCY = 1e-6
NEAR_FREQUENCY = 0.01  # the share by which a frequency may differ from the one that is meant
_WORDS = ("string", "datetime", "duration", "categorical", "function_handle", "char")


class Variable(NamedTuple):
    """An array's shape, and a function that fetches the part that a subscript picks."""

    shape: tuple[int, ...]
    fetch: Callable[[tuple[Any, ...]], Any]
    is_real: bool = False
    unreadable: str = ""  # what it is, if not an array
    doubt: str = ""

    def read(self, subscript: tuple[Any, ...] | None = None) -> Any:
        """The array, or a part by one whole number or full slice for each axis."""
        if self.unreadable:
            raise FileError(f"it holds {self.unreadable}. Save its numbers as a plain array.")
        subscript = subscript or (slice(None),) * len(self.shape)
        check_entries([n for n, s in zip(self.shape, subscript, strict=True) if s == slice(None)])
        return np.asarray(self.fetch(subscript))


TEXT = Variable((), lambda _: None, unreadable="text")


class Table(NamedTuple):
    """A table's numbers, NaN where blank, with what its labels say about them."""

    values: Any
    unit: str = ""  # labelled "dB", "mag" or "linear" (complex); "dB?" or "mag?" if only mentioned
    ports: Sequence[int] = ()
    frequency_hz: float | None = None
    reference_ohm: Any = None  # of all ports or of each, if the file states it
    name: str = ""  # of the variable or the sheet
    waves: str = ""  # their definition, if the file names it
    is_joined: bool = False  # from labelled parts, so `db` and `parts` have been acted on
    is_turned: bool = False  # its labels put the receivers in columns, so its gains are transposed


@dataclass(frozen=True)
class Request:
    """`read_matrix`'s options. `band` asks for every frequency from its low end to its high one."""

    name: str | None = None
    frequency_hz: float | None = None
    index: int | str | None = None
    db: bool | None = None
    parts: str | None = None
    as_is: bool = False
    band: Sequence[float] | None = None
    mirrors_zeros: bool = False  # the caller does, so a triangle of them raises no doubt

    def refuse(self, because: str, *options: str) -> None:
        """Stop if one of these was given, since it would have no effect."""
        for option in options:
            if getattr(self, option) is not None and getattr(self, option) is not False:
                raise FileError(f"{because}; leave `{option}` out.")

    def is_in_band(self, hertz: float) -> bool:
        """False without a band."""
        low, high = self.band or (math.inf, 0)
        return low * (1 - _SAME_FREQUENCY) <= hertz <= high * (1 + _SAME_FREQUENCY)


def in_memory(array: Any) -> Variable:
    """A variable that is already loaded."""
    return Variable(array.shape, array.__getitem__, np.isrealobj(array))


def holds_numbers(dtype: Any) -> bool:
    """Plain numbers, or records of two that are named as parts, such as re and im."""
    if not dtype.names:
        return dtype.kind in "biufc"
    are_real = all(dtype[name].kind in "iuf" for name in dtype.names)
    return are_real and len(dtype) == 2 and bool(find_pairs(dtype.names))


def opaque(name: str, kind: str) -> dict[str, Variable]:
    """An object. It may hide the wanted matrix, so it is listed."""
    what = f"the {kind} object {name!r}, which only MATLAB or Octave can open"
    return {name: TEXT if kind in _WORDS else Variable((), lambda _: None, unreadable=what)}


def sparse(shape: tuple[int, ...], fetch: Callable[[], tuple[Any, ...]]) -> Variable:
    """A matrix from its values, their rows, and where each column starts among them."""

    def densify(subscript: tuple[Any, ...]) -> Any:
        values, rows, starts = fetch()
        matrix, count = np.zeros(shape, complex), int(starts[-1])
        columns = np.searchsorted(starts, np.arange(len(rows[:count])), side="right") - 1
        matrix[rows[:count].astype(int), columns] = values[:count]
        return matrix[subscript]

    return Variable(shape, densify)


def gather(stream: Any, dtype: Any, shape: tuple[int, ...], order: Any, subscript: Any) -> Any:
    """array[subscript] of the array that `stream` is about to give, read a chunk at a time."""
    strides = np.cumprod([1, *(shape if order == "F" else shape[::-1])])[:-1]
    places = np.zeros((), np.int64)
    strides = strides if order == "F" else strides[::-1]
    for n, s, stride in zip(shape, subscript, strides, strict=True):
        places = np.add.outer(places, stride * (np.arange(n) if s == slice(None) else s))
    wanted, total = np.ravel(places, order), math.prod(shape)
    values = np.empty(len(wanted), dtype)
    for first in range(0, total, _CHUNK):
        size = min(_CHUNK, total - first) * dtype.itemsize
        if len(content := stream.read(size)) < size:
            raise FileError("it is cut off in the middle of a variable.")
        here = slice(*np.searchsorted(wanted, [first, first + _CHUNK]))
        values[here] = np.frombuffer(content, dtype)[wanted[here] - first]
    return values.reshape(places.shape, order=order)


def choose_frequencies(frequencies: Any, request: Request) -> list[float]:
    """Those in the band, or the nearest, in Hz. Phases turn fast, so none is interpolated."""
    held, wanted = sorted(set(frequencies)), request.frequency_hz
    span = f"{len(held)} frequencies from {held[0]:g} to {held[-1]:g} Hz"
    span = span if len(held) > 1 else f"only {held[0]:g} Hz"
    hint = f"`frequency_hz={held[len(held) // 2]:.9g}`"
    if request.band:
        if not any(map(request.is_in_band, held)):
            raise FileError(f"it has no point in that band: it holds {span}.")
        return list(filter(request.is_in_band, held))
    if wanted is None and len(held) > 1:
        raise FileError(f"it is a sweep of {span}. Choose a frequency, as in {hint} (mid-band).")
    wanted = held[0] if wanted is None else wanted
    if not Request(band=(held[0], held[-1])).is_in_band(wanted):
        raise FileError(f"{wanted:g} Hz is out of range: it holds {span}. Pass for example {hint}.")
    nearest = min(held, key=lambda frequency: abs(frequency - wanted))
    if abs(nearest - wanted) > NEAR_FREQUENCY * wanted and not request.as_is:
        raise FileError(
            f"it has no point within {NEAR_FREQUENCY:.0%} of {wanted:g} Hz. For the nearest, pass "
            f"`frequency_hz={nearest:.9g}`."
        )
    if abs(nearest - wanted) > _SAME_FREQUENCY * wanted:
        warn(f"The file has no point at {wanted:g} Hz; using the nearest, {nearest:g} Hz.")
    return [nearest]
