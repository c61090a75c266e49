"""Where a drop's randomness comes from."""

import enum

import numpy as np

from fdlib import checks


class Stream(enum.IntEnum):
    """A drop's independent random streams. Changing one size leaves the other draws alone."""

    UL_POSITION = 0
    DL_POSITION = 1
    UL_CHANNEL = 2
    DL_CHANNEL = 3
    SELF_INTERFERENCE = 4
    USER_TO_USER = 5
    BEAMFORMER = 6
    SOLVER = 7
    LATER_FADING = 8
    ESTIMATION_ERROR = 9
    # For the models that go beyond one cell.
    OTHER_FADES = 10
    USER_ANTENNAS = 11
    BETWEEN_CELLS = 12
    BETWEEN_STATIONS = 13
    ARRIVALS = 14
    SUB_BANDS = 15


def random_stream(seed: int, drop: int, stream: Stream, *which: int) -> np.random.Generator:
    """The generator for one part of one drop: a function of its arguments alone.

    `which` tells several of one kind apart, such as each user's arrivals.
    """
    key = (checks.integer("drop", drop), int(stream), *which)
    sequence = np.random.SeedSequence(checks.integer("seed", seed), spawn_key=key)
    return np.random.default_rng(sequence)


def inner_seed(seed: int, drop: int, stream: Stream, *which: int) -> int:
    """A seed for a part of a drop that needs all the streams of a cell, such as another fade."""
    return int(random_stream(seed, drop, stream, *which).integers(2**63))


def solver_seed(seed: int, drop: int) -> int:
    """The seed that methods get on that drop of a sweep."""
    return int(random_stream(seed, drop, Stream.SOLVER).integers(2**31))
