"""What a function's code does, and what it reaches, whatever its comments and line numbers."""

import bisect
import contextlib
import dis
import functools
import hashlib
import importlib
import inspect
from collections.abc import Iterator, Mapping
from types import BuiltinFunctionType, CodeType, EllipsisType
from typing import Any

# These differ between a function compiled in its module and one that %autoreload compiles alone.
_FILLERS = {"EXTENDED_ARG", "NOP", "PRECALL", "PUSH_NULL"}
_SYNONYMS = {"LOAD_METHOD": "LOAD_ATTR"}
_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_READING_GLOBALS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"}
_STARRED = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS
_LITERALS = int | float | complex | str | bytes | slice | EllipsisType | None
_SHOWN_WHOLE = _LITERALS | type | BuiltinFunctionType  # f"{x!r}" has the operand `repr`


@functools.lru_cache(maxsize=4096)
def _steps(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname not in _FILLERS]


@functools.lru_cache(maxsize=4096)
def code_digest(code: CodeType) -> str:
    """SHA-256 of the name, the signature, the instructions and the exception handlers.

    Raises ValueError if an instruction cannot be read, since two such codes might differ.
    """
    steps = _steps(code)
    number_of = functools.partial(bisect.bisect_left, [step.offset for step in steps])
    body = []
    for step in steps:
        operand = number_of(step.argval) if step.opcode in _JUMPS else _operand(code, step)
        body.append((_SYNONYMS.get(step.opname, step.opname), operand))
    handlers = [
        (number_of(entry.start), number_of(entry.end), number_of(entry.target))
        for entry in vars(dis.Bytecode(code))["exception_entries"]
    ]
    counts = code.co_posonlyargcount, code.co_argcount, code.co_kwonlyargcount
    signature = code.co_name, code.co_varnames, counts, code.co_flags & _STARRED
    return hashlib.sha256(repr((signature, body, handlers)).encode()).hexdigest()


def _operand(code: CodeType, step: dis.Instruction) -> Any:
    """What the instruction works on, as plain data."""
    if step.opcode in dis.hasconst and step.arg is not None:
        # Python 3.11's `dis` does not look up the names of a call's keywords.
        return _as_data(code.co_consts[step.arg])
    return _as_data(step.argval)


def _as_data(value: Any) -> Any:
    """A value whose `repr` shows all of it, and is the same in every process."""
    if isinstance(value, CodeType):
        return code_digest(value)
    if isinstance(value, tuple):
        return tuple(map(_as_data, value))
    if isinstance(value, frozenset):
        return sorted(map(_as_data, value), key=repr)
    if not isinstance(value, _SHOWN_WHOLE):
        raise ValueError(f"its code has an operand that cannot be read, {value!r}")
    return value


def reached(code: CodeType, namespace: Mapping[str, Any]) -> Iterator[Any]:
    """The globals that `code` reads and the modules that it imports, nested code included."""
    steps = _steps(code)
    for n, step in enumerate(steps):
        if step.opname in _READING_GLOBALS and step.argval in namespace:
            yield step.argval, namespace[step.argval]
        elif step.opname == "IMPORT_NAME":
            level, members = steps[n - 2].argval, steps[n - 1].argval
            with contextlib.suppress(ImportError):  # the function may expect it to fail
                yield importlib.__import__(step.argval, namespace, None, members or (), level)
        elif isinstance(step.argval, CodeType):
            yield from reached(step.argval, namespace)
