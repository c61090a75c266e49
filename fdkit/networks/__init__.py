"""Models that go beyond the paper's lone cell. `docs/networks.md` shows how to use each.

user_antennas, user_weights   users with several antennas, and designs for them (notebook 18)
access_points                 antennas that are spread over an area (notebook 19)
neighbours, turns             seven cells that interfere, and designs for them (notebook 20)
stations                      the link between two base stations (notebook 20)
fades, splitting              many fades of a drop, and splits that are held (notebook 22)
conditions                    streams, equal rates, pilots and unknown links (notebook 22)
bands, switching              fading across a band, and what switches gain on it (notebook 23)
resting                       antennas that send, receive or rest (notebook 21)
slots, schedulers, traffic    a slot's designs, who is urgent, and files that arrive (notebook 22)
"""

from fdkit.networks import (
    access_points,
    bands,
    conditions,
    fades,
    neighbours,
    resting,
    schedulers,
    slots,
    splitting,
    stations,
    switching,
    traffic,
    turns,
    user_antennas,
    user_weights,
)

__all__ = ["access_points", "bands", "conditions", "fades", "neighbours", "resting", "schedulers",
           "slots", "splitting", "stations", "switching", "traffic", "turns", "user_antennas",
           "user_weights"]  # fmt: skip
