"""For nbval: progress bars show timings, which no saved output could match."""

import os

os.environ["FDLIB_PROGRESS"] = "off"
