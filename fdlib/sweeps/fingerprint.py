"""A digest of everything in memory that a value, above all a user's function, depends on.

It follows a function's code, defaults, closure, globals and imports through the user's own
modules. An installed library counts by name and version, or by its files if it states none. Files
that a function reads are unseen.
"""

import contextlib
import dis
import hashlib
import importlib
import site
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

_LIBRARY_FOLDERS = [
    Path(folder)
    for folder in (
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
    )
] + [Path(__file__).parents[1]]
_CLASS_BOOKKEEPING = {
    "__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl",
    "__dataclass_fields__", "__dataclass_params__", "__annotations__",
}  # fmt: skip


class Fingerprint:
    """`digest` is None, and `problem` says why, if some part could not be read."""

    def __init__(self, value: Any) -> None:
        self.sources: dict[str, str] = {}  # digests of the user's source files that were reached
        self.digest: str | None = None
        self.problem = ""
        self._hash = hashlib.sha256()
        self._seen: dict[int, tuple[int, Any]] = {}
        try:
            self._add(value)
        except Exception as error:  # an object's own pickling code may raise anything
            self.problem = str(error)
        else:
            self.digest = self._hash.hexdigest()

    def _write(self, *words: Any) -> None:
        self._hash.update(repr(words).encode())

    def _add(self, value: Any) -> None:
        if type(value) in (bool, int, float, complex, str, bytes, type(None), type(...)):
            self._write(value)
        elif type(value) is tuple:
            self._write("tuple", len(value))
            for item in value:
                self._add(item)
        elif type(value) in (set, frozenset):
            self._add(("set", *sorted(value, key=repr)))
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            self._write(value.dtype.descr, value.shape)
            self._hash.update(value.tobytes())
        elif id(value) in self._seen:
            self._write("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = (len(self._seen), value)  # held, so that its id stays its own
            self._add((type(value).__name__, self._parts(value)))

    def _parts(self, value: Any) -> Any:
        if type(value) is list:
            return tuple(value)
        if type(value) in (dict, types.MappingProxyType):
            return tuple(value.items())
        if isinstance(value, types.CodeType):
            names = value.co_names, value.co_varnames, value.co_freevars
            return value.co_code, value.co_exceptiontable, value.co_consts, names
        if isinstance(value, types.FunctionType):
            return self._function_parts(value)
        if isinstance(value, types.ModuleType):
            members = {k: v for k, v in vars(value).items() if not k.startswith("__")}
            return self._library(value.__name__) or members
        if isinstance(value, type):
            if library := self._library(value.__module__):
                return library, value.__qualname__
            members = {k: v for k, v in vars(value).items() if k not in _CLASS_BOOKKEEPING}
            return value.__bases__, members
        if isinstance(value, types.MethodType):
            return value.__func__, value.__self__
        if isinstance(value, property):
            return value.fget
        if isinstance(value, types.MemberDescriptorType | types.GetSetDescriptorType):
            return value.__name__
        if hasattr(value, "__wrapped__") and self._library(type(value).__module__):
            return value.__wrapped__  # static and class methods, lru_cache, numba
        if isinstance(value, np.ufunc):
            return value.__name__
        state = value.__reduce_ex__(4)
        if isinstance(state, str):
            return getattr(value, "__module__", None), state
        return tuple(tuple(part) if isinstance(part, Iterator) else part for part in state)

    def _function_parts(self, function: types.FunctionType) -> tuple[Any, ...]:
        closure = tuple(cell.cell_contents for cell in function.__closure__ or ())
        own = function.__code__, function.__defaults__, function.__kwdefaults__, closure
        if library := self._library(function.__globals__.get("__name__", "__main__")):
            return library, function.__qualname__, closure
        return own, vars(function), tuple(_reached(function.__code__, function.__globals__))

    def _library(self, module_name: str) -> tuple[str, str] | None:
        """Name and version of an installed module. For one of the user's, note its source."""
        module = sys.modules.get(module_name)
        if module is None or module_name == "__main__":
            return None
        file = getattr(module, "__file__", None)
        if file is None and module_name.partition(".")[0] not in sys.stdlib_module_names:
            return None
        if file is None or any(Path(file).is_relative_to(folder) for folder in _LIBRARY_FOLDERS):
            top = module_name.partition(".")[0]
            if top in sys.stdlib_module_names or hasattr(sys.modules.get(top), "__version__"):
                return module_name, str(getattr(sys.modules.get(top), "__version__", ""))
            if top not in self.sources:
                self.sources[top] = _digest_of_files(sys.modules.get(top, module))
            return module_name, self.sources[top]
        if module_name not in self.sources:
            self.sources[module_name] = hashlib.sha256(Path(file).read_bytes()).hexdigest()
            self._write(self.sources[module_name])
        return None


def _digest_of_files(package: types.ModuleType) -> str:
    """Of a package's Python source, and of the size and age of its other files."""
    folders = [Path(folder) for folder in getattr(package, "__path__", ())]
    files = [p for folder in folders for p in folder.rglob("*")] or [Path(str(package.__file__))]
    digest = hashlib.sha256()
    for path in sorted(p for p in files if p.is_file() and p.suffix != ".pyc"):
        stamp = f"{path.name} {path.stat().st_size} {path.stat().st_mtime_ns}".encode()
        digest.update(path.read_bytes() if path.suffix == ".py" else stamp)
    return digest.hexdigest()


def _reached(code: types.CodeType, namespace: Mapping[str, Any]) -> Iterator[Any]:
    """The globals that `code` reads and the modules that it imports, nested code included."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for n, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in namespace:
            yield step.argval, namespace[step.argval]
        elif step.opname == "IMPORT_NAME":
            level, members = steps[n - 2].argval, steps[n - 1].argval
            with contextlib.suppress(ImportError):  # the function may expect it to fail
                yield importlib.__import__(step.argval, namespace, None, members or (), level)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _reached(constant, namespace)
