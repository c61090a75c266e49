"""A cell from measured channels, with the scenario's model for whatever was not measured."""

import dataclasses
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdlib import checks
from fdlib.cell import CHANNELS, Cell, check_antennas_by_users
from fdlib.channels.drawing import complete_cell
from fdlib.checks import Complex
from fdlib.scenario import Scenario

_SIZING = ("n_antennas", "coupling", "array", "s_parameters")


def measured_cell(
    *,
    h_ul: ArrayLike | None = None,
    h_dl: ArrayLike | None = None,
    h_ue: ArrayLike | None = None,
    mean_gain_db: float | None = None,
    seed: int = 0,
    **fields: Any,
) -> Cell:
    """Draw a cell from `Scenario(**fields)`, with your channels in place of the random ones.

    Args:
        h_ul, h_dl: (M, I) and (M, J) amplitude gains, or (M,) for one user. They set the sizes.
        h_ue: (I, J) amplitude gains between users.
        mean_gain_db: for channels that are not absolute gains, scale h_ul and h_dl by one
            factor to this mean power gain.
        fields: any Scenario fields, such as `coupling`, `si_db` or `beamformer`.
    """
    given = {"h_ul": h_ul, "h_dl": h_dl}
    users = {name: _as_columns(name, h) for name, h in given.items() if h is not None}
    for name, channel in users.items():
        if not any(fields.get(key) is not None for key in _SIZING):
            fields["n_antennas"] = _count_antennas(name, channel)
        check_antennas_by_users(name, channel, Scenario(**fields).n_antennas)
        if len(silent := np.flatnonzero(~channel.any(axis=0))):
            warnings.warn(f"In {name}, users {silent.tolist()} have no channel.", stacklevel=2)
        count = name.replace("h_", "n_")
        if fields.setdefault(count, channel.shape[1]) != channel.shape[1]:
            raise ValueError(f"{count} is {fields[count]}, but {name} has shape {channel.shape}.")
    scenario = Scenario(**fields)
    if len(users) == 2 and (scenario.array is not None or scenario.s_parameters is not None):
        raise ValueError("array and s_parameters have no effect on measured h_ul and h_dl.")
    cell = scenario.draw(seed)
    changes: dict[str, Any] = {name: getattr(cell, name) for name in CHANNELS}
    changes |= _absolute(users, mean_gain_db)
    if h_ue is not None:
        changes["h_ue"] = h_ue
    checked = dataclasses.replace(cell.estimate(), **changes)
    return complete_cell(scenario, {name: getattr(checked, name) for name in CHANNELS}, seed, 0)


def _as_columns(name: str, value: ArrayLike) -> Complex:
    channel = checks.complex_array(name, value)
    if channel.ndim not in (1, 2):
        raise ValueError(f"{name} must be one matrix, antennas by users, got {channel.shape}.")
    return channel[:, None] if channel.ndim == 1 else channel


def _count_antennas(name: str, channel: Complex) -> int:
    rows, columns = channel.shape
    if rows < columns:
        raise ValueError(
            f"{name} has shape {channel.shape}, which looks like users by antennas: pass {name}.T. "
            f"If there really are {rows} antennas and {columns} users, pass n_antennas={rows}."
        )
    return rows


def _absolute(users: dict[str, Complex], mean_gain_db: float | None) -> dict[str, Complex]:
    entries = np.concatenate([np.empty(0), *(abs(channel).ravel() for channel in users.values())])
    if mean_gain_db is None:
        if (entries > 1).any():
            raise ValueError(
                f"The user channels reach {20 * np.log10(entries.max()):+.1f} dB, so they cannot "
                "be absolute gains. Scale them to a typical loss, as in `mean_gain_db=-70`."
            )
        return users
    if not entries.any():
        raise ValueError("mean_gain_db needs an h_ul or h_dl that is not all zero.")
    power = 10 ** (checks.number("mean_gain_db", mean_gain_db, high=0) / 10)
    return {name: h * np.sqrt(power / np.mean(entries**2)) for name, h in users.items()}
