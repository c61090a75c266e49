"""What fdlib is measured against: the same algorithms from NumPy and public solvers."""

import dataclasses

import cvxpy as cp
import daqp
import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import lsq_linear

import fdlib
from tests import reference
from tests.benchmarks import batched


def cvxpy_box(Q, c):
    """A new problem for each QP, as one writes it in CVX."""
    x = cp.Variable(len(c))
    objective = cp.quad_form(x, cp.psd_wrap(Q)) / 2 - c @ x
    # Polishing is off: it only adds time here, and OSQP prints a line whenever it skips it.
    cp.Problem(cp.Minimize(objective), [x >= 0, x <= 1]).solve(cp.OSQP, polishing=False)
    return x.value.clip(0, 1)


def bvls_box(Q, c):
    factor = np.linalg.cholesky(Q)
    return lsq_linear(factor.T, solve_triangular(factor, c, lower=True), (0, 1), "bvls", 1e-13).x


class Daqp:
    """DAQP with its constant arguments made once, warm-started from its last dual if asked."""

    def __init__(self, n, warm):
        self.bounds, self.warm, self.start = (np.empty((0, n)), np.ones(n), np.zeros(n)), warm, {}

    def __call__(self, Q, c):
        x, _, _, info = daqp.solve(Q, -c, *self.bounds, primal_tol=1e-10, **self.start)
        if self.warm:
            self.start = {"dual_start": info["lam"]}
        return x

    def clocked(self, Q, c):
        """Solve, and add the time that DAQP's C code reports to `seconds`."""
        x, _, _, info = daqp.solve(Q, -c, *self.bounds, primal_tol=1e-10)
        self.seconds += info["setup_time"] + info["solve_time"]
        return x


def batched_rlx_prox(cell, starts):
    """Algorithm 1 with NumPy over all live starts at once, and DAQP. Returns the best point."""
    x, live, box = starts.copy(), np.arange(len(starts)), Daqp(cell.n_antennas, warm=False)
    for _ in range(10_000):
        targets = np.array(list(map(box, *batched.rlx_prox_qp(cell, x[live])))).clip(0, 1)
        steps = 0.9 * (targets - x[live])
        x[live] += steps
        x[x < 1e-30] = 0  # denormals would slow the peer unfairly
        live = live[np.linalg.norm(steps, axis=1) > 1e-3]
        if not len(live):
            break
    return x[np.argmin(batched.cost(cell, x))]


def batched_enumeration(cell, batch=2048):
    """The least-MSE split, with NumPy over `batch` splits at a time."""
    m, best = cell.n_antennas, (np.inf, None)
    for first in range(0, 2**m, batch):
        x = np.arange(first, min(first + batch, 2**m))[:, None] >> np.arange(m) & 1
        costs = batched.cost(cell, x)
        if costs.min() < best[0]:
            best = costs.min(), x[costs.argmin()]
    return best[1]


def plain_half_duplex(cell, steps=150):
    """The better direction after textbook WMMSE steps from full power and zero-forcing beams."""
    m, budget = cell.n_antennas, np.sum(abs(cell.precoder) ** 2)
    beams = np.linalg.pinv(reference.adjoint(cell.h_dl))
    beams *= np.sqrt(budget / cell.n_dl) / np.linalg.norm(beams, axis=0)
    solutions = []
    for x, silence in (
        (np.ones(m), {"precoder": 0 * beams}),
        (np.zeros(m), {"precoder": beams, "ul_power": 0 * cell.ul_power}),
    ):
        design = dataclasses.replace(cell, **silence)
        for _ in range(steps):
            design = reference.wmmse_step(design, x, budget, cell.ul_power)
        solutions.append(fdlib.Solution.of(design, x, "plain"))
    return max(solutions, key=lambda solution: solution.sum_se)
