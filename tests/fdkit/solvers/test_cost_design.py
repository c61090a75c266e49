"""`"joint"` and `"half-duplex"` for any cost, and the plain statement of their design."""

import numpy as np
import pytest

import fdkit
import fdlib
from fdkit import kernels
from fdkit.solvers.design import Designer
from fdlib.costs import designing, worth
from fdlib.costs.beams import rzf
from fdlib.costs.cost import Question
from tests.cells import KINDS
from tests.least_rate import balanced, best_least_rate

HALF = np.repeat([1, 0], 4)
APART = fdlib.Scenario(beamformer="rzf", ue_isolation_db=40)


def least(s):
    return -min(s.user_se)


def per_joule(s):
    return -s.sum_se / (s.dl_power.sum() + s.ul_power.sum() + 0.1)


@pytest.mark.parametrize("cost", [least, per_joule])
@pytest.mark.parametrize("kind", ["paper", "some distortion", "harsh", "crowded", "no uplink"])
def test_a_round_of_the_kernels_is_a_round_of_the_plain_design(kind, cost):
    cell = fdlib.Scenario(**KINDS[kind]).draw(3)
    x = (np.arange(cell.n_antennas) % 2).astype(float)
    beams = rzf(cell, x) / np.linalg.norm(rzf(cell, x), axis=0)
    power = np.append(cell.ul_power, np.full(cell.n_dl, 1 / cell.n_dl)) / 10
    start = fdlib.Solution.of(designing.with_design(cell, beams, power), x, "")
    worths = worth.worth_near(Question(cost), start.cell, x, worth.rates_of(start), 1.0)
    plain_beams, plain_power = designing.one_round(cell, x, beams, power, worths)

    designer = Designer(cell, "rate", None, n_steps=worth.N_STEPS)
    designer.set_worth(worths)
    design = designer.start(x, np.ones(len(power)))
    design.beams[:], design.power[:] = kernels.planes.to_planes(beams), power
    assert designer.errors(design) == pytest.approx(2 ** -worth.rates_of(start), rel=1e-5)
    _, proposed, _ = designer._kernel.beams
    assert designer._kernel.powers[1] == pytest.approx(plain_power, rel=1e-3)
    assert kernels.planes.from_planes(proposed, len(x)) == pytest.approx(plain_beams, abs=1e-3)


def test_the_kernels_loss_falls_by_the_worth():
    cell = APART.draw()
    worths = worth.worth_near(Question(least), cell, HALF, np.linspace(3, 9, 8), 1.0)
    designer = Designer(cell, "rate", None, n_steps=worth.N_STEPS)
    designer.set_worth(worths)
    loss_of = kernels.powers._tabulated
    for rate in np.linspace(0.01, 30, 17):
        above, below = (loss_of(designer._kernel.control, 0, rate + d)[0] for d in (1e-5, -1e-5))
        assert (below - above) / 2e-5 == pytest.approx(worths.at(np.full(8, rate))[0][0], rel=1e-3)


@pytest.mark.parametrize("isolation", [0, 40])
def test_the_least_rate_is_that_of_sinr_balancing(isolation):
    scenario = APART.replace(n_antennas=6, n_ul=3, n_dl=3, ue_isolation_db=isolation)
    cells = [scenario.draw(0, drop) for drop in range(2)]
    ours = sum(-least(fdkit.solve(cell, "joint", objective=least)) for cell in cells)
    assert ours >= 0.95 * sum(best_least_rate(cell, counts=[3]) for cell in cells)


def test_the_plain_design_comes_near_it_too():
    cell = APART.draw(0, 1)
    assert -least(fdlib.costs.design(cell, HALF, objective=least)) > 0.98 * balanced(cell, HALF)


@pytest.mark.parametrize("isolation", [0, 40])
@pytest.mark.parametrize("form", ["sum", "largest", "flag", "inf"])
def test_a_minimum_rate_within_reach_is_kept(form, isolation):
    cell = APART.replace(ue_isolation_db=isolation).draw(0, 1)
    promise = 0.85 * balanced(cell, HALF)
    asked = {
        "sum": {"violation": lambda s: np.maximum(promise - s.user_se, 0).sum()},
        "largest": {"violation": lambda s: max(0, promise + least(s))},
        "flag": {"violation": lambda s: float(-least(s) < promise)},
        "inf": {"objective": lambda s: np.inf if -least(s) < promise else -s.sum_se},
    }
    found = fdkit.solve(cell, "joint", x=HALF, **asked[form])
    assert found.user_se.min() >= promise and found.sum_se > 8 * promise / 0.85


def test_bits_per_joule_beat_the_sum_rates_design_turned_down():
    cell = APART.draw()
    fast = fdkit.solve(cell, "joint").cell, fdkit.solve(cell, "joint").x
    turned_down = [
        fast[0].impaired(precoder=fast[0].precoder * share**0.5, ul_power=fast[0].ul_power * share)
        for share in np.logspace(-5, 0, 51)
    ]
    best = min(per_joule(fdlib.Solution.of(one, fast[1], "")) for one in turned_down)
    assert per_joule(fdkit.solve(cell, "joint", objective=per_joule)) < 1.05 * best


@pytest.mark.parametrize("method", ["joint", "half-duplex"])
@pytest.mark.parametrize("fields", [{}, {"max_se": 7.4, "csi_error_db": -30, "n_ul": 2}])
def test_a_function_does_as_well_as_the_word_that_it_spells(method, fields):
    cell = APART.replace(**fields).draw().estimate()
    weights = np.repeat([1, 3], [cell.n_ul, cell.n_dl])
    for cost, word in (
        (lambda s: -s.user_se @ weights, {"weights": weights}),
        (lambda s: -np.exp(np.log(s.user_se + 1e-6).mean()), {"objective": "fair"}),
    ):
        one = {"n_starts": 1} if method == "joint" else {}
        found = fdkit.solve(cell, method, objective=cost, trace=True, **one)
        assert cost(found) < 0.97 * cost(fdkit.solve(cell, method, **word, **one))
        assert found.trace.objective.iloc[-1] == cost(found)
        assert found.dl_power.sum() <= 1 + 1e-9 and (found.ul_power <= cell.ul_power).all()


def test_a_price_on_the_split_is_followed():
    found = fdkit.solve(APART.draw(), "joint", objective=lambda s: -s.sum_se + 99 * s.x[:5].sum())
    assert not found.x[:5].any() and found.x.any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": lambda s: abs(s.precoder.sum()) - s.sum_se}, "directions of the beams"),
        ({"violation": lambda s: max(0, s.rx_input_dbm + 30)}, "violation .* on rx_input_dbm"),
        ({"objective": least, "weights": np.ones(8)}, "Put them in your cost"),
    ],
)
def test_what_a_design_cannot_follow_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fdkit.solve(APART.draw(), "joint", **options)
