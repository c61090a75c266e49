"""A cell as the kernels see it, at a split that can be moved a few antennas at a time.

Channels are divided by the noise amplitude, so both noise powers are 1 and units drop out.
"""

from typing import NamedTuple

import numpy as np

from fdkit.kernels import planes
from fdkit.kernels.filters import Filters, make_filters
from fdkit.kernels.jit import helper, kernel
from fdkit.kernels.lanes import WIDTH, dot, fill, fma, get, load, store, total
from fdkit.kernels.planes import ADD, WHOLE, abs2, inner, nonzero, product, scale_rows, zeros
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.signals import downlink_floor, unknown_gains


class Link(NamedTuple):
    """The cell's constants and the state at the current split. Matrices are planes."""

    n_antennas: int
    kappa: float
    beta: float
    least_mse: float  # E₀ = 2^−ceiling, below which an MSE buys no more rate; 0 with no ceiling
    uplink: Filters  # U = [B, √(1+κ)·A], and the current x as its mask
    echo: Real  # B; under digital cancellation it is no part of U
    signal_power: Real  # row powers of A
    h_dl: Real
    precoder: Real
    row_power: Real  # row powers of W
    floor: Real  # (J,) noise and uplink users' interference
    unknown_si: Real  # (M, M) row k: noise that antenna k's power adds; no rows if there is none
    unknown_ul: float  # noise that the uplink users' errors add at each antenna
    unknown_dl: Real  # (J,) noise that each watt sent adds
    residue: Real  # noise from unknown_si at this split
    transmit: Real  # y = 1 − x
    gains: Real  # T
    wanted: Real  # (J,) |T_jj|²
    unwanted: Real  # (J,) P_j − |T_jj|²
    change: Real
    scratch: Real


def unknown_si(cell: Cell) -> Real:
    """(M, M) row k: the noise that a watt from antenna k adds; no rows if there is none."""
    share = unknown_gains(cell).si_share
    sources = cell.h_si.T[: cell.n_antennas if share else 0]
    return planes.padded(share * abs(sources) ** 2 / cell.noise_bs)


def least_mse(cell: Cell) -> float:
    """E₀, the MSE at which a user reaches the cell's ceiling."""
    most = cell.max_se
    return 0.0 if most is None else 2.0**-most


def make_link(cell: Cell) -> Link:
    """The link of `cell`, with every antenna receiving."""
    m, n_dl = cell.n_antennas, cell.n_dl
    signal = cell.h_ul * np.sqrt(cell.ul_power / cell.noise_bs)
    n_echoes, unknown = 0 if cell.cancels_digitally else n_dl, unknown_gains(cell)
    uplink = make_filters(cell.h_si / np.sqrt(cell.noise_bs), n_echoes, cell.n_ul)
    uplink.columns[n_echoes : uplink.rank] = planes.to_planes(np.sqrt(1 + cell.kappa) * signal)
    return Link(
        n_antennas=m,
        kappa=cell.kappa,
        beta=cell.beta,
        least_mse=least_mse(cell),
        uplink=uplink,
        echo=zeros(n_dl, 2, m) if cell.cancels_digitally else uplink.columns[:n_dl],
        signal_power=planes.padded(np.sum(abs(signal) ** 2, axis=1)),
        h_dl=planes.to_planes(cell.h_dl / np.sqrt(cell.noise_ue)),
        precoder=planes.to_planes(cell.precoder),
        row_power=planes.padded(np.sum(abs(cell.precoder) ** 2, axis=1)),
        floor=downlink_floor(cell) / cell.noise_ue,
        unknown_si=unknown_si(cell),
        unknown_ul=float(unknown.ul @ cell.ul_power / cell.noise_bs),
        unknown_dl=unknown.dl / cell.noise_ue,
        residue=zeros(m),
        transmit=zeros(m),
        gains=zeros(n_dl, 2, n_dl),
        wanted=np.zeros(n_dl),
        unwanted=np.zeros(n_dl),
        change=zeros(m),
        scratch=zeros(n_dl, 2, m),
    )


@helper
def forget(link: Link) -> None:
    """Make the next `move_to` start afresh, which drops the rounding error of past moves."""
    for m in range(0, len(link.transmit), WIDTH):
        store(link.transmit, m, fill(0.0))
        store(link.residue, m, fill(0.0))
        for j in range(len(link.floor)):
            store(link.echo, (j, m), fill(0j))


@kernel
def move_to(link: Link, x: Real) -> None:
    """Set B, D and the leak κ·p for the split x. B = H·Y·W is updated where x has changed."""
    f, n_dl = link.uplink, len(link.floor)
    for m in range(link.n_antennas):
        link.change[m] = (1 - x[m]) - link.transmit[m]
        link.transmit[m], f.mask[m] = 1 - x[m], x[m]
    scale_rows(link.scratch, link.precoder, link.change)
    changed = f.indices[: nonzero(link.change, f.indices)]
    product(link.echo, f.coupling, link.scratch, changed, ADD)
    for m in range(0, len(link.transmit), WIDTH):
        received, y = load(link.signal_power, m), load(link.transmit, m)
        for j in range(n_dl):
            received += dot(load(link.echo, (j, m)), load(link.echo, (j, m)))
        residue = load(link.residue, m)
        for k in changed[: len(link.unknown_si)]:
            change = link.change[k]
            more_power = change * (2 * link.transmit[k] - change) * link.row_power[k]
            residue = fma(load(link.unknown_si, (k, m)), more_power, residue)
        store(link.residue, m, residue)
        noise = fma(link.beta, received, residue + link.unknown_ul)
        store(f.inverse_noise, m, 1.0 / (1.0 + load(f.mask, m) * noise))
        store(f.leak, m, link.kappa * y * y * load(link.row_power, m))


@kernel
def receive_downlink(link: Link) -> None:
    """Set T = h_dlᴴ·Y·W and each downlink user's wanted and unwanted power."""
    inner(link.gains, link.h_dl, link.transmit, link.precoder, WHOLE)
    for j in range(len(link.floor)):
        distortion, crosstalk = fill(0.0), 0.0
        for m in range(0, len(link.transmit), WIDTH):
            channel, y = load(link.h_dl, (j, m)), load(link.transmit, m)
            spread = fma(link.kappa, dot(channel, channel), link.unknown_dl[j])
            distortion = fma(spread, y * y * load(link.row_power, m), distortion)
        for beam in range(len(link.floor)):
            crosstalk += ((beam != j) + link.beta) * abs2(get(link.gains, (beam, j)))
        link.wanted[j] = abs2(get(link.gains, (j, j)))
        link.unwanted[j] = crosstalk + total(distortion) + link.floor[j]


@helper
def cost(link: Link, by_rate: bool) -> float:
    """Σ E, or Σ log2 max(E, E₀) if `by_rate`, from the errors and powers last computed."""
    result = 0.0
    for error in link.uplink.error:
        mse = (link.kappa + error) / (1 + link.kappa)
        result += np.log2(max(mse, link.least_mse)) if by_rate else mse
    for j in range(len(link.floor)):
        mse = link.unwanted[j] / (link.unwanted[j] + link.wanted[j])
        result += np.log2(max(mse, link.least_mse)) if by_rate else mse
    return result
