"""`make trace`: ray-trace the channels of notebook 17 into fdlib/data/ray_traced.npz.

It needs the `trace` extra. On a CPU, Sionna RT also needs LLVM; with Debian's, install libllvm19
and name its library in DRJIT_LIBLLVM_PATH.
"""

import io
import sys

import mitsuba as mi
import numpy as np
import sionna.rt as rt

from fdkit.support.writing import write_atomically
from fdlib import arrays

SEED, USERS, CARRIER_HZ, USER_HEIGHT_M = 0, 48, 2e9, 1.6
SITE_M = np.array([23.7, 8.0, 6.0])  # on a lamp post at a crossing
RAYS, SOURCES_AT_ONCE = 100_000, 8
MAIN_STREET = (-16, 62, -8, 9)  # x from, x to, y from and y to, in metres
SIDE_STREETS = [(17, 31, 10, 50), (17, 31, -50, -9), (-30, -16, 10, 38), (-30, -16, -36, -9)]
PLACES = {"street": [MAIN_STREET], "blocks": [MAIN_STREET, *SIDE_STREETS]}


def place_users(streets: list[tuple[int, ...]], rng: np.random.Generator) -> np.ndarray:
    """(USERS, 3) in the streets by turns, at least 10 m from the site and 3 m apart."""
    users: list[np.ndarray] = []
    while len(users) < USERS:
        left, right, bottom, top = streets[len(users) % len(streets)]
        point = np.array([rng.uniform(left, right), rng.uniform(bottom, top), USER_HEIGHT_M])
        is_clear = all(np.linalg.norm(point - other) >= 3 for other in users)
        if is_clear and np.linalg.norm((point - SITE_M)[:2]) >= 10:
            users.append(point)
    return np.array(users)


def trace(sources: np.ndarray, users: np.ndarray, elements: np.ndarray) -> np.ndarray:
    """(sources · elements, users) gains at the carrier, between upright isotropic antennas."""
    scene = rt.load_scene(rt.scene.simple_street_canyon_with_cars)
    scene.frequency = CARRIER_HZ
    scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    offsets = np.pad(elements - elements.mean(axis=0), ((0, 0), (0, 1))).T.tolist()
    scene.tx_array = rt.AntennaArray(scene.rx_array.antenna_pattern, mi.Point3f(offsets))
    for n, point in enumerate(sources):
        scene.add(rt.Transmitter(f"source{n}", point.tolist()))
    for n, point in enumerate(users):
        scene.add(rt.Receiver(f"user{n}", point.tolist()))
    paths = rt.PathSolver()(
        scene, max_depth=4, samples_per_src=RAYS, refraction=False, diffraction=True, seed=SEED
    )
    response = paths.cfr([0.0], normalize_delays=False, out_type="numpy")
    return response.reshape(len(users), -1).T


def between(users: np.ndarray) -> np.ndarray:
    """(users, users). Each link is traced once, and mirrored by reciprocity."""
    links = np.zeros((len(users), len(users)), np.complex64)
    for first in range(0, len(users) - 1, SOURCES_AT_ONCE):
        sources = slice(first, first + SOURCES_AT_ONCE)
        links[sources, first + 1 :] = trace(users[sources], users[first + 1 :], np.zeros((1, 2)))
    upper = np.triu(links, 1)
    return upper + upper.T


if __name__ == "__main__":
    rng, traced = np.random.default_rng(SEED), {"site_m": SITE_M}
    for name, streets in PLACES.items():
        traced[f"{name}_users_m"] = users = place_users(streets, rng)
        traced[f"{name}_site"] = trace(SITE_M[None], users, arrays.panel(4, 4))
        traced[f"{name}_between"] = between(users)
    np.savez_compressed(content := io.BytesIO(), **traced)
    write_atomically(sys.argv[1], content.getvalue())
