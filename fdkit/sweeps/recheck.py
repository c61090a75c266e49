"""The cache's second guard, which reads no code: compute a stored drop again, and compare.

It finds what no digest can see, such as a change to a file that a user's function opens.
"""

import numpy as np

from fdkit.drops.worker import FIELDS
from fdkit.support.notices import warn
from fdkit.support.repeats import Repeats, processor
from fdkit.sweeps.cache import Cache
from fdkit.sweeps.job import Job
from fdkit.sweeps.rows import cells_differ, differ
from fdlib.checks import Real

Place = tuple[int, int, int]  # a point, a drop and a method

_REPEATS, _PROCESSOR = FIELDS.index("repeats"), FIELDS.index("processor")


def stale_methods(job: Job, stored: Cache, drops: int, engine: str) -> list[int]:
    """The methods whose stored rows no longer come out."""
    old = _witnesses(job, stored, drops, engine)
    new = _computed(job, list(old), drops, engine)
    suspects = [place for place in old if differ(job.fields, old[place], new[place])]
    # A function with a clock or with unseeded draws never agrees with itself, which proves nothing.
    again = _computed(job, suspects, drops, engine)
    failed = [place for place in suspects if not differ(job.fields, new[place], again[place])]
    if not failed or job.workers.has_drawn:
        return []

    if any(cells_differ(job.fields, old[place], new[place]) for place in failed):
        stale, names = list(range(len(job.methods))), [job.where[0].name]
    else:
        stale = sorted({m for *_, m in failed})
        names = [job.methods[m].name for m in stale]
    warn(
        f"The cache no longer matches {' and '.join(names)}: a stored drop now gives another "
        "result, as it would after a change to a data file. Those rows are computed anew."
    )
    return stale


def _witnesses(job: Job, stored: Cache, drops: int, engine: str) -> dict[Place, Real]:
    """Wherever the user's code takes part, the first stored row that should repeat here."""
    witnesses = {}
    for p, m in np.ndindex(len(job.points), len(job.methods)):
        if job.is_own(p, m) and (entry := stored.entry(p, m, engine)):
            records = (record for record in entry.read() if record[0] < drops)
            if first := min(records, key=lambda one: (not _is_firm(one[1]), one[0]), default=None):
                witnesses[p, first[0], m] = first[1]
    return witnesses


def _is_firm(row: Real) -> bool:
    is_here = row[_REPEATS] == Repeats.ON_THIS_PROCESSOR and row[_PROCESSOR] == processor()
    return bool(row[_REPEATS] == Repeats.ANYWHERE or is_here)


def _computed(job: Job, places: list[Place], drops: int, engine: str) -> dict[Place, Real]:
    wanted, found = np.zeros((len(job.points), drops, len(job.methods)), dtype=bool), {}
    for place in places:
        wanted[place] = True
    with job.workers.at_home():
        for p, drop, rows, ran in job.run(wanted, engine):
            for m, row in rows.items():
                found[p, drop, m] = row = row.copy()
                if ran != engine:  # plain and compiled code round differently
                    row[_PROCESSOR] = np.nan
    return found
