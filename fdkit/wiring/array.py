"""An array's matrix as an RF engineer reads it: as S at the radios' impedance, or refused."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fdkit.files.choice import SCATTERING
from fdkit.files.doubts import doubt
from fdkit.files.impedances import referred_to
from fdkit.files.scattering import to_scattering
from fdkit.files.stored import Table
from fdlib.channels.validation import TWO_PANELS, looks_like_two_panels
from fdlib.checks import Complex, Real
from fdlib.summaries import listed

_DEAD = 0.1  # a port's efficiency
_NO_ARRAY = 0.05  # of the power that all ports accept
_ONE_WAY = 0.1  # of the norm, by which a Y or Z may differ from its transpose
_PASSIVE = 1.02  # measurements are a little off
UNITS = {"Y": "admittances in siemens", "Z": "impedances in ohms"}


class Array(NamedTuple):
    """`coupling` (M, M); `s_parameters`, which shape the users' channels, if known; and notes."""

    coupling: Complex
    s_parameters: Complex | None
    warnings: list[str]


def efficiencies(s: Complex) -> Real:
    """(M,) 1 − Σ_k |S_mk|²: the most that each port can radiate. It needs no phases."""
    return 1 - np.sum(abs(s) ** 2, axis=1)


def read_array(table: Table, kind: str | None, ohm: float, is_absolute: bool, as_is: bool) -> Array:
    """Convert, complete and check a file's square matrix, or refuse one that may be no array.

    Args:
        kind: "S", "Y" or "Z" if the user has said which.
        ohm: the radios' impedance.
        is_absolute: whether the gains are true ones, and not just in proportion.
        as_is: refuse no doubt. Those that rest on physics are then noted for the verdict.
    """
    (matrix, notes), ports = _completed(table.values, table.ports, as_is), table.ports
    if kind in ("Y", "Z"):
        matrix, table = to_scattering(matrix, str(kind), ohm), table._replace(reference_ohm=ohm)
    elif kind is None and not as_is and (guess := y_or_z(table._replace(values=matrix))):
        raise ValueError(
            f"{table.name or 'The matrix'} may hold {UNITS[guess]}. Pass `parameters={guess}` to "
            "convert them to S, or `parameters=S` if it is S already."
        )
    if not as_is:
        check_one_array(matrix)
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
    if cause := not_passive(shaping):
        notes += _unless_refused(cause, as_is)
    return Array(matrix, shaping, notes + dead_ports(shaping, ports))


def dead_ports(s: Complex, ports: Sequence[int]) -> list[str]:
    """A sentence on the ports that radiate next to nothing, if there are any."""
    efficiency = efficiencies(s)
    if not len(dead := np.flatnonzero(efficiency < _DEAD)):
        return []
    best = 10 * np.log10(max(efficiency[dead].max(), 1e-10))
    which = f"Ports {listed(np.take(ports, dead))}" if len(dead) < len(s) else "All ports"
    return [
        f"{which} reflect or couple back nearly all, and radiate {best:.0f} dB at most: they are "
        "of little use as antennas here."
    ]


def not_passive(s: Complex) -> str:
    """What is wrong with an S that gives back more than it is fed; else nothing."""
    if (gain := np.linalg.norm(s, 2)) <= _PASSIVE:
        return ""
    return (
        f"The matrix is not passive: it gives back up to {20 * np.log10(gain):.1f} dB more than it "
        "is fed, so check its calibration"
    )


def check_one_array(matrix: Complex) -> None:
    """Refuse a square matrix that may couple one panel to another."""
    if looks_like_two_panels(matrix):
        doubt(
            "The matrix is not the same both ways, and its diagonal is like its other entries. "
            + TWO_PANELS.removesuffix(".")
        )


def y_or_z(table: Table) -> str:
    """Which of the two a square matrix may be, by its name or else by its numbers; or nothing.

    A passive Y or Z is symmetric, and has a positive Hermitian part. So may an S, but seldom with
    these sizes.
    """
    matrix, name = table.values, table.name
    if table.reference_ohm is not None or SCATTERING.search(name):
        return ""
    named = re.match(r"(?:^|.*[.{])(?:([YZ])(?![a-z])|([yz])(?:mat|par|_|$)|(?i:(imp|adm)))", name)
    if named:
        return "Y" if "".join(named.groups("")).lower() in ("y", "adm") else "Z"
    levels, lowest = matrix.diagonal().real, np.linalg.eigvalsh(matrix + matrix.conj().T)[0]
    is_positive = levels.min() > 0 and lowest > -0.01 * levels.max()
    if not is_positive or np.linalg.norm(matrix - matrix.T) > _ONE_WAY * np.linalg.norm(matrix):
        return ""
    if levels.min() > 1:
        return "Z"
    return "Y" if levels.max() < 0.1 and matrix.imag.any() else ""  # not a table of magnitudes


def _unless_refused(cause: str, as_is: bool) -> list[str]:
    if not as_is:
        doubt(cause)
    return [f"{cause}."]


def _completed(matrix: Complex, ports: Sequence[int], as_is: bool) -> tuple[Complex, list[str]]:
    """Fill exact zeros by reciprocity where the other way was measured, and refuse the rest."""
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
        cause = (
            f"The coupling is exactly zero between ports {pairs}. If it was never measured there, "
            "a wiring rests on isolation that does not exist, so fill in an estimate"
        )
        notes += _unless_refused(cause, as_is)
    return matrix, notes


def _refuse_no_array(s: Complex) -> None:
    radiated, accepted = float(efficiencies(s).sum()), float(np.sum(1 - abs(s.diagonal()) ** 2))
    if abs(radiated) <= _NO_ARRAY * accepted or efficiencies(s).max() < 1e-6:
        raise ValueError(
            "This is no antenna array: of the power that its ports accept, all but "
            f"{100 * max(radiated, 0) / max(accepted, 1e-12):.1f} % comes out at other ports, so "
            "it radiates next to nothing."
        )
