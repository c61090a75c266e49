"""A step of RLX-PROX on Σ w_k·E_k + gᵀx, in two halves. Python finds w and g between them."""

import numpy as np

from fdkit.kernels.jit import helper, kernel
from fdkit.kernels.lanes import WIDTH, load, store
from fdkit.kernels.link import Link, forget
from fdkit.kernels.many import report
from fdkit.kernels.rlx_prox import Relaxation, aim, snap
from fdkit.kernels.slopes import differentiate, linearise, receive, whole_slope
from fdlib.checks import Real

_LEAST_WEIGHT = 1e-100  # as good as 0, but one can divide by it


@kernel
def listen(r: Relaxation, point: Real, found: Real, errors: Real) -> bool:
    """Find the filters at the point, which goes to found[0], and `report` their `errors`."""
    snap(point, found[0])
    forget(r.slopes.link)
    leaks = receive(r.slopes, found[0])
    report(r.slopes.link, errors)
    return leaks


@helper
def _weigh(link: Link, weights: Real) -> None:
    """Make the slopes those of Σ w_k·E_k.

    The uplink's slopes hold each filter twice, so it is scaled by √w. Dividing a downlink user's
    powers by w scales its r by w, and the |r| in the terms that hold it twice by √w.
    """
    f, n_ul = link.uplink, len(link.uplink.error)
    for i in range(n_ul):
        root = np.sqrt(weights[i])
        for m in range(0, len(f.mask), WIDTH):
            store(f.filters, (i, m), load(f.filters, (i, m)) * root)
            store(f.seen, (i, m), load(f.seen, (i, m)) * root)
    for j in range(len(link.floor)):
        weight = max(weights[n_ul + j], _LEAST_WEIGHT)
        link.wanted[j] /= weight
        link.unwanted[j] /= weight


@kernel
def step(
    r: Relaxation, leaks: bool, weights: Real, slope: Real, alpha: float, swing: float, found: Real
) -> tuple[int, float]:
    """Once after each `listen`, `aim` with the users' `weights` w and the `slope` g in x."""
    s, x, gradient = r.slopes, found[0], found[1]
    _weigh(s.link, weights)
    differentiate(s, leaks)
    for k in range(len(x)):
        gradient[k] = whole_slope(s, k) + slope[k]
    linearise(s, x)  # without the weights again, for the paper's own Q
    for k in range(len(x)):
        s.slope[k] += gradient[k] - whole_slope(s, k)
    return aim(r, alpha, swing, found)
