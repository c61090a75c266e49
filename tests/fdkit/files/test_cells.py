import os

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fdlib
from fdkit import FileError, load_cell, save_cell, solve
from tests.cells import ROOT, every_kind
from tests.fdkit.files.matlab import WRITERS, save_v5

CELL = fdlib.Scenario(n_ul=1, n_dl=3).draw()
FIELDS = {name: getattr(CELL, name) for name in fdlib.cell.PAPERS_FIELDS}


@every_kind
@pytest.mark.parametrize("name", ["a.npz", "a.mat", "B.NPZ", "B.Mat"])
def test_round_trip(tmp_path, cell, name):
    save_cell(cell, tmp_path / name)
    assert load_cell(tmp_path / name) == cell
    assert os.listdir(tmp_path) == [name]


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_stored_files_of_format_1_still_open(suffix):
    cell = load_cell(ROOT / f"tests/data/cell_format_1.{suffix}")
    assert cell == fdlib.Cell(
        [[1j], [2]], [[3], [4j]], [[0, 5], [6j, 0]], [[7]], [[8], [9]], [1.5], 2, 3, 0.1, 0.2
    )


@pytest.mark.parametrize("save", WRITERS)
@pytest.mark.parametrize("in_struct", [False, True])
def test_cells_written_by_hand(tmp_path, save, in_struct):
    def load(**changes):
        fields = FIELDS | {"note": "mine"} | changes
        save(tmp_path / "a.mat", {"cell": fields} if in_struct else fields)
        return load_cell(tmp_path / "a.mat")

    assert load(h_ul=CELL.h_ul.T, h_ue=CELL.h_ue.T, ul_power=CELL.ul_power[0]) == CELL
    loose = load(h_si=CELL.h_si.astype(np.complex64), h_dl=CELL.h_dl.real, kappa=0)
    assert_allclose(loose.h_si, CELL.h_si, rtol=1e-6)
    assert (loose.h_dl == CELL.h_dl.real).all() and loose.kappa == 0
    assert load(**dict.fromkeys(["h_dl", "precoder", "h_ue"], np.empty((0, 0)))).n_dl == 0


@pytest.mark.parametrize("version", [{}, {"format_version": 1}])
def test_a_ceiling_written_by_hand_is_read(tmp_path, version):
    save_v5(tmp_path / "a.mat", {"c": FIELDS | {"max_se": 7.4} | version})
    assert load_cell(tmp_path / "a.mat") == CELL.impaired(max_se=7.4)


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_a_saved_estimate_stays_one(tmp_path, name):
    scenario = fdlib.Scenario(n_antennas=4, n_ul=1, n_dl=1, max_se=4)
    estimate = scenario.aged(correlation=0.9).impaired(known=scenario.draw()).estimate()
    save_cell(estimate, tmp_path / name)
    loaded = load_cell(tmp_path / name)
    assert loaded == estimate and loaded.is_estimate is True
    assert solve(loaded, "joint").cell == solve(estimate, "joint").cell  # it keeps its spare power


def test_only_an_estimate_takes_format_4(tmp_path):
    cell = fdlib.Scenario(csi_error_db=-20).draw()
    wide = fdlib.Scenario(bandwidth_hz=1e8).draw()
    for saved, version in (wide, 1), (cell, 2), (cell.estimate(), 4):
        save_cell(saved, tmp_path / "a.npz")
        assert np.load(tmp_path / "a.npz")["format_version"] == version


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (FIELDS | {"format_version": 5}, "newer.*Upgrade"),
        ({"format_version": 5, "renamed": 1.0}, "newer"),
        (FIELDS | {"h_dl": CELL.h_dl.T}, "users by antennas"),
        (FIELDS | {"h_si": CELL.h_si * np.nan}, "NaN"),
        (FIELDS | {"kappa": [0.1, 0.2]}, "one real number"),
        ({"h_si": CELL.h_si}, "also needs h_ul"),
        ({"a": FIELDS, "b": FIELDS}, r"several cells \(a, b\)"),
    ],
)
def test_bad_cells(tmp_path, variables, message):
    save_v5(tmp_path / "a.mat", variables)
    with pytest.raises(FileError, match=message):
        load_cell(tmp_path / "a.mat")


def test_a_failed_write_loses_nothing(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    save_cell(CELL, path := tmp_path / "a.npz")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"a\.npz"):
        save_cell(fdlib.Scenario().draw(), path)
    assert load_cell(path) == CELL
    assert os.listdir(tmp_path) == ["a.npz"]
