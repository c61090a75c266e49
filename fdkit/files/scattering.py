"""The physics of S-parameters: moving them to another impedance, and finding them from Z or Y."""

from typing import Any

import numpy as np

from fdlib.checks import Complex

SIGNS = {"z": [1], "y": [-1], "h": [1, -1], "g": [-1, 1]}
"""+1 where a kind of parameter gives a port's voltage from its current, and −1 the other way."""


def renormalised(s: Complex, from_ohm: Any, to_ohm: float, waves: str = "travel") -> Complex:
    """S′ = (V − Z′·I)·(V + Z′·I)⁻¹ for a real Z′, from the voltages and currents that S implies.

    At a port of impedance Z the waves are a = F·(V + Z·I) and b = F·(V − Z_b·I). "travel" waves
    have F ∝ 1/√Z, and "pseudo" waves F ∝ √(Re Z)/|Z|, both with Z_b = Z. "power" waves have
    F ∝ 1/√(Re Z) and Z_b = Z*.
    """
    z, eye = np.resize(np.asarray(from_ohm, dtype=complex), len(s))[:, None], np.eye(len(s))
    factor = {"travel": z**-0.5, "pseudo": z.real**0.5 / abs(z), "power": z.real**-0.5}[waves]
    z_b = z.conj() if waves == "power" else z
    voltage, current = (part / (factor * (z + z_b)) for part in (z_b * eye + z * s, eye - s))
    return (voltage - to_ohm * current) @ np.linalg.inv(voltage + to_ohm * current)


def to_scattering(matrix: Complex, kind: str, ohm: Any) -> Complex:
    """S = ±(N + I)⁻¹·(N − I), where N is the Z, Y, H or G matrix in units of the ports' ohms."""
    signs, eye = np.resize(SIGNS[kind.lower()], len(matrix)), np.eye(len(matrix))
    scale = np.asarray(ohm, dtype=float) ** (-signs / 2)
    scaled = scale[:, None] * matrix * scale
    return signs[:, None] * np.linalg.solve(scaled + eye, scaled - eye)
