"""Every user's MSE at many splits, in one call."""

from fdkit.kernels.filters import leak_size, solve_errors, solve_filters
from fdkit.kernels.jit import helper, kernel
from fdkit.kernels.lanes import get
from fdkit.kernels.link import Link, forget, move_to, receive_downlink
from fdkit.kernels.planes import abs2
from fdkit.kernels.splits import EXACT
from fdlib.checks import Real


@helper
def report(link: Link, out: Real) -> None:
    """Write the I + J MSEs last computed, uplink first, and then the strongest input.

    That input is relative to the noise, and is 0 if no antenna receives.
    """
    f, n_ul, n_dl = link.uplink, len(link.uplink.error), len(link.floor)
    for i in range(n_ul):
        out[i] = min((link.kappa + f.error[i]) / (1 + link.kappa), 1.0)
    for j in range(n_dl):
        out[n_ul + j] = link.unwanted[j] / (link.unwanted[j] + link.wanted[j])
    strongest = 0.0
    for m in range(link.n_antennas):
        received = 1 + link.signal_power[m]
        for j in range(n_dl):
            received += abs2(get(link.echo, (j, m)))
        strongest = max(strongest, received * (f.mask[m] > 0))
    out[n_ul + n_dl] = strongest


@kernel
def measure_one(link: Link, x: Real, out: Real) -> None:
    """`report` the split x."""
    forget(link)  # so that a split's score cannot depend on its place in a batch
    move_to(link, x)
    receive_downlink(link)
    if leak_size(link.uplink) > EXACT:
        solve_filters(link.uplink, EXACT)
    else:
        solve_errors(link.uplink, link.uplink.rank)
    report(link, out)


@kernel
def measure_all(link: Link, splits: Real, out: Real) -> None:
    """`report` each of the (N, M) splits, in a row of `out`."""
    for n in range(len(splits)):
        measure_one(link, splits[n], out[n])
