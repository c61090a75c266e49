"""MMSE filters for a covariance that is diagonal plus low rank plus a small full-rank leak.

    (U·Uᴴ·X + H·diag(leak)·Hᴴ·X + D)·R = S,    S the last columns of U

This is the uplink's equation, and with the directions swapped the one for WMMSE beams.
Without the leak, Woodbury's identity gives R = D⁻¹·U·F[:, S] with F = (I + UᴴX·D⁻¹·U)⁻¹.
"""

from typing import NamedTuple

import numpy as np

from fdkit.kernels import planes
from fdkit.kernels.jit import helper, kernel
from fdkit.kernels.lanes import WIDTH, dot, fill, get, load, put, store, total
from fdkit.kernels.planes import LOWER, OVERWRITE, WHOLE, abs2, inner, nonzero, product, scale_rows
from fdlib.checks import Complex, Ints, Real

MAX_REFINED_LEAK = 0.02
"""Up to this size relative to D, refinement removes the leak's error quicker than a full solve."""


class Filters(NamedTuple):
    """The equation's terms, its results and scratch space. Matrices are planes."""

    coupling: Real  # H
    adjoint: Real  # Hᴴ
    coupling_power: Real  # squared norms of H's columns
    columns: Real  # U: interference, then signals, then room for the leak's columns
    rank: int  # how many columns U has
    error: Real  # result: 1 − s_iᴴ·X·r_i
    mask: Real  # x
    inverse_noise: Real  # 1 / D
    leak: Real
    weight: Real  # x / D
    filters: Real  # result: R
    seen: Real  # result if the leak was counted: Hᴴ·X·R
    first_guess: Real
    spill: Real
    scratch: Real
    factor: Real
    mix: Real
    counting: Ints
    indices: Ints


def make_filters(coupling: Complex, n_interferers: int, n_signals: int) -> Filters:
    """Space for one such equation with the (M, M) matrix H."""
    m, rank = len(coupling), n_interferers + n_signals
    most = rank + m  # columns of U, once the leak's are among them
    return Filters(
        coupling=planes.to_planes(coupling),
        adjoint=planes.to_planes(coupling.conj().T),
        coupling_power=planes.padded(np.sum(abs(coupling) ** 2, axis=0)),
        columns=planes.zeros(most, 2, m),
        rank=rank,
        error=np.zeros(n_signals),
        mask=planes.zeros(m),
        inverse_noise=planes.zeros(m),
        leak=planes.zeros(m),
        weight=planes.zeros(m),
        filters=planes.zeros(n_signals, 2, m),
        seen=planes.zeros(n_signals, 2, m),
        first_guess=planes.zeros(n_signals, 2, m),
        spill=planes.zeros(n_signals, 2, m),
        scratch=planes.zeros(n_signals, 2, m),
        factor=planes.zeros(most, 2, most),
        mix=planes.zeros(n_signals, 2, most),
        counting=np.arange(most, dtype=np.int64),
        indices=np.zeros(m + WIDTH, dtype=np.int64),
    )


@kernel
def factorise(gram: Real, n: int) -> None:
    """Overwrite G's lower triangle with L·Δ, where I + G = L·Δ·Lᴴ; the diagonal holds 1/Δ."""
    for k in range(n):
        # Every pivot of I + G is at least 1; rounding must not make it less.
        inverse_pivot = 1 / (1 + max(get(gram, (k, k)).real, 0.0))
        for column in range(k + 1, n):
            multiple = get(gram, (k, column)).conjugate() * -inverse_pivot
            for m in range(column - column % WIDTH, n, WIDTH):
                store(gram, (column, m), load(gram, (column, m)) + load(gram, (k, m)) * multiple)
        put(gram, (k, k), inverse_pivot)


@helper
def _forward(factor: Real, sides: Real, first: int, n: int) -> None:
    """sides ← Δ⁻¹·L⁻¹·sides, for sides that are zero above row `first`."""
    for row in range(first, n):
        for c in range(len(sides)):
            value = get(sides, (c, row))
            for k in range(first, row):
                value -= get(factor, (k, row)) * get(sides, (c, k))
            put(sides, (c, row), value * get(factor, (row, row)).real)


@helper
def _backward(factor: Real, sides: Real, n: int) -> None:
    """sides ← L⁻ᴴ·sides."""
    for row in range(n - 2, -1, -1):
        for c in range(len(sides)):
            later = 0j
            for k in range(n - 1, row, -1):
                later += get(factor, (row, k)).conjugate() * get(sides, (c, k))
            put(sides, (c, row), get(sides, (c, row)) - later * get(factor, (row, row)).real)


@kernel
def solve_errors(f: Filters, n: int) -> None:
    """Set `error` to diag F[S, S] for the first n columns: with n = rank, a lower bound."""
    for m in range(0, len(f.mask), WIDTH):
        store(f.weight, m, load(f.mask, m) * load(f.inverse_noise, m))
    inner(f.factor, f.columns[:n], f.weight, f.columns[:n], LOWER)
    factorise(f.factor, n)
    first = f.rank - len(f.error)
    for i in range(len(f.error)):
        for m in range(0, n, WIDTH):
            store(f.mix, (i, m), fill(0j))
        put(f.mix, (i, first + i), 1.0)
    _forward(f.factor, f.mix, first, n)
    for i in range(len(f.error)):
        error = 0.0
        for k in range(first + i, n):
            error += abs2(get(f.mix, (i, k))) / get(f.factor, (k, k)).real
        f.error[i] = error


@helper
def leak_size(f: Filters) -> float:
    """An upper bound on ‖X^½·D^-½·H·diag(leak)·Hᴴ·D^-½·X^½‖, from its trace."""
    trace, largest = fill(0.0), 0.0
    for m in range(0, len(f.mask), WIDTH):
        trace += load(f.leak, m) * load(f.coupling_power, m)
    for m in range(len(f.mask)):
        largest = max(largest, f.mask[m] * f.inverse_noise[m])
    return total(trace) * largest


@kernel
def look_back(f: Filters) -> None:
    """seen = Hᴴ·X·R."""
    scale_rows(f.scratch, f.filters, f.mask)
    active = f.indices[: nonzero(f.mask, f.indices)]
    product(f.seen, f.adjoint, f.scratch, active, OVERWRITE)


@kernel
def _refine(f: Filters, is_last: bool) -> None:
    """R ← R₀ − (U·Uᴴ·X + D)⁻¹·N with N = H·diag(leak)·Hᴴ·X·R; each step gains a factor leak."""
    look_back(f)
    scale_rows(f.scratch, f.seen, f.leak)
    leaking = f.indices[: nonzero(f.leak, f.indices)]
    product(f.spill, f.coupling, f.scratch, leaking, OVERWRITE)
    inner(f.mix, f.columns[: f.rank], f.weight, f.spill, WHOLE)
    _forward(f.factor, f.mix, 0, f.rank)
    _backward(f.factor, f.mix, f.rank)
    product(f.scratch, f.columns, f.mix, f.counting[: f.rank], OVERWRITE)
    for i in range(len(f.error)):
        extra_error = fill(0.0)
        for m in range(0, len(f.mask), WIDTH):
            guess, spill = load(f.first_guess, (i, m)), load(f.spill, (i, m))
            change = (load(f.scratch, (i, m)) - spill) * load(f.inverse_noise, m)
            store(f.filters, (i, m), guess + change)
            extra_error += dot(guess, spill) * load(f.mask, m)
        if is_last:
            f.error[i] += total(extra_error)


@kernel
def solve_filters(f: Filters, tolerance: float) -> bool:
    """Set `filters` and `error` to a relative `tolerance`. Returns whether the leak counted."""
    leak, n = leak_size(f), f.rank
    if leak > MAX_REFINED_LEAK:
        for k in f.indices[: nonzero(f.leak, f.indices)]:
            for m in range(0, len(f.mask), WIDTH):
                store(f.columns, (n, m), load(f.coupling, (k, m)) * np.sqrt(f.leak[k]))
            n += 1
    solve_errors(f, n)
    _backward(f.factor, f.mix, n)
    product(f.scratch, f.columns, f.mix, f.counting[:n], OVERWRITE)
    scale_rows(f.filters, f.scratch, f.inverse_noise)
    if leak > MAX_REFINED_LEAK:
        look_back(f)
    elif leak > tolerance:
        scale_rows(f.first_guess, f.scratch, f.inverse_noise)
        remaining = leak
        while remaining > tolerance:
            remaining *= leak
            _refine(f, remaining <= tolerance)
    return leak > tolerance
