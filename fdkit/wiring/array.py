"""An array's matrix as an RF engineer reads it: as S at the radios' impedance, with its faults."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fdkit.files.impedances import referred_to
from fdkit.files.scattering import to_scattering
from fdkit.files.stored import Table
from fdlib.checks import Complex, Real
from fdlib.summaries import listed

_DEAD = 0.1  # a port's efficiency
_NO_ARRAY = 0.05  # of the power that all ports accept
_ONE_WAY = 0.3  # of the norm, by which magnitudes may differ from their mirror images
_PASSIVE = 1.02  # measurements are a little off


class Fault(str):
    """A warning about the array. If it undoes a verdict, its `kind` says so in a few words."""

    kind: str

    def __new__(cls, text: str, kind: str = "") -> "Fault":
        fault = super().__new__(cls, text)
        fault.kind = kind
        return fault


def kind_of(warning: str) -> str:
    """Nothing for a warning that leaves the verdict standing."""
    return warning.kind if isinstance(warning, Fault) else ""


class Array(NamedTuple):
    """`coupling` (M, M); `s_parameters`, which shape the users' channels, if known; and doubts."""

    coupling: Complex
    s_parameters: Complex | None
    warnings: list[str]


def efficiencies(s: Complex) -> Real:
    """(M,) 1 − Σ_k |S_mk|²: the most that each port can radiate. It needs no phases."""
    return 1 - np.sum(abs(s) ** 2, axis=1)


def read_array(table: Table, kind: str | None, ohm: float, is_absolute: bool, as_is: bool) -> Array:
    """Convert, complete and check a file's square matrix, or refuse one that is no array.

    Args:
        kind: "S", "Y" or "Z" if the user has said which.
        ohm: the radios' impedance.
        is_absolute: whether the gains are true ones, and not just in proportion.
    """
    (matrix, notes), ports = _completed(table.values, table.ports, as_is), table.ports
    if kind in ("Y", "Z"):
        matrix, table = to_scattering(matrix, str(kind), ohm), table._replace(reference_ohm=ohm)
    elif kind is None and table.reference_ohm is None:
        notes += _refuse_y_and_z(matrix, table.name, is_absolute)
    if not is_absolute and table.reference_ohm is None:
        if ohm != 50:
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
    matrix = referred_to(table._replace(values=matrix), ohm, bool(is_whole))
    # Without phases only each port's own efficiency is known, which a diagonal S gives.
    shaping = matrix if is_whole else np.diag(np.sqrt(1 - efficiencies(matrix))) + 0j
    return Array(matrix, shaping, notes + faults(shaping, ports))


def faults(s: Complex, ports: Sequence[int]) -> list[str]:
    """Sentences on ports that radiate next to nothing, and on a matrix that is not passive."""
    found: list[str] = []
    efficiency = efficiencies(s)
    if len(dead := np.flatnonzero(efficiency < _DEAD)):
        best = 10 * np.log10(max(efficiency[dead].max(), 1e-10))
        which, kind = "All ports", "the ports accept almost no power"
        if len(dead) < len(s):
            which = f"Ports {listed(np.take(ports, dead))}"
            kind = "some ports accept almost no power"
        text = (
            f"{which} reflect or couple back nearly all, and radiate {best:.0f} dB at most: they "
            "are of little use as antennas here."
        )
        found.append(Fault(text, kind))
    if (gain := np.linalg.norm(s, 2)) > _PASSIVE:
        text = (
            f"The matrix is not passive: it gives back up to {20 * np.log10(gain):.1f} dB more "
            "than it is fed. Check its calibration."
        )
        found.append(Fault(text, "the matrix is not passive"))
    return found


def _completed(matrix: Complex, ports: Sequence[int], as_is: bool) -> tuple[Complex, list[str]]:
    """Fill exact zeros by reciprocity where the other way was measured, and name the rest."""
    notes: list[str] = []
    is_missing = (matrix == 0) & (matrix.T != 0)
    if is_missing.any() and not as_is:
        matrix = np.where(is_missing, matrix.T, matrix)
        notes.append(
            f"{is_missing.sum()} entries are exactly zero one way only, so they are taken as not "
            "measured, and mirrored from the other way."
        )
    if len(zeros := np.argwhere((matrix == 0) & ~np.eye(len(matrix), dtype=bool))):
        pairs = listed([f"({ports[m]}, {ports[k]})" for m, k in zeros], limit=4)
        text = (
            f"The coupling is exactly zero between ports {pairs}. If it was never measured there, "
            "the choice rests on isolation that does not exist, and full duplex is flattered."
        )
        notes.append(Fault(text, "some of the coupling may never have been measured"))
    if np.linalg.norm(abs(matrix) - abs(matrix.T)) > _ONE_WAY * np.linalg.norm(matrix):
        text = (
            "The matrix is far from symmetric, as no passive array's is. It may hold users' "
            "channels or the radios' own gains, and not the coupling between antennas."
        )
        notes.append(Fault(text, "the matrix may be no array's coupling"))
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
