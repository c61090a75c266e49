"""A cell-free network: the M antennas are access points, spread over a wrapped square.

One processor serves all users, so a drop is an ordinary `Cell`, whose `h_si` links the points.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdkit.solvers import solve
from fdlib import checks
from fdlib.cell import MAX_ANTENNAS, MAX_USERS, Cell
from fdlib.channels.beamformers import complex_normal
from fdlib.checks import Complex, Real
from fdlib.scenario import Scenario
from fdlib.solution import Solution

# Tags for the seeds [seed, drop, tag], which only an Area uses. Other models use a `Stream`.
_PLACES, _UPLINK, _DOWNLINK, _BETWEEN_POINTS, _BETWEEN_USERS, _BEAMS = range(6)
_POSITIVE = ("side_m", "nearest_m", "user_power_w", "total_power_w")
_NOT_NEGATIVE = ("height_m", "slope_db", "sight_slope_db", "shadowing_db")
_ANY_SIGN = ("gain_1m_db", "sight_1m_db", "noise_dbm", "extra_gain_db")


@dataclass(frozen=True, kw_only=True)
class Area:
    """The parameters from which networks are drawn.

    A link of d metres has the mean gain `gain_1m_db − slope_db·log10 d` dB, with log-normal
    shadowing and Rayleigh fading. The defaults are those of 3GPP's urban microcell at 2 GHz.

    Attributes:
        n_points, n_users: the number M, and the users in each direction. All stand at random.
        height_m: of the points above the users.
        nearest_m: a shorter link counts as this long.
        user_power_w, total_power_w: of each uplink user, and of all points together.
        distortion_db: the paper's κ and β.
        beams: "random", or "matched" to point straight at their users, with equal power.
        is_central: gather the points in one array at the centre, with the paper's `h_si`.
        points_in_sight: let the links between points follow the two `sight_` constants.
        extra_gain_db: an extra gain on those links.
        link_error_db: the error of their estimates, which stays as noise. None means exact.
        max_se: the ceiling on each user's rate, in b/s/Hz.
    """

    n_points: int = 16
    n_users: int = 4
    side_m: float = 500
    height_m: float = 10
    gain_1m_db: float = -30.5
    slope_db: float = 36.7
    sight_1m_db: float = -34.0
    sight_slope_db: float = 22.0
    nearest_m: float = 10
    shadowing_db: float = 4
    user_power_w: float = 0.1
    total_power_w: float = 0.8
    noise_dbm: float = -94
    distortion_db: float = -60
    beams: str = "random"
    is_central: bool = False
    points_in_sight: bool = False
    extra_gain_db: float = 0
    link_error_db: float | None = None
    max_se: float | None = None

    def __post_init__(self) -> None:
        vars(self)["n_points"] = checks.integer("n_points", self.n_points, 1, MAX_ANTENNAS)
        vars(self)["n_users"] = checks.integer("n_users", self.n_users, 1, MAX_USERS)
        for name in _POSITIVE:
            checks.positive(name, getattr(self, name))
        for name in (*_NOT_NEGATIVE, *_ANY_SIGN):
            checks.number(name, getattr(self, name), 0 if name in _NOT_NEGATIVE else -np.inf)
        checks.number("distortion_db", self.distortion_db, high=0)
        checks.choice("beams", self.beams, ("random", "matched"))
        if self.link_error_db is not None:
            checks.number("link_error_db", self.link_error_db, high=0)
        if self.is_central and self.points_in_sight:
            raise ValueError("points_in_sight has no effect on a central array.")

    def replace(self, **changes: Any) -> "Area":
        """A copy with some fields changed."""
        for name in changes:
            checks.choice("Area field", name, self.__dataclass_fields__)
        return dataclasses.replace(self, **changes)

    def places(self, seed: int = 0, drop: int = 0) -> list[Real]:
        """(n, 2) metres for the points, the uplink users and the downlink users."""
        key = [checks.integer("seed", seed), checks.integer("drop", drop), _PLACES]
        counts, rngs = (self.n_points, *[self.n_users] * 2), np.random.default_rng(key).spawn(3)
        points, *users = (self.side_m * r.random((n, 2)) for r, n in zip(rngs, counts, strict=True))
        return [np.full_like(points, self.side_m / 2) if self.is_central else points, *users]

    def distances(self, these: Real, those: Real, rise_m: float = 0) -> Real:
        """(these, those) in metres. A path may cross an edge, and come back on the other side."""
        apart = abs(these[:, None] - those)
        ground = np.linalg.norm(np.minimum(apart, self.side_m - apart), axis=2)
        return np.maximum(np.hypot(ground, rise_m), self.nearest_m)

    def gains(self, seed: int = 0, drop: int = 0) -> tuple[Real, Real, Real, Real]:
        """A drop's mean power gains, with path loss and shadowing but no fading.

        They are those of `h_ul` (M, I), `h_dl` (M, J), `h_ue` (I, J) and `h_si` (M, M).
        """
        m, links = self.n_points, (_UPLINK, _DOWNLINK, _BETWEEN_USERS, _BETWEEN_POINTS)
        up, down, users, points = (10 ** (self._levels_db(seed, drop, k) / 10) for k in links)
        if self.is_central:
            up, down = up.repeat(m, axis=1), down.repeat(m, axis=1)
            points = np.full((m, m), 10 ** (Scenario.si_db / 10))
        else:
            points = np.triu(points, 1) + np.triu(points, 1).T
        return up.T, down.T, users, points * 10 ** (self._extra_db(self.places(seed, drop)[0]) / 10)

    def _levels_db(self, seed: int, drop: int, stream: int) -> Real:
        """The mean gains of one kind of link, by user and site."""
        points, up, down = self.places(seed, drop)
        sites = points[:1] if self.is_central else points  # one array has one shadow
        ends: Any = {
            _UPLINK: (up, sites, self.height_m),
            _DOWNLINK: (down, sites, self.height_m),
            _BETWEEN_POINTS: (sites, sites),
            _BETWEEN_USERS: (up, down),
        }
        level_db = self.gain_1m_db - self.slope_db * np.log10(self.distances(*ends[stream]))
        shadows = np.random.default_rng([seed, drop, stream, 1]).standard_normal(level_db.shape)
        return level_db + self.shadowing_db * shadows

    def draw(self, seed: int = 0, drop: int = 0, *, later: bool = False, **changes: Any) -> Cell:
        """One drop. `later` draws its fading anew. In a sweep, it takes a grid of fields."""
        if changes:
            return self.replace(**changes).draw(seed, drop, later=later)
        points = self.places(seed, drop)[0]

        def link(stream: int, columns: int) -> Complex:
            level_db = self._levels_db(seed, drop, stream)
            fast = np.random.default_rng([seed, drop, stream, 2 + later])
            return 10 ** (level_db / 20) * complex_normal(fast, len(level_db), columns)

        if self.is_central:
            array = Scenario(n_antennas=self.n_points)
            between = array.aged(seed, drop, correlation=0 if later else 1).h_si
        else:
            between = np.triu(link(_BETWEEN_POINTS, self.n_points), 1)
            between = between + between.T  # a link is the same in both directions
        beam_rng = np.random.default_rng([seed, drop, _BEAMS])
        beams = complex_normal(beam_rng, self.n_points, self.n_users)
        noise, distortion = 10 ** (self.noise_dbm / 10 - 3), 10 ** (self.distortion_db / 10)
        cell = Cell(
            h_ul=link(_UPLINK, self.n_points).T,
            h_dl=link(_DOWNLINK, self.n_points).T,
            h_si=between * 10 ** (self._extra_db(points) / 20),
            h_ue=link(_BETWEEN_USERS, self.n_users),
            precoder=np.sqrt(self.total_power_w) * beams / np.linalg.norm(beams),
            ul_power=np.full(self.n_users, self.user_power_w),
            noise_bs=noise,
            noise_ue=noise,
            kappa=distortion,
            beta=distortion,
        )
        return self._with_its_radio(cell)

    def nearest_user(self, seed: int = 0, drop: int = 0) -> Any:
        """(M,) the split in which each point takes the direction of its nearest user."""
        points, up, down = self.places(seed, drop)
        return self.distances(points, up).min(axis=1) < self.distances(points, down).min(axis=1)

    def _extra_db(self, points: Real) -> Any:
        if not self.points_in_sight:
            return self.extra_gain_db
        decades, steeper = (
            np.log10(self.distances(points, points)),
            self.slope_db - self.sight_slope_db,
        )
        return self.sight_1m_db - self.gain_1m_db + steeper * decades + self.extra_gain_db

    def _with_its_radio(self, cell: Cell) -> Cell:
        if self.beams == "matched":
            each = np.sqrt(self.total_power_w / self.n_users)
            matched = cell.h_dl / np.linalg.norm(cell.h_dl, axis=0) * each
            cell = dataclasses.replace(cell, precoder=matched)
        if self.link_error_db is not None:
            cell = cell.impaired(digital_residue=10 ** (self.link_error_db / 10))
        return cell if self.max_se is None else cell.impaired(max_se=self.max_se)


def random_half(cell: Cell, seed: Any) -> Any:
    """(M,) a split in which half of the points, chosen at random, receive."""
    return np.random.default_rng(seed).permutation(cell.n_antennas) < cell.n_antennas // 2


def under_a_limit(
    cell: Cell, point_limit_w: float, method: str, *, seed: int = 0, **options: Any
) -> Solution:
    """A design in which no point sends more than its own limit. The `options` are `solve`'s.

    It turns a design down until every point is within the limit, designs again for that lower
    budget, and keeps the best of three. That meets the limit simply, and not in the best way.
    """
    limit, found = checks.positive("point_limit_w", point_limit_w), []
    for _ in range(3):
        design = solve(cell, method, seed=seed, **options)
        beams = (1 - design.x)[:, None] * design.cell.precoder
        room = limit / np.max(np.sum(abs(beams) ** 2, axis=1), initial=limit)
        turned_down = dataclasses.replace(design.cell, precoder=np.sqrt(room) * beams)
        found.append(Solution.of(turned_down, design.x, method))
        cell = dataclasses.replace(cell, precoder=np.sqrt(room) * cell.precoder)
        options |= {"x": design.x} if method == "joint" else {}
    return max(found, key=lambda solution: solution.sum_se)
