"""Which kernels mirror which source in `fdlib`. An edit sends just those parts to the plain code.

An entry is a file, such as "paper.box.", or one definition where that keeps more code compiled.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple


class Mirror(NamedTuple):
    """The definitions whose names start so, but for the `spared` ones."""

    starts: tuple[str, ...]
    spared: tuple[str, ...] = ()

    def is_outdated_by(self, edited: set[str]) -> bool:
        return any(name.startswith(self.starts) and name not in self.spared for name in edited)


MODEL = ("signals.", "metrics.measure", "metrics.Metrics")
"""What scores a split. EXH's bound holds for these as we wrote them."""
_ENUMERATION = "paper.discrete.exhaustive"
_STEP = ("paper.mmse.", "paper.terms.", "paper.box.", "paper.algorithm.", "paper.progress.",
         "paper.options.check_paper_model")  # fmt: skip
_AROUND_THE_DESCENT = ("paper.algorithm.rlx_prox", "paper.algorithm._descent")
_AROUND_THE_STEP = (*_AROUND_THE_DESCENT, "paper.algorithm.descend")

MIRRORS = {
    "step": Mirror(_STEP, spared=_AROUND_THE_STEP),
    "descent": Mirror(_STEP, spared=_AROUND_THE_DESCENT),
    "rounding": Mirror((*MODEL, "paper.discrete."), spared=(_ENUMERATION,)),
    "exhaustive": Mirror((*MODEL, _ENUMERATION)),
    "scores": Mirror((*MODEL, "costs.batch.measuring")),
    "weighted": Mirror((*_STEP, "costs.weighted.Stepper"), spared=_AROUND_THE_STEP),
}
SOURCES = sorted({start for mirror in MIRRORS.values() for start in mirror.starts})


def unmatched(definitions: Mapping[str, Iterable[str]]) -> list[str]:
    """The `SOURCES` that name none of these definitions, which are listed by their module."""
    names = [f"{module}.{key}" for module, keys in definitions.items() for key in keys]
    return [start for start in SOURCES if not any(n.startswith(f"fdlib.{start}") for n in names)]
