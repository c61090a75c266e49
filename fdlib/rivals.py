"""The public name of `fdlib.solvers.rivals`."""

import sys

from fdlib.solvers import rivals

sys.modules[__name__] = rivals
