"""Checks on user input. Each returns the clean value or raises a ValueError naming the cause."""

import difflib
import math
import numbers
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Ints = NDArray[np.int64]

_PAPERS_NAMES = {
    "exh": "exhaustive", "m": "n_antennas", "i": "n_ul", "j": "n_dl", "l": "n_starts",
    "k": "rician_k", "ε": "epsilon", "eps": "epsilon", "α": "alpha", "ρ": "rho",
    "κ": "kappa_db", "β": "beta_db",
}  # fmt: skip


def choice(what: str, value: Any, known: Iterable[str]) -> str:
    """One of the `known` names; the error suggests the nearest."""
    names = list(known)
    if isinstance(value, str) and value in names:
        return value
    typed = _PAPERS_NAMES.get(str(value).lower(), str(value).lower())
    nearest = difflib.get_close_matches(typed, names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    if "n_antennas" in names and re.fullmatch(r"(n_)?(ue|user)s?_antennas", typed):
        hint = " Users have one antenna each. Notebook 18, 18_users_with_antennas.ipynb, adds more."
    raise ValueError(f"Unknown {what} {value!r}.{hint} Choose from: {', '.join(names) or 'none'}.")


def integer(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    """A whole number in [low, high]. 8.0 counts, since table rows hand counts back as floats."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not math.isfinite(value) or value != int(value):
        raise ValueError(f"{name} must be a whole number, got {value!r}.")
    number(name, value, low, high)
    return int(value)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite real number in [low, high]."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite real number, got {value!r}.")
    if float(value) < low:
        rule = "not be negative" if low == 0 else f"be at least {low:g}"
        raise ValueError(f"{name} must {rule}, got {value}.")
    if float(value) > high:
        raise ValueError(f"{name} must be at most {high:g}, got {value}.")
    return float(value) + 0.0  # −0.0 becomes 0.0, so equal values share a cache key


def positive(name: str, value: Any, high: float = math.inf) -> float:
    """A finite number in (0, high]."""
    if number(name, value, high=high) <= 0:
        raise ValueError(f"{name} must be positive, got {value}.")
    return float(value)


def jobs(n_jobs: Any) -> int:
    """A number of workers, as joblib counts them: −1 is every core."""
    if integer("n_jobs", n_jobs, -1024) == 0:
        raise ValueError("n_jobs must not be 0: pass a number of workers, or -1 for every core.")
    return int(n_jobs)


def complex_array(name: str, value: Any, ndim: int | None = None) -> Complex:
    """A finite complex copy of `value`, in C order."""
    try:
        array = np.array(value, dtype=np.complex128, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be an array of numbers ({error}).") from None
    if ndim is not None and array.ndim != ndim:
        raise ValueError(f"{name} must be {ndim}-dimensional, got shape {array.shape}.")
    if not np.isfinite(array).all():
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"{name} holds NaN or infinity, first at index {where} (counting from 0).")
    return array


def real_array(name: str, value: Any, ndim: int | None = None) -> Real:
    """A finite real copy of `value`, in C order."""
    array = complex_array(name, value, ndim)
    if array.imag.any():
        raise ValueError(f"{name} must be real, but has an imaginary part.")
    return array.real.copy()


def assignment(name: str, value: Any, n_antennas: int, binary: bool = False) -> Real:
    """A split: shape (M,), entries in [0, 1], or in {0, 1} if `binary`."""
    x = real_array(name, value)
    if x.shape != (n_antennas,):
        raise ValueError(
            f"{name} must have one entry per antenna, shape ({n_antennas},), got {x.shape}."
        )
    if binary and ((x != 0) & (x != 1)).any():
        raise ValueError(f"{name} must hold only 1 (receives) and 0 (transmits).")
    if ((x < 0) | (x > 1)).any():
        raise ValueError(f"{name} must lie between 0 (transmits) and 1 (receives).")
    return x
