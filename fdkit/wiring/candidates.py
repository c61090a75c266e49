"""The wirings that a user's constraints allow, and those among them that are worth a design."""

import itertools
from typing import Any

import numpy as np

from fdlib import checks
from fdlib.checks import Real

_ALL_UP_TO = 10  # free antennas
_COUNTS = 9  # numbers of receivers that the first guesses try
_LOADS = (0.3, 30.0)  # a typical antenna's self-interference over its noise, in those guesses


class Allowed:
    """Wirings with some antennas pinned to a role, and perhaps a fixed number of receivers."""

    def __init__(self, n_antennas: int, n_rx: int | None, receive: Any, transmit: Any) -> None:
        receive = _pins("receive", receive, n_antennas)
        transmit = _pins("transmit", transmit, n_antennas)
        if both := receive & transmit:
            raise ValueError(f"Antenna {min(both)} is pinned both to receive and to transmit.")
        self.base = np.isin(np.arange(n_antennas), list(receive)).astype(float)
        self.free = np.setdiff1d(np.arange(n_antennas), list(receive | transmit))
        least, most = len(receive), n_antennas - len(transmit)
        if n_rx is not None:
            least = most = checks.integer(
                "With these pins, n_rx" if receive | transmit else "n_rx", n_rx, least, most
            )
        self.counts = range(least, most + 1)
        self.usual_count = int(np.clip(n_antennas // 2, least, most))

    def in_order(self, antennas: Any, count: int | None = None) -> Real:
        """The wiring whose `count` receivers, by default half, are the first of these antennas."""
        x, count = self.base.copy(), self.usual_count if count is None else count
        x[[m for m in antennas if m in self.free][: count - int(self.base.sum())]] = 1
        return x

    def first_half(self, count: int | None = None) -> Real:
        """The first antennas receive."""
        return self.in_order(self.free, count)

    def alternating(self, count: int | None = None) -> Real:
        """Every other antenna receives."""
        return self.in_order(sorted(self.free, key=lambda m: m % 2), count)

    def first_guesses(self, gains: Real, rng: np.random.Generator) -> list[Real]:
        """Every wiring of a small array; else quiet ones, for (M, M) self-interference powers."""
        guesses = [self.first_half(), self.alternating()]
        if len(self.free) <= _ALL_UP_TO:
            for roles in itertools.product((0, 1), repeat=len(self.free)):
                guesses.append(self.base.copy())
                guesses[-1][self.free] = roles
            return [x for x in guesses if int(x.sum()) in self.counts]
        counts = np.linspace(self.counts[0], self.counts[-1], _COUNTS).round().astype(int)
        starts = 1 + _COUNTS // len(set(counts))
        for count, load, _ in itertools.product(np.unique(counts), _LOADS, range(starts)):
            start = self.in_order(rng.permutation(self.free), count)
            guesses.append(self.quietened(start, gains, load))
        return guesses

    def quietened(self, x: Real, gains: Real, load: float) -> Real:
        """x after swapping roles for as long as that makes the receivers quieter."""
        while len(swaps := self._swaps(x)):
            values = _quietness(np.vstack([x, swaps]), gains, load)
            if values.max() <= values[0] * (1 + 1e-9):
                break
            x = swaps[values.argmax() - 1]
        return x

    def neighbours(self, x: Real, gains: Real, rng: np.random.Generator) -> list[Real]:
        """Wirings a flip or a swap away, and the quiet ones with a few more or fewer receivers."""
        flips = [y for y in abs(x - np.eye(len(x))[self.free]) if int(y.sum()) in self.counts]
        swaps = self._swaps(x)
        quietest = np.argsort(-_quietness(swaps, gains, _LOADS[1]), kind="stable")
        some = [*quietest[: len(x)], *rng.permutation(quietest[len(x) :])[: len(x) // 2]]
        steps, order = {1, max(len(x) // 16, 1)}, np.argsort(-x, kind="stable")
        counts = [n for step in steps for n in (int(x.sum()) - step, int(x.sum()) + step)]
        resized = [self.in_order(order, n) for n in counts if n in self.counts]
        return [*flips, *swaps[some], *(self.quietened(y, gains, _LOADS[1]) for y in resized)]

    def _swaps(self, x: Real) -> Real:
        unit = np.eye(len(x))[self.free]
        rx, tx = unit[x[self.free] == 1], unit[x[self.free] == 0]
        return (x - rx[:, None] + tx).reshape(-1, len(x))


def _quietness(wirings: Real, gains: Real, load: float) -> Real:
    """Σ 1/(1 + interference/noise) over each wiring's receivers: their SNR once combined."""
    interference = (1 - wirings) @ gains.T / (gains.sum(axis=1).mean() / 2 or 1)
    return np.sum(wirings / (1 + load * interference), axis=1)


def _pins(name: str, antennas: Any, n_antennas: int) -> set[int]:
    what = f"Each antenna in {name} (counted from 0)"
    listed = antennas if np.iterable(antennas) else [antennas]
    return {checks.integer(what, antenna, 0, n_antennas - 1) for antenna in listed}
