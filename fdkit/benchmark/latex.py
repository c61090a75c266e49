"""A leaderboard or a table of `stats`, for a paper."""

import os
import re
from typing import Any

import numpy as np

from fdkit.support.names import proper_name
from fdkit.sweeps import allowed

_HEADINGS = {
    "reading": "Reading",
    "si_db": "Self-interference (dB)",
    "n_antennas": "Antennas",
    "method": "Method",
    "mean": "Mean",
    "cdf": "CDF",
    "cost": "Cost",
    "excess": "Excess cost",
    "sum_mse": "Sum MSE",
    "excess_percent": "Excess MSE (%)",
    "low": "95 % interval",
    "sum_se": "Rate (b/s/Hz)",
    "drops": "Drops",
    "not_allowed": "Not allowed",
    "allowed_percent": "Allowed (%)",
    "baseline_allowed_percent": "Baseline allowed (%)",
    "shared_drops": "Shared drops",
    "iterations": "Iterations",
    "seconds": "Time (ms)",
    "reference": "Reference",
    "baseline": "Baseline",
    "verdict": "Verdict",
    "difference": "Difference",
    "difference_percent": "Difference (%)",
    "baseline_not_allowed": "Baseline's not allowed",
    "baseline_iterations": "Baseline's iterations",
    "baseline_seconds": "Baseline's time (ms)",
}
_IN_ITS_OWN_UNIT = ("mean", "cost", "excess", "difference")


def to_latex(board: Any) -> str:
    """A table for the booktabs package, with the methods' proper names and all labels escaped.

    Args:
        board: from `leaderboard` or `verdicts`, or from `scores`, `mean_table` or `cdf_table` of
            `stats`. It may also be the path of a file like figure2_scores.csv.
    """
    import pandas as pd

    if isinstance(board, str | os.PathLike):
        board = pd.read_csv(board, dtype={"method": str}, keep_default_na=False, na_values=[""])
    names = set(board) if isinstance(board, pd.DataFrame) else set()
    if "share_optimal" in names:
        columns = _of_a_board(board[board.error == ""] if "error" in board else board)
    elif names >= {"method", "low", "high"}:
        columns = _of_statistics(board)
    else:
        raise ValueError(
            "to_latex takes a leaderboard, verdicts, or a table that stats.scores, "
            "stats.mean_table or stats.cdf_table has made."
        )
    text = pd.DataFrame(columns).to_latex(index=False, float_format="%.2f", escape=True, na_rep="")
    text += f"\\par {note}\n" if (note := allowed.note(board)) else ""
    return re.sub(r"(?<=& )(-?)inf(?= (&|\\\\))", r"$\1\\infty$", text)


def _intervals(table: Any, digits: int = 2) -> list[str]:
    ends = zip(table.low, table.high, strict=True)
    return ["" if np.isnan(low) else f"{low:.{digits}f} to {high:.{digits}f}" for low, high in ends]


def _of_statistics(table: Any) -> dict[str, Any]:
    """Each column under its heading. The interval stands where `low` does."""
    columns, digits = {}, _digits(table)
    for name in table.columns.drop(["high", "sentence"], errors="ignore"):
        values = table[name]
        if name == "low":
            values = _intervals(table, digits)
        elif name == "method":
            values = values.map(proper_name)
        elif name.endswith("iterations"):
            values = values.map("{:,.0f}".format)
        elif name.endswith("seconds"):
            values = 1000 * values
        elif name in _IN_ITS_OWN_UNIT:
            values = values.map(f"{{:.{digits}f}}".format, na_action="ignore")
        columns[_HEADINGS.get(name, name)] = values
    if "excess_percent" in table:
        columns.pop("Drops", None)
    return columns


def _digits(table: Any) -> int:
    """Two decimals, or as many as three digits need. A cost of one's own may be of any size."""
    sizes = abs(table[[name for name in _IN_ITS_OWN_UNIT if name in table]].to_numpy(float))
    largest = sizes[np.isfinite(sizes)].max(initial=0)
    return max(2, 2 - int(np.floor(np.log10(largest)))) if largest else 2


def _of_a_board(board: Any) -> dict[str, Any]:
    best_known = np.where(board.reference == "optimum", "", " (against the best known)")
    compiled = np.where(board.compiled.astype(str) == "True", " (compiled)", "")
    return {
        "Suite": board.suite + best_known,
        "Method": board.method.map(proper_name) + compiled,
        "Excess MSE (%)": board.excess_mse_percent,
        "95 % interval": _intervals(board),
        "Optima (%)": (100 * board.share_optimal).round().astype(int),
        "Rate (b/s/Hz)": board.sum_se,
        "Time (ms)": 1000 * board.seconds if "seconds" in board else board.milliseconds,
    }
