"""Odd folder names, power losses, full disks, files in use and narrow encodings."""

import errno
import traceback

import h5py
import numpy as np
import pytest

import fdkit
import fdlib
from fdkit.cli import main
from fdkit.sweeps import cache
from tests.cells import python


def test_a_temporary_folder_that_is_not_ascii(tmp_path):
    (folder := tmp_path / "Müller").mkdir()
    program = """import fdkit, fdlib
print(len(fdkit.sweep(fdlib.Scenario(), None, "split", drops=3, n_jobs=2)))"""
    done = python("-c", program, folder=folder, TMPDIR=str(folder), JOBLIB_TEMP_FOLDER=str(folder))
    assert done.stdout.split() == ["3"] and not done.stderr


KERNEL = "from fdkit.kernels.jit import kernel\n@kernel\ndef twice(x): return 2 * x"
USE = "import mine; print(mine.twice(2), len(mine.twice.compiled.stats.cache_hits))"


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_kernel_cache_that_was_cut_short_is_compiled_again(tmp_path, ending):
    (tmp_path / "mine.py").write_text(KERNEL)
    assert python("-c", USE, folder=tmp_path).stdout == "4 0\n"
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:40])
    assert [python("-c", USE, folder=tmp_path).stdout for _ in range(2)] == ["4 0\n", "4 1\n"]


def test_kernels_run_on_a_full_disk_and_probe_no_folder_with_tempfile(tmp_path):
    (tmp_path / "mine.py").write_text(KERNEL)
    program = """import errno, tempfile, numba.core.caching as caching
def full(*_, **__): raise OSError(errno.ENOSPC, "No space left on device")
def hang(*_, **__): raise SystemExit("On Windows this may never end.")
caching.IndexDataCacheFile.save, tempfile.TemporaryFile = full, hang
"""
    done = python("-c", program + USE, folder=tmp_path)
    assert done.stdout == "4 0\n" and f"kept in {tmp_path}" in done.stderr
    assert "No space left" in done.stderr


def test_a_sweep_keeps_its_results_on_a_full_disk(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(cache.Journal, "append", full)
    with pytest.warns(UserWarning, match="No space left") as caught:
        table = fdkit.sweep(fdlib.Scenario(), None, "split", drops=3, n_jobs=1, cache=tmp_path)
    assert len(table) == 3 and len(caught) == 1 and str(tmp_path) in str(caught[0].message)


def test_an_hdf5_file_that_another_program_holds_is_in_use(tmp_path):
    program = "import fdkit\ntry: fdkit.read_matrix('a.h5')\nexcept ValueError as e: print(e)"
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["H"] = np.eye(2) * 1j
        file.flush()
        said = python("-c", program, folder=tmp_path).stdout
    assert "it is in use" in said and "damaged" not in said


def two_panels(rows):
    """Free space from a 4 × 4 panel to another beside it."""
    places = fdlib.arrays.panel(4, 4)[:, :2]
    distances = np.linalg.norm(places[:rows, None] + [10, 0] - places, axis=2)
    return np.exp(-2j * np.pi * distances) / (4 * np.pi * distances)


@pytest.mark.parametrize("command", ["split", "wire --drops 2 --jobs 1 --n-ul 1 --n-dl 1"])
@pytest.mark.parametrize("rows", [8, 16])
def test_the_commands_speak_of_two_panels(tmp_path, capsys, command, rows):
    np.save(tmp_path / "a.npy", two_panels(rows))
    assert main([*command.split(), str(tmp_path / "a.npy")]) == 1
    assert "two panels" in " ".join("".join(capsys.readouterr()).split())


def test_so_does_a_scenario_but_not_of_one_array(recwarn):
    fdlib.Scenario(coupling=fdlib.arrays.dipoles(fdlib.arrays.panel(4, 4)))
    fdlib.Scenario(coupling=two_panels(16) * (1 - np.eye(16)))
    fdlib.Scenario(coupling=fdlib.Scenario().draw().h_si)
    assert not recwarn
    with pytest.raises(ValueError, match=r"two panels.*all pairs of antennas"):
        fdlib.Scenario(coupling=two_panels(16))
    with pytest.raises(ValueError, match="two panels"):
        fdlib.Scenario(coupling=two_panels(8))


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_slip_in_a_method_shows_the_users_own_line(n_jobs):
    def mine(cell):
        return np.ones(cell.n_antenas)

    with pytest.raises(fdkit.SweepError) as caught:
        fdkit.sweep(fdlib.Scenario(), None, [mine], drops=4, n_jobs=n_jobs)
    shown = "".join(traceback.format_exception(caught.value))
    assert str(caught.value).endswith("return np.ones(cell.n_antenas)")
    assert "joblib" not in shown and len(shown) < 3000


def test_the_commands_progress_bars_are_ascii(tmp_path):
    program = "import fdkit, fdlib; fdkit.sweep(fdlib.Scenario(), None, 'split', drops=3, n_jobs=1)"
    env = {"FDLIB_PROGRESS": "text", "PYTHONIOENCODING": "utf-8"}
    bars = python("-c", program, folder=tmp_path, **env).stderr
    assert "100%" in bars and bars.isascii()
