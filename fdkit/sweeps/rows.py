"""Whether two rows for the same drop differ. Every entry counts, unless it is named here."""

from collections.abc import Sequence

import numpy as np

from fdkit.support.repeats import Repeats
from fdlib.checks import Real

_CHECKSUM_ROUNDING = 1e-6
_SCORE_ROUNDING = 1e-4  # relative; some channels are drawn in single precision
_NO_RESULTS = ("seconds", "processor", "repeats", "cell_checksum")
_WORK = ("iterations", "capped_starts")  # rounding errors change these even where a split holds


def cells_differ(fields: Sequence[str], one: Real, other: Real) -> bool:
    """Whether the rows, which begin with these `fields`, come from different cells."""
    at = fields.index("cell_checksum")
    return bool(abs(one[at] - other[at]) > _CHECKSUM_ROUNDING)


def differ(fields: Sequence[str], one: Real, other: Real) -> bool:
    """Whether rounding errors and time limits cannot explain the difference between them."""
    if len(one) != len(other) or cells_differ(fields, one, other):
        return True
    origin = [fields.index("processor"), fields.index("cell_checksum")]
    rounds_alike = np.array_equal(one[origin], other[origin])
    repeats = max(row[fields.index("repeats")] for row in (one, other))
    if repeats == Repeats.NOWHERE or (repeats == Repeats.ON_THIS_PROCESSOR and not rounds_alike):
        return False
    spared = _NO_RESULTS if rounds_alike else _NO_RESULTS + _WORK
    one, other = np.delete([one, other], [n for n, name in enumerate(fields) if name in spared], 1)
    tolerance = 1e-7 if rounds_alike else _SCORE_ROUNDING
    return not np.allclose(one, other, rtol=tolerance, atol=1e-9, equal_nan=True)
