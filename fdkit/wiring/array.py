"""An array's matrix as an RF engineer reads it: as S at the radios' impedance, with its faults."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fdlib.checks import Complex, Real
from fdlib.summaries import listed

SIGNS = {"z": [1], "y": [-1], "h": [1, -1], "g": [-1, 1]}
"""+1 where a kind of parameter gives a port's voltage from its current, and −1 the other way."""
_DEAD = 0.1  # a port's efficiency
_NO_ARRAY = 0.05  # of the power that all ports accept
_ONE_WAY = 0.3  # of the norm, by which magnitudes may differ from their mirror images
_PASSIVE = 1.02  # measurements are a little off


class Array(NamedTuple):
    """`coupling` (M, M); `s_parameters`, which shape the users' channels, if known; and doubts."""

    coupling: Complex
    s_parameters: Complex | None
    warnings: list[str]


def renormalised(s: Complex, from_ohm: Any, to_ohm: float) -> Complex:
    """S′ = (Q + P·S)·(P + Q·S)⁻¹, with P, Q = diag((Z ± Z′) / 2√(Z·Z′)), for travelling waves."""
    ohms = np.resize(np.asarray(from_ohm, dtype=complex), len(s))
    p, q = (np.diag((ohms + sign * to_ohm) / (2 * np.sqrt(ohms * to_ohm))) for sign in (1, -1))
    return (q + p @ s) @ np.linalg.inv(p + q @ s)


def to_scattering(matrix: Complex, kind: str, ohm: Any) -> Complex:
    """S = ±(N + I)⁻¹·(N − I), where N is the Z, Y, H or G matrix in units of the ports' ohms."""
    signs, eye = np.resize(SIGNS[kind.lower()], len(matrix)), np.eye(len(matrix))
    scale = np.asarray(ohm, dtype=float) ** (-signs / 2)
    scaled = scale[:, None] * matrix * scale
    return signs[:, None] * np.linalg.solve(scaled + eye, scaled - eye)


def efficiencies(s: Complex) -> Real:
    """(M,) 1 − Σ_k |S_mk|²: the most that each port can radiate. It needs no phases."""
    return 1 - np.sum(abs(s) ** 2, axis=1)


def read_array(
    matrix: Complex,
    ports: Sequence[int],
    *,
    name: str = "",
    kind: str | None = None,
    reference_ohm: Any = None,
    radio_ohm: float = 50.0,
    is_absolute: bool = True,
    as_is: bool = False,
) -> Array:
    """Convert, complete and check a square matrix, or refuse one that is no array.

    Args:
        name, kind: the variable's name, and "S", "Y" or "Z" if the user has said which.
        reference_ohm: as the file states it. Otherwise S is taken as referred to 50 Ω.
        is_absolute: whether the gains are true ones, and not just in proportion.
    """
    matrix, notes = _completed(matrix, ports, as_is)
    if kind in ("Y", "Z"):
        matrix, reference_ohm = to_scattering(matrix, str(kind), radio_ohm), radio_ohm
    elif kind is None and reference_ohm is None:
        notes += _refuse_y_and_z(matrix, name, is_absolute)
    if not is_absolute and reference_ohm is None:
        if radio_ohm != 50:
            raise ValueError("`impedance_ohm` has no effect on gains that are not absolute.")
        return Array(matrix, None, notes)

    has_match = matrix.diagonal().any() and not (matrix.diagonal() == 1).all()
    if not has_match:
        matrix = matrix * (1 - np.eye(len(matrix)))
        notes.append("The diagonal is blank or 0 dB, so every port is taken as perfectly matched.")
    if abs(matrix * (1 - np.eye(len(matrix)))).max() > 1:
        if not is_absolute:
            return Array(matrix, None, notes)
        raise ValueError(
            "It couples more than 0 dB, so it cannot hold absolute gains. Scale it to the mean "
            "level that analog cancellation leaves, as in `si_db=-60`."
        )
    _refuse_no_array(matrix)
    is_whole = has_match and (matrix.imag.any() or matrix.real.min() < 0)
    if np.any(np.asarray(50 if reference_ohm is None else reference_ohm) != radio_ohm):
        if not is_whole:
            raise ValueError("To refer S to another `impedance_ohm` takes its phases and diagonal.")
        matrix = renormalised(matrix, 50 if reference_ohm is None else reference_ohm, radio_ohm)
    # Without phases only each port's own efficiency is known, which a diagonal S gives.
    shaping = matrix if is_whole else np.diag(np.sqrt(1 - efficiencies(matrix))) + 0j
    return Array(matrix, shaping, notes + faults(shaping, ports))


def faults(s: Complex, ports: Sequence[int]) -> list[str]:
    """Sentences on ports that radiate next to nothing, and on a matrix that is not passive."""
    found, efficiency = [], efficiencies(s)
    if len(dead := np.flatnonzero(efficiency < _DEAD)):
        best = 10 * np.log10(max(efficiency[dead].max(), 1e-10))
        which = "All ports" if len(dead) == len(s) else f"Ports {listed(np.take(ports, dead))}"
        found.append(
            f"{which} reflect or couple back nearly all, and radiate {best:.0f} dB at most: they "
            "are of little use as antennas here."
        )
    if (gain := np.linalg.norm(s, 2)) > _PASSIVE:
        found.append(
            f"The matrix is not passive: it gives back up to {20 * np.log10(gain):.1f} dB more "
            "than it is fed. Check its calibration."
        )
    return found


def _completed(matrix: Complex, ports: Sequence[int], as_is: bool) -> tuple[Complex, list[str]]:
    """Fill exact zeros by reciprocity where the other way was measured, and name the rest."""
    notes, is_missing = [], (matrix == 0) & (matrix.T != 0)
    if is_missing.any() and not as_is:
        matrix = np.where(is_missing, matrix.T, matrix)
        notes.append(
            f"{is_missing.sum()} entries are exactly zero one way only, so they are taken as not "
            "measured, and mirrored from the other way."
        )
    if len(zeros := np.argwhere((matrix == 0) & ~np.eye(len(matrix), dtype=bool))):
        pairs = listed([f"({ports[m]}, {ports[k]})" for m, k in zeros], limit=4)
        notes.append(
            f"The coupling is exactly zero between ports {pairs}. If it was never measured there, "
            "the choice rests on isolation that does not exist, and full duplex is flattered."
        )
    if np.linalg.norm(abs(matrix) - abs(matrix.T)) > _ONE_WAY * np.linalg.norm(matrix):
        notes.append(
            "The matrix is far from symmetric, as no passive array's is. It may hold users' "
            "channels or the radios' own gains, and not the coupling between antennas."
        )
    return matrix, notes


def _refuse_y_and_z(matrix: Complex, name: str, is_absolute: bool) -> list[str]:
    """A passive Y or Z has a positive Hermitian part. So may an S, but not with these sizes."""
    named = re.match(r"(?:^|.*[.{])(?:([YZ])(?![a-z])|([yz])(?:mat|par|_|$)|(?i:(imp|adm)))", name)
    levels, lowest = matrix.diagonal().real, np.linalg.eigvalsh(matrix + matrix.conj().T)[0]
    is_positive = levels.min() > 0 and lowest > -0.01 * levels.max()
    kind = "Z" if levels.min() > 1 else "Y"
    if not (named or (is_positive and (kind == "Z" or levels.max() < 0.1))):
        return []
    what = "impedances in ohms" if kind == "Z" else "admittances in siemens"
    cause = (
        f"{name or 'The matrix'} may hold {what}. Pass `parameters={kind}` to convert them to S, "
        "or `parameters=S` if it is S already."
    )
    if is_positive and (named or (kind == "Z" and is_absolute)):
        raise ValueError(cause)
    return [cause]


def _refuse_no_array(s: Complex) -> None:
    radiated, accepted = float(efficiencies(s).sum()), float(np.sum(1 - abs(s.diagonal()) ** 2))
    if abs(radiated) <= _NO_ARRAY * accepted or efficiencies(s).max() < 1e-6:
        raise ValueError(
            "This is no antenna array: of the power that its ports accept, all but "
            f"{100 * max(radiated, 0) / max(accepted, 1e-12):.1f} % comes out at other ports, so "
            "it radiates next to nothing."
        )
