"""The kernels that hold the model, against the plain core, `reference` and `evaluate`."""

import dataclasses

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fdkit
import fdlib
from fdkit.kernels import branch, powers, rlx_prox, slopes, splits, wmmse
from fdkit.kernels.planes import from_planes, to_planes
from tests import reference
from tests.cells import KINDS, both_objectives, cost_of, every_kind


@numba.njit
def set_up_qp(r, x, alpha, swing):
    slopes.linearise(r.slopes, x)
    return rlx_prox.set_up_qp(r, x, alpha, swing)


@every_kind
def test_rlx_prox_builds_the_papers_qp_for_all_that_can_move(cell):
    m, r, rng = cell.n_antennas, rlx_prox.make_relaxation(cell), np.random.default_rng(0)
    for x in (rng.random(m), rng.choice([0, 1e-25, 0.4, 1], m), rng.choice([0.0, 1.0], m)):
        Q, c = reference.rlx_prox_qp(cell, x, alpha=0.7)
        step, atol = fdlib.paper.box_qp(Q, c) - x, 1e-7 * abs(Q).max()
        for swing in np.inf, np.sqrt(abs(step @ Q @ step - 0.7 * step @ step)):
            n = set_up_qp(r, x, 0.7, swing)
            movers = r.movers[:n]
            assert_allclose(r.qp.hessian[:n, :n], Q[movers][:, movers], atol=atol)
            assert_allclose(r.qp.linear[:n], (Q @ x - c)[movers], atol=atol)
            assert not np.delete(step, movers).any()
        assert (r.slopes.hold[:m] <= (1 - 2 * x) * (Q @ x - c) + atol).all()
        curvature = np.diag(Q) - 0.7 - 2 * r.slopes.diagonal[:m]
        assert_allclose(r.slopes.stiffness[:m] ** 2, curvature, atol=atol)


@every_kind
@both_objectives
def test_scores_of_binary_splits(cell, objective):
    s = splits.make_splits(cell, objective == "rate")
    for x in np.random.default_rng(0).integers(2, size=(20, cell.n_antennas)).astype(float):
        expected = cost_of(fdlib.evaluate(cell, x), objective)
        assert splits.score(s, x, np.inf, splits.EXACT) == pytest.approx(expected, abs=1e-6)


@every_kind
@both_objectives
def test_no_bound_exceeds_a_cost_below_it(cell, objective):
    s = splits.make_splits(cell, objective == "rate")
    tree, m = branch.make_tree(s), cell.n_antennas
    path, levels = branch.make_path(tree), range(len(tree.radii))
    for x in reference.all_splits(m):
        code = int((1 - x[tree.order]) @ 2 ** np.arange(m))
        top, found = np.array([code >> 3 * level & 7 for level in levels]), np.empty(m)
        cost, _ = branch.explore(s, tree, path, top, -1, np.inf, found, np.zeros(1, np.int64))
        assert (found == x).all()
        assert path.bounds[levels, top].max() <= cost + 1e-8


def test_probes_estimate_the_nodes_of_a_search():
    cell = fdlib.Scenario(n_antennas=36).draw()
    s, best = splits.make_splits(cell, False), fdkit.solve(cell, "search").sum_mse
    tree, none = branch.make_tree(s), np.zeros(0, np.int64)
    path = branch.make_path(tree)
    _, nodes = branch.explore(s, tree, path, none, -1, best, np.empty(36), np.zeros(1, np.int64))
    draws = np.random.default_rng(0).random((20_000, len(tree.radii)))
    assert branch.probe(s, tree, path, draws, -1, best) == pytest.approx(nodes, rel=0.25)


def design_of(cell, x):
    beams = (1 - x)[:, None] * cell.precoder
    lengths = np.linalg.norm(beams, axis=0)
    s = wmmse.make_wmmse(cell, "rate", np.ones(cell.n_ul + cell.n_dl))
    s.uplink.mask[: len(x)], s.downlink.mask[: len(x)] = x, 1 - x
    return s, to_planes(beams / lengths), np.concatenate([cell.ul_power, lengths**2])


@pytest.mark.parametrize("kind", ["paper", "strong SI", "some distortion", "harsh", "crowded"])
def test_wmmse_cost_and_beam_directions(kind):
    cell = fdlib.Scenario(**KINDS[kind]).draw(3)
    x = np.arange(cell.n_antennas) % 2.0
    s, beams, power = design_of(cell, x)
    weaker = dataclasses.replace(cell, h_si=cell.h_si / 10)
    assert wmmse.assess(s, beams, power, 0.01) == pytest.approx(reference.cost(weaker, x, "rate"))
    assert wmmse.assess(s, beams, power, 1.0) == pytest.approx(reference.cost(cell, x, "rate"))

    powers.set_prices(s.control, power)
    wmmse.aim(s, beams, 0.3, 1.0)
    expected = reference.wmmse_step(cell, x, 1.0, cell.ul_power, multiplier=0.3).precoder
    expected = expected / np.linalg.norm(expected, axis=0)
    alignment = abs(np.sum(expected.conj() * from_planes(beams, len(x)), axis=0))
    assert_allclose(alignment, 1, atol=1e-8)


def test_a_power_step_balances_benefit_and_harm():
    rng, budget = np.random.default_rng(0), np.array([0.5, 9.0, 1.0, 1.0])
    c = powers.make_power_control(2, "rate", rng.uniform(1, 2, 4), budget)
    c.signal[:], c.noise[:], c.crosstalk[:] = 50, 1, rng.random((4, 4))
    power = np.full(4, 0.4)
    interference = c.noise + c.crosstalk @ power
    benefit = c.weight / (1 + interference / (c.signal * power))
    harm = (benefit / interference) @ c.crosstalk
    multiplier = powers.balance(c, power, 0)
    powers.balance(c, power, 1)
    assert_allclose(power[:2], np.minimum(benefit / harm, budget)[:2])
    assert_allclose(power[2:], (benefit / (harm + multiplier))[2:])
    assert power[2:].sum() == pytest.approx(1)
