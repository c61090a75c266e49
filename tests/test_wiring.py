import json

import numpy as np
import pandas as pd
import pytest

import fdlib
from fdlib import arrays
from fdlib.cli import main
from tests import reference

RADIO = {"kappa_db": -60, "beta_db": -60, "digital_cancellation_db": 70, "ue_isolation_db": 40}
QUICK = {"drops": 20, "switching": False, "n_jobs": 1}
IRREGULAR = arrays.spherical_wave([0, 0.2, 2, 2.3, 5, 5.1], neighbour_db=-25)
SMALL = fdlib.Scenario(coupling=IRREGULAR, cancellation_db=0, n_ul=2, n_dl=2, **RADIO)


def mean_rate(scenario, x, drops, seed=0):
    methods = {"wired": ("joint", {"x": x})}
    return fdlib.sweep(scenario, None, methods, drops=drops, seed=seed, n_jobs=1).sum_se.mean()


def test_a_shuffled_panel_gets_two_halves():
    positions = np.random.default_rng(1).permutation(arrays.panel(4, 4))
    scenario = fdlib.Scenario(
        coupling=arrays.spherical_wave(positions, -35, -65), cancellation_db=0, **RADIO
    )
    wiring = fdlib.wire(scenario, **QUICK)
    assert mean_rate(scenario, wiring.x, 100) > 0.99 * mean_rate(scenario, positions[:, 0] < 1, 100)
    assert wiring.table.score[0] == pytest.approx(mean_rate(scenario, wiring.x, 20))
    assert "gains" in wiring.verdict and "Full duplex pays" in wiring.verdict


def test_near_the_best_of_all_wirings_on_other_drops():
    rates = {tuple(x): mean_rate(SMALL, x, 60, seed=9) for x in reference.all_splits(6, 3)}
    assert rates[tuple(fdlib.wire(SMALL, n_rx=3, **QUICK).x)] > 0.99 * max(rates.values())


def test_the_choice_sees_no_reported_drop_and_no_thread_count():
    cells = [SMALL.draw(0, drop) for drop in range(40)]
    other = SMALL.replace(coupling=IRREGULAR[::-1, ::-1], cancellation_db=60)
    changed = [other.draw(5, drop) for drop in range(20)] + cells[20:]
    first, second = fdlib.wire(cells, **QUICK), fdlib.wire(changed, **QUICK | {"n_jobs": 2})
    assert list(first.x) == list(second.x) and first.table.score[0] != second.table.score[0]


@pytest.mark.parametrize("m", [6, 14])
def test_pins_and_counts_bind_every_wiring(m):
    scenario = fdlib.Scenario(coupling=arrays.dipoles(arrays.line(m)), cancellation_db=20, **RADIO)
    x = fdlib.wire(scenario, n_rx=2, receive=[3], transmit=[0, 2, 4], **QUICK).x
    assert (x.sum(), x[3], x[[0, 2, 4]].any()) == (2, 1, False)


def test_weights_and_fairness_move_the_rates():
    scenario = SMALL.replace(ue_isolation_db=0)
    plain, uplink, fair = (
        fdlib.wire(scenario, **QUICK, **options)
        for options in ({}, {"uplink_weight": 3}, {"objective": "fair"})
    )
    assert uplink.table.se_ul[0] > plain.table.se_ul[0]
    assert fair.table.user_se_p5[0] > plain.table.user_se_p5[0] == 0


def test_full_designs_settle_how_many_receive():
    """Quick designs prefer three receivers here, which have 1 % less rate than four."""
    fields = RADIO | {"digital_cancellation_db": 70, "cancellation_db": 10, "csi_error_db": -30}
    scenario = fdlib.Scenario(coupling=fdlib.arrays.dipoles(fdlib.arrays.line(8)), **fields)
    x = fdlib.wire(scenario, seed=2, **QUICK | {"drops": 4}).x
    assert x.tolist() in ([1] * 4 + [0] * 4, [0] * 4 + [1] * 4)


def test_it_says_when_half_duplex_wins_and_when_the_gain_is_noise():
    assert "Half duplex wins" in fdlib.wire(fdlib.Scenario(), n_rx=4, **QUICK).verdict
    alike = fdlib.Scenario(coupling=np.ones((6, 6)), si_db=-70, n_ul=2, n_dl=2, **RADIO)
    assert "within the noise" in fdlib.wire(alike, n_rx=3, **QUICK).verdict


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
        fdlib.wire(SMALL, **options)


def test_the_command_uses_the_files_port_numbers(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    ports = [f"Port {n}" for n in (11, 12, 13, 14, 21, 22)]
    pd.DataFrame(IRREGULAR, ports, ports).to_csv("a.csv")
    command = "wire a.csv --receive 21 --csi-error-db off --drops 4 --jobs 1"
    command += " --json a.json --picture a.png"
    assert main(command.split()) == 0
    result, printed = json.loads((tmp_path / "a.json").read_text()), capsys.readouterr().out
    assert 21 in result["receiving"] and result["assumed"]["csi_error_db"] is None
    assert " ".join(map(str, result["receiving"])) in printed and "--kappa-db" in printed
    assert (
        list(
            fdlib.wire(
                fdlib.Scenario(coupling=IRREGULAR, **result["assumed"]),
                receive=[4],
                drops=4,
                n_jobs=1,
            ).x
        )
        == result["x"]
    )
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    np.save("loud.npy", 100 * IRREGULAR)
    for arguments, message in ("a.csv --receive 1", "no port 1"), ("loud.npy", "--si-db=-60"):
        assert main(["wire", *arguments.split()]) == 1
        assert message in capsys.readouterr().err
