"""What a function's code does, and what it reaches, whatever its comments and line numbers."""

import bisect
import contextlib
import dis
import functools
import hashlib
import importlib
from collections.abc import Iterator, Mapping
from types import CodeType
from typing import Any

# These differ between a function compiled in its module and one that %autoreload compiles alone.
_FILLERS = {"EXTENDED_ARG", "NOP", "PRECALL", "PUSH_NULL"}
_SYNONYMS = {"LOAD_METHOD": "LOAD_ATTR"}
_JUMPS = {*dis.hasjrel, *dis.hasjabs}


@functools.lru_cache(maxsize=4096)
def _steps(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname not in _FILLERS]


@functools.lru_cache(maxsize=4096)
def code_digest(code: CodeType) -> str:
    """SHA-256 of the arguments' names, the instructions and the exception handlers."""
    steps = _steps(code)
    number_of = functools.partial(bisect.bisect_left, [step.offset for step in steps])

    def operand(step: dis.Instruction) -> Any:
        if step.opcode in _JUMPS:
            return number_of(step.argval)
        if isinstance(step.argval, CodeType):
            return code_digest(step.argval)
        return sorted(step.argval, key=repr) if type(step.argval) is frozenset else step.argval

    handlers = [
        (number_of(entry.start), number_of(entry.end), number_of(entry.target))
        for entry in vars(dis.Bytecode(code))["exception_entries"]
    ]
    body = [(_SYNONYMS.get(step.opname, step.opname), operand(step)) for step in steps]
    return hashlib.sha256(repr((code.co_varnames, body, handlers)).encode()).hexdigest()


def reached(code: CodeType, namespace: Mapping[str, Any]) -> Iterator[Any]:
    """The globals that `code` reads and the modules that it imports, nested code included."""
    steps = _steps(code)
    for n, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in namespace:
            yield step.argval, namespace[step.argval]
        elif step.opname == "IMPORT_NAME":
            level, members = steps[n - 2].argval, steps[n - 1].argval
            with contextlib.suppress(ImportError):  # the function may expect it to fail
                yield importlib.__import__(step.argval, namespace, None, members or (), level)
        elif isinstance(step.argval, CodeType):
            yield from reached(step.argval, namespace)
