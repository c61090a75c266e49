"""What users stored with a release opens whole. The files in data/ never change."""

import json
import shutil

import numpy as np
import pytest

import fdkit
import fdlib
from fdkit.cli.record import Record
from tests.cells import ROOT


@pytest.mark.parametrize("name", ["1.mat", "1.npz", "2.npz", "3.npz", "4.npz"])
def test_a_cell_file_is_saved_again_as_it_was(tmp_path, name):
    fdkit.save_cell(fdkit.load_cell(ROOT / f"tests/data/cell_format_{name}"), tmp_path / "a.npz")
    stored = np.load(ROOT / f"tests/data/cell_format_{name[0]}.npz")
    saved = np.load(tmp_path / "a.npz")
    assert saved["format_version"] == int(name[0])
    for key in stored:
        np.testing.assert_array_equal(saved[key], stored[key], key)


def test_a_cell_file_with_a_ceiling():
    scenario = fdlib.Scenario(n_antennas=4, n_ul=1, n_dl=1, max_se=7.4, csi_error_db=-30)
    stored, drawn = fdlib.load_cell(ROOT / "tests/data/cell_format_3.npz"), scenario.draw(1, 2)
    assert stored.max_se == 7.4
    assert np.allclose(stored.h_ul, drawn.h_ul, atol=0)
    assert np.allclose(stored.known.h_ul, drawn.known.h_ul, atol=0)


def test_a_cell_file_with_an_estimate():
    scenario = fdlib.Scenario(n_antennas=4, n_ul=1, n_dl=1, bandwidth_hz=1e8, csi_error_db=-30)
    stored = fdlib.load_cell(ROOT / "tests/data/cell_format_4.npz")
    assert stored.is_estimate and stored.known is None and stored.bandwidth_hz == 1e8
    assert np.allclose(stored.h_ul, scenario.draw(1, 2).known.h_ul, atol=0)


@pytest.mark.parametrize("version", [1, 2])
def test_a_data_set(version):
    arrays = dict(np.load(ROOT / f"tests/data/dataset_format_{version}.npz"))
    data = fdkit.Dataset(arrays)
    for name, stored in arrays.items():
        np.testing.assert_array_equal(data.arrays()[name], stored, name)
    assert np.array_equal(data.cell(2).estimate().h_ul, arrays["h_ul"][2])


def test_a_record_of_a_run(tmp_path):
    shutil.copy(ROOT / "tests/data/run_format_1.json", tmp_path / "run.json")
    stored, record = json.loads((tmp_path / "run.json").read_bytes()), Record.read(tmp_path)
    assert "figure2_mse.csv" in record.files()
    assert record.unlike(Record())[0].startswith("03_figure2_cdf (")
    record.write(tmp_path)
    assert json.loads((tmp_path / "run.json").read_bytes()) == stored
