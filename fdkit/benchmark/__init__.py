"""Where a new method is measured: frozen `suites`, the `board`, and labelled `data`."""

from fdkit.benchmark.board import leaderboard
from fdkit.benchmark.data import Dataset, dataset
from fdkit.benchmark.judging import verdicts
from fdkit.benchmark.latex import to_latex
from fdkit.benchmark.suites import SUITES, suite

__all__ = ["SUITES", "Dataset", "dataset", "leaderboard", "suite", "to_latex", "verdicts"]
