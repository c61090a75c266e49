"""A lower bound on the sum MSE from one plane over all the downlink's gains T.

User j's MSE is 1 − S/(S + N), with S = |T_jj|² and N the rest of its power. For any a > 0,

    S/(S + N) ≤ a·S + g(N),    g(N) = max(1 − √(a·N), 0)²,

and g is convex, so a chord lies above it. Write T = c + δ, each δ within its disc of radius r.
Then S ≤ |c|² + r² + 2·Re(c*·δ), and each crosstalk term is at least |c|² + 2·Re(c*·δ). What is
left is linear in δ, and the undecided antennas can raise it by just Σ_m |slopes·swing_m|.
"""

import numpy as np

from fdkit.kernels.jit import helper
from fdkit.kernels.lanes import at_least, dot, fill, fma, load, magnitude, sqrt, store
from fdkit.kernels.splits import Splits, lone_mse
from fdlib.checks import Real


@helper
def _g(a: Real, unwanted: Real) -> Real:
    root = at_least(1.0 - sqrt(a * unwanted), 0.0)
    return root * root


@helper
def _pair(swings: Real, first: int, second: int, n: int) -> complex:
    column = np.uint64(n)  # unsigned, to spare numba's test for a negative index
    return complex(swings[first, column], swings[second, column])


@helper
def planar_bounds(
    s: Splits, features: Real, changes: Real, first: int, radii: Real, swings: Real, slopes: Real
) -> Real:
    """Lanes of bounds, as `lower_bounds` gives, with the undecided antennas' `swings` of T."""
    n_dl, n_gains, result = len(s.link.floor), len(slopes), fill(0.0)
    for n in range(n_gains + n_dl, len(features)):
        result += lone_mse(s.link, load(changes, (n, first)) + features[n])
    for n in range(n_gains):
        store(slopes, (n, 0), load(changes, (n, first)) + features[n])
    for user in range(n_dl):
        middle = least = load(changes, (n_gains + user, first)) + features[n_gains + user]
        wanted, likely, rise = fill(0.0), fill(0.0), fill(0.0)
        for beam in range(n_dl):
            n, radius = 2 * (user * n_dl + beam), radii[user * n_dl + beam]
            real, imaginary = load(slopes, (n, 0)), load(slopes, (n + 1, 0))
            power = fma(real, real, imaginary * imaginary)
            size = sqrt(power)
            if beam == user:
                wanted = power + radius * radius
                likely = fma(size, radius, wanted)
            else:
                nearest = at_least(size - radius, 0.0)
                middle, least = middle + power, fma(nearest, nearest, least)
                rise = fma(size, 2 * radius, rise)
        # Any a gives a bound; the slope by S at a good split gives a tight one.
        a, most = least / ((likely + least) * (likely + least)), middle + rise
        chord = (_g(a, least) - _g(a, most)) / at_least(most - least, 1e-9 * middle)
        result += 1.0 - fma(a, wanted, _g(a, least) - chord * (middle - least))
        for n in range(2 * user * n_dl, 2 * (user + 1) * n_dl):
            factor = 2.0 * a if n // 2 == user * n_dl + user else -2.0 * chord
            store(slopes, (n, 0), factor * load(slopes, (n, 0)))
    for m in range(0, len(swings), 2):  # two antennas at once, as the parts of complex lanes
        other, even, odd = min(m + 1, len(swings) - 1), fill(0j), fill(0j)
        for n in range(0, n_gains, 2):
            even = fma(load(slopes, (n, 0)), _pair(swings, m, other, n), even)
            odd = fma(load(slopes, (n + 1, 0)), _pair(swings, m, other, n + 1), odd)
        first_rise, other_rise = dot(even + odd, fill(1 + 0j)), dot(even + odd, fill(1j))
        result -= fma(magnitude(other_rise), other - m, magnitude(first_rise))
    return result
