"""Fading that follows the array: from its elements' positions, or from its S-parameters."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from fdlib.checks import Complex, Real

PATHS = 32
"""Plane waves in a user's scattering."""


def radiated(s: Complex) -> Complex:
    """(M, M) (I − S·Sᴴ)^½: what a passive array neither reflects nor couples back, it radiates."""
    return matrix_root(np.eye(len(s)) - s @ s.conj().T)


def matrix_root(hermitian: Complex) -> Complex:
    """(M, M) its square root. Eigenvalues under 0, from noise or rounding, count as 0."""
    levels, modes = np.linalg.eigh(hermitian)
    return modes * np.sqrt(np.maximum(levels, 0)) @ modes.conj().T


def plane_waves(elements: Real, angles: Real) -> Complex:
    """(..., M) exp(2πj·(x·cos θ + y·sin θ)), for waves from the angles θ on the ground."""
    turns = np.stack([np.cos(angles), np.sin(angles)], axis=-1) @ elements[:, :2].T
    phases = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)  # five times as quick
    waves = np.empty(phases.shape, complex)
    waves.real, waves.imag = np.cos(phases), np.sin(phases)
    return waves


def fading(
    elements: Real,
    points: Real,
    k_db: float | None,
    spread_deg: float | None,
    gaussian: Callable[..., Complex],
    rng: Generator,
) -> Complex:
    """(M, users) √(K/(1+K))·e^{jφ}·a(θ) + √(1/(1+K))·Σ_p g_p·a(θ + δ_p)/√P, of unit mean power.

    θ is the direction of a user at `points` (users, 2), and δ is normal with the spread, or
    uniform without one. Only the paths' Gaussian gains g are fast fading.
    """
    angle_rng, phase_rng = rng.spawn(2)
    direction, shape = np.arctan2(points[:, 1], points[:, 0]), (len(points), PATHS)
    if spread_deg is None:
        offsets = angle_rng.uniform(-np.pi, np.pi, shape)
    else:
        offsets = np.radians(spread_deg) * angle_rng.standard_normal(shape)
    paths = plane_waves(elements, direction[:, None] + offsets)
    scattered = (gaussian(rng, *shape)[:, None] @ paths)[:, 0].T / np.sqrt(PATHS)
    if k_db is None:
        return scattered
    k, phase = 10 ** (k_db / 10), np.exp(2j * np.pi * phase_rng.random(len(points)))
    return (np.sqrt(k) * phase * plane_waves(elements, direction).T + scattered) / np.sqrt(1 + k)
