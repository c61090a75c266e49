"""The fixed downlink beamformers of a scenario, designed for all M antennas."""

from typing import Any

import numpy as np

from fdlib.checks import Complex

BEAMFORMERS = ("gaussian", "uniform", "mrt", "rzf")


def complex_normal(rng: np.random.Generator, *shape: int) -> Complex:
    """Unit-variance circular Gaussians. More rows leave the earlier rows as they were."""
    return rng.standard_normal((*shape, 2)) @ np.array([1, 1j]) / np.sqrt(2)


def make_precoder(
    kind: str, h_dl: Complex, power: float, noise: float, rng: np.random.Generator
) -> Complex:
    """W, shape (M, J), with ‖W‖² = `power` watts.

    "gaussian" and "uniform" (real, on [0, 1)) ignore the channel H. "mrt" is H, and "rzf" is
    H·(HᴴH + (J·noise/power)·I)⁻¹; these two give every beam the same power.
    """
    n_antennas, n_dl = h_dl.shape
    beams: Any
    if kind == "gaussian":
        beams = complex_normal(rng, n_dl, n_antennas).T
    elif kind == "uniform":
        beams = rng.random((n_dl, n_antennas)).T.astype(complex)
    else:
        beams = h_dl
        if kind == "rzf":
            gram = h_dl.conj().T @ h_dl + n_dl * noise / power * np.eye(n_dl)
            beams = np.linalg.solve(gram, h_dl.conj().T).conj().T
        lengths = np.linalg.norm(beams, axis=0)
        beams = beams / np.where(lengths > 0, lengths, 1)
    return beams * (np.sqrt(power) / (np.linalg.norm(beams) or 1))
