"""The colours, names and places of the users in every picture of a cell."""

import numpy as np

from fdlib.checks import Real

UPLINK, DOWNLINK, INTERFERENCE = "#5AAE61", "#762A83", "#CC3311"
_LABEL = np.array([0.17, 0.11])  # the room that a label takes, in cell radii


def user_names(n_ul: int, n_dl: int) -> list[str]:
    """UL0, UL1, … and then DL0, DL1, …"""
    return [f"UL{i}" for i in range(n_ul)] + [f"DL{j}" for j in range(n_dl)]


def label_places(points: Real, radius_m: float) -> Real:
    """(n, 2) a place beside each of the (n, 2) points, clear of links and labels if it can be."""
    turns = np.pi / 6 * np.array([0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6])
    links = np.linspace(0, 1, 11)[:, None, None] * points  # from the base station to each user
    taken = np.vstack([*links, [0, 0]])
    first_label = len(taken)
    for point in points:
        angles = np.arctan2(*point[::-1]) + turns  # outward first, away from the user's link
        options = point + radius_m * _LABEL * np.column_stack([np.cos(angles), np.sin(angles)])
        others = taken[(taken != point).any(axis=1)]
        apart = abs(options[:, None] - others) / (radius_m * _LABEL)
        taken = np.vstack([taken, options[np.argmax(apart.max(axis=2).min(axis=1, initial=1))]])
    return taken[first_label:]
