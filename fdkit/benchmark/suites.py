"""The benchmark's test cases. They never change: a new case gets a new name."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fdkit.benchmark.data import Dataset, as_row, stacked
from fdlib import arrays, checks, metrics
from fdlib.cell import CHANNELS, Cell
from fdlib.scenario import CALIBRATED_NOISE_DB, Scenario

FROZEN = Path(__file__).with_name("suites.json")


class Suite(NamedTuple):
    """`drops` cells of a scenario, and what they are scored against."""

    title: str
    fields: dict[str, Any]
    drops: int
    seed: int
    reference: str = "optimum"

    def cells(self) -> list[Cell]:
        """Drawn anew."""
        scenario = Scenario(**self.fields)
        return [scenario.draw(self.seed, drop) for drop in range(self.drops)]


def _panel(n_antennas: int) -> Any:
    return arrays.dipoles(arrays.panel(4, n_antennas // 4))


_PANEL: dict[str, Any] = {"n_antennas": 16, "coupling": _panel, "cancellation_db": 40}
_DISTORTED, _NOISY = {"kappa_db": -60, "beta_db": -60}, {"extra_noise_db": CALIBRATED_NOISE_DB}
SUITES = {
    "paper": Suite("8 antennas, −100 dB", {}, 200, 18001),
    "strong-si": Suite("8 antennas, −60 dB", {"si_db": -60}, 100, 18002),
    "calibrated": Suite("8 antennas, calibrated", _NOISY, 100, 18003),
    "16-antennas": Suite("16 antennas, −100 dB", {"n_antennas": 16}, 100, 18004),
    "32-antennas": Suite("32 antennas, −100 dB", {"n_antennas": 32}, 40, 18005),
    "panel": Suite("4 × 4 dipoles, 40 dB cancelled", _PANEL | _DISTORTED, 50, 18006),
    "64-antennas": Suite("64 antennas, −100 dB", {"n_antennas": 64}, 20, 18007, "best known"),
}


def checksum(cell: Cell) -> float:
    """A number that any change to a cell moves, and rounding errors only in its last digits."""
    parts = [getattr(cell, name) for name in (*CHANNELS, "precoder", "ul_power")]
    parts += [cell.noise_bs, cell.noise_ue, cell.kappa, cell.beta]
    return float(sum(np.log(abs(np.ravel(p) @ np.exp(1j * np.arange(np.size(p))))) for p in parts))


def suite(name: str) -> Dataset:
    """A suite's cells, with their stored optima or best known splits."""
    cells = SUITES[checks.choice("suite", name, SUITES)].cells()
    frozen = json.loads(FROZEN.read_text(encoding="utf-8"))[name]
    splits = np.array([list(bits) for bits in frozen["x"]], dtype=float)
    least = [metrics.measure(cell, x).sum_mse for cell, x in zip(cells, splits, strict=True)]
    found = [list(map(checksum, cells)), least]
    if not np.allclose(found, [frozen["checksum"], frozen["sum_mse"]], rtol=1e-7, atol=0):
        raise ValueError(
            f"The suite {name!r} is not as it was frozen, so no result on it would compare with "
            "others'. Install the NumPy of constraints.txt, and undo any edit to fdlib's model."
        )
    rows = list(map(as_row, cells, splits, least))
    return stacked(enumerate(rows), rows[0], len(rows))
