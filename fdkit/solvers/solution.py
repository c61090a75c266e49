"""Users' pickles name `Solution` under this module."""

from fdlib.solution import Solution

__all__ = ["Solution"]
