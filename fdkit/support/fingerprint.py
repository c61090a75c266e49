"""A digest of everything in memory that a value, above all a user's function, depends on.

It follows a function's code, defaults, closure, globals and imports through the user's own
modules. An installed library counts by name and version, or by its files if it states none. Files
that a function reads are unseen, and are left to `sweeps/recheck.py`.
"""

import abc
import functools
import hashlib
import itertools
import operator
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from fdkit.support import generators
from fdkit.support.bytecode import code_digest, reached
from fdkit.support.libraries import installed_version

_ATOMS = {bool, int, float, complex, str, bytes, type(None), type(...)}
_CODE, _DEFAULTS = operator.attrgetter("__code__"), operator.attrgetter("__defaults__")


def is_ours(module: str) -> bool:
    """Whether it is part of fdlib or fdkit, which count by name unless they are opened."""
    return module.partition(".")[0] in ("fdlib", "fdkit")


class _Blank(abc.ABC):
    """Whatever this class holds, the interpreter has put there."""

    annotated: int


_THE_INTERPRETERS = frozenset(vars(_Blank))


def _is_bookkeeping(name: str, member: Any) -> bool:
    """Whether a class's member is Python's record of the class, and not the work of its author.

    Python keeps its records under names like __this__. An author uses such names for methods.
    """
    is_method = callable(member) or hasattr(member, "__get__")
    is_reserved = name.startswith("__") and name.endswith("__")
    return name in _THE_INTERPRETERS or (is_reserved and not is_method)


class Fingerprint:
    """The digest of a value.

    Args:
        opens: the modules of fdlib whose contents count, and not just their names.

    Attributes:
        digest: of all that could be read. `problem` says why some part could not.
        own_modules: the user's modules that were reached, which a worker might see otherwise.
        libraries: the installed packages that were reached, with their versions.
        generators: the random generators that were reached, but for the libraries' global ones.
    """

    def __init__(self, value: Any, opens: Any = ()) -> None:
        self.own_modules: set[str] = set()
        self.libraries: dict[str, str] = {}
        self.generators: list[Any] = []
        self.problem = ""
        self._opens, self._hash = opens, hashlib.sha256()
        self._seen: dict[int, tuple[int, Any]] = {}
        self._containers: list[Any] = []  # live views, for `is_current`
        self._functions: list[types.FunctionType] = []
        self._is_watchable = True
        self._add(value)
        self.digest, self._read = self._hash.hexdigest(), self._contents()

    def is_current(self) -> bool:
        """Whether nothing that was read has changed, in microseconds. False if in doubt."""
        if not self._is_watchable:
            return False
        now = self._contents()
        return len(now) == len(self._read) and all(map(operator.is_, now, self._read))

    def _contents(self) -> list[Any]:
        code, defaults = map(_CODE, self._functions), map(_DEFAULTS, self._functions)
        return list(itertools.chain(*self._containers, code, defaults))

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
            self._is_watchable = False
        elif id(value) in self._seen:
            self._write("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = (len(self._seen), value)  # held, so that its id stays its own
            try:
                self._add((type(value).__name__, self._parts(value)))
            except Exception as error:  # an object's own pickling code may raise anything
                self.problem = str(error) or type(error).__name__

    def _parts(self, value: Any) -> Any:
        if type(value) is list:
            self._containers.append(value)
            return tuple(value)
        if type(value) in (dict, types.MappingProxyType):
            self._containers.append(value.values())
            return tuple(value.items())
        if isinstance(value, types.FunctionType):
            return self._function_parts(value)
        if isinstance(value, types.ModuleType):
            return self._library(value.__name__) or self._members(value)
        if isinstance(value, type):
            if library := self._library(value.__module__):
                return library, value.__qualname__
            return type(value), value.__name__, value.__bases__, self._members(value)
        if isinstance(value, types.MethodType):
            return value.__func__, value.__self__
        if isinstance(value, functools.partial):  # also one that `update_wrapper` has dressed up
            own = {name: item for name, item in vars(value).items() if not name.startswith("__")}
            return type(value), value.func, value.args, value.keywords, own
        if isinstance(value, types.UnionType):
            return value.__args__
        if isinstance(value, property):
            return value.fget, value.fset, value.fdel
        if isinstance(value, functools.cached_property):  # its lock is no part of what it computes
            return value.func
        if isinstance(value, np.ufunc) and value.__name__.endswith("(vectorized)"):
            raise ValueError("np.frompyfunc hides the function that it calls")
        if isinstance(value, types.MemberDescriptorType | types.GetSetDescriptorType | np.ufunc):
            return value.__name__
        if type(value).__name__ in ("staticmethod", "classmethod", "_lru_cache_wrapper"):
            return value.__wrapped__
        if type(value).__module__.startswith("numba.") and hasattr(value, "_dispatcher"):
            return value._dispatcher  # of a function made by `numba.vectorize`
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            return value.py_func, getattr(value, "targetoptions", None)
        if hasattr(type(value), "__array__") and hasattr(type(value), "detach"):
            # A tensor's pickle holds its address. NumPy lacks some of its types, so go by a list.
            numbers = value.tolist() if hasattr(value, "tolist") else value.__array__()
            return type(value), str(getattr(value, "dtype", "")), np.array(numbers)
        if generators.is_generator(value) and value in generators.global_ones():
            return type(value)  # its state is chance
        state = value.__reduce_ex__(4)
        if generators.is_generator(value):
            self.generators.append(value)
        if isinstance(state, str):
            return getattr(value, "__module__", None), state, getattr(value, "__wrapped__", None)
        return tuple(tuple(part) if isinstance(part, Iterator) else part for part in state)

    def _members(self, owner: Any) -> tuple[Any, ...]:
        """Of a class or a module, by name. Which submodules of ours are loaded is chance."""
        self._containers.append((members := vars(owner)).values())
        if isinstance(owner, type):
            names = {name for name in members if not _is_bookkeeping(name, members[name])}
        else:
            names = {name for name in members if not name.startswith("__")}
            if "__path__" in members and is_ours(owner.__name__):
                names = {name for name in names if not isinstance(members[name], types.ModuleType)}
        return tuple((name, vars(owner)[name]) for name in sorted(names))

    def _function_parts(self, function: types.FunctionType) -> tuple[Any, ...]:
        closure = tuple(cell.cell_contents for cell in function.__closure__ or ())
        module = function.__globals__.get("__name__", "__main__")
        if library := self._library(module):
            return library, function.__qualname__, closure
        self._functions.append(function)
        own = code_digest(function.__code__), function.__defaults__, function.__kwdefaults__
        if function.__kwdefaults__:
            self._containers.append(function.__kwdefaults__.values())
        if module in self._opens:  # its globals count with their module
            return own, closure
        self._is_watchable = False
        return own, closure, vars(function), tuple(reached(function.__code__, function.__globals__))

    def _library(self, name: str) -> tuple[str, str] | None:
        """Name and version of an installed module; None for one whose contents count."""
        if name in self._opens or name == "__main__":
            return None
        if is_ours(name) or name.startswith("namedtuple_"):
            return name, ""
        top = name.partition(".")[0]
        if top not in self.libraries:
            version = installed_version(top)
            if version is None:
                self.own_modules.add(name)
                return None
            self.libraries[top] = version
        return name, self.libraries[top]
