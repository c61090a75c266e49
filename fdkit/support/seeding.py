"""Whether a function that uses a global random generator seeds it first.

The test is what the function does. It is called once more, with the generator in another state. If
it ends as it did before, then it does not depend on that state.
"""

import contextlib
import contextvars
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from fdkit.support import generators
from fdkit.support.fingerprint import Fingerprint

_OTHER_SEED = 2_718_281_828


class _Watch(NamedTuple):
    subjects: Mapping[str, str]
    unseeded: set[str]


_watch: contextvars.ContextVar[_Watch | None] = contextvars.ContextVar("watch", default=None)
_seeds_first: dict[str, bool] = {}  # by token, so that a process tests each function once


@contextlib.contextmanager
def watching(subjects: Mapping[str, str]) -> Iterator[set[str]]:
    """Yields a set, to which `call` adds the name of each subject that draws without seeding.

    `subjects` maps the name of each function to a token that is its alone.
    """
    watch = _Watch(subjects, set())
    reset = _watch.set(watch)
    try:
        yield watch.unseeded
    finally:
        _watch.reset(reset)


def call(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)`, watched if `name` is one of the subjects."""
    watch = _watch.get()
    if watch is None or name not in watch.subjects:
        return function(*arguments)
    token, watched = watch.subjects[name], list(generators.global_ones().values())
    before = _states(watched)
    result = function(*arguments)
    if _states(watched) != before:
        if token not in _seeds_first:
            _seeds_first[token] = _ends_the_same(lambda: function(*arguments), result, watched)
        if not _seeds_first[token]:
            watch.unseeded.add(name)
    return result


def _states(watched: list[Any]) -> list[bytes]:
    return [generators.state(one) for one in watched]


def _ends_the_same(run: Callable[[], Any], result: Any, watched: list[Any]) -> bool:
    """Run again from other states. The generators are left as the first run left them."""
    first_end, saved = _states(watched), [generators.snapshot(one) for one in watched]
    try:
        for one in watched:
            generators.reseed(one, _OTHER_SEED)
        start = _states(watched)
        second_result = run()
        ends = zip(start, _states(watched), first_end, strict=True)
        is_seeded = all(end in (unused, expected) for unused, end, expected in ends)
        return is_seeded and Fingerprint(second_result).digest == Fingerprint(result).digest
    finally:
        for one, state in zip(watched, saved, strict=True):
            generators.restore(one, state)
