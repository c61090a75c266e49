import pickle
import struct
import zlib

import h5py
import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose, assert_array_equal

from fdkit import FileError, read_matrix
from tests.cells import complex_normal
from tests.fdkit.files.matlab import WRITERS, save_v5, save_v73

STACK = complex_normal(np.random.default_rng(0), 3, 4, 4) / 10
H = STACK[0, :, :3]


def save_npz(path, variables):
    with path.open("wb") as file:
        np.savez_compressed(file, **variables)


NAMED = pytest.mark.parametrize(
    ("save", "name"), [*((w, "A.MAT") for w in WRITERS), (save_npz, "A.Npz")]
)


@NAMED
def test_variables(tmp_path, save, name):
    path = tmp_path / name
    save(path, {"H": H, "frequency": 2e9, "note": "lab"})
    assert_array_equal(read_matrix(path), H)
    save(path, {"H": H, "with-hyphen": STACK[1]})
    assert_array_equal(read_matrix(path, "with-hyphen"), STACK[1])
    for choice in (None, "G"):
        with pytest.raises(FileError, match=r"name=.*H \(4, 3\), with-hyphen \(4, 4\)"):
            read_matrix(path, choice)


@NAMED
def test_cut_off_files(tmp_path, save, name):
    path = tmp_path / name
    save(path, {"H": H})
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(FileError, match="cut off"):
        read_matrix(path)


@pytest.mark.parametrize("save", [save_v5, save_v73])
def test_stacks_and_structs(tmp_path, save):
    save(path := tmp_path / "a.mat", {"data": {"H": np.moveaxis(STACK, 0, -1)}})
    with pytest.raises(FileError, match=r"stack.*\(4, 4, 3\).*index=0"):
        read_matrix(path)
    assert_array_equal(read_matrix(path, "H", index=2), STACK[2])
    assert_array_equal(read_matrix(path, "data.H", index=":,:,1"), STACK[1])
    with pytest.raises(FileError, match="does not fit"):
        read_matrix(path, index=3)


def test_npy(tmp_path):
    np.save(path := tmp_path / "a.npy", STACK)
    assert_array_equal(read_matrix(path, index=1), STACK[1])
    np.save(path, STACK[:, :, :2])
    with pytest.raises(FileError, match=":,:,0"):
        read_matrix(path, index=1)
    np.save(path, np.array([[1, np.nan]]))
    with pytest.raises(FileError, match=r"row 1, column 2.*NaN"):
        read_matrix(path)
    with pytest.raises(FileNotFoundError):
        read_matrix(tmp_path / "none.npy")


@pytest.mark.parametrize(
    ("name", "version", "form"), [("a.S4P", "1.0", "db"), ("a.ts", "2.0", "ri")]
)
def test_touchstone(tmp_path, name, version, form):
    network = skrf.Network(f=[1e9, 2e9, 3e9], f_unit="Hz", s=STACK, name="a")
    text = network.write_touchstone(return_string=True, version=version, form=form)
    path = tmp_path / name
    path.write_bytes(("! Größe\n" + text).replace("\n", "\r\n").encode("cp1252"))
    assert_allclose(read_matrix(path, frequency_hz=2e9), STACK[1])
    with pytest.warns(UserWarning, match="nearest, 3e"):
        assert_allclose(read_matrix(path, frequency_hz=2.99e9), STACK[2])
    for frequency, message in ((None, "3 frequencies"), (2.0, "out of range"), (2.9e9, "=3e")):
        with pytest.raises(FileError, match=message):
            read_matrix(path, frequency_hz=frequency)
    path.write_text(text[:-200])
    with pytest.raises(FileError, match="cut off"):
        read_matrix(path, frequency_hz=1e9)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize(
    "name", ["a.npy", "a.npz", "a.s2p", "a.ts", "a.mat", "a.txt", "object.npy"]
)
def test_nothing_is_unpickled(tmp_path, name):
    trap, path = Trap(tmp_path / "sprung"), tmp_path / name
    path.write_bytes(pickle.dumps(trap))
    if name == "object.npy":
        np.save(path, np.array([trap], dtype=object))
    with pytest.raises(FileError):
        read_matrix(path)
    assert not trap.path.exists()


def test_size_limits_hold_before_anything_is_allocated(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file.create_dataset("H", (10**6, 10**6), "f8", chunks=(10, 10))
    packed = zlib.compress(struct.pack("<II", 14, 2**31))
    element = struct.pack("<II", 15, len(packed)) + packed
    (tmp_path / "c.mat").write_bytes(b"MATLAB 5.0".ljust(124) + b"\x00\x01IM" + element)
    (tmp_path / "d.s99999p").write_text("# Hz S RI R 50\n1 0 0\n")
    with (tmp_path / "e.csv").open("wb") as file:
        file.truncate(2**27)
    for path in tmp_path.iterdir():
        with pytest.raises(FileError, match="past the limit"):
            read_matrix(path)
