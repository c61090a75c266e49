"""The paper's simulation set-up, and the random cells drawn from it."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fdlib.cell import Cell
from fdlib.channels import drawing, validation
from fdlib.support import checks
from fdlib.support.checks import Complex, Real
from fdlib.support.summaries import Summarised

CALIBRATED_NOISE_DB = 34.0
"""A fit to the paper's Figure 2. Notebook 11 makes it, and fails if it finds another value."""

_FROM_COUPLING: Any = None


@validation.checking_keywords
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scenario(Summarised):
    """A distribution over cells. The defaults are the paper's table.

    `docs/interface.md` describes every field. `n_antennas` defaults to the size of `coupling`,
    or to 8 without one.
    """

    n_antennas: int = _FROM_COUPLING
    n_ul: int = 4
    n_dl: int = 4
    si_db: float = -100.0
    rician_k: float = 1.0
    kappa_db: float = -120.0
    beta_db: float = -120.0
    bs_power_dbm: float = 30.0
    ul_power_dbm: float = 23.0
    beamformer: str = "gaussian"
    cell_radius_m: float = 40.0
    min_distance_m: float = 10.0
    min_ue_distance_m: float = 3.0
    carrier_hz: float = 2e9
    bandwidth_hz: float = 10e6
    los_loss_1km_db: float = 103.8
    los_loss_slope_db: float = 20.9
    nlos_loss_1km_db: float = 145.4
    nlos_loss_slope_db: float = 37.5
    shadowing_los_db: float = 3.0
    shadowing_nlos_db: float = 4.0
    ue_shadowing_db: float | None = None
    ue_isolation_db: float = 0.0
    antenna_gain_db: float = 0.0
    noise_density_dbm_hz: float = -174.4
    noise_figure_bs_db: float = 13.0
    noise_figure_ue_db: float = 9.0
    coupling: Complex | Callable[[int], Any] | None = None
    cancellation_db: float | None = None
    extra_noise_db: float = 0.0
    digital_cancellation_db: float | None = None
    csi_error_db: float | None = None
    rx_limit_dbm: float | None = None

    def __post_init__(self) -> None:
        for name, value in validation.clean_fields(self, Scenario.__dataclass_fields__).items():
            object.__setattr__(self, name, value)
        if callable(self.coupling):
            vars(self)["_matrix"] = validation.clean_coupling(self.coupling(self.n_antennas))
        validation.check_together(self)

    @classmethod
    def calibrated(cls, **fields: Any) -> Self:
        """The paper's table with the fitted extra noise. It goes with `rounding="nearest"`."""
        fields.setdefault("extra_noise_db", CALIBRATED_NOISE_DB)
        return cls(**fields)

    @property
    def coupling_matrix(self) -> Complex | None:
        """(M, M) `coupling`, or its value at this M if it is a function."""
        return vars(self)["_matrix"] if callable(self.coupling) else self.coupling

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    def positions(self, seed: int = 0, drop: int = 0) -> tuple[Real, Real]:
        """Uplink (I, 2) and downlink (J, 2) users' coordinates in metres, uniform on the ring."""
        return drawing.place_users(self, seed, drop)

    def draw(self, seed: int = 0, drop: int = 0) -> Cell:
        """One Monte Carlo drop: the same cell as row `drop` of a sweep with this `seed`."""
        return drawing.draw_cell(self, seed, drop, correlation=1.0)

    def aged(self, seed: int = 0, drop: int = 0, *, correlation: float) -> Cell:
        """That drop later: positions and shadowing stay, and fading g becomes ρ·g + √(1−ρ²)·g′."""
        return drawing.draw_cell(self, seed, drop, checks.number("correlation", correlation, 0, 1))

    def _key(self) -> tuple[Any, ...]:
        values = (getattr(self, field.name) for field in dataclasses.fields(self))
        return type(self), *(v.tobytes() if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _summary(self) -> dict[str, str]:
        if self.coupling is None:
            coupling = f"Rician, {self.si_db:g} dB"
        elif self.cancellation_db is None:
            coupling = f"measured, scaled to {self.si_db:g} dB"
        else:
            coupling = "measured, absolute gains"
        rows = {
            "size": f"{self.n_antennas} antennas, {self.n_ul} uplink, {self.n_dl} downlink users",
            "self-interference": coupling,
            "power": f"base station {self.bs_power_dbm:g} dBm, users {self.ul_power_dbm:g} dBm",
            "beamformer": self.beamformer,
        }
        shown = "n_antennas n_ul n_dl si_db coupling bs_power_dbm ul_power_dbm beamformer"
        for field in dataclasses.fields(self):
            if field.name not in shown.split() and getattr(self, field.name) != field.default:
                value = getattr(self, field.name)
                rows[field.name] = f"{value:g}" if isinstance(value, float) else str(value)
        return rows
