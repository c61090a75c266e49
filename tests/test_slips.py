"""A user's slip gets the advice that mends it."""

import subprocess
import sys
import warnings

import pytest

import fdkit
import fdlib

CELL = fdlib.Scenario().draw()


@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        (lambda: fdlib.Scenario(si_db=1e-10), "si_db=-100`"),
        (lambda: fdlib.Scenario(si_db=100), "si_db=-100`"),
        (lambda: fdlib.Scenario(M=16), "mean 'n_antennas'"),
        (lambda: fdkit.sweep(fdlib.Scenario(), {"M": [8]}), "mean 'n_antennas'"),
        (lambda: fdkit.solve(CELL, "EXH"), "mean 'exhaustive'"),
        (lambda: fdkit.solve(CELL, L=5), "mean 'n_starts'"),
        (lambda: fdlib.Scenario(carrier_hz=3.5), r"carrier_hz=3.5e\+09"),
        (lambda: fdlib.Scenario(carrier_hz=3500), r"carrier_hz=3.5e\+09"),
        (lambda: fdlib.Scenario(bandwidth_hz=20), r"bandwidth_hz=2e\+07"),
        (lambda: fdkit.sweep(fdlib.Scenario(), {"carrier_hz": [2e9, 28]}), "is in hertz"),
    ],
)
def test_refusals(slip, advice):
    with pytest.raises(ValueError, match=advice):
        slip()


def test_the_scores_of_a_relaxation_are_called_so():
    with pytest.warns(UserWarning, match="No radio can"):
        fdlib.evaluate(CELL, [0.05, 0.95] * 4)


def test_sound_input_draws_no_warning():
    with warnings.catch_warnings(action="error"):
        assert fdlib.evaluate(fdlib.Scenario(carrier_hz=45e6).draw(), [0, 1] * 4).sum_se > 0


def test_the_plotting_modules_are_there_after_import_fdlib():
    program = "import fdlib; print(fdlib.figures.SE_LABEL, fdlib.stats.gap(2, 1), fdlib.pictures)"
    assert "50.0" in subprocess.check_output([sys.executable, "-c", program], text=True)
