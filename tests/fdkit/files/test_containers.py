"""MATLAB's containers and objects, plain HDF5, numbers in parts, and large files."""

import struct
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from fdkit import FileError, read_matrix
from tests.cells import ROOT, complex_normal
from tests.fdkit.files.matlab import save_v5, save_v73
from tests.fdkit.files.test_matrix import save_npz

H = complex_normal(np.random.default_rng(0), 4, 3)
VERSIONS = pytest.mark.parametrize("save", [save_v5, save_v73])


def cells(*items):
    array = np.empty((1, len(items)), object)
    for n, item in enumerate(items):
        array[0, n] = item
    return array


@VERSIONS
def test_cells_structs_and_sparse_matrices(tmp_path, save):
    structs = np.empty((1, 2), [("coeff", object)])
    structs["coeff"] = cells(H, 2 * H)
    thin = scipy.sparse.csc_array(np.triu(H.real))
    save(
        path := tmp_path / "a.mat",
        {"c": cells(H, {"deep": cells(3 * H)}), "s": structs, "thin": thin},
    )
    for name, expected in (
        ("c{1}", H),
        ("c{2}.deep{1}", 3 * H),
        ("s(2).coeff", 2 * H),
        ("thin", thin.toarray()),
    ):
        assert_array_equal(read_matrix(path, name), expected)
    with pytest.raises(FileError, match=r"s\(2\)\.coeff.*c\{1\} \(4, 3\)"):
        read_matrix(path)
    save(path, {"H": cells(H), "fc": 2e9})
    assert_array_equal(read_matrix(path), H)


@pytest.mark.parametrize("version", ["v6", "v7", "text"])
def test_what_octave_writes(version):
    path, A = ROOT / f"tests/data/octave_{version}.mat", np.array([[1, 2j, 3], [4, 5, 6j]]) / 8
    expected = {
        "c{2}": 2 * A,
        "c{3}.inner": 3 * A,
        "s(2).H": 4 * A,
        "thin": [[0, 0.5j], [0.25, 0], [0, 0]],
        "D": np.diag([0.5, 0.25]),
        "small": [[1, 0], [0, 1]],
    }
    for name, matrix in expected.items():
        assert_array_equal(read_matrix(path, name), matrix)
    assert_array_equal(read_matrix(path, "stack", index=":,:,1"), -A)


def test_an_object_is_named_and_hides_no_choice(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    def with_object(kind):
        scipy.io.savemat(path := tmp_path / "a.mat", {"other": H})
        parts = [
            element(6, struct.pack("<II", 17, 0)),
            *(element(1, s) for s in (b"S", b"MCOS", kind)),
        ]
        path.write_bytes(path.read_bytes() + element(14, b"".join(parts)))
        return path

    save_v73(newer := tmp_path / "b.mat", {"other": H, "S": np.ones((1, 6), np.uint32)})
    with h5py.File(newer, "r+") as file:
        file["S"].attrs.update(MATLAB_object_decode=3, MATLAB_class=np.bytes_("sparameters"))
    for path in (with_object(b"sparameters"), newer):
        with pytest.raises(FileError, match="sparameters object 'S'"):
            read_matrix(path, "S")
        with pytest.raises(FileError, match=r"sparameters object 'S'.*with `name`"):
            read_matrix(path)
        assert_array_equal(read_matrix(path, "other"), H)
    assert_array_equal(read_matrix(with_object(b"string")), H)


@pytest.mark.parametrize("name", ["a.h5", "a.mat", "a.bin"])
def test_plain_hdf5_keeps_its_axes(tmp_path, name):
    with h5py.File(tmp_path / name, "w") as file:
        file["run/H"], file["note"] = H, "lab"
    if name == "a.mat":
        with pytest.raises(FileError, match=r"either way round.*as_is=True.*transpose"):
            read_matrix(tmp_path / name)
    assert_array_equal(read_matrix(tmp_path / name, as_is=name == "a.mat"), H)


@pytest.mark.parametrize("save", [save_v5, save_v73, save_npz])
@pytest.mark.parametrize(
    "variables",
    [
        {"H_real": H.real, "H_imag": H.imag, "fc": 2e9},
        {"I": H.real, "Q": H.imag},
        {"Hr": H.real, "Hi": H.imag},
        {"imH": H.imag, "reH": H.real},
        {"S_mag": abs(H), "S_deg": np.angle(H, True)},
        {"S_dB": 20 * np.log10(abs(H)), "S_phase_rad": np.angle(H)},
    ],
    ids=lambda variables: "+".join(variables),
)
def test_variables_in_parts(tmp_path, save, variables):
    save(path := tmp_path / "a.mat", variables)
    assert_allclose(read_matrix(path), H)


@pytest.mark.parametrize("axis", [0, -1])
def test_an_axis_of_parts(tmp_path, axis):
    np.save(path := tmp_path / "a.npy", np.stack([H.real, H.imag], axis))
    with pytest.raises(FileError, match="parts='re-im'"):
        read_matrix(path)
    assert_array_equal(read_matrix(path, parts="re-im"), H)


def test_a_stack_may_lie_along_either_end(tmp_path):
    np.save(path := tmp_path / "a.npy", complex_normal(np.random.default_rng(0), 16, 4, 4))
    with pytest.raises(FileError, match=r"'0,:,:'.*':,:,0'"):
        read_matrix(path)
    with pytest.raises(FileError, match=r"either end.*'1,:,:'.*':,:,1'"):
        read_matrix(path, index=1)
    assert_array_equal(read_matrix(path, index=1, as_is=True), np.load(path)[1])


@VERSIONS
@pytest.mark.parametrize(("channel", "name"), [(cells(H), "H{1}"), (H[:, :1], "H")])
def test_a_channel_is_not_passed_over_for_positions(tmp_path, save, channel, name):
    save(path := tmp_path / "a.mat", {"H": channel, "pos": abs(H)})
    with pytest.raises(FileError, match=r"H(\{1\})? \(4, "):
        read_matrix(path)
    assert_array_equal(read_matrix(path, name)[:, 0], H[:, 0])


def peak_bytes(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("save", [save_v5, save_v73, save_npz])
def test_one_slice_of_a_stack_past_the_limit(tmp_path, save):
    stack = np.zeros((64, 8, 40_000), np.float32)
    stack[:, :, 31_000] = wanted = np.random.default_rng(0).normal(size=(64, 8)).astype(np.float32)
    save(path := tmp_path / "a.mat", {"H": stack})
    matrix, peak = peak_bytes(lambda: read_matrix(path, index=":,:,31000"))
    assert_array_equal(matrix, wanted)
    assert peak < stack.nbytes / 4


def test_a_touchstone_file_past_the_limit_for_tables(tmp_path):
    rest = ("0.123456789012345678 -0.12345678901234567 " * 4 + "\n") * 1023
    with (path := tmp_path / "a.s64p").open("w") as file:
        file.write("# MHz S RI R 50\n")
        file.writelines(f"{n} {n / 1000} 0 0 0 0 0 0 0\n{rest}" for n in range(1, 452))
    assert path.stat().st_size > 70 * 2**20
    assert read_matrix(path, frequency_hz=200e6)[0, 0] == 0.2


def test_what_is_no_matrix_does_not_count_against_the_only_one(tmp_path):
    for name, other in (
        ("a.npz", {"a": 1}),
        ("a.mat", cells(np.arange(3), np.arange(4))),
        ("a.npz", H[0]),
    ):
        (save_npz if name == "a.npz" else save_v5)(
            path := tmp_path / name, {"H": H, "extra": other}
        )
        with pytest.warns(UserWarning, match="also holds.*extra"):
            assert_array_equal(read_matrix(path), H)


def test_scipys_logical_sparse_matrix():
    path = Path(scipy.io.__file__).parent / "matlab/tests/data/logical_sparse.mat"
    assert_array_equal(
        read_matrix(path, as_is=True), scipy.io.loadmat(path)["sp_log_5_4"].toarray()
    )


def test_ray_traced_channels_get_the_right_index_and_keep_their_silent_users(tmp_path):
    paths = complex_normal(np.random.default_rng(0), 12, 1, 16, 3)
    paths[:4] = 0
    np.save(path := tmp_path / "a.npy", paths)
    with pytest.raises(FileError, match=r"`index=':,0,:,0'` \(12 × 16\)"):
        read_matrix(path)
    assert_array_equal(read_matrix(path, index=":,0,:,0"), paths[:, 0, :, 0])


def test_what_is_left_beside_text_a_link_or_a_lost_part_is_doubted(tmp_path):
    for variables in {"H": "see the other file", "fc": 2e9}, {"H_imag": H.imag}:
        save_v5(path := tmp_path / "a.mat", variables)
        with pytest.raises(FileError, match="only a number, or one of two parts"):
            read_matrix(path, db=False)
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["H"], file["positions"] = h5py.ExternalLink("other.h5", "/H"), H.real
    with pytest.raises(FileError, match=r"link to the file 'other\.h5'"):
        read_matrix(path)
    scipy.sparse.save_npz(path := tmp_path / "a.npz", scipy.sparse.csr_array(H))
    with pytest.raises(FileError, match="toarray"):
        read_matrix(path)


def test_records_of_two_parts(tmp_path):
    np.save(path := tmp_path / "a.npy", H.view([("re", "f8"), ("im", "f8")]))
    assert_array_equal(read_matrix(path), H)
    save_v5(path := tmp_path / "a.mat", {"amplitude": abs(H), "phase_deg": np.angle(H, True)})
    assert_allclose(read_matrix(path), H)
