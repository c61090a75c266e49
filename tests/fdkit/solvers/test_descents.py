"""A descent of one's own, in plain NumPy and with the compiled step."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fdkit
import fdlib
from fdkit import kernels
from fdlib import paper
from fdlib.paper import progress
from tests import reference
from tests.cells import every_kind

CELL = fdlib.Scenario().draw(1)
both_cores = pytest.mark.parametrize("run", [paper.rlx_prox, fdkit.solve], ids=["plain", "kernel"])


def copied(step, x, epsilon, rho, cap):
    return paper.descend(step, x, epsilon, rho, cap)


def check_steps_anywhere(cell, run, count):
    rng, m = np.random.default_rng(0), cell.n_antennas
    near_the_end = fdkit.solve(cell, n_starts=1, max_iterations=300).relaxed
    points = [rng.random(m) for _ in range(count)]
    points += [np.clip(3 * rng.random(m) - 1, 0, 1) for _ in range(count)]
    points += [rng.random(m).round() for _ in range(count)]
    points += [np.zeros(m), np.ones(m), np.full(m, 1e-320), near_the_end, near_the_end]
    found = []

    def jumping(step, x, *_):
        found.extend((points[n], step(points[n])) for n in rng.permutation(len(points)))
        return x

    assert run(cell, descend=jumping, n_starts=1, alpha=0.5).iterations == len(points)
    for x, step in found:  # afterwards, so that no later call may have overwritten a result
        filters = paper.receivers(cell, x)
        Q, c = paper.relaxed_qp(cell, filters, x, 0.5)
        assert_allclose(step.target, paper.box_qp(Q, c), atol=1e-6)
        assert step.sum_mse == pytest.approx(reference.cost(cell, x[None])[0], abs=1e-6)
        assert_allclose(step.gradient, Q @ x - c, atol=1e-6 * max(abs(c).max(), 1))


@every_kind
def test_a_step_is_right_at_any_point_in_any_order(cell):
    check_steps_anywhere(cell, fdkit.solve, 8)


def test_steps_of_a_large_array():
    check_steps_anywhere(fdlib.Scenario(n_antennas=70).draw(), fdkit.solve, 3)


@both_cores
def test_the_gradient_is_that_of_the_sum_mse(run):
    def differences(step, x, *_):
        nudges = 1e-5 * np.eye(len(x))
        slopes = [(step(x + d).sum_mse - step(x - d).sum_mse) / 2e-5 for d in nudges]
        assert_allclose(step(x).gradient, slopes, atol=1e-5)
        return x

    assert run(CELL, descend=differences, starts=np.linspace(0.2, 0.8, 8)).iterations == 17


@both_cores
@pytest.mark.parametrize("cap", [30, 10_000])
def test_a_copy_of_the_papers_descent_gives_the_papers_result(run, cap):
    options = {"n_starts": 3, "max_iterations": cap, "trace": True}
    ours, mine = fdkit.solve(CELL, **options), run(CELL, descend=copied, **options)
    assert list(mine.x) == list(ours.x)
    assert (mine.iterations, mine.capped_starts) == (ours.iterations, ours.capped_starts)
    assert_allclose(mine.trace, ours.trace, atol=1e-8)


def test_a_passed_descent_gets_the_compiled_step(monkeypatch):
    monkeypatch.setattr(np.linalg, "solve", None)  # which the plain step needs
    assert fdkit.solve(CELL, descend=copied, n_starts=1).iterations > 10


@both_cores
def test_a_descent_may_work_in_place_or_on_lists(run):
    def in_place(step, x, epsilon, rho, cap):
        for _ in range(3):
            x += rho * (step(x).target - x)
        step(x.tolist())
        return x.tolist()

    mine = run(CELL, descend=in_place, n_starts=1, trace=True)
    ours = run(CELL, max_iterations=3, n_starts=1, trace=True)
    assert_allclose(mine.trace[:4], ours.trace, atol=1e-9)
    assert (mine.iterations, mine.capped_starts, len(mine.trace)) == (4, 0, 5)


def test_a_descent_and_a_qp_of_ones_own_work_together():
    def all_receive(Q, c, guess):
        return np.ones(len(c))

    assert fdkit.solve(CELL, descend=copied, box_qp=all_receive, rounding="nearest").n_rx == 8


@both_cores
@pytest.mark.parametrize(
    ("descend", "message"),
    [
        (lambda step, x, *_: step(x + 1), "np.clip"),
        (lambda step, x, *_: step(x * np.nan), "between 0 and 1"),
        (lambda step, x, *_: step(x[:3]), "8 numbers"),
        (lambda step, x, *_: -x, "np.clip"),
        (lambda step, x, *_: step(x), "8 numbers"),
        (lambda step, x, *_: None, "must return its last x"),
        ("momentum", "must be a function"),
    ],
)
def test_a_faulty_descent_is_named(run, descend, message):
    with pytest.raises(ValueError, match=message):
        run(CELL, descend=descend)


def test_a_descent_is_no_method():
    with pytest.raises(ValueError, match="descend=copied"):
        fdkit.sweep(fdlib.Scenario(), None, [copied])


def test_the_kernel_cleans_a_point_as_the_paper_does():
    x = np.array([-1e-10, 1e-31, 1e-29, 0.5, 1 + 1e-10])
    expected = progress.in_the_box(x, 5)
    assert kernels.rlx_prox.into_the_box(x) and list(x) == list(expected) == [0, 0, 1e-29, 0.5, 1]
    assert not kernels.rlx_prox.into_the_box(np.array([1 + 2 * progress.SLACK]))


def test_the_record_of_a_method_has_its_options():
    options = fdkit.solvers.METHODS["rlx-prox"].options
    assert (options["rho"], options["objective"]) == (0.9, "mse") and "kernels" not in options
    designing = [name for name, method in fdkit.solvers.METHODS.items() if method.designs_beams]
    assert designing == ["joint", "half-duplex"]
