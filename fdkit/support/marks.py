"""Whether anything in a module has been replaced, quickly enough to ask before every solve."""

import itertools
import operator
from types import FunctionType
from typing import Any

_CODE, _DEFAULTS = operator.attrgetter("__code__"), operator.attrgetter("__defaults__")
_WRAPPING = ("fget", "func", "__func__", "__wrapped__")  # as in a property or a cache


class Marks:
    """The objects that a patch or a reload would replace, as they are now.

    Those are the values of a module's `namespace`, the items of their lists and dicts, the members
    of its own classes, and the code and defaults of all their `functions`.
    """

    def __init__(self, namespace: dict[str, Any]) -> None:
        self.functions: list[FunctionType] = []
        namespace.setdefault("__warningregistry__", {})  # which a first warning would add
        self._views: list[Any] = [namespace.values()]
        for value in (value for name, value in namespace.items() if not name.startswith("__")):
            if isinstance(value, type) and value.__module__ == namespace["__name__"]:
                self._views.append(vars(value).values())
                for member in vars(value).values():
                    self._watch(member)
            else:
                self._watch(value)
        self._then = self._now()

    def have_moved(self) -> bool:
        now = self._now()
        return len(now) != len(self._then) or not all(map(operator.is_, now, self._then))

    def _watch(self, value: Any) -> None:
        if type(value) is list:
            self._views.append(value)
        elif type(value) is dict:
            self._views.append(value.values())
        is_wrapper = hasattr(type(value), "__get__") and not isinstance(value, type)
        inner = [getattr(value, name, None) for name in _WRAPPING if is_wrapper]
        for function in value, *inner:
            if isinstance(function, FunctionType):
                self.functions.append(function)
                if function.__kwdefaults__:
                    self._views.append(function.__kwdefaults__.values())

    def _now(self) -> list[Any]:
        code, defaults = map(_CODE, self.functions), map(_DEFAULTS, self.functions)
        return list(itertools.chain(*self._views, code, defaults))
