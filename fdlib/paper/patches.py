"""Let `package.step = mine` reach the module inside the package that calls `step`."""

import importlib
import sys
from types import ModuleType
from typing import Any


class _Forwarding(ModuleType):
    def __setattr__(self, name: str, value: Any) -> None:
        for part in list(vars(self).values()) if name in vars(self)["__all__"] else ():
            if isinstance(part, ModuleType) and name in vars(part):
                setattr(part, name, value)
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return importlib.import_module, (self.__name__,)  # picklers know only plain modules


def forward_patches(package: str) -> None:
    """From now on, a public name that is set on the package is set in its modules too."""
    sys.modules[package].__class__ = _Forwarding
