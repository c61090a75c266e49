import dataclasses
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fdlib
from fdlib import Scenario
from fdlib.channels import propagation
from tests.cells import complex_normal

COUPLING = complex_normal(np.random.default_rng(0), 6, 6) / 10


def db(amplitudes):
    return 10 * np.log10(np.mean(abs(amplitudes) ** 2))


def test_the_papers_table():
    cell = Scenario().draw()
    assert (cell.n_antennas, cell.n_ul, cell.n_dl) == (8, 4, 4)
    assert np.sum(abs(cell.precoder) ** 2) == pytest.approx(1)
    assert_allclose(cell.ul_power, 0.19953, rtol=1e-4)
    assert_allclose([cell.noise_bs, cell.noise_ue], [7.244e-13, 2.884e-13], rtol=1e-3)
    assert_allclose([cell.kappa, cell.beta], 1e-12)


def test_loss_formulas():
    assert_allclose(propagation.user_to_user_loss_db(np.array([10, 100])), [58.45, 135.78])
    assert_allclose(propagation.los_probability(np.array([10, 40])), [1, 0.8988], atol=1e-4)


def test_users_are_uniform_on_the_ring():
    radius = np.linalg.norm(np.vstack(Scenario(n_ul=256, n_dl=256).positions(1)), axis=1)
    assert 10 <= radius.min() < radius.max() <= 40
    assert np.mean(radius**2) == pytest.approx(850, rel=0.06)


def test_channel_statistics():
    fixed = {"min_distance_m": 10, "cell_radius_m": 10, "shadowing_los_db": 0}
    cell = Scenario(n_antennas=200, n_ul=50, n_dl=50, si_db=-80, **fixed).draw()
    assert_allclose([db(cell.h_ul), db(cell.h_dl), db(cell.h_si)], [-62, -62, -80], atol=0.15)
    assert db(cell.h_si.mean()) == pytest.approx(-83, abs=0.15)
    shadowed = Scenario(n_antennas=200, n_ul=256, **fixed | {"shadowing_los_db": 3}).draw()
    assert np.std([db(h) for h in shadowed.h_ul.T]) == pytest.approx(3, abs=0.4)


@pytest.mark.parametrize(
    ("change", "channel", "shift_db"),
    [
        ({"ue_isolation_db": 20}, "h_ue", -20),
        ({"antenna_gain_db": 5}, "h_dl", 5),
        ({"carrier_hz": 20e9}, "h_ul", -20),
        ({"si_db": -70}, "h_si", 30),
    ],
)
def test_levels_scale_the_same_fading(change, channel, shift_db):
    before, after = (getattr(s.draw(4), channel) for s in (Scenario(), Scenario(**change)))
    assert_allclose(after, before * 10 ** (shift_db / 20))


def test_a_drop_depends_on_seed_and_number_alone():
    assert Scenario().draw(1, 2) == Scenario().draw(1, 2) != Scenario().draw(2, 1)
    ul, dl = Scenario(n_antennas=32, n_ul=6, beamformer="mrt").positions(1, 2)
    assert_array_equal((ul[:4], dl), Scenario().positions(1, 2))


def test_beamformers():
    cells = {kind: Scenario(beamformer=kind).draw() for kind in ("uniform", "mrt", "rzf")}
    assert_allclose([np.linalg.norm(cell.precoder) for cell in cells.values()], 1)
    assert (cells["uniform"].precoder == abs(cells["uniform"].precoder)).all()
    h = cells["mrt"].h_dl
    assert_allclose(cells["mrt"].precoder, h / np.linalg.norm(h, axis=0) / 2)
    beams = np.linalg.solve(h @ h.conj().T + 4 * cells["rzf"].noise_ue * np.eye(8), h)
    assert_allclose(cells["rzf"].precoder, beams / np.linalg.norm(beams, axis=0) / 2, atol=1e-7)


def test_measured_coupling_ignores_reflections():
    off_diagonal = ~np.eye(6, dtype=bool)
    scaled = Scenario(coupling=COUPLING + 5 * np.eye(6), si_db=-90).draw().h_si
    assert db(scaled[off_diagonal]) == pytest.approx(-90)
    assert not scaled.diagonal().any()
    absolute = Scenario(coupling=COUPLING, cancellation_db=40).draw().h_si
    assert_allclose(absolute, COUPLING * off_diagonal / 100)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"si_db": 100}, "sign is negative.*si_db=-100"),
        ({"si_db": np.nan}, "finite"),
        ({"n_antenas": 8}, "Did you mean 'n_antennas'"),
        ({"n_antennas": 2.5}, "whole number"),
        ({"n_antennas": 10**6}, "at most 2048"),
        ({"n_ul": -1}, "negative"),
        ({"beamformer": "MRT"}, "Did you mean 'mrt'"),
        ({"min_distance_m": 50}, "cell_radius_m"),
        ({"coupling": COUPLING, "n_antennas": 8}, "coupling has shape"),
        ({"coupling": np.eye(4)}, "zero off its diagonal"),
        ({"coupling": 100 * COUPLING, "cancellation_db": 50}, "absolute gains"),
        ({"coupling": COUPLING, "cancellation_db": -50}, "sign is positive"),
        ({"cancellation_db": 50}, "needs a measured coupling"),
    ],
)
def test_bad_fields(fields, message):
    with pytest.raises(ValueError, match=message):
        Scenario(**fields)


def test_measured_channels_fill_in_the_rest():
    h = COUPLING[:, :3] / 1000
    cell = fdlib.measured_cell(h_ul=h[:, 0], h_dl=h, beamformer="mrt")
    assert (cell.n_antennas, cell.n_ul, cell.n_dl) == (6, 1, 3)
    assert_array_equal(cell.h_dl, h)
    assert_allclose(cell.precoder, h / np.linalg.norm(h, axis=0) / np.sqrt(3))
    assert db(fdlib.measured_cell(h_ul=1e5 * h, mean_gain_db=-70).h_ul) == pytest.approx(-70)
    for arguments, message in (
        ({"h_ul": h.T}, "users by antennas"),
        ({"h_ul": h.T, "coupling": COUPLING}, "transposed"),
        ({"h_ul": 1e5 * h}, "mean_gain_db"),
        ({"h_ul": h, "n_ul": 2}, "n_ul is 2"),
    ):
        with pytest.raises(ValueError, match=message):
            fdlib.measured_cell(**arguments)


def test_fields_that_another_overrides_are_refused():
    @dataclasses.dataclass(frozen=True, eq=False)
    class Mine(Scenario):
        note: str = ""

    absolute = {"coupling": np.full((4, 4), 0.1), "cancellation_db": 60}
    for slip, name in (
        (lambda: Scenario(coupling=absolute["coupling"], rician_k=5), "rician_k"),
        (lambda: Scenario(**absolute, si_db=-90), "si_db"),
        (lambda: Scenario(**absolute).replace(si_db=-90), "si_db"),
        (lambda: Scenario(n_antennas=4, si_db=-90).replace(**absolute), "si_db"),
        (lambda: Mine(**absolute, si_db=-90), "si_db"),
    ):
        with pytest.raises(ValueError, match=f"{name} has no effect"):
            slip()
    assert Scenario(**absolute).replace(n_ul=2).n_ul == Mine(**absolute, n_ul=2).n_ul == 2


@pytest.mark.parametrize("m", [3, 4, 8, 16])
@pytest.mark.parametrize("rician_k", [0, 1, 10, 1000])
def test_a_random_coupling_is_not_taken_for_two_panels(m, rician_k):
    for drop in range(20):
        coupling = Scenario(n_antennas=m, rician_k=rician_k).draw(0, drop).h_si
        with warnings.catch_warnings(action="error"):
            assert Scenario(coupling=coupling).n_antennas == m


def test_the_calibrated_scenario_differs_only_in_noise():
    calibrated, written = Scenario.calibrated(si_db=-80).draw(1), Scenario(si_db=-80).draw(1)
    noise = {name: getattr(written, name) for name in ("noise_bs", "noise_ue")}
    assert dataclasses.replace(calibrated, **noise) == written
    for name, power in noise.items():
        assert getattr(calibrated, name) / power == pytest.approx(10**3.4)


def test_ageing_keeps_the_large_scale_and_decorrelates_the_fading():
    scenario = Scenario(n_antennas=1000)
    now = scenario.draw(1, 2)
    assert scenario.aged(1, 2, correlation=1) == now
    later = scenario.aged(1, 2, correlation=0.6)
    assert_array_equal(later.precoder, now.precoder)
    for name in ("h_ul", "h_dl"):
        a, b = getattr(now, name), getattr(later, name)
        power = np.mean(abs(a) ** 2, axis=0)
        assert_allclose(np.mean(abs(b) ** 2, axis=0) / power, 1, atol=0.12)
        assert_allclose(np.mean(a.conj() * b, axis=0) / power, 0.6, atol=0.08)
    assert np.corrcoef(now.h_si.real.ravel(), later.h_si.real.ravel())[0, 1] == pytest.approx(
        0.6, abs=0.01
    )
