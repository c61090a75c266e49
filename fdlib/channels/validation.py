"""Checks on a Scenario's fields, alone and together."""

import functools
from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from fdlib import checks
from fdlib.cell import MAX_ANTENNAS, MAX_CEILING, MAX_USERS
from fdlib.channels.beamformers import BEAMFORMERS
from fdlib.checks import Complex, Real

TWO_PANELS = (
    "It may couple two panels, one that sends and one that receives. A split gives any antenna "
    "either job, so the kit needs the coupling of all pairs of antennas, within each panel too."
)
SHAPING = ("array", "s_parameters", "user_k_db", "angular_spread_deg")
_LEAST_PANEL = 8  # antennas
_DB_LIMIT = 400.0  # far past physics, and far from overflow
_LEAST_HZ = {"carrier_hz": 3e5, "bandwidth_hz": 1e3}  # less was surely meant in a larger unit


def checking_keywords(cls: Any) -> Any:
    """Suggest the field nearest to an unknown keyword, and refuse one that has no effect."""
    construct, known = cls.__init__, cls.__dataclass_fields__

    @functools.wraps(construct)
    def checked(self: Any, **fields: Any) -> None:
        for name in fields:
            checks.choice("Scenario field", name, known)
        construct(self, **fields)
        if len(fields) < len(known):  # `replace` names every field
            _refuse_idle(self, fields)

    cls.__init__ = checked
    return cls


def idle_fields(values: Mapping[str, Any]) -> dict[str, str]:
    """The fields that others override, each with a sentence that says so."""
    idle = {}
    if values["coupling"] is not None:
        idle["rician_k"] = "rician_k has no effect on a measured coupling."
    if values["cancellation_db"] is not None:
        idle["si_db"] = "si_db has no effect on absolute gains: set or sweep cancellation_db."
    return idle


def _refuse_idle(scenario: Any, given: Container[str]) -> None:
    for name, problem in idle_fields(vars(scenario)).items():
        if name in given and getattr(scenario, name) != getattr(type(scenario), name):
            raise ValueError(f"{problem} Leave {name} at its default.")


def shaping(scenario: Any) -> dict[str, Any]:
    """The fields that shape the users' channels, with `array` as (M, 3) positions."""
    values = {name: getattr(scenario, name) for name in SHAPING}
    return values | ({"array": vars(scenario)["_elements"]} if callable(values["array"]) else {})


def clean_fields(scenario: Any, fields: Mapping[str, Any]) -> dict[str, Any]:
    """Each field's clean value."""
    values = {name: getattr(scenario, name) for name in fields}
    cleaners = {"coupling": clean_coupling, "array": clean_array, "s_parameters": _clean_s}
    matrices = {name: values.pop(name) for name in cleaners}
    for name, value in matrices.items():
        if value is not None and (name == "s_parameters" or not callable(value)):
            matrices[name] = cleaners[name](value)
    if values["n_antennas"] is None:
        sizes = [len(value) for value in matrices.values() if isinstance(value, np.ndarray)]
        values["n_antennas"] = sizes[0] if sizes else 8
    given = {k: v for k, v in values.items() if v is not None or fields[k].default is not None}
    return matrices | {name: _clean_field(name, value) for name, value in given.items()}


def check_together(scenario: Any) -> None:
    """Refuse fields that contradict each other."""
    if scenario.min_distance_m > scenario.cell_radius_m:
        raise ValueError(
            f"min_distance_m ({scenario.min_distance_m:g}) must not exceed cell_radius_m "
            f"({scenario.cell_radius_m:g})."
        )
    _check_users_channels(scenario)
    coupling = scenario.coupling_matrix
    if coupling is None:
        if scenario.cancellation_db is not None:
            raise ValueError("cancellation_db needs a measured coupling; else set si_db.")
    elif len(coupling) != scenario.n_antennas:
        raise ValueError(
            f"n_antennas is {scenario.n_antennas}, but coupling has shape {coupling.shape}. For a "
            "coupling that follows the size, pass a function of the number of antennas."
        )
    elif scenario.cancellation_db is not None and abs(coupling).max() > 1:
        raise ValueError(
            f"coupling reaches {20 * np.log10(abs(coupling).max()):+.1f} dB, so it cannot "
            "hold absolute gains. Leave `cancellation_db` out to scale it to `si_db`."
        )
    fields = scenario.__dataclass_fields__
    idle = idle_fields(vars(scenario))
    _refuse_idle(scenario, [n for n in idle if getattr(scenario, n) != fields[n].default])


def _check_users_channels(scenario: Any) -> None:
    given = shaping(scenario)
    for name in ("array", "s_parameters"):
        if (matrix := given[name]) is not None and len(matrix) != scenario.n_antennas:
            hint = " To follow the size, pass a function of M." if name == "array" else ""
            rows = f"{name} has {len(matrix)} rows"
            raise ValueError(f"n_antennas is {scenario.n_antennas}, but {rows}.{hint}")
    if given["array"] is None:
        for name in ("user_k_db", "angular_spread_deg"):
            if given[name] is not None:
                raise ValueError(f"{name} needs positions, as in array=fdlib.arrays.line.")
    elif given["s_parameters"] is not None:
        raise ValueError(
            "array and s_parameters cannot both shape the users' channels: S gives their "
            "correlation only for scattering from all directions. Leave one out."
        )


def _clean_field(name: str, value: Any) -> Any:
    if name == "beamformer":
        return checks.choice("beamformer", value, BEAMFORMERS)
    if name == "n_antennas":
        return checks.integer(name, value, 1, MAX_ANTENNAS)
    if name in ("n_ul", "n_dl"):
        return checks.integer(name, value, 0, MAX_USERS)
    if name in _LEAST_HZ and checks.positive(name, value) < _LEAST_HZ[name]:
        unit, scale = ("GHz", 1e9) if name == "carrier_hz" and value < 300 else ("MHz", 1e6)
        raise ValueError(
            f"{name} is in hertz, and {value:g} Hz is no radio's. For {value:g} {unit} pass "
            f"`{name}={value * scale:g}`."
        )
    if name.endswith("_m") or name in _LEAST_HZ:
        return checks.positive(name, value)
    if name == "max_se":
        return checks.positive("max_se (in b/s/Hz, or None for no ceiling)", value, MAX_CEILING)
    if name == "angular_spread_deg":
        return checks.number(name, value, 0, 360)
    if name == "rician_k":
        return checks.number(name, value, 0)
    level = checks.number(name, value, 0 if "shadowing" in name else -_DB_LIMIT, _DB_LIMIT)
    if name in ("si_db", "kappa_db", "beta_db", "csi_error_db") and level > 0:
        if level < 1:
            raise ValueError(
                f"{name} is in dB, and never positive. For a power ratio of {level:g} pass "
                f"`{name}={10 * np.log10(level):.4g}`."
            )
        raise ValueError(
            f"{name} is the power that remains, relative to the signal, so its sign is negative: "
            f"for {level:g} dB of suppression pass `{name}={-level:g}`."
        )
    if name.endswith(("cancellation_db", "isolation_db")) and level < 0:
        raise ValueError(f"{name} is a loss, so its sign is positive: pass `{name}={-level:g}`.")
    return level


def looks_like_two_panels(matrix: Complex) -> bool:
    """One array's gains are reciprocal, and its diagonal holds reflections or nothing.

    Random fading is neither. But two panels' gains are even, and vary about their mean in a few
    patterns, where fading has many. In a small matrix the two cannot be told apart.
    """
    gains, is_own = abs(matrix), np.eye(len(matrix), dtype=bool)
    if len(gains) < _LEAST_PANEL:
        return False
    low, high = np.percentile(gains[~is_own], [25, 75])
    is_like_the_rest = 0 < low <= np.median(gains[is_own]) <= high
    if not is_like_the_rest or np.linalg.norm(gains - gains.T) < 0.03 * np.linalg.norm(gains):
        return False
    patterns = np.linalg.svd(matrix - matrix.mean(), compute_uv=False) ** 2
    return bool(high < 2 * low and patterns[: len(gains) // 4].sum() > 0.95 * patterns.sum())


def clean_coupling(value: Any) -> Complex:
    """A read-only square matrix with a zero diagonal."""
    coupling = checks.complex_array("coupling", value, ndim=2)
    if coupling.shape[0] != coupling.shape[1]:
        raise ValueError(
            f"coupling must be square, antennas by antennas, got {coupling.shape}. {TWO_PANELS}"
        )
    if looks_like_two_panels(coupling):
        raise ValueError(
            "coupling is not the same both ways, and its diagonal is like its other entries. "
            f"{TWO_PANELS} If it is one array's, set its diagonal to zero."
        )
    np.fill_diagonal(coupling, 0)  # a port's own reflection is not coupling
    if not coupling.any():
        raise ValueError("coupling is zero off its diagonal, so it couples no two antennas.")
    coupling.flags.writeable = False
    return coupling


def _clean_s(value: Any) -> Complex:
    s = checks.complex_array("s_parameters", value, ndim=2)
    if s.shape[0] != s.shape[1] or abs(s).max() > 2:
        raise ValueError("s_parameters must be a square matrix of absolute, linear gains.")
    s.flags.writeable = False
    return s


def clean_array(value: Any) -> Real:
    """Read-only (M, 3) positions, from up to three coordinates of each element."""
    points = checks.real_array("array", value)
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3 or not len(points):
        raise ValueError(f"array needs a row of 1 to 3 coordinates an antenna, got {points.shape}.")
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    points.flags.writeable = False
    return points
