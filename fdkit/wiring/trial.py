"""What a wiring, or half duplex, achieves on one drop, with every receiver under its limit."""

from typing import Any, NamedTuple

import numpy as np

from fdkit.drops import users
from fdkit.solvers.climb import Climber, best_design
from fdkit.solvers.design import Design, Designer
from fdkit.solvers.joint import all_designs
from fdkit.wiring.candidates import Allowed
from fdkit.wiring.limited import LimitedDesigner
from fdlib import checks
from fdlib.cell import Cell
from fdlib.checks import Complex, Real
from fdlib.solution import Solution

_CROWDED_ROUNDS = 150


class Goal(NamedTuple):
    """What the designs maximise: "rate" or "fair", with this weight on each uplink user."""

    objective: str
    uplink_weight: float

    @classmethod
    def checked(cls, objective: str, uplink_weight: float) -> "Goal":
        """From a user's options."""
        checks.choice("objective", objective, ("rate", "fair"))
        return cls(objective, checks.positive("uplink_weight", uplink_weight))

    def weights(self, n_ul: int, n_dl: int) -> Real:
        """(I + J,)."""
        return np.repeat([self.uplink_weight, 1.0], [n_ul, n_dl])


class Outcome(NamedTuple):
    """The users' rates (I + J,), and what the receivers went through."""

    user_se: Real
    rx_input_dbm: float
    ul_back_off_db: float
    dl_back_off_db: float
    noise_rise_db: float
    canceller_on: bool


def is_crowded(n_users: int, n_antennas: int) -> bool:
    """Whether trying who is to be silent takes too long. Without that, full duplex does worse."""
    return n_users > 16 and n_users * n_antennas > 512


def designer_for(estimate: Cell, x: Real, goal: Goal) -> LimitedDesigner:
    """With the digital canceller on or off, whichever promises this wiring more."""
    weights = goal.weights(estimate.n_ul, estimate.n_dl)
    on = LimitedDesigner(estimate, goal.objective, weights)
    if not estimate.cancels_digitally:
        return on
    off = LimitedDesigner(estimate.impaired(digital_residue=None), goal.objective, weights)
    if is_crowded(len(weights), len(x)):
        return min(on, off, key=lambda designer: designer.sketch(x, 10))
    return min(on, off, key=lambda designer: designer.race(Climber(designer, 0).openings(x)).cost)


def wired(cell: Cell, seed: int, goal: Goal, x: Real) -> Outcome:
    """Beams and powers designed for the wiring x."""
    designer = designer_for(cell.estimate(), x, goal)
    return _outcome(cell, designer, full_design(designer, seed, x))


def at_random(cell: Cell, seed: int, goal: Goal, choices: tuple[Allowed, int | None]) -> Outcome:
    """A new wiring for this drop, among those allowed with that many receivers."""
    allowed, count = choices
    order = np.random.default_rng(seed).permutation(cell.n_antennas)
    return wired(cell, seed, goal, allowed.in_order(order, count))


def switching(cell: Cell, seed: int, goal: Goal, x: Real) -> Outcome:
    """A split of its own for this drop, with the canceller as it suits the wiring x."""
    designer = designer_for(cell.estimate(), x, goal)
    best, _ = best_design(designer, lambda one: all_designs(one, seed, n_starts=1))
    return _outcome(cell, designer, best)


def one_way(cell: Cell, seed: int, goal: Goal, is_uplink: bool) -> Outcome:
    """All antennas one way. The other direction's users are left out, which is quicker."""
    alone = _only(cell, is_uplink)
    weights = goal.weights(alone.n_ul, alone.n_dl)
    designer = LimitedDesigner(alone.estimate(), goal.objective, weights)
    x = np.full(cell.n_antennas, float(is_uplink))
    found = _outcome(alone, designer, full_design(designer, seed, x))
    silent = (0, cell.n_dl) if is_uplink else (cell.n_ul, 0)
    return found._replace(user_se=np.pad(found.user_se, silent), canceller_on=False)


def _only(cell: Cell, is_uplink: bool) -> Cell:
    everyone, nobody = slice(None), slice(0)
    up, down = (everyone, nobody) if is_uplink else (nobody, everyone)
    kept = users.fields_of(cell, up, down)
    return cell.impaired(known=cell.known and _only(cell.known, is_uplink), **kept)


def full_design(designer: LimitedDesigner, seed: int, x: Real) -> Design:
    """That of "joint" for a fixed split, or a rougher one in a crowded cell."""

    def search(designer: Designer) -> list[Design]:
        climber = Climber(designer, seed)
        if is_crowded(len(designer.weights), len(x)):
            return [designer.polish(designer.race(climber.openings(x)), _CROWDED_ROUNDS)]
        return [climber.design_split(x)]

    return best_design(designer, search)[0]


def _outcome(truth: Cell, designer: LimitedDesigner, design: Design) -> Outcome:
    """Score a design on the true channels. A radio measures its inputs, and trims what is over."""
    designed, receives = designer.solution(design, "").cell, design.x > 0
    cell = truth.impaired(
        digital_residue=designed.digital_residue,
        precoder=designed.precoder,
        ul_power=designed.ul_power,
    )
    beams = ~receives[:, None] * cell.precoder
    echo = np.sum(abs(cell.h_si[receives] @ beams) ** 2, axis=1)
    users = abs(cell.h_ul[receives]) ** 2 @ cell.ul_power
    room = (cell.rx_limit or np.inf) - cell.noise_bs
    trim = min(1, room * (1 - 1e-9) / np.max(echo + users, initial=1e-300))
    trimmed = cell.impaired(precoder=np.sqrt(trim) * cell.precoder, ul_power=trim * cell.ul_power)
    solution = Solution.of(trimmed, design.x, "")

    ul_budgets, dl_budget = designer.budgets(design)
    dl_allowed = trim * dl_budget if beams.any() else np.inf
    added_noise = trim * _left_of_the_echo(cell, receives, beams, echo)
    return Outcome(
        user_se=solution.user_se,
        rx_input_dbm=solution.rx_input_dbm,
        ul_back_off_db=_back_off_db(truth.ul_power.sum(), trim * ul_budgets.sum()),
        dl_back_off_db=_back_off_db(np.sum(abs(truth.precoder) ** 2), dl_allowed),
        noise_rise_db=10 * np.log10(1 + added_noise / cell.noise_bs),
        canceller_on=cell.cancels_digitally,
    )


def _left_of_the_echo(cell: Cell, receives: Any, beams: Complex, echo: Real) -> float:
    """The mean watts at a receiver after the digital canceller, with the echo's distortion."""
    spread = abs(cell.h_si[receives]) ** 2 @ np.sum(abs(beams) ** 2, axis=1)
    left = echo if cell.digital_residue is None else cell.digital_residue * spread
    return np.sum(left + cell.kappa * spread + cell.beta * echo) / max(len(echo), 1)


def _back_off_db(budget: Any, allowed: float) -> float:
    return float(10 * np.log10(budget / allowed)) if budget > allowed * (1 + 1e-9) else 0.0
