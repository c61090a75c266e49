"""A hash of a value as it would be pickled, which is the same in every process.

The kit and installed libraries count by name. All other functions, classes and modules are the
user's own, and count by value. A file that a function opens is unseen.
"""

import abc
import functools
import hashlib
import inspect
import pickle
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from fdkit.support import generators, libraries
from fdkit.support.version import is_core

_ATOMS = {bool, int, float, complex, str, bytes, type(None), type(...)}
_COMMON = {*sys.stdlib_module_names, "numpy"}
CACHED: Any = type(functools.cache(abs))
_STARRED = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS


class Fingerprint:
    """The digest of a value, and what was met on the way.

    Without `by_identity`, one object in two places counts as two equal objects do.

    Attributes:
        digest: of all that could be read. `problem` says why some part could not.
        is_own: whether it holds code from outside the kit's core, NumPy and Python.
        own_modules: the names of the user's modules that it reaches.
        imported: those of them that a function may import in its body.
        libraries: the installed packages that it reaches, with their versions.
    """

    def __init__(self, value: Any, by_identity: bool = True) -> None:
        self.is_own, self.problem, self._by_identity = False, "", by_identity
        self.own_modules: set[str] = set()
        self.imported: set[str] = set()
        self.libraries: dict[str, str] = {}
        self._hash = hashlib.sha256()
        self._seen: dict[int, tuple[int, Any]] = {}
        self._add(value)
        self.digest = self._hash.hexdigest()

    def _write(self, *words: Any) -> None:
        self._hash.update(repr(words).encode())

    def _add(self, value: Any) -> None:
        if type(value) in _ATOMS:
            self._write(value)
        elif type(value) is tuple:
            self._write("tuple", len(value))
            for item in value:
                self._add(item)
        elif type(value) in (set, frozenset):
            self._add(("set", *sorted(value, key=repr)))
        elif type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
            self._write(value.dtype.descr, value.shape)
            self._hash.update(value.tobytes())
        elif type(value) is types.CodeType:
            self._add(code_parts(value))
        elif id(value) in self._seen:
            self._write("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = (len(self._seen), value)  # held, so that its id stays its own
            try:
                self._add((type(value).__name__, self._parts(value)))
            except Exception as error:  # an object's own pickling code may raise anything
                self.problem = str(error) or type(error).__name__
            if not self._by_identity:
                del self._seen[id(value)]

    def _parts(self, value: Any) -> Any:
        if type(value) is list:
            return tuple(value)
        if type(value) is dict:
            return tuple(value.items())
        if isinstance(value, types.FunctionType):
            return self._function_parts(value)
        if isinstance(value, types.ModuleType):
            names = sorted(name for name in vars(value) if not name.startswith("__"))
            return self._home(value.__name__) or tuple((n, vars(value)[n]) for n in names)
        if isinstance(value, type):
            if home := self._home(value.__module__):
                return home, value.__qualname__
            return type(value), value.__name__, value.__bases__, members_of(value)
        if (inner := wrapped_by(value)) is not None:
            return inner
        if isinstance(value, np.ufunc) and value.__name__.endswith("(vectorized)"):
            raise ValueError("np.frompyfunc hides the function that it calls")
        if hasattr(type(value), "__array__") and hasattr(type(value), "detach"):
            # A tensor's pickle holds its address. NumPy lacks some of its types, so go by a list.
            numbers = value.tolist() if hasattr(value, "tolist") else value.__array__()
            return type(value), str(getattr(value, "dtype", "")), np.array(numbers)
        if library := generators.library_of(value):
            return library  # its state is chance
        reduce = cloudpickle.Pickler.dispatch_table.get(type(value))
        state = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(state, str):
            return getattr(value, "__module__", None), state
        return tuple(tuple(part) if isinstance(part, Iterator) else part for part in state)

    def _function_parts(self, function: types.FunctionType) -> tuple[Any, ...]:
        code, namespace = function.__code__, function.__globals__
        closure = tuple(cell.cell_contents for cell in function.__closure__ or ())
        defaults = function.__defaults__, function.__kwdefaults__
        module = namespace.get("__name__", "__main__")
        if libraries.is_kit(module):
            self.is_own |= not is_core(module)  # a reader of files, say
            is_from_its_file = code.co_filename == namespace.get("__file__")
            return module, code.co_name if is_from_its_file else code, defaults, closure
        if home := self._home(module):
            return home, function.__qualname__, closure
        read = tuple((n, namespace[n]) for n in _globals_read_by(code) if n in namespace)
        return code, defaults, closure, vars(function), read, tuple(self._imports(function))

    def _imports(self, function: types.FunctionType) -> Iterator[Any]:
        """The user's modules that it names, and so may import. One not yet loaded is its file."""
        package = function.__globals__.get("__package__")
        for word in _names_in(function.__code__):
            for name in (word, f"{package}.{word}") if package else (word,):
                if name != "__main__" and (file := libraries.own_file(name)):
                    self.imported.add(name)
                    yield sys.modules.get(name) or Path(file).read_bytes()

    def _home(self, module: str) -> tuple[str, str] | None:
        """The name and version of a module that counts by name. None for the user's own."""
        top = module.partition(".")[0]
        if libraries.is_kit(module):
            return module, ""
        version = self.libraries[top] if top in self.libraries else libraries.installed_version(top)
        self.is_own |= version is None or top not in _COMMON
        if version is None:
            self.own_modules |= {module} - {"__main__"}
            return None
        self.libraries[top] = version
        return module, version


def code_parts(code: types.CodeType) -> tuple[Any, ...]:
    """What code does, without where it stands: a notebook's cells get new file names."""
    counts = code.co_posonlyargcount, code.co_argcount, code.co_kwonlyargcount
    names = code.co_name, code.co_names, code.co_varnames, code.co_freevars
    steps = code.co_code, code.co_exceptiontable, code.co_consts
    return counts, code.co_flags & _STARRED, names, steps


def wrapped_by(value: Any) -> Any:
    """The function inside a wrapper whose pickle would hide it, or else None."""
    if isinstance(value, functools.cached_property):
        return value.func
    if isinstance(value, staticmethod | classmethod | CACHED):
        return value.__wrapped__
    if type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
        return value.__wrapped__, getattr(value, "targetoptions", None)
    return None


class _Blank(abc.ABC):
    """Whatever this class holds, the interpreter has put there."""

    annotated: int


def members_of(owner: type) -> dict[str, Any]:
    """What its author wrote. Python keeps its own records under names like __this__."""
    written = {}
    for name, member in sorted(vars(owner).items()):
        is_method = callable(member) or hasattr(member, "__get__")
        is_reserved = name.startswith("__") and name.endswith("__")
        if name not in vars(_Blank) and (is_method or not is_reserved):
            written[name] = member
    return written


def _names_in(code: types.CodeType) -> list[str]:
    """Of globals, attributes and imports alike, also in nested code."""
    nested = (one for one in code.co_consts if isinstance(one, types.CodeType))
    return sorted(set(code.co_names).union(*map(_names_in, nested)))


@functools.lru_cache(maxsize=4096)
def _globals_read_by(code: types.CodeType) -> list[str]:
    """Offer cloudpickle a global for every name, and see which it takes along."""
    closure = tuple(types.CellType(None) for _ in code.co_freevars)
    probe = types.FunctionType(code, dict.fromkeys(_names_in(code)), closure=closure)
    taken = pickle.loads(cloudpickle.dumps(probe)).__globals__
    return [name for name in _names_in(code) if name in taken]
