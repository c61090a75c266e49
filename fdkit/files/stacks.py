"""One matrix from an array that may hold many, or hold its numbers in two unlabelled parts."""

import itertools
import re
from typing import Any

import numpy as np

from fdkit.files.access import MAX_ENTRIES, FileError
from fdkit.files.doubts import doubt
from fdkit.files.parts import join_stated, likeliest_parts
from fdkit.files.stored import Request, Variable, in_memory

_ALL = slice(None)
_MOST_OFFERS = 10


def one_matrix(stored: Variable, request: Request) -> Any:
    """A 2-D complex array, by the request's `parts` and `index`."""
    if stored.unreadable:
        stored.read()
    if 0 in stored.shape:
        raise FileError(f"the array is empty, of shape {stored.shape}.")
    if request.parts:
        stored = _joined(stored, request.parts, request.as_is)
    shape = stored.shape
    subscript = (_ALL,) * len(shape) if request.index is None else _subscript(stored, request)
    left = [n for n, part in zip(shape, subscript, strict=True) if part == _ALL]
    while len(left) > 2 and 1 in left:
        left.remove(1)
    if len(left) > 2:
        raise _stack_error(stored)
    axis = _parts_axis(stored)
    is_cut = axis is not None and subscript[axis] != _ALL and not request.as_is
    if is_cut and (parts := _likely_parts(stored)):
        doubt(f"this index may cut complex numbers in two. If so, pass `parts={parts!r}`")
    numbers = np.array(stored.read(subscript), dtype=complex)
    return numbers.reshape(left if len(left) == 2 else (-1, 1))


def _joined(stored: Variable, parts: str, as_is: bool) -> Variable:
    shape = stored.shape
    if len(shape) == 2:
        values = _without_counter(stored.read(), as_is)
        return in_memory(join_stated(values[:, ::2], values[:, 1::2], parts))
    if len(shape) < 3 or 2 not in (shape[0], shape[-1]):
        raise FileError(f"its shape {shape} has no room for two parts; leave `parts` out.")
    is_last = shape[-1] == 2

    def fetch(subscript: tuple[Any, ...]) -> Any:
        places = [(*subscript, k) if is_last else (k, *subscript) for k in (0, 1)]
        first, second = map(stored.fetch, places)
        return join_stated(first, second, parts)

    return Variable(shape[:-1] if is_last else shape[1:], fetch)


def _without_counter(values: Any, as_is: bool) -> Any:
    """Columns come in pairs, so an odd one at either end may number the rows."""
    n_rows, width = values.shape
    counters = [
        place
        for place, start in itertools.product((0, -1), (0, 1))
        if np.array_equal(values[:, place], start + np.arange(n_rows))
    ]
    if width % 2 == 0:
        if counters and n_rows > 2 and not as_is:
            doubt("a column at its edge counts the rows, and yet would be a part. Delete it")
        return values
    if counters and width > 1:
        return np.delete(values, counters[0], axis=1)
    raise FileError(f"its {width} columns make no pairs of parts. Delete any that holds no part.")


def _parts_axis(stored: Variable) -> int | None:
    """The last or the first axis of a real stack, if it could hold two parts."""
    if stored.is_real and len(stored.shape) > 2:
        for axis in len(stored.shape) - 1, 0:
            if stored.shape[axis] == 2:
                return axis
    return None


def _likely_parts(stored: Variable) -> str | None:
    """What such an axis seems to hold, judged by one matrix of the stack."""
    if (axis := _parts_axis(stored)) is None:
        return None
    kept = next((pair for pair in _matrix_axes(stored.shape) if axis not in pair), None)
    if kept is None or stored.shape[kept[0]] * stored.shape[kept[1]] > MAX_ENTRIES:
        return None
    halves = []
    for part in 0, 1:
        subscript: list[Any] = [_ALL if n in kept else 0 for n in range(len(stored.shape))]
        subscript[axis] = part
        halves.append(np.nan_to_num(stored.read(tuple(subscript)).astype(float)))
    return likeliest_parts(*halves)


def _matrix_axes(shape: tuple[int, ...]) -> list[tuple[int, int]]:
    """The pairs of axes that could be a matrix's, with those of a square first."""
    pairs = itertools.combinations([axis for axis, size in enumerate(shape) if size > 1], 2)
    return sorted(pairs, key=lambda pair: shape[pair[0]] != shape[pair[1]])


def _stack_error(stored: Variable) -> FileError:
    shape, offers = stored.shape, []
    for a, b in _matrix_axes(shape)[:_MOST_OFFERS]:
        index = ",".join(":" if axis in (a, b) else "0" for axis in range(len(shape)))
        offers.append(f"`index={index!r}` ({shape[a]} × {shape[b]})")
    choose = f"choose a matrix, with colons for its two axes: {', '.join(offers)}."
    if _stack_axis(shape) == 2:
        choose += " For short, `index=0` takes the odd axis."
    opening = f"it holds a stack of matrices, of shape {shape}"
    if parts := _likely_parts(stored):
        return FileError(
            f"{opening}. Its axis of length 2 seems to hold two parts of complex numbers, so pass "
            f"`parts={parts!r}`. If it does not, {choose}"
        )
    if _parts_axis(stored) is not None:
        choose += " If it holds real and imaginary parts, pass `parts='re-im'`."
    return FileError(f"{opening}, so {choose}")


def _stack_axis(shape: tuple[int, ...]) -> int | None:
    """The odd axis out in a stack of square matrices."""
    if len(shape) == 3 and len(set(shape)) == 2 and shape[0] != shape[2]:
        return 2 if shape[0] == shape[1] else 0
    return None


def _subscript(stored: Variable, request: Request) -> tuple[Any, ...]:
    shape, index = stored.shape, request.index
    places = str(index).replace(" ", "").split(",")
    if len(shape) < 3:
        raise FileError(f"it holds one matrix, of shape {shape}; leave `index` out.")
    if len(places) == 1:
        if (axis := _stack_axis(shape)) is None:
            raise _stack_error(stored)
        # It could as well be antennas by users by snapshots.
        if axis == 0 and shape[0] > shape[1] and not request.as_is:
            raise FileError(
                f"its stack of shape {shape} may lie along either end. Pass `index='{index},:,:'` "
                f"({shape[1]} × {shape[2]}) or `index=':,:,{index}'` ({shape[0]} × {shape[1]})."
            )
        places = [places[0] if n == axis else ":" for n in range(3)]
    if len(places) != len(shape) or not all(
        place == ":" or (re.fullmatch(r"\d+", place) and int(place) < size)
        for place, size in zip(places, shape, strict=True)
    ):
        raise FileError(f"the index {index!r} does not fit the shape {shape}; it counts from 0.")
    return tuple(_ALL if place == ":" else int(place) for place in places)
