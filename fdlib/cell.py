"""One cell at one instant. It holds everything that a method may know."""

import functools
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, Self

import numpy as np

from fdlib import checks
from fdlib.checks import Complex, Real
from fdlib.summaries import Summarised, decibels

MAX_ANTENNAS = 2048
MAX_USERS = 256
MAX_CEILING = 60  # b/s/Hz, which is past what double precision can tell apart
PAPERS_BANDWIDTH_HZ = 10e6
CHANNELS = ("h_ul", "h_dl", "h_si", "h_ue")
PAPERS_FIELDS = (*CHANNELS, "precoder", "ul_power", "noise_bs", "noise_ue", "kappa", "beta")


@dataclass(frozen=True, eq=False, repr=False)
class Cell(Summarised):
    """The channels, beams and powers of M antennas, I uplink users and J downlink users.

    All units are linear: channels are amplitude gains, and powers are in watts. The arrays are
    read-only copies, so use `dataclasses.replace` to make a changed cell. The fields from
    `digital_residue` on describe a real radio. The paper has none of them.

    Attributes:
        h_ul: (M, I) the channel from each uplink user to each antenna.
        h_dl: (M, J) the downlink channels. User j receives `h_dl[:, j]ᴴ · signal`.
        h_si: (M, M) self-interference after cancellation, from antenna (column) to antenna (row).
        h_ue: (I, J) the channel from each uplink user to each downlink user.
        precoder: (M, J) the beams, in √W. A split zeroes some rows, and leaves the others.
        ul_power: (I,) the power q that each uplink user sends.
        noise_bs, noise_ue: the noise power at each antenna and at each downlink user.
        kappa, beta: the distortion that transmitters and receivers add, as power ratios.
        digital_residue: the share ε of h_si's power that digital cancellation leaves, and that
            no filter can null. None is the paper's model.
        known: a cell with the channels as estimated. Methods and filters see only those.
        csi_error: in an estimated cell, the errors' power divided by the estimates' power.
        rx_limit: warn when a receiving antenna takes in more watts than this.
        max_se: the *ceiling*, which is the most b/s/Hz that a user's modulation can carry.
        is_estimate: whether `estimate` gave these channels, so that the true ones may differ.
        bandwidth_hz: the band that the noise powers are for, which turns b/s/Hz into bits. A
            `Scenario` states it unless it is the paper's 10 MHz.
    """

    h_ul: Complex
    h_dl: Complex
    h_si: Complex
    h_ue: Complex
    precoder: Complex
    ul_power: Real
    noise_bs: float
    noise_ue: float
    kappa: float
    beta: float
    _: KW_ONLY
    digital_residue: float | None = None
    known: "Cell | None" = None
    csi_error: float = 0.0
    rx_limit: float | None = None
    max_se: float | None = None
    is_estimate: bool = False
    bandwidth_hz: float | None = None

    def __post_init__(self) -> None:
        clean: dict[str, Any] = {
            name: checks.complex_array(name, getattr(self, name), ndim=2)
            for name in ("h_ul", "h_dl", "h_si", "h_ue", "precoder")
        }
        clean["ul_power"] = checks.real_array("ul_power", self.ul_power, ndim=1)
        if (clean["ul_power"] < 0).any():
            raise ValueError("ul_power must not be negative: it is in watts, not dBm.")
        for name in ("noise_bs", "noise_ue"):
            clean[name] = checks.positive(f"{name} (in watts, not dBm)", getattr(self, name))
        for name in ("kappa", "beta"):
            clean[name] = checks.number(f"{name} (a ratio, not dB)", getattr(self, name), 0, 1)
        for name, value in clean.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)
        self._check_shapes()
        self._check_impairments()

    def _check_shapes(self) -> None:
        m, i = self.n_antennas, self.n_ul
        if self.h_si.shape != (m, m):
            raise ValueError(f"h_si must be square, antennas by antennas, got {self.h_si.shape}.")
        checks.integer("The number of antennas (the size of h_si)", m, 1, MAX_ANTENNAS)
        for name in ("h_ul", "h_dl", "precoder"):
            check_antennas_by_users(name, getattr(self, name), m)
        j = self.n_dl
        checks.integer("The number of users in one direction", max(i, j), 0, MAX_USERS)
        for name, shape, meaning in (
            ("precoder", (m, j), "antennas by downlink users"),
            ("h_ue", (i, j), "uplink by downlink users"),
            ("ul_power", (i,), "one power per uplink user"),
        ):
            given = getattr(self, name).shape
            if given != shape:
                hint = " It looks transposed." if given[::-1] == shape else ""
                raise ValueError(f"{name} must have shape {shape}, {meaning}, got {given}.{hint}")

    def _check_impairments(self) -> None:
        for name in ("csi_error", "digital_residue") if self.cancels_digitally else ("csi_error",):
            ratio = checks.number(f"{name} (a ratio, not dB)", getattr(self, name), 0, 1)
            object.__setattr__(self, name, ratio)
        if self.rx_limit is not None:
            checks.positive("rx_limit (in watts, not dBm)", self.rx_limit)
        if self.bandwidth_hz is not None:
            checks.positive("bandwidth_hz", self.bandwidth_hz)
        if self.max_se is not None:
            object.__setattr__(self, "max_se", checks.positive("max_se", self.max_se, MAX_CEILING))
        if self.known is not None:
            check_cell(self.known)
            for name in CHANNELS:
                if (given := getattr(self.known, name).shape) != getattr(self, name).shape:
                    raise ValueError(f"known.{name} has shape {given}, unlike the cell's own.")

    @property
    def n_antennas(self) -> int:
        """The number of antennas at the base station, which the paper calls M."""
        return self.h_si.shape[0]

    @property
    def n_ul(self) -> int:
        """The number of uplink users, which the paper calls I."""
        return self.h_ul.shape[1]

    @property
    def n_dl(self) -> int:
        """The number of downlink users, which the paper calls J."""
        return self.h_dl.shape[1]

    @property
    def cancels_digitally(self) -> bool:
        """Whether the cell has a digital canceller after the analog one."""
        return self.digital_residue is not None

    def impaired(self, **changes: Any) -> Self:
        """Return a copy with some fields changed, as in `max_se=7.4`."""
        for name in changes:
            checks.choice("field", name, self.__dataclass_fields__)
        return replace(self, **changes)

    def estimate(self) -> Self:
        """Return the cell as a method sees it: with the estimated channels, if there are any."""
        if self.known is None:
            return self
        believed = {name: getattr(self.known, name) for name in (*CHANNELS, "csi_error")}
        return self.impaired(known=None, is_estimate=True, **believed)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Cell):
            return False
        names = (field.name for field in fields(Cell) if field.name != "is_estimate")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def __reduce__(self) -> tuple[Any, ...]:
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.init}
        return functools.partial(type(self), **values), ()  # so that its arrays stay read-only

    def _summary(self) -> dict[str, str]:
        def mean_gain(channel: Complex) -> str:
            return decibels(np.mean(abs(channel) ** 2)) if channel.size else "none"

        coupling = self.h_si[~np.eye(self.n_antennas, dtype=bool)]
        rows = {
            "size": f"{self.n_antennas} antennas, {self.n_ul} uplink, {self.n_dl} downlink users",
            "mean gain": f"uplink {mean_gain(self.h_ul)}, downlink {mean_gain(self.h_dl)}",
            "interference": f"self {mean_gain(coupling)}, between users {mean_gain(self.h_ue)}",
            "total power": f"base station {decibels(np.sum(abs(self.precoder) ** 2), 'dBm')}, "
            f"users {decibels(self.ul_power.sum(), 'dBm')}",
            "noise": f"base station {decibels(self.noise_bs, 'dBm')}, "
            f"users {decibels(self.noise_ue, 'dBm')}",
            "distortion": f"κ {decibels(self.kappa)}, β {decibels(self.beta)}",
            "digital residue": self.cancels_digitally and decibels(self.digital_residue),
            "known": self.known is not None and "an estimate, which is all that methods see",
            "channels": self.is_estimate and "an estimate, without the true ones",
            "estimation error": self.csi_error > 0 and decibels(self.csi_error),
            "receiver limit": self.rx_limit is not None and decibels(self.rx_limit, "dBm"),
            "ceiling": self.max_se is not None and f"{self.max_se:g} b/s/Hz for each user",
            "bandwidth": self.bandwidth_hz is not None and f"{self.bandwidth_hz / 1e6:g} MHz",
        }
        return {name: str(text) for name, text in rows.items() if text}


def impairments(cell: Cell) -> dict[str, float]:
    """The fields beyond the paper's that are set, by name, but for `known`."""
    extra = (field for field in fields(Cell) if field.kw_only and field.name != "known")
    return {f.name: value for f in extra if (value := getattr(cell, f.name)) != f.default}


def check_antennas_by_users(name: str, channel: Complex, n_antennas: int) -> None:
    """Refuse a matrix that has not one row per antenna."""
    if channel.shape[0] != n_antennas:
        transposed = channel.shape[1] == n_antennas
        hint = f" It looks transposed, users by antennas: pass {name}.T." if transposed else ""
        raise ValueError(
            f"{name} must be antennas by users, with {n_antennas} rows, got shape "
            f"{channel.shape}.{hint}"
        )


def check_cell(cell: Any) -> None:
    """Refuse what is not a Cell, most often a Scenario that was not drawn."""
    if not isinstance(cell, Cell):
        raise ValueError(
            f"Expected a Cell, got a {type(cell).__name__}. A Scenario gives one by .draw(seed)."
        )
