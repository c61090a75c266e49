"""The model against two published results, for N receiving antennas and K uplink users."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import eval_genlaguerre

import fdlib
from tests.cells import complex_normal


def sum_rate(h_ul, snr, kappa=0.0):
    n, k = h_ul.shape
    none = np.zeros((n, 0))
    cell = fdlib.Cell(h_ul, none, np.zeros((n, n)), none[:k], none, [snr] * k, 1, 1, kappa, 0)
    return fdlib.evaluate(cell, np.ones(n)).sum_se


def mean_capacity(n, k, snr):
    """The mean of log2 det(I + snr·HᴴH), from the density of HᴴH's eigenvalues."""

    def density(v):
        scales = (math.factorial(i) / math.factorial(i + n - k) for i in range(k))
        terms = (scale * eval_genlaguerre(i, n - k, v) ** 2 for i, scale in enumerate(scales))
        return sum(terms) * v ** (n - k) * math.exp(-v)

    return quad(lambda v: math.log2(1 + snr * v) * density(v), 0, np.inf)[0]


@pytest.mark.parametrize(("n", "k", "snr"), [(4, 4, 10), (8, 4, 10), (3, 2, 0.5)])
def test_the_mean_sum_rate_of_mmse_receivers(n, k, snr):
    """McKay, Collings and Tulino, arXiv:0903.0666."""
    rates = [sum_rate(h, snr) for h in complex_normal(np.random.default_rng(0), 4000, n, k)]
    expected = k * (mean_capacity(n, k, snr) - mean_capacity(n, k - 1, snr))
    assert np.mean(rates) == pytest.approx(expected, abs=4 * np.std(rates) / np.sqrt(len(rates)))


@pytest.mark.parametrize("kappa", [0.05**2, 0.175**2])
def test_distortion_caps_the_sinr(kappa):
    """Björnson, Zetterberg, Bengtsson and Ottersten, arXiv:1209.4093."""
    h, most = complex_normal(np.random.default_rng(0), 6, 4), 4 * math.log2(1 + 1 / kappa)
    assert sum_rate(h, 1e3, kappa) < sum_rate(h, 1e6, kappa) < most
    assert sum_rate(h, 1e12, kappa) == pytest.approx(most, abs=1e-6)
