"""The queue simulator against queueing theory, against a sweep, and against its own books."""

import numpy as np
import pytest

import fdkit
import fdlib
from fdkit.networks import fades, schedulers, slots, traffic
from fdkit.networks.slots import SCHEMES, Designs, Scheme
from fdkit.networks.traffic import Traffic, simulate

SCENARIO = fdlib.Scenario(n_antennas=4, n_ul=2, n_dl=2, max_se=7.4)
DESIGNS = Designs(SCENARIO.draw())
LONE = Designs(SCENARIO.replace(n_ul=0, n_dl=1).draw())  # 74 Mb/s, so a file takes 54 ms
SERVICE_S = 4e6 / 74e6


@pytest.mark.parametrize("load", [0.3, 0.6])
def test_one_user_has_the_mean_delay_of_the_md1_queue(load):
    demand = Traffic(offered_se=7.4 * load, duration_s=500, slot_s=2e-3)
    files = simulate(LONE, Scheme(), demand, seed=0)
    waiting = SERVICE_S * load / (2 * (1 - load))
    batches = [part.mean() for part in np.array_split(files.seconds.to_numpy(), 20)]
    until_a_slot = demand.slot_s / 2
    error = np.std(batches) / np.sqrt(20)
    assert files.seconds.mean() == pytest.approx(SERVICE_S + waiting + until_a_slot, abs=3 * error)
    assert error < 0.15 * waiting and not traffic.is_overloaded(files)


def test_each_files_delay_is_that_of_lindleys_recursion():
    demand = Traffic(offered_se=6, duration_s=5, slot_s=1e-4)
    files, free_at, delays = simulate(LONE, Scheme(), demand, seed=1), 0.0, []
    for arrival in files.arrival_s:
        free_at = max(free_at, arrival) + SERVICE_S
        delays.append(free_at - arrival)
    done = files.is_finished
    np.testing.assert_allclose(files.seconds[done], np.array(delays)[done], atol=2 * demand.slot_s)


@pytest.mark.parametrize("fields", [{}, {"csi_error_db": -20}])
@pytest.mark.parametrize("method", ["joint", "half-duplex", "search"])
def test_full_queues_get_the_rates_of_a_sweep(method, fields):
    scenario = SCENARIO.replace(**fields)
    row = fdkit.sweep(scenario, None, method, drops=1, details=True, n_jobs=1).iloc[0]
    flood = Traffic(offered_se=3e4, duration_s=0.2)
    designs = Designs(scenario.draw(), seed=row.solver_seed)
    files = simulate(designs, Scheme(None, None, method), flood, seed=0)
    rates = files.groupby("user").sent_bits.sum() / 0.199 / 10e6  # the first slot is empty
    np.testing.assert_allclose(rates, row.user_se, atol=1e-6)
    assert traffic.is_overloaded(files)


def test_the_fair_scheduler_and_the_pattern_share_full_queues():
    flood = Traffic(offered_se=3e3, duration_s=1)
    for name, uplink_share in ("Half duplex", 0.5), ("Fixed pattern", 0.2):
        sent = simulate(DESIGNS, SCHEMES[name], flood, seed=0).groupby("direction").sent_bits.sum()
        assert sent.sum() / 10e6 == pytest.approx(14.8, rel=0.01)
        assert sent["uplink"] / sent.sum() == pytest.approx(uplink_share, abs=0.01)


@pytest.mark.parametrize("scheduler", traffic.SCHEDULERS)
def test_no_bit_is_lost_or_made_and_all_schemes_meet_the_same_files(scheduler):
    demand = Traffic(offered_se=16, duration_s=2, uplink_kb=33.3)
    runs = [
        simulate(DESIGNS, one, demand, 3, 1, "fair" if one.pattern else scheduler)
        for one in SCHEMES.values()
    ]
    for files in runs:
        assert files[["user", "arrival_s", "bits"]].equals(runs[0][["user", "arrival_s", "bits"]])
        assert np.allclose(files.sent_bits[files.is_finished], files.bits[files.is_finished])
        assert (files.sent_bits < files.bits)[~files.is_finished].all()
        assert (files.throughput_mbps <= 74 + 1e-6).all() and not files.is_finished.all()
        for _, own in files.groupby("user"):  # in order, so only one is ever partly sent
            assert (np.diff(own.sent_bits) <= 1e-6).all()
            assert (own.sent_bits[~own.is_finished] > 0).sum() <= 1
            assert own.sent_bits.sum() <= 74e6 * (2 - own.arrival_s.min())
    assert not simulate(DESIGNS, Scheme(), demand, 3, 2).arrival_s.equals(runs[0].arrival_s)


def test_the_index_by_hand():
    rule = schedulers.Index(np.array([100.0, 400.0]), [np.array([0, 6, 8, 30]), np.array([2])])
    done, due, menu = np.array([150, 0]), np.array([300, 400]), np.array([[9, 0], [0, 19]])
    first = 100 / (4 + 5) ** 2 / 50 + 100 / (2 + 15) ** 2 / 150  # one is done, and one is to come
    assert rule.urgency(10, done, due, menu) == pytest.approx([first, 400 / (8 + 20) ** 2 / 400])


def mean_throughputs(scheduler, weight=1):
    demand = Traffic(offered_se=9, duration_s=20, slot_s=2e-3)
    files = simulate(DESIGNS, Scheme(), demand, 0, 0, scheduler, weight)
    return files.groupby("direction").throughput_mbps.mean()[["uplink", "downlink"]].to_numpy()


def test_the_weight_trades_the_directions_and_the_index_beats_the_fair_scheduler_in_both():
    points = np.array([mean_throughputs("index", weight) for weight in (1, 4, 16)])
    assert (np.diff(points, axis=0) * [-1, 1] > 0).all()
    assert traffic.share_within_reach(mean_throughputs("fair"), points) > 1.03


@pytest.mark.parametrize(("ours", "share"), [([4, 4], 0.5), ([12, 1], 0.5), ([1, 1], 2)])
def test_the_share_within_reach_by_hand(ours, share):
    assert traffic.share_within_reach(ours, [[6, 0.5], [0, 2.75], [1, 1]]) == pytest.approx(share)


def test_the_arrivals_offer_the_load():
    demand = Traffic(offered_se=10, duration_s=400)
    times = demand.arrivals(DESIGNS.cell, seed=0)
    offered = np.dot(list(map(len, times)), [1e6, 1e6, 4e6, 4e6]) / 400 / 10e6
    assert offered == pytest.approx(10, rel=0.03)
    assert np.diff(times[0]).std() == pytest.approx(np.diff(times[0]).mean(), rel=0.1)


def test_the_files_go_at_the_scenarios_bandwidth(tmp_path):
    fdkit.save_cell(SCENARIO.replace(n_ul=0, n_dl=1, bandwidth_hz=100e6).draw(), tmp_path / "a.mat")
    wide, demand = Designs(fdkit.load_cell(tmp_path / "a.mat")), {"offered_se": 1, "duration_s": 2}
    files = simulate(wide, Scheme(), Traffic(**demand, slot_s=1e-4), seed=0)
    assert files.throughput_mbps.max() == pytest.approx(740, rel=0.02)
    assert files.bits.sum() == pytest.approx(2 * 100e6, rel=0.4)
    assert files.equals(
        simulate(wide, Scheme(), Traffic(**demand, slot_s=1e-4, bandwidth_hz=1e8), 0)
    )
    with pytest.raises(ValueError, match="the cell's noise"):
        simulate(wide, Scheme(), Traffic(**demand, bandwidth_hz=10e6), seed=0)


def test_only_the_sets_that_occur_are_designed_and_once_each():
    seen = []

    def mine(cell):
        seen.append(cell.h_ue.tobytes())
        assert np.sum(abs(cell.precoder) ** 2) == pytest.approx(1) and cell.n_ul and cell.n_dl
        return [1, 1, 0, 0]

    designs, scheme = Designs(SCENARIO.draw()), Scheme(both=mine)
    for seed in (0, 1):
        simulate(designs, scheme, Traffic(offered_se=2, duration_s=2), seed)
    assert 0 < len(seen) == len(set(seen)) < 9


def test_a_set_of_users_keeps_its_own_channels():
    cell = fdlib.Scenario(csi_error_db=-20).draw()
    part = fades.only(cell, [0, 1, 0, 1, 0, 0, 1, 0])
    assert np.array_equal(part.known.h_ue, cell.known.h_ue[[1, 3], 2:3])
    assert np.array_equal(part.h_ul, cell.h_ul[:, [1, 3]])
    assert np.array_equal(part.h_dl, cell.h_dl[:, 2:3])


@pytest.mark.parametrize(
    ("slip", "named"),
    [
        (lambda: Traffic(offered_se=-1), "offered_se must be positive"),
        (lambda: Traffic(offered_se=1, uplink_kb=0), "uplink_kb"),
        (lambda: Traffic(offered_se=1, slot_s=500), "slot_s is in seconds"),
        (lambda: simulate(DESIGNS, Scheme(), Traffic(offered_se=1, duration_s=1e6), 0), "Shorten"),
        (lambda: simulate(DESIGNS, Scheme(), Traffic(offered_se=1), 0, 0, "fiar"), "mean 'fair'"),
        (lambda: mean_throughputs("index", 0), "downlink_weight must be positive"),
        (
            lambda: simulate(DESIGNS, Scheme(pattern="DU"), Traffic(offered_se=1), 0, 0, "fair", 2),
            "downlink_weight have no effect",
        ),
        (
            lambda: simulate(DESIGNS, Scheme(pattern="DU"), Traffic(offered_se=1), 0, 0, "index"),
            "scheduler and downlink_weight have no effect",
        ),
        (lambda: traffic.share_within_reach([1, 0], [[1, 1]]), "ours must be positive"),
        (lambda: Scheme(pattern="DDSU"), "pattern"),
        (lambda: Scheme(pattern="DU", both="joint"), "no effect"),
        (lambda: slots.Designs(SCENARIO), "Expected a Cell"),
    ],
)
def test_bad_input_is_named(slip, named):
    with pytest.raises(ValueError, match=named):
        slip()
