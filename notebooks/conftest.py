"""For nbval: no progress bars, whose timings never match, and figures drawn inline."""

import os

os.environ["FDLIB_PROGRESS"] = "off"
os.environ.pop("MPLBACKEND", None)
