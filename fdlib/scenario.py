"""The paper's simulation set-up, and the random cells drawn from it."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np

from fdlib import checks
from fdlib.cell import Cell
from fdlib.channels import drawing, validation
from fdlib.checks import Complex, Real
from fdlib.summaries import Summarised

CALIBRATED_NOISE_DB = 34.0
"""A fit to the paper's Figure 2. Notebook 11 makes it, and fails if it finds another value."""

_FROM_COUPLING: Any = None


@validation.checking_keywords
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scenario(Summarised):
    """A distribution over cells. The defaults are the paper's table.

    Attributes:
        n_antennas: M, up to 2,048. By default the size of `coupling` or `array`, or else 8.
        n_ul, n_dl: I uplink and J downlink users, from 0 to 256 each.
        si_db: the self-interference power that remains, so never positive.
        rician_k: its Rician factor. It has no effect beside a `coupling`, and warns.
        kappa_db, beta_db: transmitter and receiver distortion.
        bs_power_dbm, ul_power_dbm: in all at the base station, and at each uplink user.
        beamformer: "gaussian", "uniform" (real, on [0, 1)), "mrt" or "rzf". The last two give each
            beam the same power and are designed for all M antennas, so a split spoils their nulls.
        cell_radius_m, min_distance_m: users stand uniformly on the ring between these.
        min_ue_distance_m: the least distance between users, in the loss formula.
        carrier_hz, bandwidth_hz: a carrier f adds 20·log10(f / 2 GHz) dB to each loss.
        los_loss_1km_db, los_loss_slope_db: loss at 1 km and per decade, in line of sight.
        nlos_loss_1km_db, nlos_loss_slope_db: the same without it.
        shadowing_los_db, shadowing_nlos_db: standard deviations.
        ue_shadowing_db: between users; None takes those two, by distance.
        ue_isolation_db: extra loss between users.
        antenna_gain_db: on the links between base station and user.
        noise_density_dbm_hz, noise_figure_bs_db, noise_figure_ue_db: these set the noise powers.
        extra_noise_db: added to both noise powers.
        coupling: (M, M) in place of the Rician channel, or a function of M that gives it.
        cancellation_db: analog cancellation of that coupling; None scales it to `si_db`.
        digital_cancellation_db: a second stage, whose residue no filter can null.
        csi_error_db: the power of the estimates' errors, over that of the channels.
        rx_limit_dbm: above this receiver input `solve` warns, and `wire` turns the power down.
        s_parameters: (M, M) absolute S with its diagonal, at the radios' impedance. It shapes the
            users' channels, so that a dead port is a bad antenna. It sets no self-interference.
        array: (M,), (M, 2) or (M, 3) positions in wavelengths, or a function of M that gives them.
            The users' channels then follow from where each stands. It sets no self-interference.
        user_k_db: with an `array`, a user's line of sight over its scattering; None has none.
        angular_spread_deg: with an `array`, the standard deviation of the scattering's angle about
            the user's direction; None scatters from all round.

    A subclass may declare a field under one of the last four names. If its value makes no sense as
    described here, it is the subclass's own, and fdlib leaves it alone.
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
    s_parameters: Complex | None = None
    array: Real | Callable[[int], Any] | None = None
    user_k_db: float | None = None
    angular_spread_deg: float | None = None

    _own = cast("tuple[str, ...]", ())  # the fields to which a subclass gives its own meaning

    def __post_init__(self) -> None:
        given, theirs = dict(vars(self)), self.__dataclass_fields__
        try:
            self._clean()
        except (ValueError, TypeError):
            if not (own := tuple(n for n in validation.SHAPING if theirs[n] is not _FIELDS[n])):
                raise
            vars(self).update(given, _own=own)
            self._clean()

    def _clean(self) -> None:
        fields = {name: field for name, field in _FIELDS.items() if name not in self._own}
        vars(self).update(validation.clean_fields(self, fields))
        if callable(self.coupling):
            vars(self)["_matrix"] = validation.clean_coupling(self.coupling(self.n_antennas))
        if callable(self.array) and "array" in fields:
            vars(self)["_elements"] = validation.clean_array(self.array(self.n_antennas))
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

    @property
    def elements(self) -> Real | None:
        """(M, 3) `array`, or its value at this M if it is a function."""
        return validation.shaping(self)["array"]

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    def positions(self, seed: int = 0, drop: int = 0) -> tuple[Real, Real]:
        """Uplink (I, 2) and downlink (J, 2) users' coordinates in metres, uniform on the ring."""
        return drawing.place_users(self, seed, drop)

    def gains(self, seed: int = 0, drop: int = 0) -> tuple[Real, Real, Real]:
        """That drop's mean power gains, with path loss and shadowing but no fading.

        They are those of the uplink users (I,), the downlink users (J,), and between them (I, J).
        """
        (ul, dl, between), _ = drawing.large_scale(self, *self.positions(seed, drop), seed, drop)
        return ul**2, dl**2, between**2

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
            value = getattr(self, field.name)
            if field.name in shown.split() or value is field.default:
                continue
            if isinstance(value, np.ndarray) or callable(value):
                rows[field.name] = "given"
            elif value != field.default:
                rows[field.name] = f"{value:g}" if isinstance(value, float) else str(value)
        return rows


_FIELDS = Scenario.__dataclass_fields__
