"""The accelerator: compiled inner loops, each tested against its plain version.

Internal: they check no input and may change in any release. A module loads, and numba with it,
when it is first named, as in `kernels.tabu.walk`.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import (
        beams,
        box_qp,
        branch,
        dense_qp,
        descent,
        jit,
        link,
        many,
        planes,
        powers,
        rlx_prox,
        splits,
        tabu,
        weighted,
        wmmse,
    )

__all__ = ["beams", "box_qp", "branch", "dense_qp", "descent", "jit", "link", "many", "planes",
           "powers", "rlx_prox", "splits", "tabu", "weighted", "wmmse"]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(name)
    return importlib.import_module(f"{__name__}.{name}")
