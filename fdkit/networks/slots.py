"""What a base station can do in one slot, for the users that have data to send."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fdkit.drops.entries import Entry, parse_methods
from fdkit.networks.fades import only
from fdlib import checks
from fdlib.cell import Cell, check_cell
from fdlib.checks import Real


@dataclass(frozen=True)
class Scheme:
    """The methods among whose designs a scheduler chooses. Each is as in `sweep`, or None.

    Attributes:
        uplink, downlink: for the waiting users of that direction alone.
        both: for all waiting users. It is not asked if `uplink` or `downlink` serves them all.
        pattern: such as "DDDDU", gives each slot in turn to one direction, even if that is idle.
    """

    uplink: Any = ("half-duplex", {"direction": "uplink"})
    downlink: Any = ("half-duplex", {"direction": "downlink"})
    both: Any = None
    pattern: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.pattern, str) or set(self.pattern) - {"U", "D"}:
            raise ValueError(
                f"pattern must be a text of the letters U and D, got {self.pattern!r}."
            )
        if self.both is not None and self.pattern:
            raise ValueError("With a pattern each slot has one direction, so both has no effect.")
        if self.both is None and None in (self.uplink, self.downlink):
            raise ValueError("A scheme needs a method for both, or one for each direction.")


_WIRED = "joint", {"x": "split"}
SCHEMES = {
    "Fixed pattern": Scheme(pattern="DDDDU"),
    "Half duplex": Scheme(),
    "Full duplex, fixed split": Scheme(_WIRED, _WIRED, _WIRED),
    "Full duplex, changing split": Scheme(both=("joint", {"n_starts": 1})),
}


class Designs:
    """One cell's designs, for all schemes. Each is made when its set of users first occurs."""

    def __init__(self, cell: Cell, seed: int = 0) -> None:
        check_cell(cell)
        self.cell, self.seed = cell, checks.integer("seed", seed)
        self.is_uplink = np.arange(cell.n_ul + cell.n_dl) < cell.n_ul
        self._methods: list[tuple[Any, Entry]] = []
        self._rates: dict[tuple[int, bytes], Real] = {}

    def choices(self, scheme: Scheme, is_waiting: Any, direction: str = "") -> Real:
        """(choices, I + J) rates in b/s/Hz. A `direction`, "U" or "D", allows only that one."""
        up, down = is_waiting & self.is_uplink, is_waiting & ~self.is_uplink
        ways = [
            (scheme.uplink, up & (direction != "D")),
            (scheme.downlink, down & (direction != "U")),
        ]
        ways = [(entry, users) for entry, users in ways if entry is not None and users.any()]
        is_covered = any((users == is_waiting).all() for _, users in ways)
        if scheme.both is not None and is_waiting.any() and not is_covered:
            ways.append((scheme.both, is_waiting))
        return np.array([self._design(*way) for way in ways] or [np.zeros(len(is_waiting))])

    def _design(self, entry: Any, users: Any) -> Real:
        number = self._number_of(entry)
        if (key := (number, users.tobytes())) not in self._rates:
            cell, method = only(self.cell, users), self._methods[number][1]
            self._rates[key] = np.zeros(len(users))
            self._rates[key][users] = method(cell, self.seed).user_se
        return self._rates[key]

    def _number_of(self, entry: Any) -> int:
        for number, (known, _) in enumerate(self._methods):
            if known is entry:
                return number
        self._methods.append((entry, parse_methods([entry])[0]))
        return len(self._methods) - 1
