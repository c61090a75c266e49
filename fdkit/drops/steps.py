"""The work on one drop: draw it, and do each step, unless a stored result still holds."""

import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from fdkit.compiled import accelerator
from fdkit.drops.errors import SweepError
from fdkit.drops.sources import Point
from fdkit.support.fingerprint import Fingerprint
from fdlib.channels import streams


class Step(NamedTuple):
    """One piece of work on each drop, such as a method.

    Attributes:
        name: what messages call it.
        compute: the costly part, a function of the drawn item, the drop's own seed and its number.
        report: turns the item and that result into the step's value.
        check: gives numbers from the item and the result, which must be the same when a stored
            result is used as they were when it was computed.
    """

    name: str
    compute: Callable[[Any, int, int], Any]
    report: Callable[[Any, Any], Any] | None = None
    check: Callable[[Any, Any], Any] | None = None


class Stored(NamedTuple):
    """What the cache has for one step on one drop.

    Attributes:
        holds_values: whether a record holds the step's value. Otherwise the item is drawn again,
            counts by its digest, and the record holds the result to report on.
        records: by that digest: the value or result, the seconds that it took, and its check.
    """

    holds_values: bool
    records: Mapping[str, tuple[Any, float, str]]


class Done(NamedTuple):
    """A step's value, the seconds of its `compute`, and any new digest and record to store."""

    value: Any
    seconds: float
    new: tuple[str, tuple[Any, float, str]] | None = None


def do_drop(
    point: Point, steps: list[Step], seed: int, drop: int, stored: list[Stored | None]
) -> list[Done]:
    """Each step in turn. `stored` has None for a step that is not cached."""
    if all(one and one.holds_values and one.records for one in stored):
        return [Done(*one.records[""][:2]) for one in stored if one]
    own_seed, name, done = streams.solver_seed(seed, drop), "Making the cell", []
    try:
        item = point.draw(seed, drop)
        found = Fingerprint(item) if any(one and not one.holds_values for one in stored) else None
        for step, kept in zip(steps, stored, strict=True):
            name = step.name
            if kept and not kept.holds_values and found:
                kept, digest = (None, "") if found.problem else (kept, found.digest)
            else:
                digest = ""
            done.append(_do_step(step, item, own_seed, drop, kept, digest))
    except Exception as error:
        place = f" at {point.values}" if point.values else ""
        raise SweepError.caused_by(
            error,
            f"{name} failed on drop {drop} with seed {seed}{place}: {type(error).__name__}: {error}"
            f"\n{point.recipe(seed, drop)}, and its solver seed is {own_seed}.",
        ) from error
    return done


def _do_step(step: Step, item: Any, seed: int, drop: int, kept: Stored | None, digest: str) -> Done:
    def reported(result: Any) -> Any:
        return step.report(item, result) if step.report else result

    def check(result: Any) -> str:
        return Fingerprint(step.check(item, result)).digest if step.check else ""

    if kept and digest in kept.records:
        result, seconds, checked = kept.records[digest]
        if kept.holds_values:
            return Done(result, seconds)
        if check(result) == checked:
            return Done(reported(result), seconds)

    started = time.perf_counter() - accelerator.seconds_loading()
    result = step.compute(item, seed, drop)
    seconds = time.perf_counter() - accelerator.seconds_loading() - started
    value = reported(result)
    if kept is None:
        return Done(value, seconds)
    record = (value, seconds, "") if kept.holds_values else (result, seconds, check(result))
    return Done(value, seconds, (digest, record))
