"""`fdlib.costs.beams` for many splits: each gets its own MRT or RZF beams, and is then scored."""

import numpy as np

from fdkit.kernels import planes
from fdkit.kernels.filters import Filters, make_filters, solve_filters
from fdkit.kernels.jit import kernel
from fdkit.kernels.lanes import WIDTH, dot, fill, load, store
from fdkit.kernels.link import Link
from fdkit.kernels.many import measure_one
from fdkit.kernels.wmmse import normalise
from fdlib.cell import Cell
from fdlib.checks import Real


def make_downlink(cell: Cell, beam_power: float) -> Filters:
    """RZF is the MMSE filter of the downlink's channels, with the noise σ²_ue / (P / J)."""
    downlink = make_filters(np.zeros_like(cell.h_si), 0, cell.n_dl)
    downlink.columns[: cell.n_dl] = planes.to_planes(
        cell.h_dl * np.sqrt(beam_power / cell.noise_ue)
    )
    downlink.inverse_noise[:] = 1
    return downlink


@kernel
def measure_all(
    link: Link,
    downlink: Filters,
    is_rzf: bool,
    beam_power: float,
    splits: Real,
    is_silent: Real,
    out: Real,
) -> None:
    """`many.report` each of the (N, M) splits with its own beams, in a row of `out`.

    The beams leave out the antennas that have a 1 in that row of `is_silent`.
    """
    for n in range(len(splits)):
        for m in range(link.n_antennas):
            downlink.mask[m] = 1 - is_silent[n, m]
        if is_rzf:
            solve_filters(downlink, 0.0)
        else:
            planes.scale_rows(downlink.filters, link.h_dl, downlink.mask)
        normalise(downlink.filters, downlink.mask)
        for m in range(0, len(downlink.mask), WIDTH):
            sent = fill(0.0)
            for j in range(len(link.floor)):
                beam = load(downlink.filters, (j, m)) * np.sqrt(beam_power)
                store(link.precoder, (j, m), beam)
                sent += dot(beam, beam)
            store(link.row_power, m, sent)
        measure_one(link, splits[n], out[n])
