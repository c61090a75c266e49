"""Pickle the user's code by value, so that a worker holds what this process holds."""

import contextlib
import functools
import importlib
import io
import marshal
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from fdkit.support import generators, libraries
from fdkit.support.fingerprint import CACHED, Fingerprint
from fdkit.support.loading import load_file


class Packer:
    """Pickles values in which the user's code is that of these fingerprints."""

    def __init__(self, found: Sequence[Fingerprint]) -> None:
        self._modules = set().union(*(one.own_modules for one in found)) & sys.modules.keys()
        self._imported = set().union(*(one.imported for one in found))
        self._unreadable = {key: place for one in found for key, place in one.unreadable.items()}

    def pack(self, value: Any) -> bytes:
        """For `pickle.loads`."""
        with _by_value(self._modules), io.BytesIO() as file:
            _Pickler(file, self._modules, self._unreadable).dump(value)
            return file.getvalue()

    def imported_modules(self) -> dict[str, ModuleType]:
        """Those that a function may import in its body. A worker puts them in `sys.modules`."""
        return {name: sys.modules[name] for name in sorted(self._imported & self._modules)}


class _Pickler(cloudpickle.Pickler):
    """cloudpickle sends a notebook's code. A file's code needs these rules too."""

    def __init__(self, file: Any, modules: set[str], unreadable: dict[int, Any]) -> None:
        super().__init__(file)
        self._modules, self._unreadable = modules, unreadable

    def reducer_override(self, value: Any) -> Any:
        if id(value) in self._unreadable:  # such as a lock, of which a worker makes its own
            namespace, name = self._unreadable[id(value)]
            if namespace["__name__"] != "__main__" and "__file__" in namespace:
                module = namespace["__name__"] if namespace["__name__"] in sys.modules else None
                return _from_its_file, (module, namespace["__file__"], name)
        if isinstance(value, ModuleType) and value.__name__ in self._modules:
            state = {key: item for key, item in vars(value).items() if key != "__builtins__"}
            return ModuleType, (value.__name__,), state  # in two steps, since imports may circle
        if isinstance(value, CACHED) and libraries.is_own(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, CodeType):  # with its file's name, so that an error can quote its line
            return marshal.loads, (marshal.dumps(value),)
        if generators.is_generator(value):
            for library, one in generators.global_ones().items():
                if one is value:  # as behind `from numpy.random import rand`
                    return generators.global_one, (library,)
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _from_its_file(module: str | None, file: str, name: str) -> Any:
    return vars(importlib.import_module(module) if module else load_file(Path(file)))[name]


@contextlib.contextmanager
def _by_value(names: set[str]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for name in names - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        yield
