"""Plain matrices of many kinds, and the ways in which people save them."""

import h5py
import numpy as np
import openpyxl
import pandas as pd
import scipy.io

from tests.cells import complex_normal
from tests.fdkit.files.matlab import save_v73


def random_matrix(rng):
    """The numbers to store, `read_matrix`'s options, and the gains that they stand for."""
    rows, columns = rng.integers(2, 40 if rng.random() < 0.03 else 9, size=2)
    shape = (rows, rows if rng.random() < 0.5 else columns)
    down, across = np.indices(shape)
    a, b, c = rng.integers(1, 5, size=3)
    pattern = [
        rng.random(shape),
        np.ones(shape),
        rng.random(shape[1]) + 0 * down,  # equal rows
        rng.random((shape[0], 1)) + 0 * across,
        (a * down + b * across) / 64,  # equal steps
        (a * down - b * across + b * shape[1]) / 64,
        abs(down - across) / 16,
        np.sort(rng.random(shape), axis=rng.integers(2)),
        rng.random(shape) * (rng.random(shape) < 0.5),
    ][rng.integers(9)]
    kind = rng.integers(7)
    if kind == 0:
        stored = (pattern + 0.1) * complex_normal(rng, *shape) * 10.0 ** -rng.integers(7)
    elif kind == 1:
        stored = pattern * rng.choice([-1, 1], shape)
    elif kind == 2:
        stored = pattern * 10.0 ** -rng.integers(7)
    elif kind == 3:
        stored = 1 + np.minimum(pattern, 2)  # a little over 1
    elif kind == 4:
        return (stored := np.round(8 * pattern)), {"db": False}, stored
    else:
        loss = np.round(10 * c + 20 * pattern, rng.integers(3))
        return loss * (-1) ** kind, {"db": True}, 10 ** (-loss / 20)
    return stored, {}, stored


def _workbook(path, matrix):
    book = openpyxl.Workbook()
    for row in matrix.tolist():
        book.active.append([str(z) if isinstance(z, complex) else z for z in row])
    book.save(path)


def _hdf5(path, matrix):
    with h5py.File(path, "w") as file:
        file["H"] = matrix


def _labelled(matrix):
    return pd.DataFrame(matrix).add_prefix("tx").add_prefix("rx", axis=0)


WRITERS = {
    "numpy.npy": np.save,
    "numpy.npz": lambda path, h: np.savez(path, H=h, fc=2e9),
    "v4.mat": lambda path, h: scipy.io.savemat(path, {"H": h}, format="4"),
    "v7.mat": lambda path, h: scipy.io.savemat(path, {"H": h, "note": "lab"}, do_compression=True),
    "v73.mat": lambda path, h: save_v73(path, {"H": h}),
    "plain.h5": _hdf5,
    "savetxt.txt": np.savetxt,
    "bare.csv": lambda path, h: pd.DataFrame(h).to_csv(path, header=False, index=False),
    "pandas.csv": lambda path, h: pd.DataFrame(h).to_csv(path),
    "labelled.csv": lambda path, h: _labelled(h).to_csv(path, sep=";"),
    "sheet.xlsx": _workbook,
}
