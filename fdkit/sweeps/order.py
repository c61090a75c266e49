"""What a worker does: open the call's order once, and then do its tasks."""

import pickle
import sys
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

from fdkit.compiled import accelerator
from fdkit.drops.worker import one_blas_thread
from fdkit.support import generators, libraries, seeding
from fdkit.sweeps import held

UNSENT = (
    "Your code cannot be sent to a worker ({}). To use every core, move the function and what it "
    "uses to a .py file, and import it from there."
)


class NotSharedError(Exception):
    """Workers cannot do some work as the caller would. The message says why, and what helps."""


class Order(NamedTuple):
    """All that the tasks of one call share.

    Attributes:
        watched: by name, a token for each function that might draw from a global generator.
        generators: the others in the work's reach, each with the name of what holds it.
        files, libraries: what travels by name, and so must be the same in the worker.
        modules: the user's modules that the work may import.
    """

    work: Callable[..., Any]
    watched: dict[str, str]
    generators: list[tuple[str, Any]]
    files: str
    libraries: dict[str, str]
    modules: dict[str, ModuleType]

    def opened(self) -> "Order":
        """Ready for this process. An edited kit has generators of its own in each."""
        in_the_kit = held.generators_in_the_kit() if "fdlib" in self.watched else []
        named = [("a file in fdlib", one) for one in in_the_kit]
        return self._replace(generators=self.generators + named)

    def do(self, arguments: Any) -> tuple[Any, list[str]]:
        """The result, and the names of all that drew from a generator outside the seed."""
        states = [(name, one, generators.state(one)) for name, one in self.generators]
        with one_blas_thread(), seeding.watching(self.watched) as drawers:
            result = self.work(*arguments)
        drawers |= {name for name, one, before in states if generators.state(one) != before}
        return result, sorted(drawers)


_opened: dict[str, Order] = {}  # the latest, by its token


def do_abroad(parcel: Any, token: str, n: int, task: bytes) -> tuple[int, Any]:
    """Task n of the pickled order, in a worker."""
    if (order := _opened.get(token)) is None:
        order = _checked(_unpacked(parcel)).opened()
        _opened.clear()
        _opened[token] = order
    result, drawers = order.do(_unpacked(task))
    if drawers:
        raise NotSharedError  # the caller will meet them too, and name them
    return n, result


def _unpacked(parcel: Any) -> Any:
    try:
        return pickle.loads(parcel)
    except Exception as error:  # an object's own pickling code may raise anything
        raise NotSharedError(UNSENT.format(error)) from error


def _checked(order: Order) -> Order:
    try:
        differing = [] if held.files_digest() == order.files else ["fdlib"]
    except ValueError:  # it has not loaded the latest edit
        differing = ["fdlib"]
    for name, version in order.libraries.items():
        if name in sys.modules and libraries.installed_version(name) != version:
            differing.append(name)
    if differing:
        listed = ", ".join(differing)
        raise NotSharedError(f"A worker does not hold the same code as this process for {listed}.")
    sys.modules.update(order.modules)
    warnings.simplefilter("ignore", accelerator.PlainCoreWarning)  # the caller gives that notice
    return order
