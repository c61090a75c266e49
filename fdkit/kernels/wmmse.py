"""The two halves of a weighted-MMSE round: the receivers and gains, then the beams' directions.

Channels are divided by the noise amplitude.
"""

from typing import NamedTuple

import numpy as np

from fdkit.kernels.filters import Filters, look_back, make_filters, solve_filters
from fdkit.kernels.jit import helper, kernel
from fdkit.kernels.lanes import WIDTH, conj, dot, fill, fma, get, load, store, total
from fdkit.kernels.link import least_mse, unknown_si
from fdkit.kernels.planes import OVERWRITE, abs2, nonzero, product, scale_rows, to_planes, zeros
from fdkit.kernels.powers import PowerControl, fit_budgets, make_power_control, weighted_cost
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.signals import between_users, unknown_gains

_FILTER_TOLERANCE = 1e-5  # the cost is stationary in the filters, so its error is the square


class Wmmse(NamedTuple):
    """A cell's constants and scratch space. Matrices are planes."""

    kappa: float
    beta: float
    h_ul: Real
    h_dl: Real
    nullable: float  # 1, or 0 where digital cancellation takes the echo out before the filters
    unknown_si: Real  # (M, M) row k: noise that antenna k's power adds; no rows if there is none
    unknown_ul: Real  # (I,) noise at each antenna for each watt of a user
    unknown_dl: Real  # (J,) noise at a user for each watt sent
    residue: Real  # (J, M) noise from unknown_si for each watt of a beam
    listening: Real  # Σ_i λ_i·|r_i|²
    control: PowerControl
    uplink: Filters  # for the receive filters; its mask is x
    downlink: Filters  # for the beams; its mask is 1 − x
    echo: Real  # H·beams
    beams: Real  # (3, J, 2, M) unit-norm beams of the trial, the proposal and the one before
    powers: Real  # (3, I + J) their powers
    one_cost: Real


def make_wmmse(cell: Cell, objective: str, weight: Real, n_steps: int = 0) -> Wmmse:
    """Space for designs on `cell`, whose powers are the budgets, and for a `Worth` of `n_steps`."""
    m, n_ul, n_dl = cell.n_antennas, cell.n_ul, cell.n_dl
    budget = np.concatenate([cell.ul_power, np.full(n_dl, np.sum(abs(cell.precoder) ** 2))])
    control = make_power_control(n_ul, objective, weight, budget, least_mse(cell), n_steps)
    control.crosstalk[n_ul:, :n_ul] = between_users(cell).T / cell.noise_ue
    coupling, unknown = cell.h_si / np.sqrt(cell.noise_bs), unknown_gains(cell)
    return Wmmse(
        kappa=cell.kappa,
        beta=cell.beta,
        h_ul=to_planes(cell.h_ul / np.sqrt(cell.noise_bs)),
        h_dl=to_planes(cell.h_dl / np.sqrt(cell.noise_ue)),
        nullable=0.0 if cell.cancels_digitally else 1.0,
        unknown_si=unknown_si(cell),
        unknown_ul=unknown.ul / cell.noise_bs,
        unknown_dl=unknown.dl / cell.noise_ue,
        residue=zeros(n_dl, m),
        listening=zeros(m),
        control=control,
        uplink=make_filters(coupling, n_dl, n_ul),
        downlink=make_filters(coupling.conj().T, n_ul, n_dl),
        echo=zeros(n_dl, 2, m),
        beams=zeros(3, n_dl, 2, m),
        powers=np.zeros((3, n_ul + n_dl)),
        one_cost=np.zeros(1),
    )


@helper
def _overlap(left: Real, a: int, right: Real, b: int) -> tuple[float, float]:
    """|uᴴv|² and Σ_m |u_m|²·|v_m|² for column a of `left` and column b of `right`."""
    coherent, spread = fill(0j), fill(0.0)
    for m in range(0, left.shape[2], WIDTH):
        u, v = load(left, (a, m)), load(right, (b, m))
        coherent, spread = fma(conj(u), v, coherent), fma(dot(u, u), dot(v, v), spread)
    return abs2(total(coherent)), total(spread)


@helper
def _squared_norm(matrix: Real, c: int) -> float:
    result = fill(0.0)
    for m in range(0, matrix.shape[2], WIDTH):
        result += dot(load(matrix, (c, m)), load(matrix, (c, m)))
    return total(result)


@helper
def normalise(beams: Real, mask: Real) -> None:
    scale_rows(beams, beams, mask)
    for j in range(len(beams)):
        length = np.sqrt(_squared_norm(beams, j))
        for m in range(0, len(mask), WIDTH):
            store(beams, (j, m), load(beams, (j, m)) * (1 / length if length > 0 else 0.0))


@kernel
def _receive(s: Wmmse, beams: Real, power: Real, strength: float) -> None:
    """Set the uplink's MMSE filters, zero on transmitting antennas, and what they see of H."""
    f, n_ul, n_dl = s.uplink, len(s.h_ul), len(s.h_dl)
    sending = f.indices[: nonzero(s.downlink.mask, f.indices)]
    product(s.echo, f.coupling, beams, sending, OVERWRITE)
    for m in range(0, len(f.mask), WIDTH):
        received, sent, unknown = fill(0.0), fill(0.0), fill(0.0)
        for j in range(n_dl):
            echo = load(s.echo, (j, m)) * np.sqrt(strength * power[n_ul + j])
            beam, residue = load(beams, (j, m)), fill(0.0)
            for k in sending[: len(s.unknown_si)]:
                residue = fma(load(s.unknown_si, (k, m)), abs2(get(beams, (j, k))), residue)
            store(s.residue, (j, m), residue)
            unknown = fma(residue, strength * power[n_ul + j], unknown)
            store(f.columns, (j, m), echo * s.nullable)
            received, sent = received + dot(echo, echo), sent + dot(beam, beam) * power[n_ul + j]
        for i in range(n_ul):
            signal = load(s.h_ul, (i, m)) * np.sqrt(power[i])
            store(f.columns, (n_dl + i, m), signal * np.sqrt(1 + s.kappa))
            received, unknown = received + dot(signal, signal), unknown + s.unknown_ul[i] * power[i]
        store(f.inverse_noise, m, 1.0 / (1.0 + unknown + s.beta * received))
        store(f.leak, m, strength * s.kappa * sent)
    solve_filters(f, _FILTER_TOLERANCE)
    scale_rows(f.filters, f.filters, f.mask)
    look_back(f)


@kernel
def assess(s: Wmmse, beams: Real, power: Real, strength: float) -> float:
    """The cost of a design with the SI power times `strength`. Its gains go to `control`."""
    _receive(s, beams, power, strength)
    c, f, n_ul, n_dl = s.control, s.uplink, len(s.h_ul), len(s.h_dl)
    for i in range(n_ul):
        c.noise[i] = _squared_norm(f.filters, i) or 1.0  # a silent user has no filter
        for other in range(n_ul):
            gain, spread = _overlap(f.filters, i, s.h_ul, other)
            c.crosstalk[i, other] = ((other != i) + s.kappa) * gain + s.beta * spread
            c.crosstalk[i, other] += s.unknown_ul[other] * c.noise[i]
            if other == i:
                c.signal[i] = gain
        for j in range(n_dl):
            gain, spread = _overlap(f.filters, i, s.echo, j)
            _, exposure = _overlap(f.seen, i, beams, j)
            residue = fill(0.0)
            for m in range(0, len(f.mask), WIDTH):
                tap = load(f.filters, (i, m))
                residue = fma(dot(tap, tap), load(s.residue, (j, m)), residue)
            distortion = s.beta * spread + s.kappa * exposure
            c.crosstalk[i, n_ul + j] = strength * (s.nullable * gain + distortion + total(residue))
    for j in range(n_dl):
        c.noise[n_ul + j] = 1.0
        for other in range(n_dl):
            gain, spread = _overlap(s.h_dl, j, beams, other)
            c.crosstalk[n_ul + j, n_ul + other] = ((other != j) + s.beta) * gain + s.kappa * spread
            c.crosstalk[n_ul + j, n_ul + other] += s.unknown_dl[j]
            if other == j:
                c.signal[n_ul + j] = gain
    return weighted_cost(c, power)


@kernel
def aim(s: Wmmse, beams: Real, multiplier: float, strength: float) -> None:
    """Turn beam j to Ψ⁻¹·h_j in place.

    With the prices λ, S = Hᴴ·R and the downlink budget's multiplier μ,
    Ψ = μI + Σ_j λ_j·((1+β)·h_j·h_jᴴ + κ·diag|h_j|²) + Σ_i λ_i·(s_i·s_iᴴ + κ·diag|s_i|²)
        + β·Hᴴ·diag(Σ_i λ_i·|r_i|²)·H.
    Digital cancellation removes s_i·s_iᴴ, and what is unknown adds its price to the diagonal.
    """
    c, f, n_ul, n_dl = s.control, s.downlink, len(s.h_ul), len(s.h_dl)
    for j in range(n_dl):
        multiplier += c.price[n_ul + j] * s.unknown_dl[j]
    for m in range(0, len(f.mask), WIDTH):
        exposure, listening = fill(0.0), fill(0.0)
        for i in range(n_ul):
            seen = load(s.uplink.seen, (i, m)) * np.sqrt(strength * c.price[i])
            store(f.columns, (i, m), seen * s.nullable)
            tap = load(s.uplink.filters, (i, m))
            exposure, listening = exposure + dot(seen, seen), listening + dot(tap, tap) * c.price[i]
        for j in range(n_dl):
            channel = load(s.h_dl, (j, m)) * np.sqrt(c.price[n_ul + j])
            store(f.columns, (n_ul + j, m), channel * np.sqrt(1 + s.beta))
            exposure += dot(channel, channel)
        store(f.inverse_noise, m, 1.0 / (multiplier + s.kappa * exposure))
        store(f.leak, m, strength * s.beta * listening)
        store(s.listening, m, listening)
    for k in range(len(s.unknown_si)):
        price = fill(0.0)
        for m in range(0, len(f.mask), WIDTH):
            price = fma(load(s.unknown_si, (k, m)), load(s.listening, m), price)
        f.inverse_noise[k] = 1 / (1 / f.inverse_noise[k] + strength * total(price))
    solve_filters(f, _FILTER_TOLERANCE)
    normalise(f.filters, f.mask)
    for j in range(n_dl):
        if c.price[n_ul + j] > 0:
            for m in range(0, len(f.mask), WIDTH):
                store(beams, (j, m), load(f.filters, (j, m)))


@helper
def keep_received_power(s: Wmmse, beams: Real, power: Real) -> None:
    for j in range(len(beams)):
        gain, _ = _overlap(s.h_dl, j, beams, j)
        if gain > 0:
            power[len(s.h_ul) + j] *= s.control.signal[len(s.h_ul) + j] / gain
    fit_budgets(s.control, power)
