import re

import numpy as np
import pytest

import fdkit
import fdlib
from fdkit.support.notices import progress_bar
from fdkit.sweeps.workers import Workers
from fdkit.wiring import report, trial
from fdkit.wiring.bench import Bench
from fdkit.wiring.break_evens import _last_win
from fdkit.wiring.trial import Goal
from fdlib import arrays
from tests import reference

RADIO = {"kappa_db": -60, "beta_db": -60, "digital_cancellation_db": 70, "ue_isolation_db": 40}
QUICK = {"drops": 20, "switching": False, "n_jobs": 1}
IRREGULAR = arrays.spherical_wave([0, 0.2, 2, 2.3, 5, 5.1], neighbour_db=-25)
SMALL = fdlib.Scenario(coupling=IRREGULAR, cancellation_db=0, n_ul=2, n_dl=2, **RADIO)


@pytest.fixture(autouse=True)
def short_training(request, monkeypatch):
    """The tests of the choice's quality need all its drops, and workers do not run a patch."""
    unpatched = "shuffled", "near_the_best", "settle", "thread_count"
    if not any(word in request.node.name for word in unpatched):
        monkeypatch.setattr(report, "TRAINING_DROPS", 8)


def mean_rate(scenario, x, drops, seed=0):
    methods = {"wired": ("joint", {"x": x})}
    return fdkit.sweep(scenario, None, methods, drops=drops, seed=seed, n_jobs=1).sum_se.mean()


def test_a_shuffled_panel_gets_two_halves():
    positions = np.random.default_rng(1).permutation(arrays.panel(4, 4))
    scenario = fdlib.Scenario(
        coupling=arrays.spherical_wave(positions, -35, -65), cancellation_db=0, **RADIO
    )
    wiring = fdkit.wire(scenario, **QUICK)
    assert mean_rate(scenario, wiring.x, 100) > 0.99 * mean_rate(scenario, positions[:, 0] < 1, 100)
    assert wiring.table.score[0] == pytest.approx(mean_rate(scenario, wiring.x, 20))
    gain = wiring.table.set_index("method").gain_percent["half duplex"]
    assert wiring.verdict.startswith(f"Full duplex gains {gain:+.0f} % over half duplex here. ")


def test_near_the_best_of_all_wirings_on_other_drops():
    rates = {tuple(x): mean_rate(SMALL, x, 60, seed=9) for x in reference.all_splits(6, 3)}
    assert rates[tuple(fdkit.wire(SMALL, n_rx=3, **QUICK).x)] > 0.99 * max(rates.values())


def test_the_choice_sees_no_reported_drop_and_no_thread_count():
    cells = [SMALL.draw(0, drop) for drop in range(40)]
    other = SMALL.replace(coupling=IRREGULAR[::-1, ::-1], cancellation_db=60)
    changed = [other.draw(5, drop) for drop in range(20)] + cells[20:]
    first, second = fdkit.wire(cells, **QUICK), fdkit.wire(changed, **QUICK | {"n_jobs": 2})
    assert list(first.x) == list(second.x) and first.table.score[0] != second.table.score[0]


@pytest.mark.parametrize("m", [6, 14])
def test_pins_and_counts_bind_every_wiring(m):
    scenario = fdlib.Scenario(coupling=arrays.dipoles(arrays.line(m)), cancellation_db=20, **RADIO)
    x = fdkit.wire(scenario, n_rx=2, receive=[3], transmit=[0, 2, 4], **QUICK).x
    assert (x.sum(), x[3], x[[0, 2, 4]].any()) == (2, 1, False)


def test_weights_and_fairness_move_the_rates():
    scenario = SMALL.replace(ue_isolation_db=0)
    plain, uplink, fair = (
        fdkit.wire(scenario, **QUICK, **options)
        for options in ({}, {"uplink_weight": 3}, {"objective": "fair"})
    )
    assert uplink.table.se_ul[0] > plain.table.se_ul[0]
    assert fair.table.user_se_p5[0] > plain.table.user_se_p5[0] == 0


def test_full_designs_settle_how_many_receive():
    """Quick designs prefer three receivers here, which have 1 % less rate than four."""
    fields = RADIO | {"digital_cancellation_db": 70, "cancellation_db": 10, "csi_error_db": -30}
    scenario = fdlib.Scenario(coupling=fdlib.arrays.dipoles(fdlib.arrays.line(8)), **fields)
    x = fdkit.wire(scenario, seed=2, **QUICK | {"drops": 4}).x
    assert x.tolist() in ([1] * 4 + [0] * 4, [0] * 4 + [1] * 4)


def test_it_says_when_half_duplex_wins_and_when_the_gain_is_noise():
    beaten = fdkit.wire(fdlib.Scenario(), n_rx=4, **QUICK)
    assert beaten.verdict.startswith("Half duplex wins") and "chosen" not in beaten.verdict
    assert "no wiring is advised" in beaten.verdict and "use half duplex" in repr(beaten)
    alike = fdlib.Scenario(coupling=np.ones((6, 6)), si_db=-70, n_ul=2, n_dl=2, **RADIO)
    assert "within the noise" in fdkit.wire(alike, n_rx=3, **QUICK).verdict


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"receive": [1], "transmit": [1]}, "both"),
        ({"receive": [6]}, "at most 5"),
        ({"receive": [0, 1], "n_rx": 1}, "With these pins"),
        ({"objective": "mse"}, "rate, fair"),
        ({"uplink_weight": 0}, "positive"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fdkit.wire(SMALL, **options)


PANEL = arrays.dipoles(arrays.panel(4, 4))
REAL = RADIO | {"digital_cancellation_db": 60, "csi_error_db": -30, "cancellation_db": 30}


def gain(scenario, x, objective="rate", weight=1.0, drops=20):
    bench = Bench(scenario.draw, 0, Goal(objective, weight), Workers(1, progress_bar(False)))
    rates = bench.rates(np.asarray(x, dtype=float), drops)
    return rates.gain(*rates.duel()), rates


@pytest.mark.parametrize("fields", [{"cancellation_db": 0}, {"carrier_hz": 5e7}])
def test_every_row_stays_under_the_limit_and_says_what_it_gave_up(fields):
    scenario = SMALL.replace(csi_error_db=-20, rx_limit_dbm=-25, **fields)
    wiring = fdkit.wire(scenario, n_rx=3, **QUICK | {"switching": True})
    assert wiring.table.rx_input_dbm.max() == pytest.approx(-25, abs=1e-6)
    assert wiring.table.rx_input_dbm.max() <= -25 and wiring.table.dl_back_off_db[0] > 1
    assert (wiring.table.ul_back_off_db.iloc[-1] > 1) == ("carrier_hz" in fields)
    assert "gives up" in wiring.warnings[0] and wiring.warnings[0] in wiring.verdict


def test_the_back_off_and_the_noise_rise_of_one_antenna_each_way():
    fields = {"n_ul": 1, "n_dl": 1, "ul_power_dbm": -20, "ue_isolation_db": 200, "beta_db": -200}
    fields |= {"coupling": [[0, 0.1], [0.1, 0]], "cancellation_db": 20, "kappa_db": -200}
    cell = fdlib.Scenario(digital_cancellation_db=90, rx_limit_dbm=-20, **fields).draw()
    outcome = trial.wired(cell, 0, Goal("fair", 1), np.array([1.0, 0.0]))
    assert outcome.dl_back_off_db == pytest.approx(30 - 20 - 20 + 20, abs=0.01)
    assert outcome.noise_rise_db == pytest.approx(
        10 * np.log10(1 + 1e-14 / cell.noise_bs), abs=1e-3
    )


def test_the_choice_knows_the_limit():
    """Without a limit the canceller makes the loud pair harmless, so its good ports are split."""
    coupling = np.full((4, 4), 1e-4) + np.kron(np.diag([0.3, 0]), [[0, 1], [1, 0]])
    fields = {"n_ul": 1, "n_dl": 1, "digital_cancellation_db": 150, "ue_isolation_db": 100}
    fields |= {"kappa_db": -150, "beta_db": -150, "s_parameters": np.diag([0, 0, 0.9, 0.9])}
    free = fdlib.Scenario(coupling=coupling, cancellation_db=0, **fields)
    x, limited = (fdkit.wire(s, n_rx=2, **QUICK).x for s in (free, free.replace(rx_limit_dbm=-30)))
    assert x[0] != x[1] and limited[0] == limited[1]


def test_half_duplex_gets_its_best_share_of_the_time():
    scenario = fdlib.Scenario(
        coupling=arrays.dipoles(arrays.line(8)), **REAL | {"ue_isolation_db": 10}
    )
    percent, rates = gain(scenario, np.arange(8) < 4, "fair", 0.25)
    shares = np.linspace(0.02, 0.98, 49)
    scores = [
        rates.score(rates.utility(t * rates.uplink + (1 - t) * rates.downlink)) for t in shares
    ]
    assert rates.score(rates.duel()[1]) == pytest.approx(max(scores))
    assert percent < 0 < 100 * (rates.score(rates.duel()[0]) / scores[24] - 1)


def test_how_many_antennas_is_not_credited_to_which():
    alike = fdlib.Scenario(coupling=np.ones((8, 8)), si_db=-70, n_ul=2, n_dl=6, **RADIO)
    wiring = fdkit.wire(alike, **QUICK | {"drops": 40})
    assert wiring.x.sum() < 4 and abs(wiring.table.gain_percent[1:4]).max() < 3


def test_a_shallow_canceller_is_left_off():
    panel = fdlib.Scenario(coupling=PANEL, **REAL | {"csi_error_db": -50})
    none, shallow = (
        gain(panel.replace(digital_cancellation_db=depth), np.arange(16) < 8)[0]
        for depth in (None, 20)
    )
    assert shallow == pytest.approx(none) and none > 20


def test_a_map_follows_the_rules_of_wire():
    scenario = SMALL.replace(rx_limit_dbm=-25)
    wiring = fdkit.wire(scenario, n_rx=3, **QUICK)
    gains = fdkit.wiring_gain(
        scenario, wiring.x, {"cancellation_db": [0, 30]}, n_jobs=1
    ).gain_percent
    assert gains[1] > gains[0] == wiring.table.set_index("method").gain_percent["half duplex"]


def test_too_few_drops_give_no_verdict():
    wiring = fdkit.wire(SMALL, what_if=True, **QUICK | {"drops": 19})
    assert wiring.verdict.startswith("No verdict") and wiring.what_if is None


def test_the_gain_fades_with_load_and_without_the_step_in_the_loss_between_users():
    def percent(users, **fields):
        scenario = fdlib.Scenario(coupling=PANEL, n_ul=users, n_dl=users, **REAL | fields)
        return gain(scenario, np.arange(16) < 8, drops=8)[0]

    assert percent(2) > percent(4) > percent(8) > 0 > percent(8, ue_isolation_db=0)
    table = fdkit.sweep(
        lambda seed, drop, radius: fdlib.Scenario(cell_radius_m=radius).draw(seed, drop),
        {"radius": [25, 40]},  # in the smaller cell no two users are 50 m apart
        ["joint", "half-duplex"],
        drops=24,
        n_jobs=1,
    )
    means = table.pivot_table("sum_se", "radius", "method")
    small, usual = means.joint / means["half-duplex"] - 1
    assert small < 0.005 < usual


def test_a_verdict_names_all_that_differs_between_scenarios():
    quiet = fdlib.Scenario(n_antennas=2, n_ul=1, n_dl=1, ue_isolation_db=40)
    loud = quiet.replace(si_db=-40, kappa_db=-50)
    wiring = fdkit.wire([quiet, loud], n_rx=1, what_if=True, **QUICK)
    assert "differ in si_db (-100 to -40), kappa_db (-120 to -50)." in wiring.verdict
    assert "Self-interference is at" not in wiring.verdict
    assert not wiring.what_if.change.str.contains("analog|distortion").any()
    assert "self-interference" not in set(wiring.break_evens.quantity)


def test_dead_ports_cost_rate_and_the_verdict_names_them():
    dead = 0.995 * np.eye(2) + 1e-3j
    scenario = fdlib.Scenario(coupling=dead, s_parameters=dead, n_ul=1, n_dl=1)
    wiring = fdkit.wire(scenario, n_rx=1, **QUICK)
    assert "All ports reflect or couple back nearly all" in wiring.verdict
    ideal = fdkit.wire(scenario.replace(s_parameters=None), n_rx=1, **QUICK)
    assert wiring.table.score[0] < ideal.table.score[0]


def test_what_the_gain_rests_on():
    scenario = SMALL.replace(cancellation_db=20, csi_error_db=-50, n_ul=3, n_dl=3)
    wiring = fdkit.wire(scenario, n_rx=3, what_if=True, **QUICK)
    rows, turns = wiring.what_if.set_index("change"), wiring.break_evens.set_index("quantity")
    for change, fields in {
        "no change": {},
        "6 users each way": {"n_ul": 6, "n_dl": 6},
        "no isolation between users": {"ue_isolation_db": 0},
        "exact estimates": {"csi_error_db": None},
        "a cell of 100 m": {"cell_radius_m": 100},
        "10 dB less analog cancellation": {"cancellation_db": 10},
        "10 dB between users": {"ue_isolation_db": 10},
        "transmitter distortion at -30 dB": {"kappa_db": -30},
        "40 dB of digital cancellation": {"digital_cancellation_db": 40},
    }.items():
        assert rows.gain_percent[change] == pytest.approx(
            gain(scenario.replace(**fields), wiring.x)[0]
        )
    assert np.allclose(rows.shift_points, rows.gain_percent - rows.gain_percent["no change"])
    assert rows.shift_low["rates cut at 7.4 b/s/Hz"] > 0

    full = gain(scenario, wiring.x)[1].duel()[0]
    half = gain(scenario.replace(n_ul=6, n_dl=6), wiring.x)[1].duel()[1]
    expected = 100 * (full.mean() / half.mean() - 1)
    assert rows.gain_percent["half duplex with twice the users"] == pytest.approx(expected)

    least = turns.value["isolation between users"]
    for isolation, wins in (least, True), (least - 2, False):
        rates = gain(scenario.replace(ue_isolation_db=isolation), wiring.x)[1]
        assert (fdkit.stats.bootstrap(rates.gain, *rates.duel(), seed=0)[1] > 0) == wins
    nearest = turns.margin_db.idxmin()
    assert re.search(f"is {turns.value[nearest]:g} (\\w+ of )?{nearest}", wiring.verdict)
    assert "3 uplink and 3 downlink users in a cell of 40 m at 2 GHz" in wiring.verdict
    with pytest.raises(ValueError, match="Scenario's fields"):
        fdkit.wire(scenario.draw, what_if=True)


@pytest.mark.parametrize("start", range(7))
@pytest.mark.parametrize("last", range(-1, 7))
def test_the_search_for_a_break_even(start, last):
    assert _last_win(lambda n: n <= last, start, 7) == last
