"""Pickle the user's code by value, so that a worker holds what this process holds."""

import contextlib
import functools
import io
import marshal
import pickle
import sys
from collections.abc import Iterator
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from fdkit.drops.errors import NotSharedError
from fdkit.support import generators, libraries
from fdkit.support.fingerprint import CACHED, Fingerprint

_UNSENT = (
    "Your code cannot be sent to a worker ({}). To use every core, have it make such objects "
    "inside the function."
)


class Packer:
    """Pickles values in which the user's code is that of a fingerprint."""

    def __init__(self, found: Fingerprint) -> None:
        self._modules, self._imported = found.own_modules & sys.modules.keys(), found.imported

    def pack(self, value: Any) -> bytes:
        """For `unpack`."""
        try:
            with _by_value(self._modules), io.BytesIO() as file:
                _Pickler(file, self._modules).dump(value)
                return file.getvalue()
        except Exception as error:  # an object's own pickling code may raise anything
            raise NotSharedError(_UNSENT.format(error)) from error

    def imported_modules(self) -> dict[str, ModuleType]:
        """Those that a function may import in its body. A worker puts them in `sys.modules`."""
        return {name: sys.modules[name] for name in sorted(self._imported & self._modules)}


def unpack(packed: Any) -> Any:
    """The value, in a worker."""
    try:
        return pickle.loads(packed)
    except Exception as error:
        raise NotSharedError(_UNSENT.format(error)) from error


class _Pickler(cloudpickle.Pickler):
    """cloudpickle sends a notebook's code. A file's code needs these rules too."""

    def __init__(self, file: Any, modules: set[str]) -> None:
        super().__init__(file)
        self._modules = modules

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and value.__name__ in self._modules:
            state = {key: item for key, item in vars(value).items() if key != "__builtins__"}
            return ModuleType, (value.__name__,), state  # in two steps, since imports may circle
        if isinstance(value, CACHED) and libraries.is_own(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, functools.cached_property):  # in Python 3.11 it holds a lock
            return type(value), (value.func,), {"attrname": value.attrname}
        if isinstance(value, CodeType):  # with its file's name, so that an error can quote its line
            return marshal.loads, (marshal.dumps(value),)
        if library := generators.library_of(value):  # as behind `from numpy.random import rand`
            return generators.global_one, (library,)
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


@contextlib.contextmanager
def _by_value(names: set[str]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for name in names - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        yield
