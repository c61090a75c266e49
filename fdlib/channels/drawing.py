"""One random cell of a scenario `s`: positions, path loss, shadowing, fading and estimates."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from fdlib.cell import PAPERS_BANDWIDTH_HZ, Cell
from fdlib.channels import beamformers, geometry, propagation, validation
from fdlib.channels.beamformers import complex_normal
from fdlib.channels.streams import Stream, random_stream
from fdlib.checks import Complex, Real
from fdlib.summaries import watts

Fading = Callable[..., Complex]
_CHANNEL_STREAMS = Stream.UL_CHANNEL, Stream.DL_CHANNEL, Stream.USER_TO_USER


def place_users(s: Any, seed: int, drop: int) -> tuple[Real, Real]:
    """(I, 2) and (J, 2) coordinates in metres, uniform on the ring."""

    def place(count: int, stream: Stream) -> Real:
        area, turn = random_stream(seed, drop, stream).random((count, 2)).T
        inner, outer = s.min_distance_m**2, s.cell_radius_m**2
        point = np.sqrt(inner + area * (outer - inner)) * np.exp(2j * np.pi * turn)
        return np.column_stack([point.real, point.imag])

    return place(s.n_ul, Stream.UL_POSITION), place(s.n_dl, Stream.DL_POSITION)


def draw_cell(s: Any, seed: int, drop: int, correlation: float) -> Cell:
    """The drop, once its fast fading has this correlation with what it first was."""
    ul, dl = s.positions(seed, drop)
    return complete_cell(s, true_channels(s, ul, dl, seed, drop, correlation), seed, drop)


def true_channels(
    s: Any, ul: Real, dl: Real, seed: int, drop: int, correlation: float = 1.0
) -> dict[str, Complex]:
    """A cell's four channels by name, for users who stand at (I, 2) and (J, 2) metres."""
    later = random_stream(seed, drop, Stream.LATER_FADING) if correlation < 1 else None

    def fading(rng: Generator, *shape: int) -> Complex:
        first = complex_normal(rng, *shape)
        if later is None:
            return first
        return correlation * first + np.sqrt(1 - correlation**2) * complex_normal(later, *shape)

    return faded_channels(s, ul, dl, seed, drop, fading)


def faded_channels(
    s: Any, ul: Real, dl: Real, seed: int, drop: int, fading: Fading
) -> dict[str, Complex]:
    """The same, where `fading(rng, *shape)` gives each link's Gaussian factors of unit power."""
    (to_ul, to_dl, between), (ul_rng, dl_rng, ue_rng) = large_scale(s, ul, dl, seed, drop)
    return {
        "h_ul": to_ul * _user_fading(s, ul, fading, ul_rng, is_uplink=True),
        "h_dl": to_dl * _user_fading(s, dl, fading, dl_rng, is_uplink=False),
        "h_si": _self_interference(s, random_stream(seed, drop, Stream.SELF_INTERFERENCE), fading),
        "h_ue": between * fading(ue_rng, len(ul), len(dl)),
    }


def large_scale(s: Any, ul: Real, dl: Real, seed: int, drop: int) -> tuple[Any, Any]:
    """Amplitude gains (I,), (J,) and (I, J) without fading, and the generators of their fading."""
    ul_rng, dl_rng, ue_rng = (random_stream(seed, drop, stream) for stream in _CHANNEL_STREAMS)
    (*for_ul, ul_rng), (*for_dl, dl_rng) = ul_rng.spawn(3), dl_rng.spawn(3)
    to_users = _user_amplitudes(s, ul, *for_ul), _user_amplitudes(s, dl, *for_dl)
    return (*to_users, _between_users(s, ul, dl, ue_rng)), (ul_rng, dl_rng, ue_rng)


def complete_cell(s: Any, channels: dict[str, Any], seed: int, drop: int) -> Cell:
    """The four true channels with the scenario's powers, beams, noise and impairments."""
    error, seen = 0.0, channels
    if s.csi_error_db is not None:
        error, rng = 10 ** (s.csi_error_db / 10), random_stream(seed, drop, Stream.ESTIMATION_ERROR)
        seen = {name: _estimated(name, h, error, rng) for name, h in channels.items()}
    noise_dbm = s.noise_density_dbm_hz + s.extra_noise_db + 10 * np.log10(s.bandwidth_hz)
    noise_ue, digital_db = watts(noise_dbm + s.noise_figure_ue_db), s.digital_cancellation_db
    power, beam_rng = watts(s.bs_power_dbm), random_stream(seed, drop, Stream.BEAMFORMER)
    cell = Cell(
        **channels,
        precoder=beamformers.make_precoder(s.beamformer, seen["h_dl"], power, noise_ue, beam_rng),
        ul_power=np.full(s.n_ul, watts(s.ul_power_dbm)),
        noise_bs=watts(noise_dbm + s.noise_figure_bs_db),
        noise_ue=noise_ue,
        kappa=10 ** (s.kappa_db / 10),
        beta=10 ** (s.beta_db / 10),
    )
    if digital_db is not None:
        cell = cell.impaired(digital_residue=10 ** (-digital_db / 10))
    if s.rx_limit_dbm is not None:
        cell = cell.impaired(rx_limit=watts(s.rx_limit_dbm))
    if s.max_se is not None:
        cell = cell.impaired(max_se=s.max_se)
    if s.bandwidth_hz != PAPERS_BANDWIDTH_HZ:
        cell = cell.impaired(bandwidth_hz=s.bandwidth_hz)
    if error:  # an estimate's power is the channel's plus the error's
        known = dataclasses.replace(cell, **seen).impaired(csi_error=error / (1 + error))
        cell = cell.impaired(known=known)
    return cell


def _estimated(name: str, channel: Complex, error: float, rng: Generator) -> Complex:
    """h + e, with e Gaussian: `error` times a user's mean gain, or times the entry's own."""
    power = abs(channel) ** 2
    power = power.mean(axis=0) if name in ("h_ul", "h_dl") else power
    return channel + np.sqrt(error * power) * complex_normal(rng, *channel.shape)


def _amplitude(s: Any, loss_db: Real) -> Real:
    # The loss formulas hold at 2 GHz; another carrier shifts them as free space would.
    return 10 ** (-loss_db / 20) * (2e9 / s.carrier_hz)


def _user_amplitudes(s: Any, points: Real, sight_rng: Generator, shadow_rng: Generator) -> Real:
    distance = np.linalg.norm(points, axis=1)
    los = sight_rng.random(len(points)) < propagation.los_probability(distance)
    in_sight = propagation.log_distance_loss_db(distance, s.los_loss_1km_db, s.los_loss_slope_db)
    hidden = propagation.log_distance_loss_db(distance, s.nlos_loss_1km_db, s.nlos_loss_slope_db)
    loss_db = np.where(los, in_sight, hidden)
    spread_db = np.where(los, s.shadowing_los_db, s.shadowing_nlos_db)
    loss_db += spread_db * shadow_rng.standard_normal(len(points)) - s.antenna_gain_db
    return _amplitude(s, loss_db)


def _user_fading(s: Any, points: Real, fading: Fading, rng: Generator, is_uplink: bool) -> Complex:
    """(M, users), of unit mean power at an ideal antenna."""
    elements, scattering, k_db, spread_deg = validation.shaping(s).values()
    if elements is not None:
        # A downlink user receives hᴴ·signal, so by reciprocity its h is the conjugate.
        waves = geometry.fading(elements, points, k_db, spread_deg, fading, rng)
        return waves if is_uplink else waves.conj()
    ideal = fading(rng, len(points), s.n_antennas).T
    if scattering is None:
        return ideal
    return geometry.radiated(scattering if is_uplink else scattering.conj().T) @ ideal


def _between_users(s: Any, ul: Real, dl: Real, rng: Generator) -> Real:
    distance = np.maximum(np.linalg.norm(ul[:, None] - dl, axis=2), s.min_ue_distance_m)
    near = distance <= propagation.UE_BREAKPOINT_M
    spread_db = np.where(near, s.shadowing_los_db, s.shadowing_nlos_db)
    if s.ue_shadowing_db is not None:
        spread_db[:] = s.ue_shadowing_db
    loss_db = propagation.user_to_user_loss_db(distance) + s.ue_isolation_db
    loss_db += spread_db * rng.standard_normal(distance.shape)
    return _amplitude(s, loss_db)


def _self_interference(s: Any, rng: Generator, fading: Fading) -> Complex:
    m, power, coupling = s.n_antennas, 10 ** (s.si_db / 10), s.coupling_matrix
    if coupling is None:
        return np.sqrt(power / (1 + s.rician_k)) * (np.sqrt(s.rician_k) + fading(rng, m, m))
    if s.cancellation_db is not None:
        return coupling * 10 ** (-s.cancellation_db / 20)
    return coupling * (np.sqrt(power * m * (m - 1)) / np.linalg.norm(coupling))
