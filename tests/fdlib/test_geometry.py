"""Users' channels that follow the array, against closed forms and a circuit model."""

import numpy as np
import pytest
import scipy.special
import skrf
from numpy.testing import assert_allclose

import fdkit
from fdlib import Scenario, arrays

MANY = {"n_ul": 256, "n_dl": 256}


def fading(scenario, drops=16, correlation=1):
    """Uplink and downlink fading (M, users), and the users' directions."""
    found = []
    for drop in range(drops):
        cell, (ul, dl, _) = scenario.aged(0, drop, correlation=correlation), scenario.gains(0, drop)
        angles = [np.arctan2(y, x) for x, y in map(np.transpose, scenario.positions(0, drop))]
        found.append((cell.h_ul / np.sqrt(ul), cell.h_dl / np.sqrt(dl), *angles))
    return [np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True)]


def covariance(h):
    return h @ h.conj().T / h.shape[1]


def test_s_parameters_give_the_correlation_of_the_dipoles_mutual_resistances():
    """Scattering from all round induces voltages whose covariance is Re Z; loads divide them."""
    positions = [0, 0.2, 0.5, 1.3]
    angle = (np.arange(2000) + 0.5) * np.pi / 2000
    pattern = np.cos(np.pi / 2 * np.cos(angle)) ** 2 / np.sin(angle)
    distance = np.subtract.outer(positions, positions)[..., None]
    resistance = (
        59.96
        * np.pi
        * np.mean(pattern * scipy.special.j0(2 * np.pi * distance * np.sin(angle)), -1)
    )
    s = arrays.dipoles(positions)
    divider = np.linalg.inv(skrf.network.s2z(s[None], 50)[0] + 50 * np.eye(4))
    expected = 4 * 50 * divider @ resistance @ divider.conj().T
    uplink, downlink, *_ = fading(Scenario(s_parameters=s, **MANY))
    assert_allclose(covariance(uplink), expected, atol=0.04)
    assert_allclose(covariance(downlink.conj()), expected, atol=0.04)
    assert abs(expected - np.eye(4)).max() > 0.3


@pytest.mark.parametrize("spread", [None, 10, 40])
@pytest.mark.parametrize("k_db", [None, 3])
def test_the_correlation_against_its_bessel_series(spread, k_db):
    """E exp(jz·cos(θ + δ)) = Σ jⁿ·Jₙ(z)·exp(jnθ − n²σ²/2), which is J₀(z) from all round."""
    scenario = Scenario(array=[0, 0.4], user_k_db=k_db, angular_spread_deg=spread, **MANY)
    uplink, downlink, to_ul, to_dl = fading(scenario)
    n, z, k = np.arange(-20, 21)[:, None], 0.8 * np.pi, 0 if k_db is None else 10 ** (k_db / 10)
    fall = n == 0 if spread is None else np.exp(-((n * np.radians(spread)) ** 2) / 2)
    for h, angles in (uplink, to_ul), (downlink.conj(), to_dl):
        scattered = np.sum(1j**n * scipy.special.jv(n, z) * np.exp(1j * n * angles) * fall, axis=0)
        expected = (k * np.exp(1j * z * np.cos(angles)) + scattered) / (1 + k)
        for sector in np.array_split(np.argsort(np.cos(angles)), 4):
            assert np.mean(
                h[1] * h[0].conj(), where=np.isin(range(len(angles)), sector)
            ) == pytest.approx(expected[sector].mean(), abs=0.1)
        assert np.mean(abs(h) ** 2) == pytest.approx(1, abs=0.05)


def test_only_the_scattering_ages():
    scenario = Scenario(array=arrays.line, user_k_db=0, angular_spread_deg=20, **MANY)
    now, later = (fading(scenario, 8, correlation)[0] for correlation in (1, 0.4))
    assert np.mean(now * later.conj()) == pytest.approx(0.5 + 0.5 * 0.4, abs=0.04)
    assert scenario.aged(correlation=1) == scenario.draw()


def test_an_array_changes_only_the_users_fading_and_follows_the_size():
    plain = Scenario(coupling=lambda m: arrays.dipoles(arrays.line(m)), n_antennas=5)
    shaped = plain.replace(array=arrays.line, user_k_db=60)
    for name in ("h_si", "h_ue", "precoder"):
        assert (getattr(shaped.draw(3), name) == getattr(plain.draw(3), name)).all()
    assert_allclose(abs(shaped.draw(3).h_ul) ** 2 / plain.gains(3)[0], 1, atol=0.01)
    assert (
        shaped.replace(n_antennas=12).draw().n_antennas
        == Scenario(array=arrays.panel(3, 4)).n_antennas
    )
    between = np.array([abs(plain.draw(0, k).h_ue) ** 2 / plain.gains(0, k)[2] for k in range(100)])
    assert between.mean() == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"user_k_db": 10}, "needs positions"),
        ({"array": arrays.line(4), "n_antennas": 8}, "function of M"),
        ({"array": arrays.line(4), "coupling": np.ones((6, 6))}, "4 rows"),
        ({"array": arrays.line(2), "s_parameters": np.zeros((2, 2))}, "cannot both"),
        ({"array": arrays.line(2), "angular_spread_deg": -1}, "negative"),
        ({"s_parameters": 50 * np.eye(2)}, "absolute"),
        ({"n_ue_antennas": 2}, "18_users_with_antennas"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(ValueError, match=message):
        Scenario(**fields)


def test_the_figures_take_these_fields():
    fields = {"array": arrays.line, "user_k_db": 10}
    table = fdkit.readings.CALIBRATED.sweep(
        fields, "n_antennas", [4, 6], "split", drops=2, n_jobs=1
    )
    cell = Scenario.calibrated(n_antennas=6, **fields).draw(0, 1)
    assert table.sum_se.iloc[-1] == pytest.approx(fdkit.solve(cell, "split").sum_se)
