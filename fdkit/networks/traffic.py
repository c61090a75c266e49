"""Files that arrive at random and wait in queues, as in 3GPP's FTP model 3.

Each user's files arrive as a Poisson process, and are sent in that order. The channels stay fixed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit.networks.conditions import best_sharing
from fdkit.networks.schedulers import SCHEDULERS, Scheduler
from fdkit.networks.slots import Designs, Scheme
from fdlib import checks
from fdlib.cell import PAPERS_BANDWIDTH_HZ, Cell
from fdlib.channels.streams import Stream, random_stream
from fdlib.checks import Real

MAX_ENTRIES = 2 * 10**7
"""Slots times users, and also files."""


@dataclass(frozen=True, kw_only=True)
class Traffic:
    """The files of one cell. Every user gets equally many in the mean.

    Attributes:
        offered_se: all users' demand together, in b/s/Hz.
        uplink_kb, downlink_kb: the size of a file, in thousands of bytes.
        bandwidth_hz: for a cell that states none. None takes the cell's, or the paper's 10 MHz.
        duration_s, slot_s: how long the cell runs, and how long one design holds.
    """

    offered_se: float
    uplink_kb: float = 125
    downlink_kb: float = 500
    bandwidth_hz: float | None = None
    duration_s: float = 20
    slot_s: float = 1e-3

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name != "bandwidth_hz" or value is not None:
                checks.positive(name, value)
        if self.slot_s > self.duration_s:
            raise ValueError(
                f"slot_s is in seconds, and must not pass duration_s: {self.slot_s:g}."
            )

    def bandwidth_in(self, cell: Cell) -> float:
        """The hertz that turn this cell's b/s/Hz into bits a second."""
        if self.bandwidth_hz and cell.bandwidth_hz and self.bandwidth_hz != cell.bandwidth_hz:
            raise ValueError(
                f"The traffic's bandwidth_hz is {self.bandwidth_hz:g}, but the cell's noise is "
                f"that of {cell.bandwidth_hz:g} Hz. Leave it out, to take the cell's."
            )
        return self.bandwidth_hz or cell.bandwidth_hz or PAPERS_BANDWIDTH_HZ

    def file_bits(self, cell: Cell) -> Real:
        """(I + J,) each user's file size."""
        return 8e3 * np.repeat([self.uplink_kb, self.downlink_kb], [cell.n_ul, cell.n_dl])

    def arrivals(self, cell: Cell, seed: int, drop: int = 0) -> list[Real]:
        """For each user, the seconds at which its files arrive. No scheme has a say in them."""
        bits = self.file_bits(cell)
        mean = self.duration_s * self.offered_se * self.bandwidth_in(cell) / bits.sum()
        if len(bits) * max(mean, self.duration_s / self.slot_s) > MAX_ENTRIES:
            raise ValueError(
                f"This traffic has over {MAX_ENTRIES:,} files, or slots times users. Shorten "
                "duration_s, or raise slot_s or the file sizes."
            )
        rngs = (random_stream(seed, drop, Stream.ARRIVALS, user) for user in range(len(bits)))
        return [np.sort(rng.uniform(0, self.duration_s, rng.poisson(mean))) for rng in rngs]


def simulate(
    designs: Designs,
    scheme: Scheme,
    traffic: Traffic,
    seed: int,
    drop: int = 0,
    scheduler: str = "fair",
    downlink_weight: float = 1,
) -> Any:
    """A table with a row for each file that arrives.

    A file can be sent from the next slot on. In each slot the scheduler takes the scheme's design
    with the most Σ rate_k·urgency_k. `schedulers` defines the urgencies "fair", "shortest" and
    "index", and those of the downlink users count `downlink_weight` times.

    Returns:
        The columns user, direction, arrival_s, bits, sent_bits, is_finished, seconds and
        throughput_mbps. That is sent_bits over the seconds from its arrival to its last bit. An
        unfinished file counts with what it has got when the time is up.
    """
    import pandas as pd

    checks.choice("scheduler", scheduler, SCHEDULERS)
    weights = np.where(designs.is_uplink, 1, checks.positive("downlink_weight", downlink_weight))
    if not isinstance(scheme, Scheme):
        raise TypeError("scheme must be a slots.Scheme, as in Scheme(both=my_method).")
    has_no_choice = scheme.pattern or scheme.uplink is scheme.downlink is None
    if has_no_choice and (scheduler, downlink_weight) != ("fair", 1):
        raise ValueError(
            "This scheme leaves no choice, so scheduler and downlink_weight have no effect."
        )
    bits, times = traffic.file_bits(designs.cell), traffic.arrivals(designs.cell, seed, drop)
    starts = traffic.slot_s * np.arange(np.ceil(traffic.duration_s / traffic.slot_s - 1e-9))
    arrived = bits * np.column_stack([np.searchsorted(own, starts, "right") for own in times])
    capacity = traffic.bandwidth_in(designs.cell) * traffic.slot_s
    rule = SCHEDULERS[scheduler](bits, [own / traffic.slot_s for own in times])
    sent, offered = _run_slots(designs, scheme, arrived, capacity, rule, weights)
    tables = []
    for user, own in enumerate(times):
        files = _files(own, bits[user], sent[:, user], offered[:, user], traffic.slot_s)
        direction = "uplink" if designs.is_uplink[user] else "downlink"
        tables.append(pd.DataFrame({"user": user, "direction": direction, **files}))
    return pd.concat(tables, ignore_index=True)


def _run_slots(
    designs: Designs, scheme: Scheme, arrived: Real, capacity: float, rule: Scheduler, weights: Real
) -> tuple[Real, Real]:
    """Each (slots, users): the bits sent by the end of each slot, and the bits that it could carry.

    `arrived` has the bits that have come by each slot's start, and 1 b/s/Hz fills `capacity` bits.
    """
    sent, offered, n_users = np.zeros(arrived.shape), np.zeros(arrived.shape), arrived.shape[1]
    done, pattern = np.zeros(n_users), scheme.pattern or [""]
    menus: dict[tuple[bytes, str], Real] = {}
    for slot, due in enumerate(arrived):
        is_waiting, direction = due > done, pattern[slot % len(pattern)]
        if (key := (is_waiting.tobytes(), direction)) not in menus:
            menus[key] = capacity * designs.choices(scheme, is_waiting, direction)
        menu, best = menus[key], 0
        if len(menu) > 1:
            best = int((menu @ (weights * rule.urgency(slot, done, due, menu))).argmax())
        offered[slot] = menu[best]
        sent[slot] = done = np.minimum(done + menu[best], due)
        rule.note(menu[best])
    return sent, offered


def _files(arrivals: Real, bits: float, sent: Real, offered: Real, slot_s: float) -> dict[str, Any]:
    """One user's files, from its columns of `_run_slots`."""
    ends = bits * np.arange(1, len(arrivals) + 1)  # among all the user's bits
    is_finished = ends <= sent[-1]
    slots = np.searchsorted(sent, ends[is_finished])
    into_the_slot = (ends[is_finished] - np.append(0, sent)[slots]) / offered[slots]
    until = np.full(len(arrivals), slot_s * len(sent))
    until[is_finished] = slot_s * (slots + into_the_slot)
    sent_bits, seconds = np.clip(sent[-1] - (ends - bits), 0, bits), until - arrivals
    return {
        "arrival_s": arrivals,
        "bits": bits,
        "sent_bits": sent_bits,
        "is_finished": is_finished,
        "seconds": seconds,
        "throughput_mbps": sent_bits / seconds / 1e6,
    }


def is_overloaded(files: Any) -> bool:
    """Whether more than 2·√n of a run's n files are unfinished.

    A queue that keeps up stays short. One at its limit grows as √n, and one past it as n.
    """
    return bool((~files.is_finished).sum() > 2 * np.sqrt(len(files)))


def share_within_reach(ours: ArrayLike, rivals: ArrayLike) -> float:
    """The most t for which the rivals can give t·`ours` in all directions at once.

    `ours` has a mean throughput for each direction, and `rivals` a row of those for each scheduler.
    They may take turns, each for a long time, which gives any point between their rows.
    """
    wanted = checks.real_array("ours", ours, ndim=1)
    if not (wanted > 0).all():
        raise ValueError(f"ours must be positive in each direction, got {wanted}.")
    return best_sharing(checks.real_array("rivals", rivals, ndim=2) / wanted)[0]
