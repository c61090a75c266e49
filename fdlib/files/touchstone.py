"""S-parameters from a Touchstone file, at one frequency."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from fdlib.checks import Complex
from fdlib.files.access import FileError, check_entries
from fdlib.files.text import read_text

SUFFIX = re.compile(r"\.(s\d+p|ts)")
_SAME_FREQUENCY = 1e-6


def read_touchstone(path: Path, frequency_hz: float | None) -> Complex:
    """S[m, k], the wave out of port m per wave into port k, at the nearest measured frequency.

    Phases can turn far between frequency points, so nothing is interpolated.
    """
    # Not skrf.Network(path), which first tries to unpickle the file.
    from skrf.io.touchstone import Touchstone

    text = read_text(path)
    for ports in re.findall(r"(?im)^\s*\[number of ports\]\s*(\d+)", text) + re.findall(
        r"\d+", path.suffix
    ):
        check_entries((int(ports), int(ports)))
    stream = io.StringIO(text, newline=None)
    stream.name = path.name.lower()
    frequencies, matrices = Touchstone(stream).get_sparameter_arrays()
    declared = re.search(r"(?im)^\s*\[number of frequencies\]\s*(\d+)", text)
    if len(frequencies) < (int(declared[1]) if declared else 1):
        raise FileError(f"it is cut off: it has data for {len(frequencies)} frequencies.")

    low, high = frequencies.min(), frequencies.max()
    held = f"{len(frequencies)} frequencies from {low:g} to {high:g} Hz"
    if frequency_hz is None:
        if len(frequencies) > 1:
            raise FileError(f"it holds {held}. Choose one with `frequency_hz={low:g}`.")
        return matrices[0]
    if not low * (1 - _SAME_FREQUENCY) <= frequency_hz <= high * (1 + _SAME_FREQUENCY):
        held = held if len(frequencies) > 1 else f"only {low:g} Hz"
        raise FileError(
            f"{frequency_hz:g} Hz is out of range: it holds {held}. Pass for example "
            f"`frequency_hz={low:g}`."
        )
    nearest = np.argmin(abs(frequencies - frequency_hz))
    if abs(frequencies[nearest] - frequency_hz) > _SAME_FREQUENCY * frequency_hz:
        warnings.warn(
            f"{path.name} has no point at {frequency_hz:g} Hz; using the nearest, "
            f"{frequencies[nearest]:g} Hz.",
            stacklevel=3,
        )
    return matrices[nearest]
