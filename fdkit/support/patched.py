"""Which of the kit's definitions are not in memory as their file gives them."""

import builtins
import sys
from types import ModuleType
from typing import Any

from fdkit.support import libraries, loaded, syntax
from fdkit.support.fingerprint import Fingerprint, members_of
from fdkit.support.marks import Marks

BUILT_IN = {name for name in vars(builtins) if not name.startswith("_")}

_last: dict[ModuleType, tuple[Marks, bytes, set[str]]] = {}


def patched_names(module: ModuleType, source: bytes) -> set[str]:
    """Those of a module with this `loaded.source_of`. A new name counts if it hides a built-in."""
    last = _last.get(module)
    if not last or last[0].have_moved() or last[1] is not source:
        marks = Marks(vars(module).values(), module.__name__)
        last = _last[module] = marks, source, _compared(module, source)
    return last[2]


def with_members(value: Any) -> Any:
    """A fingerprint would count a class of the kit's by its name alone."""
    is_class = isinstance(value, type) and libraries.is_kit(value.__module__)
    return (value, members_of(value)) if is_class else value


def are_alike(one: Any, other: Any) -> bool:
    """Whether two definitions do the same."""
    if one is other:
        return True
    return Fingerprint(with_members(one)).digest == Fingerprint(with_members(other)).digest


def _compared(module: ModuleType, source: bytes) -> set[str]:
    held, fresh = vars(module), loaded.run_afresh(module, source)
    names = [name for name in fresh if not name.startswith("__")]
    patched = {name for name in names if not are_alike(fresh[name], held.get(name))}
    for name, home in syntax.imported_from(source).items() if patched else ():
        # A patch to the module that defines a name is no patch to those that have imported it.
        if name in patched and libraries.is_kit(home):
            unpatched = loaded.run_afresh(sys.modules[home], loaded.source_of(sys.modules[home]))
            if are_alike(unpatched.get(name), held.get(name)):
                patched.remove(name)
    return patched | (held.keys() - fresh.keys()) & BUILT_IN
