"""Designs that keep every receiver under the cell's `rx_limit`, by lowering their power budgets."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit import kernels
from fdkit.solvers.design import Design, Designer
from fdlib.cell import Cell
from fdlib.checks import Real

_LEVELS = 10 ** (-np.arange(0, 20, 0.25) / 10)[:, None]  # caps to try, as shares of the room


class LimitedDesigner(Designer):
    """Before and after each descent, the budgets follow what the beams send to the receivers.

    Receiver m takes in σ² + Σ_i q_i·|h_ul[m, i]|² + Σ_j |h_si[m]·w_j|². The uplink users may fill
    half of the room under the limit, or all that the echo leaves; the loudest are turned down
    first. The base station's budget is what then still fits.
    """

    def __init__(self, cell: Cell, objective: str, weights: ArrayLike | None) -> None:
        super().__init__(cell, objective, weights)
        self._budget, self._heard = self._budget.copy(), abs(cell.h_ul) ** 2
        self._room = np.inf if cell.rx_limit is None else cell.rx_limit - cell.noise_bs
        if self._room <= 0:
            raise ValueError("The receivers' limit is below their own noise.")
        self._dl_budget = self._kernel.control.dl_budget
        loudest = self._heard @ cell.ul_power + self._dl_budget * np.sum(abs(cell.h_si) ** 2, 1)
        self._may_bind = loudest.max() > self._room

    def budgets(self, design: Design) -> tuple[Real, float]:
        """The watts that the uplink users (I,) and the base station may send with these beams."""
        uplink, receives = self.cell.ul_power, design.x > 0
        if not (self._may_bind and receives.any()):
            return uplink, self._dl_budget
        ul_power, dl_power = design.power[: len(uplink)], design.power[len(uplink) :]
        beams = kernels.planes.from_planes(design.beams, len(receives)) * ~receives[:, None]
        lengths = np.sum(abs(beams) ** 2, axis=0) + 1e-300
        echo = abs(self.cell.h_si[receives] @ beams) ** 2 @ (dl_power / lengths)
        echo /= dl_power.sum() or 1  # for each watt sent
        heard = self._heard[receives]
        room = max(self._room - self._dl_budget * echo.max(), self._room / 2)
        if (heard @ (uplink * (ul_power > 0))).max() > room:
            capped = np.minimum(uplink, room * _LEVELS / (heard.max(axis=0) + 1e-300))
            loads = ((capped * (ul_power > 0)) @ heard.T).max(axis=1)
            best = np.argmax(loads <= max(room, loads.min()))
            uplink = capped[best] * min(1, room / loads[best])
        left = self._room - heard @ np.minimum(ul_power, uplink)
        with np.errstate(divide="ignore", invalid="ignore"):
            return uplink, float(np.min(left / echo, where=echo > 0, initial=self._dl_budget))

    def _limit(self, design: Design) -> bool:
        """Set the kernel's budgets for this design, and say whether it exceeds them."""
        (uplink, downlink), n_ul = self.budgets(design), self.cell.n_ul
        control: Any = self._kernel.control
        control.budget[:n_ul], control.budget[n_ul:] = uplink, downlink
        if downlink != control.dl_budget:
            self._kernel = self._kernel._replace(control=control._replace(dl_budget=downlink))
        return bool((design.power[:n_ul] > uplink).any() or design.power[n_ul:].sum() > downlink)

    def _improved(self, design: Design, retuning: int, rounds: int) -> Design:
        if self._may_bind and retuning:
            self._limit(design)
        return super()._improved(design, retuning, rounds)

    def _descend(self, d: Design, rounds: int) -> None:
        if not self._may_bind:
            return super()._descend(d, rounds)
        self._limit(d)
        super()._descend(d, rounds)
        if self._limit(d):  # a descent of no rounds cuts the powers, and gives their cost
            d.cost = np.inf
            super()._descend(d, 0)
