"""Pico-cell path loss at 2 GHz, after 3GPP TR 36.828. Distances in metres, losses in dB."""

import numpy as np

from fdlib.checks import Real

UE_BREAKPOINT_M = 50.0


def los_probability(distance_m: Real) -> Real:
    """0.5 − min(0.5, 5·exp(−0.156/R)) + min(0.5, 5·exp(−R/0.03)), R in km."""
    km = distance_m / 1000
    return 0.5 - np.minimum(0.5, 5 * np.exp(-0.156 / km)) + np.minimum(0.5, 5 * np.exp(-km / 0.03))


def log_distance_loss_db(distance_m: Real, at_1km_db: float, per_decade_db: float) -> Real:
    """at_1km + per_decade·log10 R, R in km."""
    return at_1km_db + per_decade_db * np.log10(distance_m / 1000)


def user_to_user_loss_db(distance_m: Real) -> Real:
    """98.45 + 20·log10 R up to 50 m and 175.78 + 40·log10 R beyond, R in km."""
    near = log_distance_loss_db(distance_m, 98.45, 20)
    far = log_distance_loss_db(distance_m, 175.78, 40)
    return np.where(distance_m <= UE_BREAKPOINT_M, near, far)
