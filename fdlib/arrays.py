"""Coupling matrices from the positions of an array's elements, which are in wavelengths.

>>> fdlib.Scenario(coupling=dipoles(panel(4, 4)), cancellation_db=40)
>>> fdlib.Scenario(coupling=lambda m: dipoles(line(m)), cancellation_db=40)  # at any n_antennas
"""

import numpy as np
from numpy.typing import ArrayLike

from fdlib import checks
from fdlib.cell import MAX_ANTENNAS
from fdlib.channels.beamformers import complex_normal
from fdlib.checks import Complex, Real

_FREE_SPACE_OHM = 376.730
_NODES = 32  # of the Gauss–Legendre rule, which is then exact to rounding error
_DIPOLE_OHM = 73.08 + 42.52j


def line(n_antennas: int, spacing: float = 0.5) -> Real:
    """Return the (M, 2) positions of antennas in one row, in wavelengths."""
    return panel(1, checks.integer("n_antennas", n_antennas, 1), spacing)


def panel(rows: int, columns: int, spacing: float = 0.5) -> Real:
    """Return the (rows·columns, 2) positions of a grid in wavelengths, numbered row by row."""
    count = checks.integer("rows", rows, 1) * checks.integer("columns", columns, 1)
    checks.integer("The array's size", count, 1, MAX_ANTENNAS)
    row, column = np.divmod(range(count), columns)
    return checks.positive("spacing", spacing) * np.column_stack([column, row])


def spherical_wave(
    positions: ArrayLike,
    neighbour_db: float = -35.0,
    scatter_db: float | None = None,
    seed: int = 0,
) -> Complex:
    """Return the (M, M) coupling S_mn ∝ exp(−2πj·r_mn) / r_mn at distances r, plus reflections.

    Args:
        positions: (M,), (M, 2) or (M, 3), in wavelengths.
        neighbour_db: the coupling of the two closest elements.
        scatter_db: the mean power of the reflections: Rayleigh, reciprocal, and drawn from `seed`.
    """
    distance, seed = _distances(positions), checks.integer("seed", seed)
    nearest = 10 ** (checks.number("neighbour_db", neighbour_db, high=0) / 20) * distance.min()
    coupling = nearest * np.exp(-2j * np.pi * distance) / distance
    if scatter_db is not None:
        scatter = np.triu(complex_normal(np.random.default_rng(seed), *distance.shape), 1)
        level = 10 ** (checks.number("scatter_db", scatter_db, high=0) / 20)
        coupling += level * (scatter + scatter.T)
    elif seed:
        raise ValueError("seed has no effect without scatter_db.")
    np.fill_diagonal(coupling, 0)
    return coupling


def dipoles(positions: ArrayLike, reference_ohm: float = 50.0) -> Complex:
    """Return the (M, M) S-parameters of thin half-wave dipoles that stand upright on a plane.

    For two at the distance d, each of length l = λ/2, the induced-EMF method gives
    Z_mn = η/4π·∫ (exp(−jkd·e^−t) − exp(−jkd·e^t)) dt, from 0 to asinh(l/d). That is the textbooks'
    sum of sine and cosine integrals. Then S = (Z − Z₀)·(Z + Z₀)⁻¹.

    Args:
        positions: (M,) or (M, 2), the dipoles' centres on that plane, in wavelengths.
    """
    distance = _distances(positions, most_axes=2)
    apart, places = np.unique(distance, return_inverse=True)
    phase, reach = 2 * np.pi * apart, np.arcsinh(0.5 / apart)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    mutual = np.zeros(len(apart), complex)
    for node, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
        stretch = np.exp(node * reach)
        mutual += weight * reach * (np.exp(-1j * phase / stretch) - np.exp(-1j * phase * stretch))
    impedance = _FREE_SPACE_OHM / (4 * np.pi) * mutual[places].reshape(distance.shape)
    np.fill_diagonal(impedance, _DIPOLE_OHM)
    load = checks.positive("reference_ohm", reference_ohm) * np.eye(len(distance))
    return np.linalg.solve(impedance + load, impedance - load).astype(complex)


def _distances(positions: ArrayLike, most_axes: int = 3) -> Real:
    """(M, M), with the largest on the diagonal, where it keeps the formulas finite."""
    points = checks.real_array("positions", positions)
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or points.shape[1] > most_axes or not 2 <= len(points) <= MAX_ANTENNAS:
        raise ValueError(
            f"positions must have 2 to {MAX_ANTENNAS} rows of up to {most_axes} coordinates, "
            f"got shape {points.shape}."
        )
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(distance, distance.max() or 1)
    if not distance.all():
        first, second = np.argwhere(distance == 0)[0]
        raise ValueError(f"Elements {first} and {second} stand in the same place.")
    return distance
