"""Designs for users with several antennas: take turns between their weights and `solve`."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from fdkit.networks.user_antennas import Channels
from fdkit.solvers import method_named, solve
from fdlib import checks, paper
from fdlib.checks import Complex, Real
from fdlib.solution import Solution, is_by_rate

_HIDING_ROUNDS = 300


class Design(NamedTuple):
    """A solution for `channels.with_weights(v, u)`."""

    solution: Solution
    v: Complex
    u: Complex


def alternate(
    channels: Channels, method: str, *, seed: int = 0, rounds: int = 3, **options: Any
) -> Design:
    """The best design met, with one stream a user. The `options` are those of `solve`.

    It goes by the sum rate if the method does, and else by the sum MSE. The weights move slowly,
    so it tries two starts: the strongest directions, and weights that null the links between users.
    """
    rounds, found = checks.integer("rounds", rounds, 1), []
    by_rate = is_by_rate(options.get("objective", method_named(method).objective or "mse"))
    starts = [channels.strongest()]
    if method != "half-duplex" and channels.n_user_antennas > 1:
        starts.append(nulling(channels, *starts[0]))
    for v, u in starts:
        settings = options
        for _ in range(rounds if channels.n_user_antennas > 1 else 1):
            solution = solve(channels.with_weights(v, u), method, seed=seed, **settings)
            found.append(Design(solution, v, u))
            settings = options | {"x": solution.x} if method == "joint" else options
            for _ in range(5):
                v, u = improved(channels, Design(solution, v, u), by_rate)
    return min(found, key=lambda one: -one.solution.sum_se if by_rate else one.solution.sum_mse)


def with_streams(
    channels: Channels, n_streams: int, method: str, *, seed: int = 0, **options: Any
) -> Design:
    """The better of two rounds, for `channels.as_streams(n_streams)`, from the strongest modes."""
    streams, (v, u) = channels.as_streams(n_streams), channels.strongest(n_streams)
    first = Design(solve(streams.with_weights(v, u), method, seed=seed, **options), v, u)
    for _ in range(10):
        v, u = improved(streams, Design(first.solution, v, u), by_rate=True)
    options |= {"x": first.solution.x} if method == "joint" else {}
    second = Design(solve(streams.with_weights(v, u), method, seed=seed, **options), v, u)
    return max(first, second, key=lambda design: design.solution.sum_se)


def half_duplex_streams(channels: Channels, n_streams: int, *, seed: int = 0) -> Solution:
    """Half duplex on each user's s strongest modes. It has no links between users to null."""
    cell = channels.as_streams(n_streams).cell
    h_ul, h_dl = (
        np.hstack(list(h @ np.linalg.svd(h).Vh[:, :n_streams].conj().mT))
        for h in (channels.up, channels.down)
    )
    modes = dataclasses.replace(cell, h_ul=h_ul, h_dl=h_dl, h_ue=np.zeros_like(cell.h_ue))
    return solve(modes, "half-duplex", seed=seed)


def improved(channels: Channels, design: Design, by_rate: bool) -> tuple[Complex, Complex]:
    """New v and u for the design's split, beams and powers.

    Each downlink user takes its MMSE weights. Each uplink user then turns toward its own filter r_i
    at the station, and away from the other filters and from the downlink users:

        v_i ∝ (Σ_k λ_k·H_iᴴ·r_k·r_kᴴ·H_i + Σ_j λ_j·|r_j|²·G_ijᴴ·u_j·u_jᴴ·G_ij + μ·I)⁻¹·H_iᴴ·r_i

    λ is 1 / MSE `by_rate`, and else 1. μ is the noise behind all filters, weighted by λ, over the
    total transmit power.
    """
    (solution, v, u), (_, up, down, across) = design, channels
    cell, eye = solution.cell, np.eye(channels.n_user_antennas)
    beams = np.einsum("jmn,mk->jkn", down.conj(), (1 - solution.x)[:, None] * cell.precoder)
    heard = _outer_sum(beams, np.ones(len(u))) + cell.noise_ue * eye
    heard += _outer_sum(np.einsum("ijab,ib->jia", across, v), cell.ul_power)
    u = _unit(np.linalg.solve(heard, np.einsum("jjn->jn", beams)[..., None])[..., 0], u)

    cell = channels._replace(cell=cell).with_weights(v, u).impaired(digital_residue=None)
    f = paper.receivers(cell, solution.x.astype(float))
    on_ul, on_dl = (1 / mse if by_rate else mse**0 for mse in (f.mse_ul, f.mse_dl))
    on_dl, filters = on_dl * abs(f.r) ** 2, solution.x[:, None] * f.R
    seen = np.einsum("imn,mk->ikn", up.conj(), filters)
    noise = cell.noise_bs * np.sum(on_ul * abs(filters) ** 2) + cell.noise_ue * on_dl.sum()
    harm = _outer_sum(seen, on_ul) + _outer_sum(np.einsum("ijab,ja->ijb", across.conj(), u), on_dl)
    harm += noise / (cell.ul_power.sum() + np.sum(abs(cell.precoder) ** 2)) * eye
    return _unit(np.linalg.solve(harm, np.einsum("iin->in", seen)[..., None])[..., 0], v), u


def nulling(channels: Channels, v: Complex, u: Complex) -> tuple[Complex, Complex]:
    """From these weights, each side in turn hides from the other, which lowers Σ |h_ue|².

    That sum can reach 0 once (I + J)·(N − 1) ≥ I·J.
    """
    for _ in range(_HIDING_ROUNDS):
        u = _quietest(np.einsum("ijab,ib->jia", channels.across, v))
        v = _quietest(np.einsum("ijab,ja->ijb", channels.across.conj(), u))
    return v, u


def _quietest(vectors: Complex) -> Complex:
    """For each user, the unit weights that hear the least of its vectors[user, k]."""
    return np.linalg.eigh(_outer_sum(vectors, np.ones(vectors.shape[1]))).eigenvectors[..., 0]


def _outer_sum(vectors: Complex, prices: Real) -> Any:
    """For each user, Σ_k prices[k]·a·aᴴ over the vectors a = vectors[user, k]."""
    return np.einsum("k,uka,ukb->uab", prices, vectors, vectors.conj())


def _unit(vectors: Any, fallback: Complex) -> Complex:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(lengths > 0, vectors / np.where(lengths > 0, lengths, 1), fallback)
