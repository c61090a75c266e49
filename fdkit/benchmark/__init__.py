"""Where a new method is measured: frozen `suites`, the `board`, and labelled `data`."""

from fdlib.benchmark.board import leaderboard, to_latex
from fdlib.benchmark.data import Dataset, dataset
from fdlib.benchmark.suites import SUITES, suite

__all__ = ["SUITES", "Dataset", "dataset", "leaderboard", "suite", "to_latex"]
