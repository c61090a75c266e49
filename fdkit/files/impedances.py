"""Reference impedances, without which S-parameters mean nothing: as files state them, and moved."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from fdkit.files.doubts import doubt
from fdkit.files.scattering import renormalised
from fdlib.checks import Complex
from fdlib.summaries import listed

WAVES = re.compile(r"(?i)\b(power|pseudo|travel)(?:l?ing)?[ -]?(?:wave|definition)")
_NAMED = r"(?:port ?\[?\d*\]?|ref\w*\.?) ?imp(?:edances?|\.)"
STATEMENT = re.compile(rf"(?i)(?<![a-z])(?:{_NAMED}|port ?z\b|z_?(?:0|ref)(?= *[=:(]))")
REAL = r"[-+]?[\d.]+(?:e[+-]?\d+)?"
_REMARK = r"(?:ohms?|ω|\()\D*$"  # words after the last number's unit, or in brackets
_FILLER = r"port ?\[?\d+\]? ?[:=]|\b(?:is|are|of|to|all|renormali[sz]ed)\b|ohms?|ω|[:=,;()\[\]\"]"


def stated(statements: Iterable[str], ports: int, as_is: bool, otherwise: Any = None) -> Any:
    """(ports,) the ohms that a file's statements give; `otherwise` if there are none.

    They may give one number or one for each port, as 50 or 50+j0. HFSS gives a real and an
    imaginary part for each port, or for each entry of a diagonal matrix. What is not understood
    is refused, unless `as_is`.
    """
    text = " ".join(dict.fromkeys(statements))
    pieces = (re.sub(_REMARK, "", piece) for piece in STATEMENT.split(text.lower()))
    bare = re.sub(_FILLER, " ", " ".join(pieces))
    bare = re.sub(rf" *([+-]) *(?:j *({REAL})|({REAL})[ij])", r"\1\2\3j", bare)
    try:
        ohms = np.array([complex(word.replace("+-", "-")) for word in bare.split()])
    except ValueError:
        ohms = np.empty(0)
    if "j" not in bare and len(ohms) in (2 * ports, 2 * ports**2) and (ohms != ohms[0]).any():
        ohms = ohms[::2] + 1j * ohms[1::2]
    if len(ohms) == ports**2 and np.count_nonzero(ohms) == ports:
        ohms = ohms[:: ports + 1]
    fits = len(ohms) == ports or len(set(ohms)) == 1
    if fits and np.all(np.isfinite(ohms) & (ohms.real > 0)):
        return np.resize(ohms, ports)
    if text and not as_is:
        quoted = " ".join(text[:200].split())[:60]
        doubt(
            f"the impedances {quoted!r} are not understood, and may differ from "
            f"{in_words(otherwise)}. State them as in: Reference impedance: 75 ohms"
        )
    return otherwise


def _each(ohms: Any) -> Complex:
    return np.ravel(50 if ohms is None else ohms).astype(complex)


def is_at(table: Any, ohm: float) -> bool:
    """Whether that is the reference at every port of a file's `Table`. Unstated, it is 50 Ω."""
    return bool((_each(table.reference_ohm) == ohm).all())


def referred_to(table: Any, ohm: float, is_whole: bool = True) -> Complex:
    """A `Table`'s S-parameters at this impedance."""
    s, ohms = table.values, _each(table.reference_ohm)
    if is_at(table, ohm):
        return s
    if not (is_whole and (table.name == "S" or s.imag.any()) and len(s) == len(s.T)):
        raise ValueError("To refer S to another `impedance_ohm` takes its phases and diagonal.")
    if ohms.imag.any() and not table.waves:
        raise ValueError(
            "The impedances are complex, so S depends on how waves are defined. Name power waves, "
            "pseudo waves or travelling waves in a Touchstone comment, or pass `as_is=True` for "
            "travelling waves."
        )
    return renormalised(s, ohms, ohm, table.waves or "travel")


def in_words(ohms: Any) -> str:
    """Such as "100 ohms", or each port's."""
    values = [f"{z:.4g}" if z.imag else f"{z.real:.4g}" for z in _each(ohms)]
    return f"{listed(values[:1] if len(set(values)) == 1 else values, limit=8)} ohms"
