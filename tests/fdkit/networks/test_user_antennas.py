"""Users with several antennas, against symbols that are sent through every antenna."""

import numpy as np
import pytest

import fdkit
import fdlib
from fdkit.networks import user_antennas, user_weights
from tests.cells import complex_normal

SCENARIO = fdlib.Scenario()
CHANNELS = user_antennas.draw(SCENARIO, 3, drop=1)


def simulated_mse(design, channels, count=20_000):
    """What the best linear filter leaves of each symbol, fitted to the samples."""
    (solution, v, u), (_, up, down, across) = design, channels
    cell, x, rng = solution.cell, solution.x == 1, np.random.default_rng(0)

    def left(received, symbols):
        return np.mean(abs(received.T @ np.linalg.lstsq(received.T, symbols)[0] - symbols) ** 2)

    s_ul, s_dl = complex_normal(rng, cell.n_ul, count), complex_normal(rng, cell.n_dl, count)
    from_users = (np.sqrt(cell.ul_power)[:, None] * v)[..., None] * s_ul[:, None]
    from_site = ~x[:, None] * (cell.precoder @ s_dl)
    at_site = sum(h @ sent for h, sent in zip(up, from_users, strict=True)) + cell.h_si @ from_site
    at_site += np.sqrt(cell.noise_bs) * complex_normal(rng, len(x), count)
    errors = [left(at_site[x], symbols) for symbols in s_ul]
    for j, symbols in enumerate(s_dl):
        heard = down[j].conj().T @ from_site
        heard += sum(across[i, j] @ sent for i, sent in enumerate(from_users))
        heard += np.sqrt(cell.noise_ue) * complex_normal(rng, u.shape[1], count)
        errors.append(left(u[j : j + 1].conj() @ heard, symbols))
    return errors


def mse_of(design):
    return [*design.solution.mse_ul, *design.solution.mse_dl]


@pytest.mark.parametrize("method", ["search", "joint", "half-duplex"])
def test_a_designs_errors_are_those_of_a_simulation(method):
    design = user_weights.alternate(CHANNELS, method)
    np.testing.assert_allclose(simulated_mse(design, CHANNELS), mse_of(design), rtol=0.05)


def test_so_are_those_of_several_streams_which_share_a_users_power():
    design = user_weights.with_streams(CHANNELS, 2, "joint", x="split")
    simulated = simulated_mse(design, CHANNELS.as_streams(2))
    np.testing.assert_allclose(simulated, mse_of(design), rtol=0.05)
    assert (design.solution.cell.ul_power.reshape(4, 2).sum(axis=1) < 0.1996).all()
    assert np.sum(abs(design.solution.cell.precoder) ** 2) < 1 + 1e-9


@pytest.mark.parametrize("method", ["search", "joint"])
def test_one_antenna_gives_the_papers_drop(method):
    design = user_weights.alternate(user_antennas.draw(SCENARIO, 1, 4, 1), method, seed=4)
    expected = fdkit.solve(SCENARIO.draw(4, 1), method, seed=4)
    assert design.solution.sum_se == pytest.approx(expected.sum_se)


def test_further_antennas_have_the_firsts_mean_gains():
    channels, gains = user_antennas.draw(SCENARIO, 40), SCENARIO.gains()
    for h, gain in zip(channels[1:], gains, strict=True):
        np.testing.assert_allclose(np.mean(abs(h) ** 2, axis=(-2, -1)), gain, rtol=0.2)
    assert np.array_equal(user_antennas.draw(SCENARIO, 2, out_of=40).up, channels.up[..., :2])


@pytest.mark.parametrize(("n", "can_null"), [(2, False), (3, True)])
def test_users_null_each_other_once_they_have_the_freedom(n, can_null):
    channels = user_antennas.draw(SCENARIO, n, drop=2)
    before = channels.with_weights(*channels.strongest()).h_ue
    after = channels.with_weights(*user_weights.nulling(channels, *channels.strongest())).h_ue
    assert (np.linalg.norm(after) < 1e-3 * np.linalg.norm(before)) == can_null


def test_a_turn_of_the_weights_lowers_the_sum_mse():
    v, u = CHANNELS.strongest()
    solution = fdkit.solve(CHANNELS.with_weights(v, u), "split")
    turned = user_weights.improved(CHANNELS, user_weights.Design(solution, v, u), by_rate=False)
    assert (
        fdlib.evaluate(CHANNELS.with_weights(*turned), solution.x).sum_mse < solution.sum_mse - 0.1
    )


def test_a_lone_users_streams_carry_what_its_modes_carry():
    quiet = fdlib.Scenario(n_ul=1, n_dl=1, bs_power_dbm=-40)  # so that the uplink is the better
    channels = user_antennas.draw(quiet, 3)
    modes = np.linalg.svd(channels.up[0], compute_uv=False)[:2]
    snr = modes**2 * channels.cell.ul_power[0] / 2 / channels.cell.noise_bs
    found = user_weights.half_duplex_streams(channels, 2)
    assert found.sum_se == pytest.approx(np.log2(1 + snr).sum(), abs=1e-3)


@pytest.mark.parametrize(
    ("slip", "named"),
    [
        (lambda: user_antennas.draw(SCENARIO, 0), "n_user_antennas"),
        (lambda: user_antennas.draw(SCENARIO.replace(n_ul=0), 2), "both directions"),
        (lambda: CHANNELS.as_streams(4), "n_streams must be at most 3"),
        (lambda: CHANNELS.with_weights(np.eye(3), np.eye(3)), r"v must be .*\(4, 3\)"),
        (lambda: CHANNELS.with_weights(np.ones((4, 3)), np.ones((4, 3))), "unit length"),
        (lambda: user_weights.alternate(CHANNELS, "jiont"), "mean 'joint'"),
        (lambda: user_antennas.draw(SCENARIO.replace(csi_error_db=-20), 2), "csi_error_db must"),
        (lambda: user_antennas.draw(SCENARIO.replace(array=range(8)), 2), "array must"),
        (lambda: user_antennas.draw(SCENARIO.replace(s_parameters=np.eye(8) / 2), 2), "s_param"),
    ],
)
def test_bad_input_is_named(slip, named):
    with pytest.raises(ValueError, match=named):
        slip()
