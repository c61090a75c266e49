"""More cells for the same users: at other places, on other fades, or only some of them."""

from typing import Any

import numpy as np

from fdkit.drops import users
from fdlib import checks
from fdlib.cell import Cell
from fdlib.channels import drawing
from fdlib.checks import Real
from fdlib.scenario import Scenario

MAX_FADES = 10_000
_OTHER_SEEDS = 2 * 10**6  # so that a fade shares no draws with any drop


class Placed(Scenario):
    """A scenario whose users stand where we say."""

    @classmethod
    def like(cls, scenario: Scenario) -> "Placed":
        names = Scenario.__dataclass_fields__.keys() - set(scenario._own)
        return cls(**{name: getattr(scenario, name) for name in names})

    def at(self, uplink: Real, downlink: Real) -> "Placed":
        """With the users at these (I, 2) and (J, 2) metres."""
        vars(self)["_places"] = uplink, downlink
        return self

    def positions(self, seed: int = 0, drop: int = 0) -> tuple[Real, Real]:
        return vars(self)["_places"]


def fade(scenario: Scenario, seed: int, drop: int, number: int) -> Cell:
    """The drop's places and mean gains, with fading, estimates and random beams of its own.

    Fades with different numbers are independent. Fade 0 is `scenario.draw(seed, drop)`.
    """
    if checks.integer("The fade's number", number, 0, MAX_FADES - 1) == 0:
        return scenario.draw(seed, drop)
    placed = Placed.like(scenario).at(*scenario.positions(seed, drop))
    key = _OTHER_SEEDS + seed, MAX_FADES * drop + number
    other, gains = (
        placed.draw(*key),
        zip(scenario.gains(seed, drop), placed.gains(*key), strict=True),
    )
    ul, dl, between = (np.sqrt(ours / theirs) for ours, theirs in gains)
    channels = {
        "h_ul": ul * other.h_ul,
        "h_dl": dl * other.h_dl,
        "h_si": other.h_si,
        "h_ue": between * other.h_ue,
    }
    return drawing.complete_cell(scenario, channels, *key)


def only(cell: Cell, is_active: Any) -> Cell:
    """The cell with just these of its I + J users. The station keeps its whole power budget."""
    up, down = np.split(np.asarray(is_active, dtype=bool), [cell.n_ul])
    kept = users.fields_of(cell, up, down)
    beams, budget = kept["precoder"], np.linalg.norm(cell.precoder)
    beams = beams if beams.any() else np.ones_like(beams)
    kept["precoder"] = beams * (budget / (np.linalg.norm(beams) or 1))
    return cell.impaired(known=cell.known and only(cell.known, is_active), **kept)
