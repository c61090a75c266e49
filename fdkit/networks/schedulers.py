"""How urgent it is to send a bit to each user. Times are in slots, and rates in bits a slot."""

import numpy as np

from fdlib.checks import Real

_MEMORY_SLOTS = 100  # over which the fair scheduler averages each user's rate


class Scheduler:
    """For one run, with (users,) file sizes in `bits` and each user's times of `arrivals`."""

    def __init__(self, bits: Real, arrivals: list[Real]) -> None:
        pass

    def urgency(self, now: int, done: Real, due: Real, menu: Real) -> Real:
        """(users,) from the bits that are `done` and `due`, and the (designs, users) rates."""
        raise NotImplementedError

    def note(self, rates: Real) -> None:
        """Learn the rates of the design that a slot got."""


class Fair(Scheduler):
    """1 over the user's recent rate, which gives proportional fairness."""

    def __init__(self, bits: Real, arrivals: list[Real]) -> None:
        self.recent = np.zeros(len(bits))

    def urgency(self, now: int, done: Real, due: Real, menu: Real) -> Real:
        return 1 / (1 + self.recent)  # one bit, so that none is 0

    def note(self, rates: Real) -> None:
        self.recent += (rates - self.recent) / _MEMORY_SLOTS


class Shortest(Scheduler):
    """1 over the user's bits that are waiting."""

    def urgency(self, now: int, done: Real, due: Real, menu: Real) -> Real:
        return 1 / (1 + (due - done))


class Index(Scheduler):
    """Σ size / (age + left)² / to_go over the user's waiting files. It aims at the mean throughput.

    A file has `to_go` bits to wait for, with those ahead of it, and they take the time `left` at
    the user's best rate. Its throughput would be size / (age + left), so the first factor is what
    one more slot of waiting costs it. Files that are slow already have little to lose, and wait.
    """

    def __init__(self, bits: Real, arrivals: list[Real]) -> None:
        counts = list(map(len, arrivals))
        self.users = np.repeat(np.arange(len(bits)), counts)
        self.sizes, self.arrivals = bits[self.users], np.concatenate(arrivals)
        self.ends = self.sizes * np.concatenate([np.arange(1, count + 1) for count in counts])

    def urgency(self, now: int, done: Real, due: Real, menu: Real) -> Real:
        files = np.flatnonzero((done[self.users] < self.ends) & (self.ends <= due[self.users]))
        users = self.users[files]
        to_go = self.ends[files] - done[users]
        left = to_go / (1 + menu.max(axis=0)[users])
        indices = self.sizes[files] / (now - self.arrivals[files] + left) ** 2 / to_go
        return np.bincount(users, indices, len(done)).astype(float)


SCHEDULERS = {"fair": Fair, "shortest": Shortest, "index": Index}
