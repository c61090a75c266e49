"""Which keywords a user's function names. It gets those, and no others."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any


def parameters(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """Those of its signature."""
    try:
        return inspect.signature(function).parameters
    except ValueError:  # some compiled functions have no signature
        return {}


def named_by(function: Callable[..., Any], after: int) -> set[str]:
    """The keywords that it takes `after` so many arguments, and that no `partial` has set."""
    later = list(parameters(function).values())[after:]
    names = {one.name for one in later if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)}
    return names - (function.keywords.keys() if isinstance(function, functools.partial) else set())


def only(names: set[str], values: Mapping[str, Any]) -> dict[str, Any]:
    """The values that have one of these names."""
    return {name: value for name, value in values.items() if name in names}
