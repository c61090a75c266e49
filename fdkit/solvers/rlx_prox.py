"""RLX-PROX at speed: `fdlib.paper.rlx_prox` itself, with kernels in place of two of its steps."""

from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from fdkit import kernels
from fdkit.compiled import accelerator, engine
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.paper import algorithm, box, discrete, mmse, options, terms
from fdlib.solution import Solution


def rlx_prox(cell: Cell, **choices: Any) -> Solution:
    """Relax x to [0, 1]^M, descend from each start, and round the point of least sum MSE.

    The options are those of `fdlib.paper.rlx_prox`. The descent from one start and the threshold
    rounding run compiled, unless you have edited them.
    """
    steps, run = engine.compiled_steps(), algorithm.rlx_prox
    if "descent" in steps and load():
        stand_ins = _StandIns()
        names: dict[str, Any] = {"descend": stand_ins.descend}
        if "rounding" in steps:
            rule = {"round_threshold": stand_ins.round_threshold}
            rule["rounding_rule"] = _rebound(discrete.rounding_rule, **rule)
            names["discrete"] = SimpleNamespace(**vars(discrete) | rule)
        run = _rebound(run, **names)
    return run(cell, **choices)


def load() -> bool:
    """Have the kernels ready. False means that they cannot run here."""
    return accelerator.load("rlx-prox", _warm_up, has_plain_twin=True)


def _warm_up(tiny: Cell) -> None:
    stand_ins, steps = _StandIns(), (mmse.receivers, terms.relaxed_qp, box.box_qp)
    end = stand_ins.descend(tiny, np.full(2, 0.5), 1.0, 1.0, 1.0, 1, False, *steps)
    stand_ins.round_threshold(tiny, end.x)


def _rebound(function: Any, **names: Any) -> Any:
    """A copy of one of the paper's functions that sees these names in place of its module's."""
    home = getattr(function, "__globals__", {})
    if home.get("__package__") != "fdlib.paper":
        return function  # a user's patch
    copy = FunctionType(function.__code__, home | names, closure=function.__closure__)
    copy.__defaults__, copy.__kwdefaults__ = function.__defaults__, function.__kwdefaults__
    return copy


class _StandIns:
    """For one solve. Where an edit calls a step in a way that no kernel can, the plain one runs."""

    def __init__(self) -> None:
        self._cell: Cell | None = None
        self._gradients: dict[bytes, Real] = {}  # at each descent's end

    def descend(self, cell: Cell, x: Real, *constants: Any, **named: Any) -> algorithm.End:
        x = np.array(x, dtype=float)
        if named or constants[5:] != (mmse.receivers, terms.relaxed_qp, box.box_qp):
            return algorithm.descend(cell, x, *constants, **named)
        epsilon, alpha, rho, cap, trace = constants[:5]
        if not (x.shape == (cell.n_antennas,) and 0 <= x.min() <= x.max() <= 1 and 0 < rho <= 1):
            return algorithm.descend(cell, x, *constants)
        kernel, cap = kernels.rlx_prox, max(int(cap), 0)
        if cell is not self._cell:
            options.check_paper_model(cell)
            self._cell, self._space, self._gradients = cell, kernel.make_relaxation(cell), {}
        path = np.empty((cap + 1 if trace else 0, len(x) + 1))
        numbers = float(alpha), float(rho), float(epsilon), cap
        status, n, sum_mse = kernel.iterate(self._space, x, *numbers, path)
        if status == kernel.QP_FAILED or not np.isfinite(sum_mse):
            raise ValueError(
                "RLX-PROX met a QP that is not positive definite to working precision: raise "
                "alpha, or check the cell's units."
            )
        self._gradients.setdefault(x.tobytes(), self._space.slopes.slope[: len(x)].copy())
        return algorithm.End(x, sum_mse, n, status == kernel.CAPPED, path[: n + 1].copy())

    def round_threshold(self, cell: Cell, relaxed: Real) -> Real:
        gradient = self._gradients.get(np.asarray(relaxed).tobytes())
        if gradient is None or cell is not self._cell:
            return discrete.round_threshold(cell, relaxed)
        cuts = discrete.cuts(relaxed, gradient)
        return cuts[kernels.splits.least_of(kernels.splits.make_splits(cell, False), cuts)]


def trace_table(paths: list[Real]) -> Any:
    """A DataFrame of the starts' paths, whose rows hold an iterate and then its sum MSE."""
    import pandas as pd

    tables = []
    for start, path in enumerate(paths):
        x = path[:, :-1]
        step = np.linalg.norm(np.diff(x, axis=0, prepend=np.nan), axis=1)
        columns = {"start": start, "iteration": range(len(x)), "sum_mse": path[:, -1], "step": step}
        tables.append(pd.DataFrame(columns | {f"x{m}": entry for m, entry in enumerate(x.T)}))
    return pd.concat(tables, ignore_index=True)
