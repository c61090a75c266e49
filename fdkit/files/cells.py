"""A whole Cell as .npz or .mat."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from fdkit.files.access import FileError, PathLike, reading
from fdkit.files.stored import Variable
from fdkit.files.variables import list_variables
from fdkit.support.writing import write_atomically
from fdlib.cell import CHANNELS, PAPERS_FIELDS, Cell, check_cell, impairments

FORMAT_VERSION = 4
_SUFFIXES = (".npz", ".mat")
_IMPAIRMENTS = ("digital_residue", "csi_error", "rx_limit", "max_se", "is_estimate", "bandwidth_hz")
_KNOWN = {f"known_{name}": name for name in (*CHANNELS, "csi_error")}
_SCALARS = ("noise_bs", "noise_ue", "kappa", "beta", *_IMPAIRMENTS)
# A file gets the oldest version whose readers know each of its variables that can change a rate.
_SINCE = dict.fromkeys(["digital_residue", "csi_error", "rx_limit", *_KNOWN], 2)
_SINCE |= {"max_se": 3, "is_estimate": 4}


def save_cell(cell: Cell, path: PathLike) -> None:
    """Write every field of `cell`, and `format_version`, to a .npz or .mat (v5) file."""
    check_cell(cell)
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise ValueError(f"{path}: a cell is saved as .npz or .mat.")
    arrays: dict[str, Any] = {name: getattr(cell, name) for name in PAPERS_FIELDS}
    arrays |= {name: float(value) for name, value in impairments(cell).items()}
    if cell.known is not None:
        arrays |= {key: getattr(cell.known, name) for key, name in _KNOWN.items()}
    arrays["format_version"] = max(_SINCE.get(name, 1) for name in arrays)
    buffer = io.BytesIO()
    if suffix == ".npz":
        np.savez(buffer, **arrays)
    else:
        import scipy.io

        scipy.io.savemat(buffer, arrays)
    write_atomically(path, buffer.getvalue())


def load_cell(path: PathLike) -> Cell:
    """Read what `save_cell` wrote, or a .mat or .npz with variables named as Cell's fields."""
    with reading(path) as file:
        if file.suffix.lower() not in _SUFFIXES:
            raise FileError("a cell is a .npz or .mat file. Use read_matrix for one matrix.")
        arrays = _cell_arrays(list_variables(file))
        try:
            believed = {name: arrays.pop(key) for key, name in _KNOWN.items() if key in arrays}
            known = {"known": _cell(arrays | believed)} if believed else {}
            return _cell(arrays, **known)
        except ValueError as error:
            raise FileError(str(error)) from None


def _cell(arrays: dict[str, Any], **known: Cell) -> Cell:
    fields: dict[str, Any] = _in_cell_shapes(dict(arrays)) | known
    return Cell(**fields)


def holds_cell(path: PathLike) -> bool:
    """Whether the file is meant as a whole cell, complete or not."""
    with reading(path) as file:
        if file.suffix.lower() not in _SUFFIXES:
            return False
        names = {name.rpartition(".")[2] for name in list_variables(file)}
        return len(names & set(PAPERS_FIELDS)) > 1 or "format_version" in names


def _cell_arrays(found: dict[str, Variable]) -> dict[str, Any]:
    owners: dict[str, dict[str, Variable]] = {}
    for name, variable in found.items():
        owner, _, field = name.rpartition(".")
        owners.setdefault(owner, {})[field] = variable
    for stored in (f["format_version"].read() for f in owners.values() if "format_version" in f):
        if stored.size != 1 or not stored.item().real >= 1:
            raise FileError("its format_version is not a positive number.")
        if (version := stored.item().real) > FORMAT_VERSION:
            raise FileError(
                f"its format version {version:g} is newer than this fdlib. Upgrade fdlib."
            )
    whole = [
        owner or "the top level" for owner, f in owners.items() if f.keys() >= set(PAPERS_FIELDS)
    ]
    if len(whole) > 1:
        raise FileError(f"it holds several cells ({', '.join(whole[:10])}). Save one a file.")
    fields = max(owners.values(), key=lambda fields: len(fields.keys() & set(PAPERS_FIELDS)))
    if missing := [name for name in PAPERS_FIELDS if name not in fields]:
        raise FileError(
            f"a cell also needs {', '.join(missing)}; the file has {', '.join(list(found)[:20])}. "
            "For only some channels, use read_matrix and measured_cell."
        )
    return {k: fields[k].read() for k in (*PAPERS_FIELDS, *_IMPAIRMENTS, *_KNOWN) if k in fields}


def _in_cell_shapes(arrays: dict[str, Any]) -> dict[str, Any]:
    """Undo what MATLAB does to shapes: 1×1 scalars, row or column vectors, [] for no users."""

    def is_vector(array: Any) -> bool:
        return array.ndim <= 2 and array.size == max(array.shape, default=1)

    for name in arrays.keys() & _SCALARS:
        if arrays[name].size != 1 or arrays[name].imag.any():
            raise FileError(f"{name} must be one real number, got shape {arrays[name].shape}.")
        arrays[name] = float(arrays[name].real.item())
    if "is_estimate" in arrays:
        arrays["is_estimate"] = bool(arrays["is_estimate"])
    arrays["h_si"] = np.atleast_2d(arrays["h_si"])
    m = len(arrays["h_si"])
    for name in ("h_ul", "h_dl", "precoder"):
        if arrays[name].size == 0 or (is_vector(arrays[name]) and m in (1, arrays[name].size)):
            arrays[name] = arrays[name].reshape(m, arrays[name].size // max(m, 1))
    users = tuple(np.atleast_2d(arrays[name]).shape[1] for name in ("h_ul", "h_dl"))
    if min(users) <= 1 and arrays["h_ue"].size == users[0] * users[1]:
        arrays["h_ue"] = arrays["h_ue"].reshape(users)
    power = arrays["ul_power"]
    if power.size <= 1 or is_vector(power):
        arrays["ul_power"] = np.repeat(power, users[0]) if power.size == 1 else power.ravel()
    return arrays
