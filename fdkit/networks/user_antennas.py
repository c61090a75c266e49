"""The channels of users with N antennas each, and the ordinary cell that their weights leave.

Uplink user i sends its stream with the weights v_i, and downlink user j combines with u_j. Then
h_ul[:, i] = H_i·v_i, h_dl[:, j] = H_j·u_j and h_ue[i, j] = u_jᴴ·G_ij·v_i.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdlib import checks
from fdlib.cell import Cell
from fdlib.channels import validation
from fdlib.channels.streams import Stream, random_stream
from fdlib.checks import Complex, Real
from fdlib.scenario import Scenario, refuse_own_channels

MAX_USER_ANTENNAS = 64


class Channels(NamedTuple):
    """Amplitude gains. The `cell` has all else, and the channels of each user's first antenna."""

    cell: Cell
    up: Complex  # H_i, (I, M, N)
    down: Complex  # H_j, (J, M, N)
    across: Complex  # G_ij, (I, J, N, N), from user i's antennas (columns) to user j's (rows)

    @property
    def n_user_antennas(self) -> int:
        """N."""
        return self.up.shape[2]

    def with_weights(self, v: ArrayLike, u: ArrayLike) -> Cell:
        """The cell for the weights v (I, N) and u (J, N), whose rows have unit length."""
        sending, combining = self._checked("v", v, self.up), self._checked("u", u, self.down)
        return dataclasses.replace(
            self.cell,
            h_ul=np.einsum("imn,in->mi", self.up, sending),
            h_dl=np.einsum("jmn,jn->mj", self.down, combining),
            h_ue=np.einsum("ja,ijab,ib->ij", combining.conj(), self.across, sending),
        )

    def strongest(self, n_streams: int = 1) -> tuple[Complex, Complex]:
        """v (I·s, N) and u (J·s, N): each user's s strongest directions toward the station."""
        s = self._checked_streams(n_streams)
        v, u = (np.concatenate(np.linalg.svd(h).Vh[:, :s].conj()) for h in (self.up, self.down))
        return v, u

    def as_streams(self, n_streams: int) -> "Channels":
        """Each of a user's s streams as a user of its own, with N antennas and 1/s the power."""
        cell, s = self.cell, self._checked_streams(n_streams)
        across = self.across.repeat(s, 0).repeat(s, 1)
        streams = dataclasses.replace(
            cell,
            h_ul=cell.h_ul.repeat(s, 1),
            h_dl=cell.h_dl.repeat(s, 1),
            h_ue=across[..., 0, 0],
            precoder=cell.precoder.repeat(s, 1) / np.sqrt(s),
            ul_power=cell.ul_power.repeat(s) / s,
        )
        return Channels(streams, self.up.repeat(s, 0), self.down.repeat(s, 0), across)

    def _checked_streams(self, n_streams: int) -> int:
        return checks.integer("n_streams", n_streams, 1, self.n_user_antennas)

    def _checked(self, name: str, weights: ArrayLike, channels: Complex) -> Complex:
        checked, shape = checks.complex_array(name, weights), (len(channels), self.n_user_antennas)
        if checked.shape != shape:
            raise ValueError(f"{name} must be users by antennas, {shape}, got {checked.shape}.")
        if not np.allclose(np.linalg.norm(checked, axis=1), 1):
            raise ValueError(f"Each row of {name} must have unit length: the cell sets the power.")
        return np.asarray(weights)  # as it lies in memory, which decides the order of the sums


def draw(
    scenario: Scenario, n_user_antennas: int, seed: int = 0, drop: int = 0, *, out_of: int = 1
) -> Channels:
    """The scenario's drop, in which a user's further antennas fade independently of its first.

    They have the same mean gains, and all channels are known exactly. The scenario's beams are
    those for the first antennas.

    Args:
        out_of: draw this many antennas and keep the first N, so that several N share their fading.
    """
    if not isinstance(scenario, Scenario):
        raise ValueError(f"Expected a Scenario, got a {type(scenario).__name__}.")
    if not (scenario.n_ul and scenario.n_dl):
        raise ValueError("This model needs users in both directions: n_ul and n_dl must not be 0.")
    n = checks.integer("n_user_antennas", n_user_antennas, 1, MAX_USER_ANTENNAS)
    most = max(n, checks.integer("out_of", out_of, 1, MAX_USER_ANTENNAS))
    refuse_own_channels(scenario, "user_antennas.draw")
    unmodelled = {"csi_error_db": scenario.csi_error_db} | validation.shaping(scenario)
    for name, value in unmodelled.items():
        if value is not None:
            raise ValueError(
                "Users with several antennas have independent channels that are known exactly, so "
                f"{name} must be None."
            )
    cell, rng = scenario.draw(seed, drop), random_stream(seed, drop, Stream.USER_ANTENNAS)
    ul, dl, between = map(np.sqrt, scenario.gains(seed, drop))

    def faded(amplitudes: Real, rows: int) -> Complex:
        shape = (*amplitudes.shape, rows, most, 2)
        return amplitudes[..., None, None] * (rng.standard_normal(shape) @ [1, 1j]) / np.sqrt(2)

    up, down, across = faded(ul, cell.n_antennas), faded(dl, cell.n_antennas), faded(between, most)
    up[:, :, 0], down[:, :, 0], across[:, :, 0, 0] = cell.h_ul.T, cell.h_dl.T, cell.h_ue
    return Channels(cell, up[..., :n], down[..., :n], across[..., :n, :n])
