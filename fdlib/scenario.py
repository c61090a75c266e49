"""The paper's simulation set-up, and the random cells drawn from it."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fdlib import checks
from fdlib.cell import PAPERS_BANDWIDTH_HZ, Cell
from fdlib.channels import drawing, validation
from fdlib.checks import Complex, Real
from fdlib.summaries import Summarised

CALIBRATED_NOISE_DB = 34.0
"""A fit to the paper's Figure 2. Notebook 11 makes it, and fails if it finds another value."""

_FROM_COUPLING: Any = None


@validation.checking_keywords
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scenario(Summarised):
    """The parameters from which random cells are drawn. The defaults are the paper's table.

    Attributes:
        n_antennas: the number M, up to 2,048. The default is 8, or the size of a given matrix.
        n_ul, n_dl: the numbers I and J of uplink and downlink users, from 0 to 256 each.
        si_db: the mean gain from one antenna to another after cancellation. It is never positive.
        rician_k: the Rician factor of that self-interference. A `coupling` overrides it.
        kappa_db, beta_db: the distortion of transmitters and receivers, relative to the signal.
        bs_power_dbm, ul_power_dbm: the base station's total power, and each uplink user's power.
        beamformer: "gaussian", "uniform" (real, on [0, 1)), "mrt" or "rzf". The last two give each
            beam the same power and are designed for all M antennas, so a split spoils their nulls.
        cell_radius_m, min_distance_m: users stand uniformly on the ring between these radii.
        min_ue_distance_m: two users that stand closer than this get the loss of this distance.
        carrier_hz, bandwidth_hz: a carrier f adds 20·log10(f / 2 GHz) dB to each loss.
        los_loss_1km_db, los_loss_slope_db: the loss at 1 km and per decade, with a line of sight.
        nlos_loss_1km_db, nlos_loss_slope_db: the same two losses without a line of sight.
        shadowing_los_db, shadowing_nlos_db: the standard deviation of shadowing in each case.
        ue_shadowing_db: the same between users. None takes one of the two above, by distance.
        ue_isolation_db: an extra loss on every link from an uplink to a downlink user.
        antenna_gain_db: the gain of the base station's antennas. It does not change `h_si`.
        noise_density_dbm_hz, noise_figure_bs_db, noise_figure_ue_db: these set the noise powers.
        extra_noise_db: this is added to the noise of both the base station and the users.
        coupling: your own (M, M) self-interference channel, or a function of M that gives it.
        cancellation_db: the analog cancellation of that coupling. None scales it to `si_db`.
        digital_cancellation_db: a second canceller. No filter can null what it leaves.
        csi_error_db: the power of the channel estimates' errors, relative to the channels.
        rx_limit_dbm: above this receiver input `solve` warns, and `wire` turns the power down.
        s_parameters: (M, M) the array's unscaled S-parameters, at the radios' impedance. They shape
            the users' channels, so a dead port is a bad antenna. They set no self-interference.
        array: (M,), (M, 2) or (M, 3) positions in wavelengths, or a function of M that gives them.
            The users' channels then depend on their directions. It sets no self-interference.
        user_k_db: with an `array`, the users' Rician factor. None means no line of sight.
        angular_spread_deg: with an `array`, the standard deviation of the scattering's angle about
            the user's direction. None means that the scattering comes from all directions.
        max_se: a ceiling on each user's rate, in b/s/Hz. 256-QAM carries 7.4. It changes no MSE.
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
    bandwidth_hz: float = PAPERS_BANDWIDTH_HZ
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
    s_parameters: Complex | None = None
    array: Real | Callable[[int], Any] | None = None
    user_k_db: float | None = None
    angular_spread_deg: float | None = None
    max_se: float | None = None

    def __post_init__(self) -> None:
        vars(self).update(validation.clean_fields(self, Scenario.__dataclass_fields__))
        if callable(self.coupling):
            vars(self)["_matrix"] = validation.clean_coupling(self.coupling(self.n_antennas))
        if callable(self.array):
            vars(self)["_elements"] = validation.clean_array(self.array(self.n_antennas))
        validation.check_together(self)

    @classmethod
    def calibrated(cls, **fields: Any) -> Self:
        """Return the paper's table with the fitted noise. Use it with `rounding="nearest"`."""
        fields.setdefault("extra_noise_db", CALIBRATED_NOISE_DB)
        return cls(**fields)

    @property
    def coupling_matrix(self) -> Complex | None:
        """The (M, M) matrix of `coupling`, also where that was given as a function of M."""
        return vars(self)["_matrix"] if callable(self.coupling) else self.coupling

    @property
    def elements(self) -> Real | None:
        """The (M, 3) positions of `array`, also where that was given as a function of M."""
        return validation.shaping(self)["array"]

    def replace(self, **changes: Any) -> "Scenario":
        """Return a copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    def positions(self, seed: int = 0, drop: int = 0) -> tuple[Real, Real]:
        """Return where the uplink users (I, 2) and the downlink users (J, 2) stand, in metres."""
        return drawing.place_users(self, seed, drop)

    def gains(self, seed: int = 0, drop: int = 0) -> tuple[Real, Real, Real]:
        """Return a drop's mean power gains, with path loss and shadowing but no fading.

        They are those of the uplink users (I,), the downlink users (J,), and between them (I, J).
        """
        (ul, dl, between), _ = drawing.large_scale(self, *self.positions(seed, drop), seed, drop)
        return ul**2, dl**2, between**2

    def draw(self, seed: int = 0, drop: int = 0) -> Cell:
        """Draw one random cell, or *drop*. A sweep with this `seed` draws the very same one."""
        return drawing.draw_cell(self, seed, drop, correlation=1.0)

    def aged(self, seed: int = 0, drop: int = 0, *, correlation: float) -> Cell:
        """Return a drop at a later time. Only the fading g changes, to ρ·g + √(1−ρ²)·g′."""
        if type(self).aged is Scenario.aged:
            refuse_own_channels(self, "aged")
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
            value = getattr(self, field.name)
            if field.name in shown.split() or value is field.default:
                continue
            if isinstance(value, np.ndarray) or callable(value):
                rows[field.name] = "given"
            elif value != field.default:
                rows[field.name] = f"{value:g}" if isinstance(value, float) else str(value)
        return rows


def refuse_own_channels(scenario: Scenario, caller: str) -> None:
    """For a `caller` that draws more channels from the fields, and so would miss a subclass's."""
    kind = type(scenario)
    for name in ("draw", "gains"):
        if getattr(kind, name) is not getattr(Scenario, name):
            raise ValueError(
                f"{kind.__name__} has a `{name}` of its own, which cannot reach the channels that "
                f"`{caller}` draws. Make that change with Scenario's fields, such as "
                "ue_isolation_db or los_loss_1km_db, or draw those channels yourself."
            )
