"""Errors in the user's code show that code, and not the kit's frames around it."""

import functools
from collections.abc import Callable
from types import TracebackType
from typing import Any, TypeVar

from fdkit.support.libraries import is_kit, is_own

Function = TypeVar("Function", bound=Callable[..., Any])


def showing_own_code(function: Function) -> Function:
    """An error that has not passed through the user's code keeps all its frames."""

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        try:
            return function(*arguments, **options)
        except Exception as error:
            chain = [one for one in (error, error.__cause__) if one is not None]
            if any(is_own(_module(step)) for one in chain for step in _steps(one)):
                for one in chain:
                    one.__traceback__ = _without_the_kit(_steps(one))
            raise

    return call  # type: ignore[return-value]


def _steps(error: BaseException) -> list[TracebackType]:
    steps, step = [], error.__traceback__
    while step:
        steps.append(step)
        step = step.tb_next
    return steps


def _module(step: TracebackType) -> str:
    return step.tb_frame.f_globals.get("__name__", "__main__")


def _without_the_kit(steps: list[TracebackType]) -> TracebackType | None:
    kept = None
    for step in reversed(steps):
        if not is_kit(_module(step)):
            kept = TracebackType(kept, step.tb_frame, step.tb_lasti, step.tb_lineno)
    return kept
