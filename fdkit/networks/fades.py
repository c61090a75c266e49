"""More cells for the same users: on other fades, or only some of them."""

from typing import Any

import numpy as np

from fdkit.drops import users
from fdlib import checks
from fdlib.cell import Cell
from fdlib.channels import drawing
from fdlib.channels.streams import Stream, inner_seed
from fdlib.scenario import Scenario, refuse_own_channels


def fade(scenario: Scenario, seed: int, drop: int, number: int) -> Cell:
    """The drop's places and mean gains, with fading, estimates and random beams of its own.

    Fades with different numbers are independent. Fade 0 is `scenario.draw(seed, drop)`.
    """
    refuse_own_channels(scenario, "fade")
    if (number := checks.integer("The fade's number", number)) == 0:
        return scenario.draw(seed, drop)
    places = scenario.positions(seed, drop)
    own_seed = inner_seed(seed, drop, Stream.OTHER_FADES, number)
    channels = drawing.true_channels(scenario, *places, own_seed, 0)
    wanted, _ = drawing.large_scale(scenario, *places, seed, drop)
    drawn, _ = drawing.large_scale(scenario, *places, own_seed, 0)
    for name, ours, theirs in zip(("h_ul", "h_dl", "h_ue"), wanted, drawn, strict=True):
        channels[name] = channels[name] * (ours / theirs)
    return drawing.complete_cell(scenario, channels, own_seed, 0)


def only(cell: Cell, is_active: Any) -> Cell:
    """The cell with just these of its I + J users. The station keeps its whole power budget."""
    up, down = np.split(np.asarray(is_active, dtype=bool), [cell.n_ul])
    kept = users.fields_of(cell, up, down)
    beams, budget = kept["precoder"], np.linalg.norm(cell.precoder)
    beams = beams if beams.any() else np.ones_like(beams)
    kept["precoder"] = beams * (budget / (np.linalg.norm(beams) or 1))
    return cell.impaired(known=cell.known and only(cell.known, is_active), **kept)
