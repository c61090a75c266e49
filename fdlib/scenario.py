"""The paper's simulation set-up, and the random cells drawn from it."""

import dataclasses
import enum
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdlib import checks, propagation
from fdlib.beamformers import BEAMFORMERS, complex_normal, make_precoder
from fdlib.cell import MAX_ANTENNAS, MAX_USERS, Cell
from fdlib.checks import Complex, Real
from fdlib.display import Summarised

_FROM_COUPLING: Any = None
_DB_LIMIT = 400.0  # far past physics, and far from overflow


class Stream(enum.IntEnum):
    """A drop's independent random streams. Changing one size leaves the other draws alone."""

    UL_POSITION = 0
    DL_POSITION = 1
    UL_CHANNEL = 2
    DL_CHANNEL = 3
    SELF_INTERFERENCE = 4
    USER_TO_USER = 5
    BEAMFORMER = 6
    SOLVER = 7


def random_stream(seed: int, drop: int, stream: Stream) -> np.random.Generator:
    """The generator for one part of one drop: a function of its arguments alone."""
    key = (checks.integer("drop", drop), int(stream))
    return np.random.default_rng(
        np.random.SeedSequence(checks.integer("seed", seed), spawn_key=key)
    )


def _suggesting_fields(cls: Any) -> Any:
    """Answer an unknown keyword with the nearest field, and keep the signature for help()."""
    construct = cls.__init__

    @functools.wraps(construct)
    def checked(self: Any, **fields: Any) -> None:
        for name in fields:
            checks.choice("Scenario field", name, cls.__dataclass_fields__)
        construct(self, **fields)

    cls.__init__ = checked
    return cls


@_suggesting_fields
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
    coupling: Complex | None = None
    cancellation_db: float | None = None

    def __post_init__(self) -> None:
        if self.coupling is not None:
            object.__setattr__(self, "coupling", _clean_coupling(self.coupling))
        if self.n_antennas is None:
            size = 8 if self.coupling is None else len(self.coupling)
            object.__setattr__(self, "n_antennas", size)
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.name != "coupling" and not (value is None and field.default is None):
                object.__setattr__(self, field.name, _clean_field(field.name, value))
        if self.min_distance_m > self.cell_radius_m:
            raise ValueError(
                f"min_distance_m ({self.min_distance_m:g}) must not exceed cell_radius_m "
                f"({self.cell_radius_m:g})."
            )
        self._check_coupling()

    def _check_coupling(self) -> None:
        if self.coupling is None:
            if self.cancellation_db is not None:
                raise ValueError("cancellation_db needs a measured coupling; else set si_db.")
        elif len(self.coupling) != self.n_antennas:
            raise ValueError(
                f"n_antennas is {self.n_antennas}, but coupling has shape {self.coupling.shape}."
            )
        elif self.cancellation_db is not None and abs(self.coupling).max() > 1:
            raise ValueError(
                f"coupling reaches {20 * np.log10(abs(self.coupling).max()):+.1f} dB, so it cannot "
                "hold absolute gains. Leave `cancellation_db` out to scale it to `si_db`."
            )

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    def positions(self, seed: int = 0, drop: int = 0) -> tuple[Real, Real]:
        """Uplink (I, 2) and downlink (J, 2) users' coordinates in metres, uniform on the ring."""

        def place(count: int, stream: Stream) -> Real:
            area, turn = random_stream(seed, drop, stream).random((count, 2)).T
            inner, outer = self.min_distance_m**2, self.cell_radius_m**2
            point = np.sqrt(inner + area * (outer - inner)) * np.exp(2j * np.pi * turn)
            return np.column_stack([point.real, point.imag])

        return place(self.n_ul, Stream.UL_POSITION), place(self.n_dl, Stream.DL_POSITION)

    def draw(self, seed: int = 0, drop: int = 0) -> Cell:
        """One Monte Carlo drop: the same cell as row `drop` of a sweep with this `seed`."""
        ul, dl = self.positions(seed, drop)
        h_dl = self._user_channels(dl, random_stream(seed, drop, Stream.DL_CHANNEL))
        noise_dbm = self.noise_density_dbm_hz + 10 * np.log10(self.bandwidth_hz)
        noise_ue = watts(noise_dbm + self.noise_figure_ue_db)
        beam_rng = random_stream(seed, drop, Stream.BEAMFORMER)
        return Cell(
            h_ul=self._user_channels(ul, random_stream(seed, drop, Stream.UL_CHANNEL)),
            h_dl=h_dl,
            h_si=self._self_interference(random_stream(seed, drop, Stream.SELF_INTERFERENCE)),
            h_ue=self._user_to_user(ul, dl, random_stream(seed, drop, Stream.USER_TO_USER)),
            precoder=make_precoder(
                self.beamformer, h_dl, watts(self.bs_power_dbm), noise_ue, beam_rng
            ),
            ul_power=np.full(self.n_ul, watts(self.ul_power_dbm)),
            noise_bs=watts(noise_dbm + self.noise_figure_bs_db),
            noise_ue=noise_ue,
            kappa=10 ** (self.kappa_db / 10),
            beta=10 ** (self.beta_db / 10),
        )

    def _amplitude(self, loss_db: Real) -> Real:
        # The loss formulas hold at 2 GHz; another carrier shifts them as free space would.
        return 10 ** (-loss_db / 20) * (2e9 / self.carrier_hz)

    def _user_channels(self, points: Real, rng: np.random.Generator) -> Complex:
        sight_rng, shadow_rng, fading_rng = rng.spawn(3)
        distance = np.linalg.norm(points, axis=1)
        los = sight_rng.random(len(points)) < propagation.los_probability(distance)
        loss_db = np.where(
            los,
            propagation.log_distance_loss_db(
                distance, self.los_loss_1km_db, self.los_loss_slope_db
            ),
            propagation.log_distance_loss_db(
                distance, self.nlos_loss_1km_db, self.nlos_loss_slope_db
            ),
        )
        spread_db = np.where(los, self.shadowing_los_db, self.shadowing_nlos_db)
        loss_db += spread_db * shadow_rng.standard_normal(len(points)) - self.antenna_gain_db
        return self._amplitude(loss_db) * complex_normal(fading_rng, len(points), self.n_antennas).T

    def _user_to_user(self, ul: Real, dl: Real, rng: np.random.Generator) -> Complex:
        distance = np.maximum(np.linalg.norm(ul[:, None] - dl, axis=2), self.min_ue_distance_m)
        near = distance <= propagation.UE_BREAKPOINT_M
        spread_db = np.where(near, self.shadowing_los_db, self.shadowing_nlos_db)
        if self.ue_shadowing_db is not None:
            spread_db[:] = self.ue_shadowing_db
        loss_db = propagation.user_to_user_loss_db(distance) + self.ue_isolation_db
        loss_db += spread_db * rng.standard_normal(distance.shape)
        return self._amplitude(loss_db) * complex_normal(rng, *distance.shape)

    def _self_interference(self, rng: np.random.Generator) -> Complex:
        m, power = self.n_antennas, 10 ** (self.si_db / 10)
        if self.coupling is None:
            scatter = complex_normal(rng, m, m)
            return np.sqrt(power / (1 + self.rician_k)) * (np.sqrt(self.rician_k) + scatter)
        if self.cancellation_db is not None:
            return self.coupling * 10 ** (-self.cancellation_db / 20)
        return self.coupling * (np.sqrt(power * m * (m - 1)) / np.linalg.norm(self.coupling))

    def _key(self) -> tuple[Any, ...]:
        values = (getattr(self, field.name) for field in dataclasses.fields(self))
        return tuple(v.tobytes() if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self._key() == other._key()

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
                rows[field.name] = f"{getattr(self, field.name):g}"
        return rows


def watts(dbm: float) -> float:
    """10^((dBm − 30)/10)."""
    return 10 ** ((dbm - 30) / 10)


def _clean_field(name: str, value: Any) -> Any:
    if name == "beamformer":
        return checks.choice("beamformer", value, BEAMFORMERS)
    if name == "n_antennas":
        return checks.integer(name, value, 1, MAX_ANTENNAS)
    if name in ("n_ul", "n_dl"):
        return checks.integer(name, value, 0, MAX_USERS)
    if name.endswith("_m") or name in ("carrier_hz", "bandwidth_hz"):
        return checks.positive(name, value)
    if name == "rician_k":
        return checks.number(name, value, 0)
    level = checks.number(name, value, 0 if "shadowing" in name else -_DB_LIMIT, _DB_LIMIT)
    if name in ("si_db", "kappa_db", "beta_db") and level > 0:
        raise ValueError(
            f"{name} is the power that remains, relative to the signal, so its sign is negative: "
            f"for {level:g} dB of suppression pass {name}={-level:g}."
        )
    if name in ("cancellation_db", "ue_isolation_db") and level < 0:
        raise ValueError(f"{name} is a loss, so its sign is positive: pass {name}={-level:g}.")
    return level


def _clean_coupling(value: Any) -> Complex:
    coupling = checks.complex_array("coupling", value, ndim=2)
    if coupling.shape[0] != coupling.shape[1]:
        raise ValueError(f"coupling must be square, antennas by antennas, got {coupling.shape}.")
    np.fill_diagonal(coupling, 0)  # a port's own reflection is not coupling
    if not coupling.any():
        raise ValueError("coupling is zero off its diagonal, so it couples no two antennas.")
    coupling.flags.writeable = False
    return coupling
