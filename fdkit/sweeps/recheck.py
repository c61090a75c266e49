"""The cache's second defence, which reads no code: compute a stored drop again, and compare.

It finds what no digest can see, such as a change to a file that a user's function opens.
"""

from typing import Any

import numpy as np

from fdkit.drops.worker import FIELDS, MEASURES
from fdkit.support.notices import warn
from fdkit.support.repeats import Repeats, processor
from fdkit.sweeps import backends
from fdkit.sweeps.job import Job
from fdlib.checks import Real

Row = dict[str, float]
Place = tuple[int, int]  # a point and a method

_CHECKSUM_ROUNDING = 1e-6
_SCORE_ROUNDING = 1e-4  # relative; some channels are drawn in single precision


def stale_methods(job: Job, stored: Real, engine: str) -> list[int]:
    """The methods whose `stored` rows, (points, drops, methods, fields), no longer come out."""
    witnesses = _witnesses(job, stored)
    old = {(p, m): _named(job, stored[p, drop, m]) for (p, m), drop in witnesses.items()}
    new = _computed(job, witnesses, stored.shape[:3], engine)
    suspects = {place: drop for place, drop in witnesses.items() if _differ(old[place], new[place])}
    # A function with a clock or with unseeded draws never agrees with itself, which proves nothing.
    again = _computed(job, suspects, stored.shape[:3], engine)
    failed = [place for place in suspects if not _differ(new[place], again[place])]
    if not failed or job.workers.has_drawn:
        return []

    if any(_cells_differ(old[place], new[place]) for place in failed):
        stale, names = list(range(len(job.methods))), [job.where[0].name]
    else:
        stale = sorted({m for _, m in failed})
        names = [job.methods[m].name for m in stale]
    warn(
        f"The cache no longer matches {' and '.join(names)}: a stored drop now gives another "
        "result, as it would after a change to a data file. Those rows are computed anew."
    )
    backends.dismiss_workers()  # they may still hold the old data
    return stale


def _witnesses(job: Job, stored: Real) -> dict[Place, int]:
    """Wherever the user's code takes part, the first stored drop that should repeat here."""
    repeats, made_on = (stored[..., FIELDS.index(name)] for name in ("repeats", "processor"))
    is_stored = ~np.isnan(repeats)
    is_firm = (repeats == Repeats.ANYWHERE) | (
        (repeats == Repeats.ON_THIS_PROCESSOR) & (made_on == processor())
    )
    witnesses = {}
    for p, m in np.argwhere(is_stored.any(axis=1)).tolist():
        if not (job.points[p].is_ours and job.methods[m].is_ours):
            candidates = is_firm[p, :, m] if is_firm[p, :, m].any() else is_stored[p, :, m]
            witnesses[p, m] = int(candidates.argmax())
    return witnesses


def _computed(job: Job, drops: dict[Place, int], shape: Any, engine: str) -> dict[Place, Row]:
    wanted, found = np.zeros(shape, dtype=bool), {}
    for (p, m), drop in drops.items():
        wanted[p, drop, m] = True
    with job.workers.at_home():
        for p, _, rows, ran in job.run(wanted, engine):
            for m, row in rows.items():
                found[p, m] = _named(job, row)
                if ran != engine:  # plain and compiled code round differently
                    found[p, m]["processor"] = np.nan
    return found


def _named(job: Job, row: Real) -> Row:
    return dict(zip(job.fields, row.tolist(), strict=False))


def _cells_differ(one: Row, other: Row) -> bool:
    return abs(one["cell_checksum"] - other["cell_checksum"]) > _CHECKSUM_ROUNDING


def _differ(one: Row, other: Row) -> bool:
    """Whether rounding errors and time limits cannot explain the difference between two rows."""
    if _cells_differ(one, other):
        return True
    rounds_alike = all(one[name] == other[name] for name in ("processor", "cell_checksum"))
    repeats = max(one["repeats"], other["repeats"])
    if repeats == Repeats.NOWHERE or (repeats == Repeats.ON_THIS_PROCESSOR and not rounds_alike):
        return False
    if rounds_alike and one["iterations"] != other["iterations"]:
        return True
    added = [name for name in one if name not in (*FIELDS, "seconds")]
    scores = [[row[name] for name in (*MEASURES, "n_rx", *added)] for row in (one, other)]
    tolerance = 1e-7 if rounds_alike else _SCORE_ROUNDING
    return not np.allclose(scores[0], scores[1], rtol=tolerance, atol=1e-9, equal_nan=True)
