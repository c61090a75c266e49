import numpy as np
import pytest
from numpy.testing import assert_allclose

import fdkit
import fdlib
from fdlib import arrays


@pytest.mark.parametrize(
    ("spacing", "nec2c_db"), [(0.5, -14.56), (1, -19.58), (2, -25.23), (4, -31.14)]
)
def test_dipoles_against_nec2c(spacing, nec2c_db):
    s = arrays.dipoles(arrays.line(2, spacing))
    assert 20 * np.log10(abs(s[1, 0])) == pytest.approx(nec2c_db, abs=0.15)


def test_a_panel_of_dipoles_is_passive_and_reciprocal():
    s = arrays.dipoles(arrays.panel(3, 4))
    assert np.linalg.norm(s, 2) < 1
    assert_allclose(s, s.T, atol=1e-12)


def test_spherical_wave_and_scatter():
    assert_allclose(arrays.spherical_wave([0, 0.25, 1], -20)[0], [0, -0.1j, 0.025], atol=1e-12)
    panel = arrays.panel(6, 6)
    scatter = arrays.spherical_wave(panel, scatter_db=-60, seed=1) - arrays.spherical_wave(panel)
    assert np.sum(abs(scatter) ** 2) / (36 * 35) == pytest.approx(1e-6, rel=0.15)
    assert_allclose(scatter, scatter.T)
    with pytest.raises(ValueError, match="0 and 2 stand in the same place"):
        arrays.spherical_wave([0, 1, 0])


def test_a_coupling_that_follows_the_size():
    scenario = fdlib.Scenario(coupling=lambda m: arrays.dipoles(arrays.line(m)), cancellation_db=70)
    table = fdkit.sweep(scenario, {"n_antennas": [4, 6]}, "split", drops=1, n_jobs=2)
    fixed = fdlib.Scenario(coupling=arrays.dipoles(arrays.line(6)), cancellation_db=70)
    assert table.sum_se[1] == pytest.approx(fdkit.solve(fixed.draw(), "split").sum_se)
